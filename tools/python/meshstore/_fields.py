"""A mesh as meshio sees one: cells by shape, and data on points, on cells and on the whole."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, exact, flat, shaped, stored_type
from ._dataset import Dataset
from ._geometry import connectivity, skipping_holes
from ._handles import SHAPES, type_name
from ._named import Named
from ._native import Entities, View
from ._tags import Tag, Tags
from .errors import InvalidInputError, NotFoundError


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


class _Data(Named[Dataset]):
    """The tags that have a fixed number of numbers on some kind of entity."""

    __slots__ = ()

    @abstractmethod
    def _rows(self, view: View, types: list[str]) -> Entities | None:
        """The rows of a field that has values on entities of these types, if it belongs here."""

    def _find(self, view: View, name: str) -> Dataset | None:
        kind, components, storage, types = view.tag_info(name)
        rows = self._rows(view, types)
        if rows is None or components is None or kind in ("text", "bytes"):
            return None
        if storage == "dense":
            return self._dataset(view, name, rows, kind, components, view.tag_rows)
        return self._dataset(view, name, rows, kind, components, lambda *at: view.tag_get(*at)[0])

    @staticmethod
    def _dataset(
        view: View, name: str, rows: Entities, kind: str, components: int, read: Any
    ) -> Dataset:
        return Dataset(
            name,
            rows,
            () if components == 1 else (components,),
            "int64" if kind == "reference" else kind,
            lambda rows: read(name, rows),
            skipping_holes(view, lambda rows, values: view.tag_set(name, rows, flat(values))),
        )

    def _names(self) -> list[str]:
        view = self._view()
        return [name for name in view.tag_names() if self._find(view, name) is not None]

    def __getitem__(self, name: str) -> Dataset:
        found = self._find(self._view(), name)
        if found is None:
            raise NotFoundError(f"tag {name!r} is not among {self!r}; look in `tags`")
        return found

    def _assign(self, name: str, parts: list[tuple[Entities, ArrayLike]]) -> None:
        """Gives each list of entities its values, and makes the tag if it is new."""
        view = self._view()
        arrays = [np.asarray(values) for _, values in parts]
        for (rows, _), array in zip(parts, arrays, strict=True):
            if array.ndim and len(array) != len(rows):
                expected = f"expected {len(rows)} rows"
                raise InvalidInputError(f"{name}: {expected}, got shape {array.shape}")
        is_new = name not in view.tag_names()
        if is_new:
            kind = stored_type(np.empty(0, np.result_type(*arrays)))
            components = math.prod(arrays[0].shape[1:])
        else:
            kind, components = (tag := Tag(self._view, name)).dtype.name, tag.components or 1
        ready = [
            (rows, shaped(exact(values, kind, name), (len(rows), components), name))
            for rows, values in parts
        ]
        if is_new:
            view.tag_create(name, kind, components, ("dense", 0), None)
        for rows, array in ready:
            self._dataset(view, name, rows, kind, components, view.tag_rows)[:] = array

    def __delitem__(self, name: str) -> None:
        view, rows = self._view(), self[name]._rows
        view.tag_remove(name, rows.take(np.flatnonzero(view.contains(rows))))
        if not len(view.tagged(name, None)) and view.tag_mesh_value(name) is None:
            view.tag_delete(name)


class PointData(_Data):
    """Fields on vertices, with the rows of `points`. Assign an array to make or replace one."""

    __slots__ = ()

    def _rows(self, view: View, types: list[str]) -> Entities | None:
        return view.vertex_rows() if "vertex" in types else None

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        self._assign(name, [(self._view().vertex_rows(), values)])


class CellData(_Data):
    """Fields on cells, with a row for each cell of the shapes that have values, in handle order.

    To make or replace one, assign an array for all cells, or a dict of arrays by shape.
    """

    __slots__ = ()

    def _rows(self, view: View, types: list[str]) -> Entities | None:
        rows = view.cells().of_types(types)
        return rows if len(rows) else None

    def __setitem__(self, name: str, values: ArrayLike | Mapping[str, ArrayLike]) -> None:
        cells = self._view().cells()
        if not isinstance(values, Mapping):
            self._assign(name, [(cells, values)])
        elif values:
            self._assign(name, [(cells.of_types([type_name(s)]), v) for s, v in values.items()])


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
        if name not in view.tag_names():
            if isinstance(value, str | bytes):
                Tags(self._view).create(name, type(value), None, storage="mesh_wide")
            else:
                array: Array = np.asarray(value)
                Tags(self._view).create(name, stored_type(array), array.size, storage="mesh_wide")
        view.tag_set_mesh_value(name, Tag(self._view, name)._encode(value))

    def __delitem__(self, name: str) -> None:
        if name not in self._names():
            raise NotFoundError(f"there is no mesh-wide value {name!r}")
        self._view().tag_delete(name)
