"""What touches what."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._arrays import Handles
from ._handles import Selection, select
from ._named import Source


class Graph:
    """A list of handles for each item of a query. `graph[i]` is that of item `i`.

    All lists lie one after another in `handles`, and that of item `i` starts at `offsets[i]`.
    """

    def __init__(self, offsets: NDArray[np.int64], handles: Handles) -> None:
        self.offsets, self.handles = offsets, handles

    @property
    def counts(self) -> NDArray[np.int64]:
        """The length of each list."""
        return np.diff(self.offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, item: int) -> Handles:
        item = range(len(self))[item]
        return self.handles[self.offsets[item] : self.offsets[item + 1]]

    def __iter__(self) -> Iterator[Handles]:
        return (self[item] for item in range(len(self)))

    def __repr__(self) -> str:
        return f"<meshstore.Graph: {len(self)} lists, {len(self.handles)} handles>"


@dataclass(frozen=True)
class Sides:
    """The edges or faces of some elements, with a row for each element and a column for each side.

    Where an element lacks a side that another has, or it has collapsed, `rows` is -1, the rest 0.
    """

    #: Each side's row in `edge_data` or `face_data`.
    rows: NDArray[np.int64]
    handles: Handles
    #: 1 where the entity runs as the element's own side does, and -1 where it runs the other way.
    senses: NDArray[np.int8]
    #: Which corner of the element's side is the entity's first.
    offsets: NDArray[np.int32]


class Adjacency:
    """Queries up, down and across dimensions, which are right after any edit.

    Until `update` has stored the adjacency, each call first makes a pass over the connectivity.
    """

    def __init__(self, view: Source) -> None:
        self._view = view

    def of(self, entities: Selection, dimension: int) -> Graph:
        """For each entity, the vertices (0), edges (1), faces (2) or solids (3) adjacent to it."""
        return Graph(*self._view().adjacent(select(self._view(), entities), dimension))

    def of_any(self, entities: Selection, dimension: int) -> Handles:
        """The entities of a dimension that are adjacent to any of `entities`."""
        return self._view().adjacent_to(select(self._view(), entities), dimension, False).handles()

    def of_all(self, entities: Selection, dimension: int) -> Handles:
        """The entities of a dimension that are adjacent to all of `entities`."""
        return self._view().adjacent_to(select(self._view(), entities), dimension, True).handles()

    def neighbours(self, entities: Selection, across: int) -> Graph:
        """For each entity, its like that share with it something of the dimension `across`."""
        return Graph(*self._view().neighbours(select(self._view(), entities), across))

    def sides(self, dimension: int, elements: Selection = "cells") -> Sides:
        """Each element's edges (1) or faces (2) in its own order, and how they lie on it.

        They must be entities, as `create_sides` makes them.
        """
        view = self._view()
        rows = select(view, elements)
        width, *columns = view.sides(rows, dimension)
        handles, senses, offsets = (column.reshape(len(rows), width) for column in columns)
        places = np.searchsorted(view.of_dimension(dimension).handles(), handles)
        return Sides(np.where(handles == 0, -1, places), handles, senses, offsets)

    def skin(self, elements: Selection = "cells") -> tuple[Handles, NDArray[np.int64]]:
        """The sides that just one of `elements` has, as those elements and their side numbers."""
        return self._view().skin(select(self._view(), elements))

    def create_skin(self, elements: Selection = "cells") -> Handles:
        """Makes each side of the skin an entity that faces outward, and gives these."""
        return self._view().create_skin(select(self._view(), elements)).handles()

    def create_sides(self, dimension: int, elements: Selection = "cells") -> Handles:
        """Makes each edge (1) or face (2) of `elements` an entity, and gives these."""
        return self._view().create_sides(select(self._view(), elements), dimension).handles()

    def update(self) -> None:
        """Stores the adjacency, or what edits have changed of it."""
        self._view().adjacency_update()
