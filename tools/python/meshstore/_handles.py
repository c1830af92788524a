"""Handles, and the ways to say which entities a call is about."""

from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Array, Handles, exact, flat
from ._native import Entities, View, entity_types
from .errors import InvalidInputError, NotFoundError

FIRST_HANDLES = {name: first for name, _, first in entity_types()}
SHAPES = [name for name, dimension, _ in entity_types() if dimension]
#: Any smaller number is an index.
LEAST_HANDLE = FIRST_HANDLES["vertex"]

_MESHIO_NAMES = {
    "line": "edge",
    "triangle": "tri",
    "tetra": "tet",
    "wedge": "prism",
    "hexahedron": "hex",
}


@runtime_checkable
class HasEntities(Protocol):
    """A set or a collection, which lists its entities without making an array."""

    def _entities(self) -> Entities: ...


#: Handles, a set, the name of a type of entity, or "cells" for all elements that are not sides.
Selection: TypeAlias = ArrayLike | str | HasEntities


def type_name(name: str) -> str:
    """Our name for a type of entity, which may be given by meshio's."""
    name = _MESHIO_NAMES.get(name, name)
    if name not in FIRST_HANDLES:
        known = ", ".join(FIRST_HANDLES)
        raise NotFoundError(f"there is no entity type {name!r}; expected one of {known}")
    return name


def select(view: View, selection: Selection) -> Entities:
    """The entities of a selection, in its own order."""
    if isinstance(selection, str):
        return view.cells() if selection == "cells" else view.entities(type_name(selection))
    if isinstance(selection, HasEntities):
        return selection._entities()
    return Entities(flat(exact(selection, np.int64, "handles")))


def is_one(selection: Selection) -> bool:
    """Whether a selection is a single handle, whose result is no array."""
    return isinstance(selection, int | np.integer)


def ascending(entities: Entities, values: Array) -> tuple[Entities, Array]:
    """Entities and their values in handle order. Of a repeated entity the last value counts."""
    if entities.is_ascending():
        return entities, values
    unique, places = np.unique(entities.handles()[::-1], return_index=True)
    return Entities(unique), values[::-1][places]


def handles(entity_type: str, indices: ArrayLike) -> Handles:
    """The handles of the entities of one type that have these indices."""
    array = exact(indices, np.int64, "indices")
    if array.size and not 0 <= array.min() <= array.max() < LEAST_HANDLE:
        raise InvalidInputError("expected indices, which are neither negative nor handles")
    return array + FIRST_HANDLES[type_name(entity_type)]


def indices(handles: ArrayLike) -> NDArray[np.int64]:
    """The index of each handle within its type, or -1 for 0, which names no entity.

    That of a vertex is its row in `points`, and is what connectivity holds.
    """
    array = exact(handles, np.int64, "handles")
    return np.where(array == 0, -1, array % LEAST_HANDLE)


def types(handles: ArrayLike) -> NDArray[np.str_]:
    """The name of each handle's type, or "" for a number that is no handle."""
    names = np.array(["", *FIRST_HANDLES, ""])
    return names.take(exact(handles, np.int64, "handles") // LEAST_HANDLE, mode="clip")
