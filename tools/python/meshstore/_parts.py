"""One rank's part of a job: what it owns, its ghosts, and the edits that make a checkpoint."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, MutableMapping
from contextlib import AbstractContextManager
from types import TracebackType
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Array, Handles, exact, flat, numbers, positions, shaped, table
from ._attributes import Attributes
from ._handles import FIRST_HANDLES, Selection, ascending, select, type_name
from ._mesh import Mesh
from ._named import Named
from ._native import View
from ._store import Snapshot, Store
from ._stored_arrays import ArrayDataset
from ._transaction import Transaction
from .errors import Error, InvalidInputError, TypeMismatchError

Ids: TypeAlias = NDArray[np.int64]


class Collective(Protocol):
    """What a part needs of its job."""

    rank: int

    def _together(self) -> AbstractContextManager[None]: ...
    def _call(self, call: Callable[[_native.Job], Any]) -> Any: ...
    @property
    def _local(self) -> _native.Job: ...


def id_array(ids: ArrayLike, what: str) -> Array:
    """Ids as the native module takes them, with no copy if they are 64 bits wide."""
    given = np.asarray(ids)
    if given.size and (given.dtype.kind not in "iu" or given.min() < 0):
        found = given.min() if given.dtype.kind == "i" else given.dtype
        raise InvalidInputError(f"{what}: expected integers that are not negative, got {found}")
    return given.view(np.uint64) if given.dtype == np.int64 else given.astype(np.uint64, copy=False)


class Neighbour(NamedTuple):
    """What a part has in common with another rank, as rows among the entities of one type."""

    #: Those that it owns and of which the other has ghosts, in the order of the other's `ghosts`.
    shared: Ids
    #: Its ghosts of the other's.
    ghosts: Ids


class Distributed(Named[tuple[Array, ArrayDataset]], MutableMapping[str, Any]):
    """This rank's rows of each distributed array, as `(ids, values)`. Assign a pair to write them.

    No two ranks may write the same id, and every rank must write the array, if only with no rows.
    """

    __slots__ = ()

    def _names(self) -> list[str]:
        return self._view().distributed_names()

    def __getitem__(self, name: str) -> tuple[Array, ArrayDataset]:
        ids = self._view().distributed_ids(name)
        fits = not ids.size or int(ids.max()) < 2**63
        return ids.view(np.int64) if fits else ids, ArrayDataset(self._view(), name)

    def __setitem__(self, name: str, rows: tuple[ArrayLike, ArrayLike]) -> None:
        what = f"distributed array {name!r}"
        if not isinstance(rows, tuple | list) or len(rows) != 2:
            raise InvalidInputError(f"{what}: expected a pair of ids and values")
        ids, values = id_array(rows[0], f"the ids of {what}"), numbers(rows[1], what)
        if ids.ndim != 1 or values.shape[:1] != ids.shape:
            shapes = f"ids of shape {ids.shape} and values of shape {values.shape}"
            raise InvalidInputError(f"{what}: expected a row for each id, got {shapes}")
        row = (values.dtype.name, values.shape[1:])
        self._view().distributed_put(name, flat(ids), row, flat(values).view(np.uint8))

    def __delitem__(self, name: str) -> None:
        self._view().distributed_ids(name)
        self._view().array_delete(name)


class _Part(Mesh):
    """The calls of a mesh that is one part of a job."""

    _job: Collective

    @abstractmethod
    def _view(self) -> View: ...

    @property
    def distributed(self) -> Distributed:
        """This rank's rows of the distributed arrays."""
        return Distributed(self._view)

    @property
    def local(self) -> Attributes:
        """Values of this rank alone, such as its random state. `attrs` are the same on all."""
        return Attributes(self._view, ("rank", ""))

    def global_ids(self, entities: Selection) -> Ids:
        """The global ids of vertices, elements or links. Each type counts by itself."""
        return self._view().global_ids(select(self._view(), entities))

    def owners(self, entities: Selection) -> NDArray[np.int32]:
        """The rank that owns each vertex, element or link."""
        return self._job._local.owners(self._view(), select(self._view(), entities))

    def neighbours(self, on: str = "vertex") -> dict[int, Neighbour]:
        """The lists for an exchange of your own, by the other rank."""
        borders = self._job._local.borders(self._view(), type_name(on))
        return {rank: Neighbour(shared, ghosts) for rank, shared, ghosts in borders}

    def exchange(self, values: Array, on: str = "vertex") -> None:
        """Gives each ghost the row of its owner, in place.

        There is a row for each entity of a type. All ranks must call it.
        """
        self._move(values, on, sums=False)

    def sum_to_owner(self, values: Array, on: str = "vertex") -> None:
        """Adds the row of each ghost to its owner's, in place. All ranks must call it."""
        self._move(values, on, sums=True)

    def _move(self, values: Array, on: str, sums: bool) -> None:
        with self._job._together():
            view, on = self._view(), type_name(on)
            if not isinstance(values, np.ndarray) or not values.flags.writeable:
                raise InvalidInputError("an exchange needs a NumPy array that it can change")
            if values.shape[:1] != (view.count(on),):
                expected = f"a row for each of {view.count(on)} of type {on}"
                raise InvalidInputError(f"expected {expected}, got shape {values.shape}")
            if sums and values.dtype.kind == "b":
                raise TypeMismatchError("truth values have no sum; convert them to integers")
            plain = numbers(values, "the values to exchange")
            plain = plain.astype(np.float32) if plain.dtype == np.float16 else plain
            words = flat(plain)
            self._job._call(lambda job: job.exchange(view, on, words.dtype.name, words, sums))
            if not np.may_share_memory(words, values):
                values[...] = words.view(plain.dtype).reshape(values.shape)


