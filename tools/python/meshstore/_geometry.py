"""Coordinates and connectivity as datasets."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import Array, flat
from ._dataset import Dataset
from ._handles import LEAST_HANDLE
from ._native import Entities, View
from .errors import InvalidInputError


def skipping_holes(
    view: View, write: Callable[[Entities, Array], None]
) -> Callable[[Entities, Array], None]:
    """Makes `write` pass over the rows that deleted vertices have left."""

    def write_live(rows: Entities, values: Array) -> None:
        if view.count("vertex") != len(view.vertex_rows()):
            live = np.flatnonzero(view.contains(rows))
            rows, values = rows.take(live), values[live]
        write(rows, values)

    return write_live


class Points(Dataset):
    """The file keeps x, y and z apart, so one column is a view and whole rows are a copy."""

    __slots__ = ("_view",)

    def __init__(self, view: View) -> None:
        write = skipping_holes(view, lambda rows, xyz: view.write_coordinates(rows, flat(xyz.T)))
        super().__init__(
            "points",
            view.vertex_rows(),
            (3,),
            "f8",
            lambda rows: view.coordinates(rows, None),
            write,
            holes_in=view,
        )
        self._view = view

    def __getitem__(self, key: Any) -> Any:
        match self._split(key):
            case index, ((int() | np.integer()) as axis,) if -3 <= axis < 3:
                rows, pick = self._select(index, True)
                return self._view.coordinates(rows, int(axis) % 3)[pick]
            case index, (rest, int() as axis) if rest is Ellipsis:
                return self[index, axis]
        return super().__getitem__(key)


def connectivity(view: View, name: str, elements: Entities) -> Dataset:
    """The vertex indices of elements of one width, or the face handles of polyhedra."""
    widths, wide = view.widths(elements)
    if len(widths) > 1:
        raise InvalidInputError(
            f"{name}: these elements have {widths} nodes, so they make no one array; use blocks()"
        )
    width = widths[0] if widths else 0

    def write(rows: Entities, nodes: Array) -> None:
        nodes = flat(nodes).astype(np.int64)
        view.set_nodes(rows, Entities(np.where(nodes < LEAST_HANDLE, nodes + LEAST_HANDLE, nodes)))

    def read(rows: Entities) -> Array:
        return view.connectivity(rows, width, wide)

    return Dataset(name, elements, (width,), np.int64 if wide else np.uint32, read, write)
