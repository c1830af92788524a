"""Curved meshes of higher order, against Gmsh's own shape functions."""

import gmsh
import numpy as np
import pytest
from numpy.testing import assert_allclose

import meshstore


def tets():
    gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)


def prisms():
    square = gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
    gmsh.model.occ.extrude([(2, square)], 0, 0, 1, numElements=[2], recombine=True)


def hexes():
    prisms()
    gmsh.option.setNumber("Mesh.RecombineAll", 1)


def pyramids():
    """Gmsh puts them between tets and the quadrangles of a face."""
    tets()
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.setRecombine(2, 2)


SECOND_ORDER = [(shape, 2, it) for shape in (tets, prisms, hexes, pyramids) for it in (0, 1)]


@pytest.mark.parametrize(
    ("shape", "order", "incomplete"), [*SECOND_ORDER, (tets, 4, 0), (hexes, 3, 0)]
)
def test_a_random_field_has_the_values_that_gmsh_gives_it(shape, order, incomplete, tmp_path):
    random, points, expected = np.random.default_rng(1), [], []
    gmsh.initialize()
    try:
        for name, value in [("General.Terminal", 0), ("Mesh.MeshSizeMin", 0.7)]:
            gmsh.option.setNumber(name, value)
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
        shape()
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(3)
        gmsh.model.mesh.setOrder(order)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        positions, field = np.zeros((tags.max() + 1, 3)), random.random(tags.max() + 1)
        positions[tags] = coordinates.reshape(-1, 3)
        positions += 0.12 * np.sin(3 * np.roll(positions, 1, axis=1))
        for tag in tags:
            gmsh.model.mesh.setNode(tag, positions[tag], [])
        gmsh.write(str(tmp_path / "curved.msh"))
        for kind, elements, nodes in zip(*gmsh.model.mesh.getElements(3), strict=True):
            *_, width, reference, corners = gmsh.model.mesh.getElementProperties(kind)
            local = random.dirichlet([0.5] * corners, 4) @ reference.reshape(-1, 3)[:corners]
            functions = gmsh.model.mesh.getBasisFunctions(kind, local.ravel(), "Lagrange")[1]
            assert gmsh.model.mesh.getElementQualities(elements, "minSJ").min() > 0
            functions, nodes = functions.reshape(-1, width), nodes.reshape(-1, width)
            points.append((functions @ positions[nodes]).reshape(-1, 3))
            expected.append((field[nodes] @ functions.T).ravel())
    finally:
        gmsh.finalize()
    with (
        meshstore.import_file(tmp_path / "curved.msh", tmp_path / "curved.mstore") as store,
        store.transaction() as tx,
    ):
        tx.point_data["f"] = field[tx.ids(tx.entities("vertex"))]
        found = tx.spatial.interpolate("f", np.concatenate(points))
    assert_allclose(found, np.concatenate(expected), atol=1e-9)
