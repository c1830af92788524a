"""XDMF files that meshio and VTK write, and our own views, import with their values."""

import meshio
import numpy as np
import pytest
import vtk
from command import run
from grids import (
    FIELDS,
    RUNS,
    TET,
    WEDGE,
    Run,
    block,
    cells,
    imported,
    joined,
    play,
    states,
    with_fields,
    write_series,
)

POINTS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [2, 0.5, 0]], float)
CELLS = [("tetra", [[0, 1, 3, 4]]), ("quad", [[0, 1, 2, 3]]), ("triangle", [[1, 5, 2]])]


def values(blocks, time):
    on_points = {"T": POINTS @ [1, 2, 4] + time, "v": (POINTS * time).astype(np.float32)}
    return on_points, {"n": [np.array([n + int(time)], np.int32) for n in range(len(blocks))]}


def by_meshio(folder, blocks, time):
    """The same mesh by way of meshio's VTU."""
    meshio.write(folder / "same.vtu", meshio.Mesh(POINTS, blocks, *values(blocks, time)))
    ((_, grids),) = play(vtk.vtkXMLUnstructuredGridReader(), folder / "same.vtu")
    return cells(grids, **FIELDS)


@pytest.mark.parametrize("blocks", [CELLS[:1], CELLS], ids=["tets", "mixed"])
@pytest.mark.parametrize("data_format", ["XML", "Binary", "HDF"])
def test_what_meshio_writes(tmp_path, monkeypatch, blocks, data_format):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "one.xdmf"
    meshio.write(path, meshio.Mesh(POINTS, blocks, *values(blocks, 1)), data_format=data_format)
    ((_, grids),) = states(imported(path))
    assert cells(grids, **FIELDS) == by_meshio(tmp_path, blocks, 1)

    path = tmp_path / "series.xdmf"
    with meshio.xdmf.TimeSeriesWriter(path, data_format) as writer:
        writer.write_points_cells(POINTS, [meshio.CellBlock(*own) for own in blocks])
        for time in Run.TIMES:
            writer.write_data(time, *values(blocks, time))
    found = [(time, cells(grids, **FIELDS)) for time, grids in states(imported(path))]
    assert found == [(time, by_meshio(tmp_path, blocks, time)) for time in Run.TIMES]


def test_points_without_cells(tmp_path):
    meshio.write(tmp_path / "a.xdmf", meshio.Mesh(POINTS, [], {"T": POINTS[:, 0]}))
    ((_, (grid,)),) = states(imported(tmp_path / "a.xdmf"))
    assert [grid.GetPointData().GetArray("T").GetValue(n) for n in range(6)] == list(POINTS[:, 0])


@pytest.mark.parametrize("name", ["fixed", "moving", "refined"])
def test_a_view_imports_as_the_run_that_it_shows(tmp_path, name):
    make = RUNS[name]
    run("import", write_series(tmp_path, make), tmp_path / "run.mstore")
    run("export", tmp_path / "run.mstore", tmp_path / "view.xdmf")
    found = [(t, cells(grids, **FIELDS)) for t, grids in states(imported(tmp_path / "view.xdmf"))]
    assert found == [(time, cells([make(time)], **FIELDS)) for time in Run.TIMES]


def structured(kind):
    grid = vtk.vtkImageData(dimensions=(4, 3, 2), origin=(1, 2, 3), spacing=(0.5, 1, 2))
    if kind != "image":
        convert = vtk.vtkImageDataToPointSet(input_data=grid)
        convert.Update()
        grid = convert.GetOutput()
    return with_fields(grid, 0)


@pytest.mark.parametrize("kind", ["image", "curved", "mixed"])
@pytest.mark.parametrize("light_limit", [0, 10_000])
def test_what_vtk_writes_as_xdmf_2(tmp_path, kind, light_limit):
    grid = (
        with_fields(joined(block(TET), block(WEDGE, shift=3)), 0)
        if kind == "mixed"
        else structured(kind)
    )
    writer = vtk.vtkXdmfWriter(file_name=str(tmp_path / "in.xmf"), light_data_limit=light_limit)
    writer.SetInputData(grid)
    writer.Write()
    del writer
    ((_, grids),) = states(imported(tmp_path / "in.xmf"))
    same = structured("curved") if kind == "image" else grid
    assert cells(grids, **FIELDS) == cells([same], **FIELDS)
