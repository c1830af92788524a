"""Transactions: edits that become one commit, or nothing."""

from collections.abc import Callable, Sequence
from types import TracebackType
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Handles, exact, flat, positions, shaped, table
from ._handles import LEAST_HANDLE, Selection, ascending, select, type_name
from ._mesh import Mesh
from ._native import Pending, View
from ._sets import EntitySet, create_set
from .errors import InvalidInputError


class Transaction(Mesh):
    """A mesh that can be changed, and that shows its own edits. Get one from `Store.transaction`.

    A `with` block commits at its end, or rolls back on an exception. Reads give copies. An array
    must not be changed by another thread while a call is reading it.
    """

    def __init__(self, view: View, background: bool, on_commit: Callable[[], Pending]) -> None:
        self._native, self._background, self._on_commit = view, background, on_commit
        self._is_open = True

    def _view(self) -> View:
        return self._native

    def __repr__(self) -> str:
        return self._describe("Transaction") if self._is_open else "<meshstore.Transaction, ended>"

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if kind is not None:
            self.rollback()
        elif self._is_open:
            self.commit()

    def commit(self) -> None:
        """Makes the edits durable and shows them to readers, all at once."""
        # Ctrl-C can strike between any two steps, so the store hears both before and after.
        self._is_open, pending = False, self._on_commit()
        try:
            if self._background:
                self._native.commit_in_background(pending)
            else:
                self._native.commit()
        finally:
            self._on_commit()

    def rollback(self) -> None:
        """Drops the edits, unless the transaction has ended."""
        self._is_open = False
        self._native.roll_back()

    def flatten(self, field: str | None = None) -> None:
        """Writes a field, or every column, again without patches and overlays. No value changes.

        Each reader keeps its own copy of the blocks that scattered changes have patched. Afterwards
        all readers share them. Checkpoints keep the old pieces, so the file may grow.
        """
        self._native.flatten(field)

    def add_points(self, points: ArrayLike, *, in_holes: bool = False) -> Handles:
        """Adds a vertex for each row of two or three coordinates.

        `in_holes` takes the rows of deleted vertices first, so the handles may not be consecutive.
        """
        return self._native.add_vertices(flat(positions(points).T), in_holes).handles()

    def add_cells(
        self, shape: str, nodes: ArrayLike, *, sides: bool = False, in_holes: bool = False
    ) -> Handles:
        """Adds an element for each row of vertex indices or vertex handles.

        Corners come first, then any nodes on edges, on faces and inside. A polyhedron lists the
        handles of its faces. `sides` only bound other elements, and do not count as cells.
        `in_holes` takes the handles of deleted cells first.
        """
        shape = type_name(shape)
        is_narrow = getattr(nodes, "dtype", None) == np.uint32
        rows = table(nodes, np.uint32 if is_narrow else np.uint64, f"{shape} connectivity")
        if shape != "polyhedron" and rows.size and int(rows[0, 0]) >= LEAST_HANDLE:
            rows = rows - np.uint64(LEAST_HANDLE)
        return self._native.add_elements(
            shape, rows.shape[1], flat(rows), sides, in_holes
        ).handles()

    def add_box(
        self,
        cells: Sequence[int],
        *,
        origin: ArrayLike = 0.0,
        spacing: ArrayLike = 1.0,
        periodic: Sequence[bool] = (),
    ) -> None:
        """Adds a uniform grid with so many cells along one to three axes. It takes no space."""
        if not 1 <= len(cells) <= 3:
            raise InvalidInputError(f"expected cell counts for one to three axes, got {len(cells)}")

        def per_axis(values: ArrayLike, what: str) -> list[float]:
            given = shaped(exact(values, np.float64, what), (len(cells),), what)
            return [*given, 0.0, 0.0][:3]

        self._native.add_box(
            cells, periodic, per_axis(origin, "origin"), per_axis(spacing, "spacing")
        )

    def create_set(
        self, members: Selection = (), *, name: str | None = None, ordered: bool = False
    ) -> EntitySet:
        """Makes a set. An `ordered` one keeps the order and the repeats of its members."""
        return create_set(self._view, members, name, ordered)

    def set_ids(self, entities: Selection, ids: ArrayLike) -> None:
        """Gives entities ids of your own, by which `find_ids` finds them."""
        rows = select(self._native, entities)
        rows, values = ascending(rows, shaped(exact(ids, np.int64, "ids"), (len(rows),), "ids"))
        self._native.set_ids(rows, flat(values))

    def merge_points(self, tolerance: float, vertices: Selection = "vertex") -> int:
        """Makes one vertex of those that lie within `tolerance`, and says how many went."""
        return self._native.merge_vertices(select(self._native, vertices), tolerance)

    def delete(self, entities: Selection) -> None:
        """Deletes entities, which leave every set and tag. A vertex that is in use is refused."""
        self._native.delete(select(self._native, entities))
