"""Sets of entities, and groups, which are sets with names."""

import sys

import numpy as np
from numpy.typing import DTypeLike

from ._arrays import Array, Handles
from ._attributes import Attributes
from ._handles import Selection, select, type_name
from ._named import Named, Source
from ._native import Entities


class EntitySet:
    """A set of entities. It serves wherever handles are asked for.

    A set is an entity too: use its `handle` to tag it, to nest it or to delete it.
    """

    def __init__(self, view: Source, handle: int) -> None:
        self._view, self.handle = view, handle

    @property
    def name(self) -> str | None:
        """The name that makes this set a group. It can be assigned to."""
        return self._view().set_info(self.handle)[0]

    @name.setter
    def name(self, name: str | None) -> None:
        self._view().set_rename(self.handle, name)

    @property
    def ordered(self) -> bool:
        """Whether the members keep their order and repeats, instead of being sorted and unique."""
        return self._view().set_info(self.handle)[2]

    @property
    def attrs(self) -> Attributes:
        """The set's attributes."""
        return Attributes(self._view, self.handle)

    def _entities(self) -> Entities:
        return self._view().set_members(self.handle, False)

    def members(self, entity_type: str | None = None, *, recursive: bool = False) -> Handles:
        """The members, or those of one type. `recursive` adds those of the sets within."""
        found = self._view().set_members(self.handle, recursive)
        return (found.of_types([type_name(entity_type)]) if entity_type else found).handles()

    def __len__(self) -> int:
        return self._view().set_info(self.handle)[1]

    def __contains__(self, entity: int) -> bool:
        return self._view().set_contains(self.handle, entity)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(self.members(), dtype)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EntitySet) and other.handle == self.handle

    def __hash__(self) -> int:
        return hash(self.handle)

    def __repr__(self) -> str:
        return f"<meshstore.EntitySet {self.name or self.handle!r}: {len(self)} members>"

    def add(self, entities: Selection) -> None:
        """Adds members: to the end, if the set is ordered."""
        self._view().set_add(self.handle, select(self._view(), entities))

    def remove(self, entities: Selection) -> None:
        """Takes out those of `entities` that the set holds."""
        self._view().set_remove(self.handle, select(self._view(), entities))

    def children(self, hops: int | None = 1) -> Handles:
        """The sets up to `hops` child links away, nearest first. `None` gives all descendants."""
        return self._view().set_children(self.handle, _limit(hops)).handles()

    def parents(self, hops: int | None = 1) -> Handles:
        """The sets up to `hops` parent links away, nearest first. `None` gives all ancestors."""
        return self._view().set_parents(self.handle, _limit(hops)).handles()

    def add_child(self, child: "EntitySet") -> None:
        """Links this set and another as parent and child. Neither holds the other by this."""
        self._view().set_add_child(self.handle, child.handle)

    def remove_child(self, child: "EntitySet") -> None:
        """Undoes `add_child`."""
        self._view().set_remove_child(self.handle, child.handle)


def _limit(hops: int | None) -> int:
    return sys.maxsize if hops is None else hops


def create_set(source: Source, members: Selection, name: str | None, ordered: bool) -> EntitySet:
    """Makes a set, unless one of its members does not exist."""
    view = source()
    entities = select(view, members)
    view.expect(entities)
    handle = view.set_create(name, ordered)
    view.set_add(handle, entities)
    return EntitySet(source, handle)


class Groups(Named[EntitySet]):
    """The sets that have names. Assign entities to make a group or to replace its members."""

    __slots__ = ()

    def _names(self) -> list[str]:
        return self._view().group_names()

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self._view().has_group(name)

    def __getitem__(self, name: str) -> EntitySet:
        return EntitySet(self._view, self._view().group(name))

    def __setitem__(self, name: str, members: Selection) -> None:
        if name not in self:
            create_set(self._view, members, name, False)
            return
        view = self._view()
        entities = select(view, members)
        view.expect(entities)
        view.set_clear(view.group(name))
        view.set_add(view.group(name), entities)

    def __delitem__(self, name: str) -> None:
        self._view().delete(select(self._view(), self[name].handle))
