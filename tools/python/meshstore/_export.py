"""A mesh as an object of meshio or of PyVista. Neither is imported until it is asked for."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Array
from ._dataset import Dataset
from ._fields import CellData, FieldData, PointData
from ._geometry import Points, connectivity
from ._handles import SHAPES, indices
from ._native import Entities, View, to_vtk
from ._sets import Groups
from .errors import ConversionWarning, NotFoundError

_VTK_POLYHEDRON = 42


class _Block(NamedTuple):
    rows: Entities
    vtk_type: int
    #: A row for each cell in VTK's order, or for polyhedra VTK's flat listing of their faces.
    nodes: Array


class _Vertices:
    """The vertices that exist, numbered without the gaps that deleted ones have left."""

    def __init__(self, view: View) -> None:
        self.rows, self.points = view.vertex_rows(), Points(view)[:]
        self._numbers: Array | None = None
        if view.count("vertex") != len(self.rows):
            exists = view.contains(self.rows).view(np.bool_)
            self.rows, self.points = self.rows.take(np.flatnonzero(exists)), self.points[exists]
            self._numbers = np.cumsum(exists) - 1

    def number(self, vertices: Array) -> Array:
        return vertices if self._numbers is None else self._numbers[vertices]

    def number_faces(self, listing: Array) -> Array:
        """Each polyhedron is its length, its number of faces, and each face after its size."""
        if self._numbers is None:
            return listing
        listing, at = listing.copy(), 0
        while at < len(listing):
            count, at = listing[at + 1], at + 2
            for _ in range(count):
                face = listing[at + 1 : at + 1 + listing[at]]
                face[:], at = self._numbers[face], at + 1 + len(face)
        return listing


def _blocks(
    view: View, vertices: _Vertices, has: Callable[[int], bool], old_prisms: bool = False
) -> Iterator[_Block]:
    """The cells, in the VTK types that the other side `has`."""
    for shape in SHAPES:
        for rows, width, is_side in view.blocks(shape):
            if is_side:
                continue
            found = to_vtk(shape, width, old_prisms)
            if found is None:
                yield _Block(rows, _VTK_POLYHEDRON, vertices.number_faces(view.polyhedra(rows)))
                continue
            code, places = found
            if not has(code):
                code, places = to_vtk(shape, None, old_prisms) or found
            if len(places) < width:
                message = f"{shape} cells of {width} nodes keep only {len(places)}"
                warnings.warn(message, ConversionWarning, stacklevel=4)
            nodes = vertices.number(connectivity(view, shape, rows)[:])
            yield _Block(rows, code, nodes if places == list(range(width)) else nodes[:, places])


def _values(view: View, field: Dataset, rows: Entities) -> Array:
    """A field's values on any rows. Those that it lacks are NaN, or else zero."""
    try:
        return field._load(rows)
    except NotFoundError:
        known = np.flatnonzero(np.isin(rows.handles(), view.tagged(field.name, None).handles()))
        filler = np.nan if field.dtype.kind == "f" else 0
        values = np.full((len(rows), *field.shape[1:]), filler, field.dtype)
        values[known] = field._load(rows.take(known))
        return values


def _data(
    view: View, vertices: _Vertices, blocks: list[_Block]
) -> tuple[dict[str, Array], dict[str, list[Array]]]:
    """The fields on points, and those on cells block by block."""
    on_points, on_cells = (data(lambda: view)._flat().items() for data in (PointData, CellData))
    return (
        {name: _values(view, field, vertices.rows) for name, field in on_points},
        {name: [_values(view, field, b.rows) for b in blocks] for name, field in on_cells},
    )


def _meshio_polyhedra(block: _Block) -> Iterator[_Block]:
    """As meshio has them: lists of faces, in a block for each number of vertices."""
    listing, at = block.nodes, 0
    by_size: dict[int, dict[int, list[Array]]] = {}
    for row in range(len(block.rows)):
        faces, count, at = [], listing[at + 1], at + 2
        for _ in range(count):
            faces.append(listing[at + 1 : at + 1 + listing[at]])
            at += 1 + listing[at]
        by_size.setdefault(len(np.unique(np.concatenate(faces))), {})[row] = faces
    for cells in by_size.values():
        nodes = np.fromiter(cells.values(), object)
        yield _Block(block.rows.take(np.fromiter(cells, np.int64)), _VTK_POLYHEDRON, nodes)


def to_meshio(view: View) -> Any:
    """Arrays that need no reordering are read-only views of a snapshot."""
    import meshio
    from meshio._mesh import topological_dimension
    from meshio._vtk_common import vtk_to_meshio_type

    def has(code: int) -> bool:
        return vtk_to_meshio_type.get(code) in topological_dimension

    points, blocks, cells = _Vertices(view), [], list[tuple[str, Any]]()
    for block in _blocks(view, points, has):
        if block.vtk_type != _VTK_POLYHEDRON:
            blocks.append(block)
            cells.append((vtk_to_meshio_type[block.vtk_type], block.nodes))
            continue
        for part in _meshio_polyhedra(block):
            size = len(np.unique(np.concatenate(part.nodes[0])))
            blocks.append(part)
            cells.append((f"polyhedron{size}", list(part.nodes)))
    point_sets, cell_sets = {}, {}
    for name, group in Groups(lambda: view).items():
        if len(vertices := group.members("vertex")):
            point_sets[name] = points.number(indices(vertices))
        members = group.members()
        places = [np.flatnonzero(np.isin(block.rows.handles(), members)) for block in blocks]
        if any(map(len, places)):
            cell_sets[name] = places
    field_data = dict(FieldData(lambda: view))
    return meshio.Mesh(
        points.points, cells, *_data(view, points, blocks), field_data, point_sets, cell_sets
    )


def to_pyvista(view: View) -> Any:
    """Everything is copied, since VTK writes to arrays without asking whether it may."""
    import pyvista

    vertices = _Vertices(view)
    blocks = list(_blocks(view, vertices, lambda _: True, pyvista.vtk_version_info < (9, 7)))
    listings, types = [np.empty(0, np.int64)], [np.empty(0, np.uint8)]
    for rows, code, nodes in blocks:
        if code != _VTK_POLYHEDRON:
            nodes = np.column_stack([np.full(len(rows), nodes.shape[1]), nodes]).ravel()
        listings.append(nodes)
        types.append(np.full(len(rows), code, np.uint8))
    grid = pyvista.UnstructuredGrid(
        np.concatenate(listings), np.concatenate(types), vertices.points
    )
    on_points, on_cells = _data(view, vertices, blocks)
    for name, values in on_points.items():
        grid.point_data[name] = values.copy()
    for name, arrays in on_cells.items():
        grid.cell_data[name] = np.concatenate(arrays)
    for name, value in FieldData(lambda: view).items():
        if isinstance(value, str):
            # PyVista takes only ASCII.
            value = value.encode("ascii", "backslashreplace").decode()
        is_bytes = isinstance(value, bytes)
        grid.field_data[name] = np.array(bytearray(value)) if is_bytes else np.atleast_1d(value)
    return grid
