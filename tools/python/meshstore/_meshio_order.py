"""The order of nodes in meshio's cells, which is VTK's only if its reader has made it so."""

import numpy as np

from ._arrays import Array

_HEX = "01 12 23 03 45 56 67 47 04 15 26 37"
_EXODUS_HEX = "01 12 23 03 04 15 26 37 45 56 67 47"

#: For each type, the corners that each further node lies amid: in VTK's order, and in the order
#: that meshio leaves as it is in a file of Gmsh or of Exodus.
_ORDERS = {
    "wedge18": (
        "01 12 02 34 45 35 03 14 25 0134 1245 0235",
        "01 02 03 12 14 25 34 35 45 0134 0235 1245",
    ),
    "hexahedron20": (_HEX, _EXODUS_HEX),
    "hexahedron27": (
        f"{_HEX} 0347 1256 0145 2367 0123 4567 01234567",
        f"{_EXODUS_HEX} 01234567 0123 4567 0347 1256 0145 2367",
    ),
}


def in_vtk_order(cell_type: str, cells: Array, points: Array) -> Array:
    """The cells in VTK's order. Where their nodes lie shows which order they came in."""
    if cell_type not in _ORDERS:
        return cells
    vtk, other = (order.split() for order in _ORDERS[cell_type])
    corners = cells.shape[1] - len(vtk)
    sample = np.take(points, cells[:: 1 + len(cells) // 1000], axis=0, mode="clip")

    def misfit(order: list[str]) -> float:
        amid = [sample[:, [int(corner) for corner in word]].mean(axis=1) for word in order]
        return float(np.square(sample[:, corners:] - np.stack(amid, axis=1)).sum())

    if misfit(vtk) <= misfit(other):
        return cells
    return cells[:, [*range(corners), *(corners + other.index(word) for word in vtk)]]
