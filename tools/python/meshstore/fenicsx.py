"""FEniCSx meshes, tags and functions in a job's checkpoints, on any number of ranks.

Everything is kept by cell, under the cell's index in the mesh's input. So a function loads on the
mesh that `load_mesh` gives, and on one that is made again from the same input. All ranks must make
every call.
"""

from typing import Any

import basix
import basix.ufl
import dolfinx
import numpy as np
import ufl
from mpi4py import MPI

from ._arrays import Array
from .errors import InvalidInputError, NotFoundError, TypeMismatchError
from .mpi import Job, JobTransaction

__all__ = [
    "load_function",
    "load_mesh",
    "load_tags",
    "save_function",
    "save_mesh",
    "save_tags",
    "save_view",
]

_MARK = "meshstore.fenicsx"
#: For each of DOLFINx's cells, ours and the order in which it lists the corners.
_SHAPES = {
    "interval": ("edge", [0, 1]),
    "triangle": ("tri", [0, 1, 2]),
    "quadrilateral": ("quad", [0, 1, 3, 2]),
    "tetrahedron": ("tet", [0, 1, 2, 3]),
    "pyramid": ("pyramid", [0, 1, 3, 2, 4]),
    "prism": ("prism", [0, 1, 2, 3, 4, 5]),
    "hexahedron": ("hex", [0, 1, 3, 2, 4, 5, 7, 6]),
}


def _cells(mesh: Any) -> tuple[Array, int, int]:
    """The ids of a rank's cells, ghosts last, how many it owns, and how many there are in all."""
    topology = mesh.topology
    if len(topology.entity_types[topology.dim]) != 1:
        raise InvalidInputError("a mesh with several types of cell cannot be saved or loaded")
    cells = topology.index_map(topology.dim)
    ids, count = np.asarray(topology.original_cell_index), cells.size_local + cells.num_ghosts
    # A submesh has the indices of its parent, or none.
    is_dense = len(ids) == count and ids.max(initial=-1) < cells.size_global
    if not mesh.comm.allreduce(is_dense, MPI.LAND):
        ids = _global(cells)
    return ids, cells.size_local, cells.size_global


def _global(index_map: Any) -> Array:
    return np.concatenate([np.arange(*index_map.local_range), index_map.ghosts])


def _geometry(mesh: Any) -> tuple[Any, Array]:
    """The coordinate element and the nodes of each cell."""
    geometry = mesh.geometry
    if hasattr(geometry, "cmaps"):
        return geometry.cmaps[0], geometry.dofmaps[0]
    return geometry.cmap, geometry.dofmap


def _orientations(mesh: Any) -> Array:
    mesh.topology.create_entity_permutations()
    return np.asarray(mesh.topology.get_cell_permutation_info())


def _described(job: Job, name: str, at: str | None, kind: str) -> dict[str, Any]:
    with job._together():
        arrays = job.part(at=at).arrays
        marks = {known: arrays.attrs_of(known).get(_MARK, {}) for known in arrays}
        if marks.get(name, {}).get("kind") != kind:
            known = [known for known, mark in marks.items() if mark.get("kind") == kind]
            raise NotFoundError(f"the checkpoint has no FEniCSx {kind} {name!r}; it has {known}")
        return dict(marks[name])


def _expect_cells(mark: dict[str, Any], name: str, count: int) -> None:
    if mark["cells"] != count:
        raise InvalidInputError(f"{name!r} is on {mark['cells']} cells, and this mesh has {count}")


