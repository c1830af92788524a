"""Links: relations between any entities, which topology cannot express."""

import numpy as np
from numpy.typing import ArrayLike

from ._adjacency import Graph
from ._arrays import Handles, flat, table
from ._dataset import Dataset
from ._handles import Selection, select
from ._named import Named, Source
from ._native import Entities


class LinkCollection:
    """Links that have the same number of slots. It serves wherever handles are asked for.

    A link is an entity: it takes tags, joins sets and is deleted like any other.
    """

    def __init__(self, view: Source, name: str) -> None:
        self._view, self.name = view, name
        self.slot_count = view().links_info(name)[1]

    def _entities(self) -> Entities:
        return self._view().links_info(self.name)[0]

    @property
    def slots(self) -> Dataset:
        """A row for each link, with the handle that each slot points at, or 0."""
        view, name = self._view(), self.name
        return Dataset(
            name,
            self._entities(),
            (self.slot_count,),
            np.int64,
            lambda rows: view.links_slots(name, rows),
            lambda rows, slots: view.links_write(name, rows, flat(slots)),
        )

    @property
    def index_is_current(self) -> bool:
        """Whether `of` can be used without `update_index`."""
        return self._view().links_info(self.name)[2]

    def __len__(self) -> int:
        return len(self._entities())

    def __repr__(self) -> str:
        return f"<meshstore.LinkCollection {self.name!r}: {len(self)} of {self.slot_count} slots>"

    def add(self, slots: ArrayLike) -> Handles:
        """Adds a link for each row of handles, in which 0 leaves a slot empty."""
        rows = table(slots, np.int64, self.name, self.slot_count)
        return self._view().links_add(self.name, flat(rows)).handles()

    def of(self, entities: Selection) -> Graph:
        """For each entity, the links that point at it. Raises `StaleError` on a stale index."""
        return Graph(*self._view().links_of(self.name, select(self._view(), entities)))

    def update_index(self) -> None:
        """Brings the index from entities to links up to date, at the cost of what changed."""
        self._view().links_update_index(self.name)


class LinkCollections(Named[LinkCollection]):
    """The collections of links by name."""

    __slots__ = ()

    def _names(self) -> list[str]:
        return self._view().links_names()

    def __getitem__(self, name: str) -> LinkCollection:
        return LinkCollection(self._view, name)

    def __delitem__(self, name: str) -> None:
        self._view().links_delete(name)

    def create(self, name: str, slots: int = 2) -> LinkCollection:
        """Makes an empty collection, whose links will have `slots` slots each."""
        self._view().links_create(name, slots)
        return self[name]
