"""A mesh as meshio sees one: cells by shape, and data on points, on cells and on the whole."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._arrays import Array, Shape, exact, fitted, flat, numbers, shaped, stored_type
from ._attributes import Attributes
from ._dataset import Dataset, ShapedDataset
from ._geometry import connectivity, skipping_holes
from ._handles import SHAPES, type_name
from ._named import Named
from ._native import Entities, View
from ._ragged import Ragged, laid_out
from ._tags import Tag, Tags
from .errors import AlreadyExistsError, Error, InvalidInputError, NotFoundError, TypeMismatchError


class Cells(Named[Dataset]):
    """Connectivity by shape, such as `"tet"`. Deleted elements and sides have no rows."""

    __slots__ = ()

    def _names(self) -> list[str]:
        cells = self._view().cells()
        return [shape for shape in SHAPES if len(cells.of_types([shape]))]

    def __contains__(self, shape: object) -> bool:
        try:
            return type_name(str(shape)) in self._names()
        except NotFoundError:
            return False

    def __getitem__(self, shape: str) -> Dataset:
        view = self._view()
        cells = view.cells().of_types([type_name(shape)])
        if not len(cells):
            raise NotFoundError(f"there are no {shape} cells; the mesh has {self._names()}")
        return connectivity(view, shape, cells)


def _by_shape(rows: Entities, values: Any) -> list[tuple[Entities, ArrayLike]]:
    if not isinstance(values, Mapping):
        return [(rows, values)]
    return [(rows.of_types([type_name(shape)]), own) for shape, own in values.items()]


def _lengths(name: str, shape: Any) -> Shape:
    lengths = tuple(shape) if np.ndim(shape) else (shape,)
    if not all(isinstance(length, int | np.integer) and length > 0 for length in lengths):
        raise InvalidInputError(f"{name}: expected a shape of positive lengths, got {shape}")
    return lengths


def _field_type(name: str, arrays: Sequence[Any], dtype: DTypeLike | None) -> str:
    """The type of a new shaped field: `dtype`, or else that which holds all of `arrays`."""
    if dtype is None and arrays:
        dtype = np.result_type(*(numbers(array, name) for array in arrays))
    return numbers(np.empty(0, dtype), name).dtype.name.replace("float16", "float32")


class _Data(Named[Dataset]):
    """The tags that have a fixed number of numbers on some kind of entity."""

    __slots__ = ()

    #: Whether a field that an assignment makes keeps its shape and type, as `create` does.
    _KEEPS_SHAPES: ClassVar[bool] = False

    @abstractmethod
    def _rows(self, view: View, name: str, types: list[str]) -> Entities | None:
        """The rows of a field that has values on entities of these types, if it belongs here."""

    @abstractmethod
    def _parts(self, name: str, values: Any) -> list[tuple[Entities, ArrayLike]]:
        """The entities that an assignment of `values` is to, with the values for each."""

    def _find(self, view: View, name: str, as_components: bool = False) -> Dataset | None:
        kind, components, storage, types = view.tag_info(name)
        rows = self._rows(view, name, types)
        if rows is None or components is None or kind in ("text", "bytes"):
            return None
        plain = "int64" if kind == "reference" else kind, [] if components == 1 else [components]
        declared = None if as_components else view.field_shape(name)
        dtype, shape = declared or plain
        return (ShapedDataset if declared else Dataset)(
            name,
            rows,
            tuple(shape),
            dtype,
            lambda at: view.tag_rows(name, at) if storage == "dense" else view.tag_get(name, at)[0],
            skipping_holes(view, lambda rows, values: view.tag_set(name, rows, flat(values))),
            Attributes(lambda: view, ("field", name)),
            view,
        )

    def _flat(self) -> dict[str, Dataset]:
        """The fields as their components, as a mesh file has them: a ragged one in its parts."""
        view = self._view()
        found = {name: _Data._find(self, view, name, True) for name in view.tag_names()}
        return {name: field for name, field in found.items() if field is not None}

    def _names(self) -> list[str]:
        view = self._view()
        return [name for name in view.tag_names() if self._find(view, name) is not None]

    def __getitem__(self, name: str) -> Dataset:
        found = self._find(self._view(), name)
        if found is None:
            raise NotFoundError(f"tag {name!r} is not among {self!r}; look in `tags`")
        return found

    @abstractmethod
    def __setitem__(self, name: str, values: ArrayLike) -> None: ...

    def update(self, fields: Mapping[str, Any] | None = None, /, **named: Any) -> None:
        """Assigns several fields, one after another."""
        for name, values in {**(fields or {}), **named}.items():
            self[name] = values

    def create(
        self,
        name: str,
        values: Any = 0.0,
        *,
        shape: Sequence[int | None] | None = None,
        dtype: DTypeLike | None = None,
    ) -> Dataset:
        """Makes a field that keeps the `shape` of a row, such as (4, 6), and its `dtype`.

        That can be complex or bool too. Both follow from `values` unless they are given. On cells,
        a shape that starts with `None`, or arrays that differ in that axis, make a `Ragged` field.
        """
        if self._view().has_tag(name):
            raise AlreadyExistsError(f"there is already a field or tag {name!r}; assign to it")
        row = None if shape is None else _lengths(name, shape)
        if dtype is not None and isinstance(values, float) and values == 0:
            values = np.zeros((), dtype)
        parts = self._parts(name, values)
        if row and np.shape(values) == row:
            parts = [(rows, np.broadcast_to(own, (len(rows), *row))) for rows, own in parts]
        if not any(len(rows) for rows, _ in parts):
            raise InvalidInputError(f"{name}: there is nothing yet for the field to be on")
        self._assign(name, parts, (row, dtype))
        return self[name]

    def _assign(
        self, name: str, parts: list[tuple[Entities, ArrayLike]], declared: Any = None
    ) -> None:
        """Gives each list of entities its values. A new tag takes a `declared` shape and type."""
        view = self._view()
        arrays = [np.asarray(values) for _, values in parts]
        for (rows, _), array in zip(parts, arrays, strict=True):
            if array.ndim and len(array) != len(rows):
                expected = f"expected {len(rows)} rows"
                raise InvalidInputError(f"{name}: {expected}, got shape {array.shape}")
        is_new = not view.has_tag(name)
        if not is_new:
            tag = Tag(self._view, name)
            declared = view.field_shape(name)
            kind, shape = declared or (tag.dtype.name, [tag.components or 1])
        elif declared or self._KEEPS_SHAPES:
            wanted, dtype = declared = declared or (None, None)
            shape = list(arrays[0].shape[1:] if wanted is None else wanted)
            kind = _field_type(name, arrays, dtype)
        elif np.result_type(*arrays).kind == "c":
            raise TypeMismatchError(f"{name}: make a field of complex values with `create`")
        else:
            kind = stored_type(np.empty(0, np.result_type(*arrays)))
            shape = [math.prod(arrays[0].shape[1:])]
        spread = fitted if declared else shaped
        ready = [
            (rows, spread(exact(values, kind, name), (len(rows), *shape), name))
            for rows, values in parts
        ]
        if is_new and declared:
            view.field_create(name, kind, shape, False)
        elif is_new:
            view.tag_create(name, kind, shape[0], ("dense", 0), None)
        for rows, array in ready:
            skipping_holes(view, lambda at, new: view.tag_set(name, at, flat(new)))(rows, array)

    def __delitem__(self, name: str) -> None:
        view, rows = self._view(), self[name]._rows
        view.tag_remove(name, rows.take(np.flatnonzero(view.contains(rows))))
        if not len(view.tagged(name, None)) and view.tag_mesh_value(name) is None:
            view.tag_delete(name)


class PointData(_Data):
    """Fields on vertices, with the rows of `points`. Assign an array to make or replace one."""

    __slots__ = ()

    def _rows(self, view: View, name: str, types: list[str]) -> Entities | None:
        return view.vertex_rows() if "vertex" in types else None

    def _parts(self, name: str, values: Any) -> list[tuple[Entities, ArrayLike]]:
        return [(self._view().vertex_rows(), values)]

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        self._assign(name, self._parts(name, values))


class CellData(_Data):
    """Fields on cells, with a row for each cell of the shapes that have values, in handle order.

    To make or replace one, assign an array for all cells, or a dict of arrays by shape.
    """

    __slots__ = ()

    def _rows(self, view: View, name: str, types: list[str]) -> Entities | None:
        rows = view.cells().of_types(types)
        return rows if len(rows) else None

    def _parts(self, name: str, values: Any) -> list[tuple[Entities, ArrayLike]]:
        return _by_shape(self._view().cells(), values)

    def _ragged(self, view: View, name: str) -> Ragged | None:
        declared = view.field_shape(name)
        if declared is None or view.tag_info(name)[1] is not None:
            return None
        return Ragged(view, name, view.cells(), declared[0], tuple(declared[1]))

    def _find(self, view: View, name: str, as_components: bool = False) -> Dataset | None:
        ragged = self._ragged(view, name)
        return super()._find(view, name, as_components) if ragged is None else ragged

    def _names(self) -> list[str]:
        names = super()._names()
        parts = {part for name in names for part in self._view().ragged_parts(name)}
        return [name for name in names if name not in parts]

    def __setitem__(self, name: str, values: ArrayLike | Mapping[str, ArrayLike]) -> None:
        view = self._view()
        if view.has_tag(name) and (field := self._ragged(view, name)) is not None:
            cells, offsets, points = laid_out(view, name, values, field.dtype, field._point)
            view.ragged_write(name, cells, flat(offsets), flat(points))
        elif parts := self._parts(name, values):
            self._assign(name, parts)

    def __delitem__(self, name: str) -> None:
        if isinstance(self[name], Ragged):
            self._view().tag_delete(name)
        else:
            super().__delitem__(name)

    def create(
        self,
        name: str,
        values: Any = 0.0,
        *,
        shape: Sequence[int | None] | None = None,
        dtype: DTypeLike | None = None,
    ) -> Dataset:
        view, arrays = self._view(), values.values() if isinstance(values, Mapping) else ()
        if shape is None and len({np.shape(array)[1:2] for array in arrays}) > 1:
            shape = (None, *np.shape(next(iter(arrays)))[2:])
        if not isinstance(shape, Sequence) or not shape or shape[0] is not None:
            return super().create(name, values, shape=shape, dtype=dtype)
        point = _lengths(name, shape[1:])
        kind = _field_type(name, values[1:] if isinstance(values, tuple) else [*arrays], dtype)
        given = {} if isinstance(values, float) and values == 0 else values
        cells, offsets, points = laid_out(view, name, given, kind, point)
        view.field_create(name, kind, point, True)
        try:
            view.ragged_write(name, cells, flat(offsets), flat(points))
        except Error:
            view.tag_delete(name)
            raise
        return self[name]


class _SideData(_Data):
    """Fields with a row for each entity of a dimension, in handle order, be it a side or a cell."""

    __slots__ = ()
    _KEEPS_SHAPES = True
    DIMENSION: ClassVar[int]

    def _rows(self, view: View, name: str, types: list[str]) -> Entities | None:
        rows = view.of_dimension(self.DIMENSION)
        is_here = len(rows.of_types(types)) and view.is_on_sides(name, self.DIMENSION) is not False
        return rows if is_here else None

    def _parts(self, name: str, values: Any) -> list[tuple[Entities, ArrayLike]]:
        rows = self._view().of_dimension(self.DIMENSION)
        if not len(rows):
            raise InvalidInputError(
                f"{name}: the mesh has no entities of dimension {self.DIMENSION}; "
                f"make them with `adjacency.create_sides({self.DIMENSION})`"
            )
        return _by_shape(rows, values)

    def __setitem__(self, name: str, values: ArrayLike | Mapping[str, ArrayLike]) -> None:
        if parts := self._parts(name, values):
            self._assign(name, parts)

    def _on_sides(self) -> list[str]:
        """The fields that are not on cells alone."""
        return [name for name in self if self._view().is_on_sides(name, self.DIMENSION)]


class EdgeData(_SideData):
    """Fields on edges, whose rows `Adjacency.sides` gives. An assignment keeps shape and type."""

    __slots__ = ()
    DIMENSION = 1


class FaceData(_SideData):
    """Fields on faces, whose rows `Adjacency.sides` gives. An assignment keeps shape and type."""

    __slots__ = ()
    DIMENSION = 2


class FieldData(Named[Any]):
    """Values on the mesh as a whole: numbers, flat arrays, text or bytes."""

    __slots__ = ()

    def _names(self) -> list[str]:
        view = self._view()
        wide = (name for name in view.tag_names() if view.tag_info(name)[2] == "mesh_wide")
        return [name for name in wide if view.tag_mesh_value(name) is not None]

    def __getitem__(self, name: str) -> Any:
        tag = Tag(self._view, name)
        value = self._view().tag_mesh_value(name)
        if value is None:
            raise NotFoundError(f"tag {name!r} has no value on the mesh")
        return tag._decode(value)

    def __setitem__(self, name: str, value: ArrayLike) -> None:
        view = self._view()
        if not view.has_tag(name):
            if isinstance(value, str | bytes):
                Tags(self._view).create(name, type(value), None, storage="mesh_wide")
            else:
                array: Array = np.asarray(value)
                Tags(self._view).create(name, stored_type(array), array.size, storage="mesh_wide")
        try:
            encoded = Tag(self._view, name)._encode(value)
        except InvalidInputError as error:
            raise InvalidInputError(f"{error}; in `arrays`, a length can change") from None
        view.tag_set_mesh_value(name, encoded)

    def __delitem__(self, name: str) -> None:
        if name not in self._names():
            raise NotFoundError(f"there is no mesh-wide value {name!r}")
        self._view().tag_delete(name)
