import meshio
import numpy as np
import pytest
import pyvista
from numpy.testing import assert_allclose, assert_array_equal
from vtkmodules.vtkCommonDataModel import vtkGenericCell

import meshstore
from meshstore import errors


@pytest.fixture
def mixed(grid):
    points, hexes = grid
    return meshio.Mesh(
        points,
        [("hexahedron", hexes[:2]), ("triangle", [[0, 1, 4]]), ("hexahedron", hexes[2:3])],
        point_data={"T": points[:, 0]},
        cell_data={"p": [[1.0, 2.0], [3.0], [4.0]]},
        field_data={"inlet": np.array([7, 2])},
        point_sets={"corner": [63]},
        cell_sets={"last": [[], [0], [0]]},
    )


def test_a_meshio_mesh_comes_back_with_its_data_and_sets(mixed, path, grid):
    with meshstore.from_meshio(mixed, path) as store:
        back = store.to_meshio()
    assert_array_equal(back.points, grid[0])
    assert_array_equal(back.cells_dict["hexahedron"], grid[1][:3])
    assert_array_equal(back.point_data["T"], grid[0][:, 0])
    assert [values.tolist() for values in back.cell_data["p"]] == [[3], [1, 2, 4]]
    assert [places.tolist() for places in back.cell_sets["last"]] == [[0], [2]]
    assert (back.point_sets["corner"].tolist(), back.field_data["inlet"].tolist()) == ([63], [7, 2])


def test_a_failed_conversion_leaves_no_store(mixed, path):
    mixed.cells[1].data[0, 0] = 99
    with pytest.raises(KeyError, match="99"):
        meshstore.from_meshio(mixed, path)
    assert not list(path.parent.iterdir())


def test_what_a_conversion_drops_is_a_warning(mixed, path):
    mixed.point_data["wave"] = np.zeros(64, complex)
    with pytest.warns(errors.ConversionWarning, match="wave"):
        meshstore.from_meshio(mixed, path).close()


@pytest.mark.parametrize(
    ("name", "code"), [("wedge", 13), ("tetra10", 24), ("hexahedron20", 25), ("hexahedron27", 29)]
)
def test_nodes_keep_their_places_between_meshio_vtk_and_files(name, code, path, tmp_path):
    cell = vtkGenericCell()
    cell.SetCellType(code)
    points = np.reshape(cell.GetParametricCoords(), (-1, 3))
    nodes = np.arange(len(points))[None]
    with meshstore.from_meshio(meshio.Mesh(points, [(name, nodes)]), path) as store:
        assert_array_equal(store.to_meshio().cells_dict[name], nodes)
        store.export(tmp_path / "cell.vtu")
        for grid in (store.to_pyvista(), pyvista.read(tmp_path / "cell.vtu")):
            assert grid.celltypes.tolist() == [code]
            assert_allclose(grid.get_cell(0).points, points)


def test_a_shape_that_meshio_lacks_keeps_its_corners(store):
    with store.transaction() as tx:
        tx.add_cells("prism", [range(15)])
    with pytest.warns(errors.ConversionWarning, match="keep only 6"):
        assert store.to_meshio().cells_dict["wedge"].tolist() == [[0, 1, 2, 3, 4, 5]]


