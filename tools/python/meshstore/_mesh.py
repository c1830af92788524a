"""What a store, a snapshot and a transaction have in common: one state of a mesh."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._adjacency import Adjacency
from ._arrays import Handles, exact, flat
from ._attributes import Attributes
from ._checkpoints import Checkpoints
from ._dataset import Dataset
from ._export import to_meshio, to_pyvista
from ._fields import CellData, Cells, EdgeData, FaceData, FieldData, PointData
from ._geometry import Points, connectivity
from ._handles import Selection, select, type_name
from ._links import LinkCollections
from ._model import ModelParts
from ._native import View
from ._sets import EntitySet, Groups
from ._spatial import Spatial
from ._stored_arrays import Arrays
from ._tags import Tags

_LISTED = ["point_data", "cell_data", "edge_data", "face_data", "field_data", "arrays", "attrs"]
_LISTED += ["groups", "parts", "links", "checkpoints"]
_NAMES_SHOWN = 8


class Mesh(ABC):
    """One state of a mesh. Nothing is loaded until it is asked for.

    Only in a `Transaction` can it be changed. Entities are named by handles, which are `int64`.
    Where a call takes entities, it takes handles, a set, the name of a type, or "cells".
    """

    @abstractmethod
    def _view(self) -> View: ...

    @property
    def points(self) -> Dataset:
        """Positions, in shape (n, 3). A row's number is the vertex index that `cells` holds.

        A column, such as `points[:, 0]`, needs no copy. A deleted vertex keeps its row.
        """
        return Points(self._view())

    @property
    def cells(self) -> Cells:
        """Connectivity by shape."""
        return Cells(self._view)

    @property
    def point_data(self) -> PointData:
        """Fields on vertices."""
        return PointData(self._view)

    @property
    def cell_data(self) -> CellData:
        """Fields on cells."""
        return CellData(self._view)

    @property
    def edge_data(self) -> EdgeData:
        """Fields on edges."""
        return EdgeData(self._view)

    @property
    def face_data(self) -> FaceData:
        """Fields on faces."""
        return FaceData(self._view)

    @property
    def arrays(self) -> Arrays:
        """Arrays and sparse matrices of any shape, which belong to no entity."""
        return Arrays(self._view)

    @property
    def attrs(self) -> Attributes:
        """The attributes of the store as a whole."""
        return Attributes(self._view, ("store", ""))

    @property
    def field_data(self) -> FieldData:
        """Values on the mesh as a whole."""
        return FieldData(self._view)

    @property
    def tags(self) -> Tags:
        """Tags of every kind, by handle."""
        return Tags(self._view)

    @property
    def groups(self) -> Groups:
        """The sets that have names."""
        return Groups(self._view)

    @property
    def checkpoints(self) -> Checkpoints:
        """The store's checkpoints."""
        return Checkpoints(self._view)

    @property
    def adjacency(self) -> Adjacency:
        """What touches what, sides and skins."""
        return Adjacency(self._view)

    @property
    def parts(self) -> ModelParts:
        """Model parts, with their variables and step history."""
        return ModelParts(self._view)

    @property
    def links(self) -> LinkCollections:
        """Collections of links."""
        return LinkCollections(self._view)

    @property
    def spatial(self) -> Spatial:
        """Nearest vertices, the cell at a point, rays and close pairs."""
        return Spatial(self._view)

    @property
    def generation(self) -> int:
        """The number of commits that led to this state."""
        return self._view().generation()

    def __getitem__(self, name: str) -> Dataset:
        """The field of this name on vertices, or else on cells."""
        found = self.point_data._find(self._view(), name)
        return self.cell_data[name] if found is None else found

    def __iter__(self) -> Iterator[str]:
        """The names of the fields."""
        return iter(dict.fromkeys([*self.point_data, *self.cell_data]))

    def __contains__(self, name: str) -> bool:
        return name in self.point_data or name in self.cell_data

    def count(self, entity_type: str) -> int:
        """The number of entities of a type, such as "vertex", "tet" or "set"."""
        return self._view().count(type_name(entity_type))

    def entities(self, selection: Selection) -> Handles:
        """The handles of a selection, such as "vertex" or "cells"."""
        return select(self._view(), selection).handles()

    def exists(self, entities: Selection) -> NDArray[np.bool_]:
        """Whether each handle names an entity."""
        view = self._view()
        return view.contains(select(view, entities)).view(np.bool_)

    def connectivity(self, elements: Selection) -> Dataset:
        """The vertex indices of any elements of one width, or the face handles of polyhedra."""
        view = self._view()
        rows = select(view, elements)
        view.expect(rows)
        return connectivity(view, "connectivity", rows)

    def blocks(self, shape: str, *, sides: bool = False) -> list[Dataset]:
        """The connectivity of each block of cells, or of sides, for shapes whose widths differ."""
        view = self._view()
        blocks = view.blocks(type_name(shape))
        return [connectivity(view, shape, rows) for rows, _, side in blocks if side == sides]

    def entity_set(self, handle: int) -> EntitySet:
        """The set that a handle names."""
        self._view().set_info(handle)
        return EntitySet(self._view, int(handle))

    def ids(self, entities: Selection) -> NDArray[np.int64]:
        """The ids that entities had in their file or were given."""
        view = self._view()
        return view.ids(select(view, entities))

    def find_ids(self, entity_type: str, ids: ArrayLike) -> Handles:
        """The first entity of a type that has each id, or 0."""
        wanted = exact(ids, np.int64, "ids")
        return self._view().find_ids(type_name(entity_type), flat(wanted)).reshape(wanted.shape)

    def to_meshio(self) -> Any:
        """A `meshio.Mesh` of the points, cells, fields and groups."""
        return to_meshio(self._view())

    def to_pyvista(self) -> Any:
        """A `pyvista.UnstructuredGrid` that holds a copy of the points, cells and fields."""
        return to_pyvista(self._view())

    def _describe(self, title: str) -> str:
        view = self._view()
        cells = view.cells()
        rows = {
            "points": [f"{view.count('vertex'):,}"],
            "cells": [f"{len(cells.of_types([shape])):,} {shape}" for shape in self.cells],
        }
        for subject in _LISTED:
            mapping = getattr(self, subject)
            listed = mapping._on_sides() if isinstance(mapping, EdgeData | FaceData) else mapping
            names = [repr(name) for name in listed]
            more = len(names) - _NAMES_SHOWN
            rows[subject] = names if more <= 0 else [*names[:_NAMES_SHOWN], f"and {more:,} more"]
        lines = (f"\n  {subject}: {', '.join(items)}" for subject, items in rows.items() if items)
        return f"<meshstore.{title}, generation {view.generation()}{''.join(lines)}>"