def _share(count: int, comm: Any) -> Array:
    return np.arange(count * comm.rank // comm.size, count * (comm.rank + 1) // comm.size)


def save_mesh(tx: JobTransaction, mesh: Any, name: str = "mesh") -> None:
    """Saves a mesh of any degree. It stays in later checkpoints, until it is saved again."""
    (ids, owned, total), (element, nodes) = _cells(mesh), _geometry(mesh)
    points = mesh.geometry.index_map()
    tx.distributed[name] = ids[:owned], _global(points)[nodes[:owned]]
    positions = mesh.geometry.x[: points.size_local, : mesh.geometry.dim]
    tx.distributed[f"{name}/x"] = np.arange(*points.local_range), positions
    tx.arrays.attrs_of(name)[_MARK] = {
        "kind": "mesh",
        "cells": total,
        "points": points.size_global,
        "cell": mesh.topology.cell_type.name,
        "degree": element.degree,
        "variant": int(element.variant),
    }


def load_mesh(
    job: Job,
    comm: Any,
    name: str = "mesh",
    at: str | None = None,
    *,
    ghost_mode: Any = dolfinx.mesh.GhostMode.shared_facet,
    max_facet_to_cell_links: int = 2,
) -> Any:
    """Loads a mesh on the job's communicator, and has DOLFINx partition it."""
    mark = _described(job, name, at, "mesh")
    cells = job.read(name, _share(mark["cells"], comm), at)
    x = job.read(f"{name}/x", _share(mark["points"], comm), at)
    variant = basix.LagrangeVariant(mark["variant"])
    element = basix.ufl.element(
        "Lagrange", mark["cell"], mark["degree"], variant, shape=x.shape[1:], dtype=x.dtype
    )
    links = max_facet_to_cell_links
    partitioner = dolfinx.mesh.create_cell_partitioner(ghost_mode, links)
    mesh = dolfinx.mesh.create_mesh(comm, cells, ufl.Mesh(element), x, partitioner, links)
    mesh.name = name
    return mesh


def _entities_of_cells(mesh: Any, dimension: int) -> tuple[Any, Array]:
    """The index map of the entities of a dimension, and those of each cell in its own order."""
    topology = mesh.topology
    topology.create_entities(dimension)
    topology.create_connectivity(topology.dim, dimension)
    width = dolfinx.cpp.mesh.cell_num_entities(topology.cell_type, dimension)
    listed = topology.connectivity(topology.dim, dimension).array
    return topology.index_map(dimension), listed.reshape(-1, width)


def save_tags(tx: JobTransaction, mesh: Any, tags: Any, name: str | None = None) -> None:
    """Saves mesh tags of any dimension, under their own name unless one is given."""
    name, (ids, owned, total) = name or tags.name, _cells(mesh)
    entities, of_cells = _entities_of_cells(mesh, tags.dim)
    # Each entity has whether it is tagged, and the bits of its value.
    shared = dolfinx.la.vector(entities, 2, dtype=np.int64)
    rows, wide = shared.array.reshape(-1, 2), np.dtype(f"{tags.values.dtype.kind}8")
    own = np.stack(
        [np.ones(len(tags.values), np.int64), tags.values.astype(wide).view(np.int64)], 1
    )
    rows[tags.indices] = own
    shared.scatter_forward()
    unknown_to_owner = rows[tags.indices, 0] == 0
    rows[tags.indices[unknown_to_owner]] = own[unknown_to_owner]
    values = rows[:, 1].copy().view(wide).astype(tags.values.dtype)
    tx.distributed[name] = ids[:owned], values[of_cells[:owned]]
    tx.distributed[f"{name}/tagged"] = ids[:owned], (rows[:, 0] != 0)[of_cells[:owned]]
    tx.arrays.attrs_of(name)[_MARK] = {"kind": "tags", "cells": total, "dimension": tags.dim}


def load_tags(job: Job, mesh: Any, name: str, at: str | None = None) -> Any:
    """Loads mesh tags, on ghost entities too."""
    mark, (ids, _, total) = _described(job, name, at, "tags"), _cells(mesh)
    _expect_cells(mark, name, total)
    _, of_cells = _entities_of_cells(mesh, mark["dimension"])
    values, tagged = job.read(name, ids, at), job.read(f"{name}/tagged", ids, at)
    entities, first = np.unique(of_cells[tagged], return_index=True)
    tags = dolfinx.mesh.meshtags(mesh, mark["dimension"], entities, values[tagged][first])
    tags.name = name
    return tags


def _dofs(function: Any) -> tuple[Any, Array]:
    """The space of a function, and its values with a row for each block of unknowns."""
    space = function.function_space
    if len(space.component()):
        raise InvalidInputError("this function is a view of a larger one; use that, or collapse it")
    return space, function.x.array.reshape(-1, space.dofmap.index_map_bs)


def save_function(tx: JobTransaction, function: Any, name: str | None = None) -> None:
    """Saves a function of any element, under its own name unless one is given."""
    name, (space, values) = name or function.name, _dofs(function)
    (ids, owned, total), unknowns = _cells(space.mesh), space.dofmap.index_map
    tx.distributed[name] = np.arange(*unknowns.local_range), values[: unknowns.size_local]
    narrow = np.uint32 if unknowns.size_global < 2**32 else np.uint64
    numbers = _global(unknowns).astype(narrow)
    tx.distributed[f"{name}/dofs"] = ids[:owned], numbers[space.dofmap.list[:owned]]
    if space.element.needs_dof_transformations:
        tx.distributed[f"{name}/orientations"] = ids[:owned], _orientations(space.mesh)[:owned]
    mark = {"kind": "function", "cells": total, "element": str(space.ufl_element())}
    tx.arrays.attrs_of(name)[_MARK] = mark


def _turn(space: Any, rows: Array, before: Array, now: Array) -> None:
    """Takes the unknowns of some cells, a row for each, from one orientation to another."""
    element = space.element
    if not element.needs_dof_transformations:
        return
    if space.ufl_element().is_mixed:
        # DOLFINx transforms only the elements that a mixed one is made of.
        start = 0
        for part in map(space.sub, range(element.num_sub_elements)):
            _turn(part, rows[:, start : start + part.element.space_dimension], before, now)
            start += part.element.space_dimension
        return
    entries, block = rows.flatten(), space.ufl_element().block_size
    element.Tt_apply(entries, before, block)
    element.Tt_inv_apply(entries, now, block)
    rows[:] = entries.reshape(rows.shape)


def load_function(job: Job, function: Any, name: str | None = None, at: str | None = None) -> None:
    """Fills a function, ghosts included, from one that was saved with the same element."""
    name, (space, values) = name or function.name, _dofs(function)
    mark, (ids, _, total) = _described(job, name, at, "function"), _cells(space.mesh)
    _expect_cells(mark, name, total)
    if mark["element"] != str(space.ufl_element()):
        raise TypeMismatchError(f"{name!r} has {mark['element']}, not {space.ufl_element()}")
    of_cells, saved = space.dofmap.list, np.zeros(len(values), np.uint64)
    saved[of_cells] = job.read(f"{name}/dofs", ids, at)
    np.copyto(values, job.read(name, saved, at))
    if space.element.needs_dof_transformations:
        # An edge or a face has the direction that its vertices' numbers give it, and those change.
        before, now = job.read(f"{name}/orientations", ids, at), _orientations(space.mesh)
        turned = np.flatnonzero(before != now)
        if len(turned):
            rows = values[of_cells[turned]]
            _turn(space, rows.reshape(len(turned), -1), before[turned], now[turned])
            values[of_cells[turned]] = rows
    function.x.scatter_forward()


def save_view(tx: JobTransaction, mesh: Any, *functions: Any) -> None:
    """Saves a mesh's corners as the job's own mesh, with functions as fields on them.

    That is what `meshstore info` counts and `meshstore export` writes. Nothing is loaded from it.
    """
    (ids, owned, _), (_, nodes) = _cells(mesh), _geometry(mesh)
    shape, order = _SHAPES[mesh.topology.cell_type.name]
    used, corners = np.unique(nodes[:owned, order], return_inverse=True)
    corners = corners.reshape(owned, len(order))
    points = _global(mesh.geometry.index_map())[used], mesh.geometry.x[used]
    tx.set_mesh(points, {shape: (ids[:owned], corners)})
    for function in functions:
        space = dolfinx.fem.functionspace(mesh, ("Lagrange", 1, function.ufl_shape))
        linear = dolfinx.fem.Function(space, dtype=function.dtype)
        linear.interpolate(function)
        rows = linear.x.array.reshape(-1, space.dofmap.index_map_bs)
        values = np.empty((len(used), rows.shape[1]), rows.dtype)
        values[corners] = rows[space.dofmap.list[:owned, order]]
        tx.point_data[function.name] = values