def test_polyhedra_share_faces_and_come_back_facing_outward(grid, path):
    sides = [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
    cubes = [list(cube[sides]) for cube in grid[1][:2]]
    mesh = meshio.Mesh(grid[0], [("polyhedron8", cubes)], cell_data={"p": [[1, 2]]})
    with meshstore.from_meshio(mesh, path) as store:
        assert (store.count("polygon"), list(store.cells)) == (11, ["polyhedron"])
        back = store.to_meshio()
        assert store.to_pyvista().volume == pytest.approx(2 / 27)
    assert back.cell_data["p"][0].tolist() == [1, 2]
    for faces in back.cells[0].data:
        a, b, _, d = grid[0][np.array(faces)].swapaxes(0, 1)
        assert np.sum(a * np.cross(b - a, d - a)) / 3 == pytest.approx(1 / 27)


def test_pyvista_gets_nan_where_a_field_has_no_value(store):
    with store.transaction() as tx:
        tx.add_cells("tri", [[0, 1, 4]])
        tx.cell_data["flux"] = {"tri": [2.5]}
    grid = store.to_pyvista()
    assert_array_equal(grid.cell_data["flux"][:2], [2.5, np.nan])
    assert_array_equal(grid.point_data["v"], grid.points)
    grid.point_data["T"] += 1
    assert store["T"][0] == 0


def test_pyvista_gets_any_text_and_bytes(store):
    with store.transaction() as tx:
        tx.field_data["title"], tx.field_data["blob"] = "Kühler", b"\xff\0"
    data = store.to_pyvista().field_data
    assert (data["title"][0], data["blob"].tolist()) == (r"K\xfchler", [255, 0])


def test_an_exported_checkpoint_is_imported_again(store, grid, tmp_path):
    with store.transaction() as tx:
        tx.checkpoints.create("start")
    with store.transaction() as tx:
        tx.point_data["v"] = 0
    store.export(tmp_path / "start.vtu", at="start", compress=True)
    with pytest.raises(FileExistsError):
        store.export(tmp_path / "start.vtu")
    with pytest.warns(errors.ConversionWarning):
        store.export(tmp_path / "start.stl")
    with meshstore.import_file(tmp_path / "start.vtu", tmp_path / "again.mstore") as again:
        assert_array_equal(again["v"], grid[0])
        assert_array_equal(again.cells["hex"], grid[1])


def test_deleted_vertices_are_left_out(path):
    corners = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    with meshstore.open(path, "x") as store:
        with store.transaction() as tx:
            vertices = tx.add_points([[9, 9, 9], *corners[:2], [8, 8, 8], *corners[2:]])
            tx.add_cells("tet", [[1, 2, 4, 5]])
            faces = tx.add_cells("tri", [[1, 4, 2], [1, 2, 5], [2, 4, 5], [4, 1, 5]], sides=True)
            tx.add_cells("polyhedron", [faces])
            tx.point_data["T"] = np.arange(6.0)
            tx.groups["top"] = vertices[5:]
            tx.delete(vertices[[0, 3]])
        grid = store.to_pyvista()
        assert (grid.points.tolist(), grid["T"].tolist()) == (corners, [1, 2, 4, 5])
        assert_allclose(grid.compute_cell_sizes()["Volume"], [1 / 6] * 2)
        with store.transaction() as tx:
            tx.delete("polyhedron")
        mesh = store.to_meshio()
    assert (mesh.points.tolist(), mesh.cells[0].data.tolist()) == (corners, [[0, 1, 2, 3]])
    assert (mesh.point_data["T"].tolist(), mesh.point_sets["top"].tolist()) == ([1, 2, 4, 5], [3])


@pytest.mark.parametrize(
    "name, code", [("wedge18", 32), ("hexahedron20", 25), ("hexahedron27", 29)]
)
def test_nodes_that_meshio_left_in_their_files_order_are_put_right(name, code, tmp_path):
    cell = vtkGenericCell()
    cell.SetCellType(code)
    places = np.reshape(cell.GetParametricCoords(), (-1, 3))
    # The places in VTK's order of the nodes of Gmsh's prism and of Exodus's hexes.
    listed = {
        32: [*range(7), 8, 12, 7, 13, 14, 9, 11, 10, 15, 17, 16],
        25: [*range(12), 16, 17, 18, 19, 12, 13, 14, 15],
        29: [*range(12), 16, 17, 18, 19, 12, 13, 14, 15, 26, 24, 25, 20, 21, 22, 23],
    }[code]
    count = len(listed)
    found = []
    for order in (listed, list(range(count))):
        mesh = meshio.Mesh(places, [(name, [order])])
        with meshstore.from_meshio(mesh, tmp_path / "a.mstore", overwrite=True) as store:
            found.append(store.snapshot().to_meshio().cells[0].data.tolist())
    assert found == [[list(range(count))]] * 2
