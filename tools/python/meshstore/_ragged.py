"""Fields whose cells have different numbers of points."""

from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._arrays import Array, Shape, exact, flat
from ._attributes import Attributes
from ._dataset import Dataset, ShapedDataset
from ._handles import SHAPES, type_name
from ._native import Entities, View
from .errors import InvalidInputError


def laid_out(
    view: View, name: str, values: Any, dtype: DTypeLike, point: Shape
) -> tuple[Entities, Array, Array]:
    """Cells, offsets and points, from offsets with values or from an array for each shape."""
    cells = view.cells()
    if isinstance(values, Ragged):
        values = values.offsets, values.values
    if isinstance(values, tuple) and len(values) == 2:
        offsets, points = exact(values[0], np.uint64, name), exact(values[1], dtype, name)
        fits = offsets.shape == (len(cells) + 1,) and points.shape == (offsets[-1], *point)
        if not fits or offsets[0] or np.any(offsets[1:] < offsets[:-1]):
            raise InvalidInputError(
                f"{name}: expected {len(cells) + 1} offsets that rise from 0 to n, and values of "
                f"shape {('n', *point)}; got shapes {offsets.shape} and {points.shape}"
            )
        return cells, offsets, points
    if not isinstance(values, Mapping):
        raise InvalidInputError(f"{name}: expected (offsets, values), or a dict of arrays by shape")
    arrays = {type_name(shape): exact(array, dtype, name) for shape, array in values.items()}
    counts, pieces = [np.zeros(1, np.int64)], [np.empty((0, *point), dtype)]
    for shape in (shape for shape in SHAPES if shape in arrays):
        array, rows = arrays[shape], len(cells.of_types([shape]))
        if array.ndim < 2 or (len(array), array.shape[2:]) != (rows, point):
            expected = (rows, "points", *point)
            raise InvalidInputError(f"{name}: expected {expected} for {shape}, got {array.shape}")
        counts.append(np.full(rows, array.shape[1]))
        pieces.append(array.reshape(-1, *point))
    offsets = np.concatenate(counts).cumsum().astype(np.uint64)
    return cells.of_types(list(arrays)), offsets, np.concatenate(pieces)


class Ragged(Dataset):
    """A field with a row for each cell, which holds any number of points, or none.

    Cell `i` has `values[offsets[i]:offsets[i + 1]]`, which is also `field[i]`. `field["tet"]` is an
    ordinary dataset of shape (tets, points, ...), if all those have equally many points. A slice or
    a group gives the ragged field of just those cells.
    """

    __slots__ = ("_point", "_view")

    def __init__(self, view: View, name: str, rows: Entities, dtype: str, point: Shape) -> None:
        attrs = Attributes(lambda: view, ("field", name))
        super().__init__(name, rows, (), dtype, self._refuse, self._refuse, attrs)
        self._view, self._point = view, point

    def _refuse(self, *_: object) -> NoReturn:
        raise InvalidInputError(
            f"the cells of {self.name!r} can have different numbers of points; "
            "use `offsets` and `values`, or index it by a shape or by one cell"
        )

    def _gather(self, rows: Entities) -> tuple[NDArray[np.int64], Array]:
        offsets, values = self._view.ragged_read(self.name, rows)
        return offsets, values.view(self.dtype).reshape(-1, *self._point)

    @property
    def offsets(self) -> NDArray[np.int64]:
        """Where each cell's points start in `values`, followed by the number of all points."""
        return self._gather(self._rows)[0]

    @property
    def values(self) -> Array:
        """A copy of the values at all points, cell after cell."""
        return self._gather(self._rows)[1]

    def __iter__(self) -> Iterator[Array]:
        offsets, values = self._gather(self._rows)
        return iter(np.split(values, offsets[1:])[:-1])

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        self._refuse()

    def __repr__(self) -> str:
        shape = (len(self), None, *self._point)
        return f"<meshstore.Ragged {self.name!r}: shape {shape}, {self.dtype}>"

    def _of_shape(self, shape: str) -> Dataset:
        view, rows = self._view, self._rows.of_types([type_name(shape)])
        parts = view.ragged_parts(self.name) if len(rows) else []
        part = next((part for part in parts if rows.is_within(view.tagged(part, None))), None)
        if part is None or (declared := view.field_shape(part)) is None:
            raise InvalidInputError(
                f"the {shape} cells of {self.name!r} have no one number of points; "
                "use `offsets` and `values`"
            )
        return ShapedDataset(
            self.name,
            rows,
            tuple(declared[1]),
            self.dtype,
            lambda rows: view.tag_rows(part, rows),
            lambda rows, values: view.tag_set(part, rows, flat(values)),
            self.attrs,
        )

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return self._of_shape(key)
        index, within = self._split(key)
        rows, pick = self._select(index, False)
        if isinstance(pick, int):
            return self._gather(rows)[1][within]
        if within or not rows.is_ascending():
            raise IndexError(f"{self.name}: expected one cell, or cells in ascending order")
        return Ragged(self._view, self.name, rows, self.dtype.name, self._point)

    def __setitem__(self, key: Any, values: ArrayLike) -> None:
        """Gives the selected cells an array of points each, whatever number they had."""
        if isinstance(key, str):
            rows, is_one = self._rows.of_types([type_name(key)]), False
        else:
            index, within = self._split(key)
            rows, pick = self._select(index, False)
            if within or not rows.is_ascending():
                raise IndexError(f"{self.name}: expected whole cells, in ascending order")
            is_one = isinstance(pick, int)
        array = exact(values, self.dtype, self.name)
        array = array[None] if is_one else array
        if array.ndim < 2 or (len(array), array.shape[2:]) != (len(rows), self._point):
            expected = (len(rows), "points", *self._point)[is_one:]
            raise InvalidInputError(f"{self.name}: expected {expected}, got {np.shape(values)}")
        offsets = np.arange(len(rows) + 1, dtype=np.uint64) * np.uint64(array.shape[1])
        self._view.ragged_write(self.name, rows, offsets, flat(array))
