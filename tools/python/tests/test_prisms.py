"""Prisms have a positive volume in the VTK that is running. CI runs this with an older one too."""

import numpy as np
import pytest
import pyvista
from vtkmodules.vtkCommonDataModel import vtkQuadraticWedge, vtkWedge

import meshstore
from meshstore.errors import ConversionWarning

IS_OLD = pyvista.vtk_version_info < (9, 7)
CORNERS = np.array([[0, 0, 0], [2, 0, 0], [0, 1, 0], [0, 0, 1], [2, 0, 1], [0, 1, 1]], float)
EDGES = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 4], [2, 5], [3, 4], [4, 5], [5, 3]]


@pytest.fixture(params=[6, 15])
def prism(request, tmp_path):
    points = np.concatenate([CORNERS, CORNERS[EDGES].mean(axis=1)])[: request.param]
    with meshstore.open(tmp_path / "prism.mstore", "x") as store:
        with store.transaction() as tx:
            tx.add_points(points)
            tx.add_cells("prism", [np.arange(request.param)])
        yield store


def volume(grid):
    """VTK's signed volume of the one cell, whose nodes must all lie where VTK expects them."""
    cell = vtkWedge() if grid.n_points == 6 else vtkQuadraticWedge()
    places = np.reshape(cell.GetParametricCoords(), (-1, 3))
    nodes = grid.get_cell(0).points
    np.testing.assert_allclose(nodes, nodes[0] + places @ (nodes[1:4] - nodes[0]))
    return grid.compute_cell_sizes()["Volume"][0]


def test_pyvista_gets_the_prisms_of_its_vtk(prism):
    assert volume(prism.snapshot().to_pyvista()) == pytest.approx(1)


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize("name", ["prism.vtu", "prism.xdmf"])
def test_an_export_suits_the_vtk_that_it_is_written_for(prism, name, old, tmp_path):
    with pytest.warns(ConversionWarning) as warnings:
        prism.export(tmp_path / name, old_prisms=old)
    assert any("old-prisms" in str(warning.message) for warning in warnings)
    if name.endswith("xdmf"):
        from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

        reader = vtkXdmfReader()
        reader.SetFileName(str(tmp_path / name))
        reader.Update()
        grid = pyvista.wrap(reader.GetOutputDataObject(0))
    else:
        grid = pyvista.read(tmp_path / name)
    assert volume(grid) == pytest.approx(1 if old == IS_OLD else -1)
