"""Opening stores, and the snapshots that are taken from them."""

import os
import time
import warnings
import weakref
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from multiprocessing.reduction import ForkingPickler
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array
from ._checkpoints import Checkpoint
from ._mesh import Mesh
from ._native import View
from ._selection import Fields, Positions, selection
from ._series import Place, Series
from ._spatial import one_point
from ._transaction import Transaction
from .errors import ConversionWarning, Error, InvalidInputError, NotFoundError, StaleError

Path: TypeAlias = str | os.PathLike[str]
Mode: TypeAlias = Literal["r", "r+", "w", "w-", "x", "a"]

#: Python handles signals only between calls, so a long wait is made of short ones.
_WAIT_MILLISECONDS = 50


def warn_all(messages: Iterable[str]) -> None:
    """Warns the caller of the function that calls this."""
    for message in messages:
        warnings.warn(message, ConversionWarning, stacklevel=3)


class _Committed(Mesh):
    """A state that is in the file, so that another process can find it."""

    #: The absolute path of the store.
    path: str
    _lock_free: bool
    _no_mmap: bool

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @abstractmethod
    def close(self) -> None: ...

    def probe(self, field: str, point: ArrayLike) -> tuple[list[Checkpoint], Array]:
        """The checkpoints that have a field, and its value at a point in each: NaN if outside."""
        view = self._view()
        listed = zip(view.checkpoints(), view.probe(field, one_point(point)), strict=True)
        found = [(Checkpoint(*fields), value) for fields, value in listed if value is not None]
        if not found:
            raise NotFoundError(f"no checkpoint has the field {field!r}")
        values = np.array([value for _, value in found])
        is_scalar = values.shape[1] == 1
        return [checkpoint for checkpoint, _ in found], values[:, 0] if is_scalar else values

    def series(
        self, name: str, *, on: Place | None = None, checkpoints: Sequence[str] | None = None
    ) -> Series:
        """A field, an array or "points" through time, of which only what is indexed is read.

        It has the checkpoints that led to this state and have it, so none that a restore undid, or
        else just the named `checkpoints`. `on` chooses where a name is in several places.
        """
        return Series(
            self._view(), (self.path, self._lock_free, self._no_mmap), name, on, checkpoints
        )

    def __reduce__(self) -> tuple[Callable[..., "Snapshot"], tuple[Any, ...]]:
        return _find_state, (self.path, self._view().commit_id(), self._lock_free, self._no_mmap)


class Snapshot(_Committed):
    """One commit of a store, which never changes and which outlives its `Store`.

    It pickles as a reference, so worker processes share one copy of the data. The writer does not
    reuse the space that a snapshot or its arrays see, so drop them when done.
    """

    def __init__(self, view: View, path: str, lock_free: bool, no_mmap: bool = False) -> None:
        self._native: View | None = view
        self.path, self._lock_free, self._no_mmap = path, lock_free, no_mmap

    def _view(self) -> View:
        if self._native is None:
            raise InvalidInputError("the snapshot is closed")
        return self._native

    def close(self) -> None:
        """Lets go of the state. Arrays that were read from it stay valid."""
        self._native = None

    def __repr__(self) -> str:
        title = f"Snapshot of {self.path!r}"
        return f"<meshstore.{title}, closed>" if self._native is None else self._describe(title)


def _find_state(path: str, commit_id: int, lock_free: bool, no_mmap: bool = False) -> Snapshot:
    head = _native.Store(path, "r", lock_free, no_mmap).snapshot(None)
    if head.commit_id() == commit_id:
        return Snapshot(head, path, lock_free, no_mmap)
    for name, *_, checkpoint_id in head.checkpoints():
        if checkpoint_id == commit_id:
            return Snapshot(head.at(name), path, lock_free, no_mmap)
    raise StaleError(
        f"{path}: the pickled state is no longer the newest commit or a checkpoint; "
        "make a checkpoint of a state that must outlive later commits"
    )


class _Lost(Snapshot):
    """A snapshot that another process could not find, which raises the reason when it is used."""

    def __init__(self, reason: Exception, state: tuple[str, int, bool, bool]) -> None:
        self._native, self._reason, self._state = None, reason, state
        self.path, _, self._lock_free, self._no_mmap = state

    def _view(self) -> View:
        raise self._reason

    def __reduce__(self) -> tuple[Callable[..., Snapshot], tuple[Any, ...]]:
        return _find_state, self._state


def _find_state_or_fail_later(
    path: str, commit_id: int, lock_free: bool, no_mmap: bool = False
) -> Snapshot:
    try:
        return _find_state(path, commit_id, lock_free, no_mmap)
    except (Error, OSError) as reason:
        return _Lost(reason, (path, commit_id, lock_free, no_mmap))