class Piece(_Part, Snapshot):
    """One rank's piece of a mesh, which never changes. Get one from a `Job`."""

    def __init__(self, view: View, path: str, lock_free: bool, job: Collective) -> None:
        Snapshot.__init__(self, view, path, lock_free)
        self._job = job

    def _view(self) -> View:
        return Snapshot._view(self)


class JobTransaction(_Part, Transaction):
    """This rank's part, on its way to a checkpoint. Get one from `Job.checkpoint`.

    At the end of a `with` block all ranks commit together. An exception on one rolls back on all.
    """

    def __init__(
        self, view: View, job: Collective, checkpoint: tuple[str, int | None, float | None]
    ) -> None:
        Transaction.__init__(self, view, False, _native.Pending)
        self._job, self._checkpoint = job, checkpoint

    def _view(self) -> View:
        return self._native

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        was_open = self._is_open
        super().__exit__(kind, error, traceback)
        if error is not None and was_open:
            with self._job._together():
                raise error

    def commit(self) -> None:
        """Makes the checkpoint. All ranks must call it."""
        self._is_open = False
        self._job._call(lambda job: job.checkpoint(self._native, self._checkpoint))

    def label(self, entities: Selection, ids: ArrayLike, owned: ArrayLike | None = None) -> None:
        """Gives vertices, elements or links their global ids, which are below 2**48.

        `owned` says which are this rank's and which are ghosts. Without it, a vertex or a side goes
        to the lowest rank that has it, and anything else is this rank's.
        """
        rows, given = select(self._native, entities), id_array(ids, "global ids")
        if given.shape != (len(rows),):
            raise InvalidInputError(f"expected {len(rows)} global ids, got shape {given.shape}")
        if owned is not None:
            owned = shaped(exact(owned, np.bool_, "owned"), given.shape, "owned")
            owned = flat(ascending(rows, owned)[1])
        rows, given = ascending(rows, given)
        self._native.label(rows, flat(given), owned)

    def set_mesh(
        self,
        points: tuple[ArrayLike, ArrayLike],
        cells: Mapping[str, tuple[ArrayLike, ArrayLike]],
    ) -> None:
        """Makes this rank's piece these `(ids, positions)` and, by shape, `(ids, rows of points)`.

        The cells are those that it owns. If only the positions differ from what it has, fields and
        groups stay, and the rest costs nothing. Otherwise all that it had is deleted.
        """
        ids, xyz = id_array(points[0], "the ids of the points"), positions(points[1])
        blocks = {
            type_name(shape): (id_array(own, shape), table(nodes, np.int64, f"{shape} nodes"))
            for shape, (own, nodes) in cells.items()
            if np.size(own) or np.size(nodes)
        }
        if self._has(ids, blocks):
            self.points[:] = shaped(xyz, (len(ids), 3), "points")
            return
        divided = [name for name in FIRST_HANDLES if name not in ("set", "property")]
        self.delete(np.concatenate([self.entities(name) for name in divided]))
        self.label(self.add_points(xyz), ids)
        for shape, (own, nodes) in blocks.items():
            self.label(self.add_cells(shape, nodes), own)

    def _has(self, points: Array, blocks: dict[str, tuple[Array, Array]]) -> bool:
        def is_same(entities: Handles | str, ids: Array) -> bool:
            return np.array_equal(self.global_ids(entities), ids.view(np.int64))

        if set(self.cells) != set(blocks) or len(self.points) != len(points):
            return False
        try:
            return is_same("vertex", points) and all(
                is_same(shape, ids)
                and np.array_equal(self.cells[shape], nodes)
                and (self.owners(shape) == self._job.rank).all()
                for shape, (ids, nodes) in blocks.items()
            )
        except Error:
            # Entities that have no ids or owners yet, or cells of several widths.
            return False

    def new_ids(self, entity_type: str, keys: int | ArrayLike) -> Ids:
        """Global ids that no entity of a type has had: so many, or one for each row of integers.

        Equal rows get the same id on all ranks, so the ids of an edge's ends, in order, can name
        the vertex in its middle. Such ids do not depend on the number of ranks. All must call it.
        """
        with self._job._together():
            view, of = self._native, type_name(entity_type)
            given = id_array(keys, "keys")
            if given.ndim == 0:
                first = self._job._call(lambda job: job.new_ids(view, of, int(given)))
                return np.arange(first, first + int(given), dtype=np.int64)
            width = int(np.prod(given.shape[1:]))
            ids: Array = self._job._call(lambda job: job.new_ids_for(view, of, flat(given), width))
            return ids.view(np.int64)

    def synchronize(self) -> None:
        """Finds ids and owners for what ranks have added, and drops ghosts of what they deleted.

        A checkpoint and a migration do so by themselves. All ranks must call it.
        """
        self._job._call(lambda job: job.synchronize(self._native))

    def distribute(self, whole: Store | Snapshot) -> None:
        """Gives each rank a balanced piece of a whole mesh, of which it reads only its share."""
        with self._job._together():
            view = whole._view()
            self._job._call(lambda job: job.distribute(self._native, view))

    def migrate(self, entities: Selection = (), ranks: ArrayLike = ()) -> None:
        """Gives entities of this rank to others, with all that they carry, and makes ghosts anew.

        Vertices and links follow their elements. All handles change. All ranks must call it.
        """
        self._relocate(_native.Job.migrate, entities, ranks, "ranks")

    def rebalance(self, entities: Selection = (), weights: ArrayLike = ()) -> None:
        """Migrates so that all ranks own the same weight. An element that is not named weighs 1."""
        self._relocate(_native.Job.rebalance, entities, weights, "weights")

    def _relocate(
        self, call: Callable[..., None], entities: Selection, values: ArrayLike, what: str
    ) -> None:
        with self._job._together():
            rows = select(self._native, entities)
            each = flat(shaped(exact(values, np.uint32, what), (len(rows),), what))
            self._job._call(lambda job: call(job, self._native, rows, each))

    def exchange_field(self, name: str) -> None:
        """Gives each ghost its owner's value of a field or other tag. All ranks must call it."""
        self._job._call(lambda job: job.exchange_tag(self._native, name, False))

    def sum_field_to_owner(self, name: str) -> None:
        """Adds each ghost's value of a field to its owner's. All ranks must call it."""
        self._job._call(lambda job: job.exchange_tag(self._native, name, True))
