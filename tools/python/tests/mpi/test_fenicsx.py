"""FEniCSx from 2 ranks to 3 to 1, against the same functions interpolated afresh on each mesh."""

import importlib.util
import sys

import launch
import numpy as np
import pytest

import meshstore


@pytest.mark.skipif(not importlib.util.find_spec("dolfinx"), reason="there is no FEniCSx")
def test_meshes_tags_and_functions_go_from_two_ranks_to_three_to_one(tmp_path):
    for ranks in [2, 3, 1]:
        launch.run(ranks, __file__, tmp_path)
    with meshstore.mpi.open(tmp_path) as job:
        view = job.read_mesh("on 2")
        assert (view.count("vertex"), view.count("tet")) == (4 * 4 * 3, 6 * 3 * 3 * 2)
        np.testing.assert_allclose(view.point_data["P3"], wave(view.points[:].T)[0], atol=1e-12)


def wave(x):
    """A quadratic, whose moments come out the same however an edge or a face is turned."""
    return 3 * x[[1, 2, 0]] ** 2 + x[0] * x[1] - x


def functions(mesh):
    from basix.ufl import element, mixed_element
    from dolfinx import fem

    cell, size = mesh.basix_cell(), mesh.geometry.dim
    velocity, pressure = element("P", cell, 2, shape=(size,)), element("P", cell, 1)
    elements = {
        "Taylor-Hood": mixed_element([velocity, pressure]),
        "Nedelec": element("N1curl", cell, 2),
        "P3": element("P", cell, 3),
        "mixed": mixed_element([element("RT", cell, 2), element("P", cell, 3)]),
        "DG": element("DG", cell, 1, shape=(size,)),
    }
    for name, chosen in elements.items():
        function = fem.Function(fem.functionspace(mesh, chosen), name=name)
        for part in [function.sub(0), function.sub(1)] if chosen.is_mixed else [function]:
            part.interpolate(
                lambda x, vector=bool(part.ufl_shape): wave(x)[: size if vector else 1]
            )
        function.x.scatter_forward()
        yield function


def tags(mesh, dimension):
    import dolfinx

    mesh.topology.create_connectivity(dimension, mesh.topology.dim)
    entities = mesh.topology.index_map(dimension)
    every = np.arange(entities.size_local + entities.num_ghosts, dtype=np.int32)
    middles = dolfinx.mesh.compute_midpoints(mesh, dimension, every)
    values = np.round(middles @ [720, 7200, 72000]).astype(np.int32)
    left = middles[:, 0] < 0.43
    return dolfinx.mesh.meshtags(mesh, dimension, every[left], values[left])


def play(folder):
    import dolfinx
    from mpi4py import MPI

    from meshstore import fenicsx

    comm = MPI.COMM_WORLD
    squares = dolfinx.mesh.CellType.quadrilateral
    made = {
        "tets": dolfinx.mesh.create_unit_cube(comm, 3, 3, 2),
        "quads": dolfinx.mesh.create_unit_square(comm, 5, 4, squares),
    }
    with meshstore.mpi.open(folder, comm, "a") as job:
        is_first = job.current is None
        meshes = made if is_first else {name: fenicsx.load_mesh(job, comm, name) for name in made}
        for name, mesh in [] if is_first else [*meshes.items(), *made.items()]:
            for right in functions(mesh):
                loaded = dolfinx.fem.Function(right.function_space)
                fenicsx.load_function(job, loaded, f"{name} {right.name}")
                np.testing.assert_allclose(loaded.x.array, right.x.array, rtol=0, atol=1e-12)
            for dimension in range(mesh.topology.dim + 1):
                loaded, right = (
                    fenicsx.load_tags(job, mesh, f"{name} {dimension}"),
                    tags(mesh, dimension),
                )
                np.testing.assert_array_equal(
                    [loaded.indices, loaded.values], [right.indices, right.values]
                )
            with pytest.raises(TypeError, match="Nedelec"):
                fenicsx.load_function(job, next(functions(mesh)), f"{name} Nedelec")
        with job.checkpoint(f"on {comm.size}") as tx:
            for name, mesh in meshes.items():
                if is_first:
                    fenicsx.save_mesh(tx, mesh, name)
                    for dimension in range(mesh.topology.dim + 1):
                        fenicsx.save_tags(tx, mesh, tags(mesh, dimension), f"{name} {dimension}")
                for function in functions(mesh):
                    if not is_first:
                        fenicsx.load_function(job, function, f"{name} {function.name}")
                    fenicsx.save_function(tx, function, f"{name} {function.name}")
            fenicsx.save_view(tx, meshes["tets"], list(functions(meshes["tets"]))[2])


if __name__ == "__main__":
    play(sys.argv[1])