class Store(_Committed):
    """An open `.mstore` file. Get one from `meshstore.open`.

    As a mesh, it shows the commit that was newest at the first read, and moves on only with
    `refresh` or a commit of its own. A dataset stays at the commit from which it was taken. A
    store pickles as a `Snapshot`.
    """

    def __init__(
        self, path: Path, mode: Mode = "r", *, lock_free: bool = False, no_mmap: bool = False
    ) -> None:
        if mode == "a":
            mode = "r+" if os.path.exists(path) else "x"
        elif mode not in ("r", "r+", "w", "w-", "x"):
            raise InvalidInputError(f"expected the mode r, r+, w, w-, x or a, got {mode!r}")
        self._native = _native.Store(path, mode, lock_free, no_mmap)
        self.path, self._lock_free, self._no_mmap = self._native.path, lock_free, no_mmap
        self._head: View | None = None
        self._pending = _native.Pending()
        self._transaction: weakref.ref[Transaction] | None = None
        self._is_open = True

    def _view(self) -> View:
        head = self._head
        if head is None:
            self.flush()
            head = self._head = self._native.snapshot(None)
        return head

    def __repr__(self) -> str:
        title = f"Store {self.path!r}"
        return self._describe(title) if self._is_open else f"<meshstore.{title}, closed>"

    def snapshot(self, checkpoint: str | None = None) -> Snapshot:
        """The newest commit, or the state at a checkpoint."""
        self.flush()
        return Snapshot(
            self._native.snapshot(checkpoint), self.path, self._lock_free, self._no_mmap
        )

    def refresh(self, timeout: float = 0.0) -> bool:
        """Moves to a newer commit, waiting `timeout` seconds for one, and says if there was one."""
        head, deadline = self._view(), time.monotonic() + timeout
        while True:
            left = max(0.0, deadline - time.monotonic())
            newer = head.newer(int(min(1000 * left, _WAIT_MILLISECONDS)))
            if newer is not None:
                self._head = newer
            if newer is not None or left == 0:
                return newer is not None

    def transaction(self, *, background: bool = False) -> Transaction:
        """Starts a transaction, for a `with` block. There can be one at a time.

        With `background`, its commit leaves the syncs to another thread. If they fail, `flush`,
        the next commit or `close` raises.
        """
        transaction = Transaction(self._native.transaction(), background, self._forget_head)
        self._transaction = weakref.ref(transaction)
        return transaction

    def _forget_head(self) -> _native.Pending:
        self._head = None
        return self._pending

    def flush(self) -> None:
        """Waits until a background commit is durable."""
        self._pending.wait()

    def export(
        self,
        path: Path,
        *,
        format: str | None = None,
        at: str | None = None,
        group: str | None = None,
        fields: Fields = None,
        checkpoints: Positions = None,
        overwrite: bool = False,
        compress: bool = False,
        binary: bool = False,
        old_prisms: bool = False,
    ) -> None:
        """Writes the newest commit, or the checkpoint `at`, as a mesh file.

        VTKHDF, Exodus, PVD and XDMF take all checkpoints, or the slice `checkpoints`. `fields`
        names the fields to write.

        The format follows the extension unless it is given. `compress` is for VTK and `binary` for
        MSH. What the format cannot hold is a `ConversionWarning`. An XDMF file points into the
        store, so writing one writes to the store too, to protect its checkpoints. `old_prisms`
        writes prisms as VTK before 9.7 and ParaView up to 6.0 define them.
        """
        self.flush()
        flags = {
            "overwrite": overwrite,
            "compress": compress,
            "binary": binary,
            "old_prisms": old_prisms,
        }
        chosen = selection(fields, checkpoints)
        choices = {"format": format, "at": at, "group": group, "selection": chosen}
        warn_all(self._native.export(path, choices | flags))

    def extract(
        self,
        path: Path,
        *,
        group: str | None = None,
        box: ArrayLike | None = None,
        fields: Fields = None,
        checkpoints: Positions = None,
        overwrite: bool = False,
        allow_lossy: bool = False,
    ) -> "Store":
        """Makes a smaller store at `path`, and opens that for writing.

        `box` is a low and a high corner, between which the cells' centres must lie; corners without
        a z take any. `fields` names fields and arrays, and `checkpoints` is a slice of positions.
        Ids, groups and attributes are kept, and what checkpoints have in common is stored once.
        """
        corners = None
        if box is not None:
            if np.shape(box) not in ((2, 2), (2, 3)):
                raise InvalidInputError(f"box: expected a low and a high corner, got {box!r}")
            corners = np.column_stack([np.asarray(box, float), [-np.inf, np.inf]])[:, :3].tolist()
        self.flush()
        self._native.extract(
            path, group, corners, selection(fields, checkpoints), (overwrite, allow_lossy)
        )
        return Store(path, "r+")

    def close(self) -> None:
        """Rolls back any open transaction and closes the file. Snapshots and arrays stay valid."""
        if self._transaction is not None and (transaction := self._transaction()) is not None:
            transaction.rollback()
        self._head, self._is_open = None, False
        self._native.close()


# A `Pool` unpickles outside the task, where an exception ends the worker and the task never ends.
for _kind in (Snapshot, Store, _Lost):
    ForkingPickler.register(_kind, lambda mesh: (_find_state_or_fail_later, mesh.__reduce__()[1]))


def open(path: Path, mode: Mode = "r", *, lock_free: bool = False, no_mmap: bool = False) -> Store:
    """Opens a store, in the same time at any size.

    The modes are h5py's: "r" reads, "r+" writes too, "w" makes a store in place of any file, "x"
    or "w-" makes a new one, and "a" writes to a store that it makes if there is none. `lock_free`
    goes on where locks are refused: no other process may then read a store while it is written.
    `no_mmap` reads the file instead of mapping it, as happens by itself where maps are refused.
    """
    return Store(path, mode, lock_free=lock_free, no_mmap=no_mmap)
