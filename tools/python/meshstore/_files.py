"""Making a store from a mesh file or from a meshio mesh."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from . import _native
from ._arrays import Handles, stored_type
from ._handles import handles
from ._meshio_order import in_vtk_order
from ._store import Path, Store, warn_all
from ._transaction import Transaction


def import_file(
    source: Path,
    path: Path,
    *,
    format: str | None = None,
    overwrite: bool = False,
    unpack_limit: bool = True,
    no_mmap: bool = False,
) -> Store:
    """Reads a mesh file into a new store at `path`, and opens that for writing.

    The format is found from the content unless it is given. What is dropped is a
    `ConversionWarning`. A failure leaves no store. With `unpack_limit=False`, a small file may
    unpack to any size. `no_mmap` is as for `open`, for both files.
    """
    warn_all(_native.import_file(source, path, format, overwrite, unpack_limit, no_mmap))
    return Store(path, "r+", no_mmap=no_mmap)


def from_meshio(mesh: Any, path: Path, *, overwrite: bool = False) -> Store:
    """Writes a `meshio.Mesh` to a new store at `path`, and opens that for writing.

    Point sets and cell sets become groups. What is dropped is a `ConversionWarning`. A failure
    leaves no store.
    """
    dropped: list[str] = []

    def fill(view: _native.View) -> None:
        with Transaction(view, False, _native.Pending) as tx:
            dropped.extend(_fill(tx, mesh))

    _native.build(path, overwrite, fill)
    warn_all(dropped)
    return Store(path, "r+")


def _add_ragged(tx: Transaction, shape: str, rows: list[Any], sides: bool) -> Handles:
    """Adds elements of mixed widths, and gives their handles in the order of the rows."""
    by_width = defaultdict(list)
    for place, row in enumerate(rows):
        by_width[len(row)].append(place)
    added = np.empty(len(rows), np.int64)
    for places in by_width.values():
        added[places] = tx.add_cells(shape, [rows[place] for place in places], sides=sides)
    return added


def _add_polyhedra(tx: Transaction, polyhedra: list[Any]) -> Handles:
    """Adds polyhedra that meshio gives as lists of faces. Those that touch share a face."""
    faces = {frozenset(face): face for polyhedron in polyhedra for face in polyhedron}
    added = dict(zip(faces, _add_ragged(tx, "polygon", list(faces.values()), True), strict=True))
    listed = [[added[frozenset(face)] for face in polyhedron] for polyhedron in polyhedra]
    return _add_ragged(tx, "polyhedron", listed, False)


def _add_blocks(tx: Transaction, mesh: Any, dropped: list[str]) -> Iterator[Handles]:
    """Gives the entities of each of meshio's cell blocks: none, if they were dropped."""
    from meshio._vtk_common import meshio_to_vtk_type

    blocks = mesh.cells
    polyhedra = [cell for b in blocks if b.type.startswith("polyhedron") for cell in b.data]
    polyhedra_left = _add_polyhedra(tx, polyhedra)
    for block in blocks:
        if block.type.startswith("polyhedron"):
            own, polyhedra_left = np.split(polyhedra_left, [len(block.data)])
            yield own
        elif not len(block.data) or block.type == "vertex":
            yield handles("vertex", np.ravel(block.data))
        elif block.type.startswith("polygon"):
            yield tx.add_cells("polygon", block.data)
        elif found := _native.from_vtk(meshio_to_vtk_type.get(block.type, 0), block.data.shape[1]):
            shape, places = found
            if len(places) < block.data.shape[1]:
                dropped.append(f"{block.type} cells keep only {len(places)} of their nodes")
            yield tx.add_cells(shape, in_vtk_order(block.type, block.data, mesh.points)[:, places])
        else:
            dropped.append(f"dropped {len(block.data)} cells of the unknown type {block.type}")
            yield np.empty(0, np.int64)


def _fill(tx: Transaction, mesh: Any) -> list[str]:
    """Copies a meshio mesh, and gives a line for each thing that was dropped."""
    dropped: list[str] = []

    def is_kept(name: str, *arrays: Any) -> bool:
        if all(np.asarray(array).dtype.kind in "biuf" for array in arrays):
            return True
        dropped.append(f"dropped the data {name!r}, which is not made of real numbers")
        return False

    def free(name: str, suffix: str) -> str:
        if name not in tx.tags:
            return name
        dropped.append(f"the name {name!r} is taken, so its {suffix} data is {name}:{suffix}")
        return free(f"{name}:{suffix}", suffix)

    vertices = tx.add_points(mesh.points)
    blocks = list(_add_blocks(tx, mesh, dropped))
    for name, values in mesh.point_data.items():
        if is_kept(name, values):
            tx.point_data[name] = values
    # Data on one-vertex cells would show as point data, which it is not.
    cells = [at for at, b in enumerate(mesh.cells) if b.type != "vertex" and len(blocks[at])]
    if mesh.cell_data and any(block.type == "vertex" for block in mesh.cells):
        dropped.append("dropped the cell data of cells that are one vertex")
    for name, arrays in mesh.cell_data.items():
        if cells and is_kept(name, *arrays):
            values = np.concatenate([arrays[at] for at in cells])
            tag = tx.tags.create(
                free(name, "cell"), stored_type(values), math.prod(values.shape[1:])
            )
            tag[np.concatenate([blocks[at] for at in cells])] = values
    for name, value in mesh.field_data.items():
        if isinstance(value, str) or (np.size(value) and is_kept(name, value)):
            tx.field_data[free(name, "field")] = value

    groups = defaultdict(list)
    for name, places in mesh.point_sets.items():
        groups[name].append(vertices[np.asarray(places, np.int64)])
    for name, lists in mesh.cell_sets.items():
        # meshio keeps Gmsh's signed boundary tags here, and they are no cells.
        if name != "gmsh:bounding_entities":
            groups[name] += [
                block[np.asarray(places, np.int64)]
                for block, places in zip(blocks, lists, strict=True)
                if places is not None and len(block)
            ]
    for name, members in groups.items():
        tx.groups[name] = np.concatenate([vertices[:0], *members])
    return dropped
