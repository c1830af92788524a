"""VTKHDF and `.vtm` files, against VTK's own writers and readers."""

import h5py
import numpy as np
import pytest
import vtk
from command import run
from grids import (
    FIELDS,
    HEX,
    RUNS,
    TET,
    Run,
    add,
    block,
    cells,
    imported,
    leaves,
    play,
    polyhedra,
    states,
    with_fields,
    write_series,
)


def sphere(time, resolution=4):
    source = vtk.vtkSphereSource(center=(time, 0, 0), theta_resolution=resolution)
    source.Update()
    source.GetOutput().GetPointData().Initialize()
    return with_fields(source.GetOutput(), time)


def parts(*grids):
    whole = vtk.vtkPartitionedDataSet()
    for number, grid in enumerate(grids):
        whole.SetPartition(number, grid)
    return whole


def blocks(**named):
    whole = vtk.vtkMultiBlockDataSet()
    for number, (name, grid) in enumerate(named.items()):
        whole.SetBlock(number, grid)
        whole.GetMetaData(number).Set(whole.NAME(), name)
    return whole


WRITTEN_BY_VTK = RUNS | {
    "surface": lambda t: sphere(t, 4 + int(t)),
    "parts": lambda t: parts(RUNS["moving"](t), RUNS["refined"](t)),
    "parts of surfaces": lambda t: parts(sphere(t), sphere(t + 3, 5 + int(t))),
    "parts of polyhedra": lambda t: parts(*(with_fields(polyhedra(n, t), t) for n in (1, 2))),
    "blocks": lambda t: blocks(solid=RUNS["moving"](t), ball=sphere(t)),
}
del WRITTEN_BY_VTK["polyhedra"]


@pytest.mark.parametrize("name", WRITTEN_BY_VTK)
def test_a_series_that_vtk_writes_has_each_step(tmp_path, name):
    make, path = WRITTEN_BY_VTK[name], tmp_path / "in.vtkhdf"
    source = Run(make)
    writer = vtk.vtkHDFWriter(file_name=str(path), write_all_time_steps=True, compression_level=1)
    writer.SetInputConnection(source.GetOutputPort())
    writer.Write()
    found = [(time, cells(grids, **FIELDS)) for time, grids in states(imported(path))]
    assert found == [(time, cells(leaves(make(time)), **FIELDS)) for time in Run.TIMES]


def test_an_image_has_the_points_and_values_that_vtk_reads(tmp_path):
    path = tmp_path / "in.vtkhdf"
    with h5py.File(path, "w") as file:
        root = file.create_group("VTKHDF")
        root.attrs.update(Version=[1, 0], Type=np.bytes_("ImageData"), Origin=[1.0, 2.0, 3.0])
        root.attrs.update(WholeExtent=[0, 3, 0, 2, 0, 1], Spacing=[0.5, 1.0, 2.0])
        root.attrs["Direction"] = np.eye(3).ravel()
        root["PointData/v"] = np.arange(72.0).reshape(2, 3, 4, 3)
    ((_, (image,)),) = play(vtk.vtkHDFReader(), path)
    ((_, (ours,)),) = states(imported(path))
    assert ours.GetNumberOfCells() == image.GetNumberOfCells() == 6
    for point in range(24):
        assert ours.GetPoint(point) == image.GetPoint(point)
        tuples = [grid.GetPointData().GetArray("v").GetTuple(point) for grid in (ours, image)]
        assert tuples[0] == tuples[1]


@pytest.mark.parametrize("options", [[], ["--compress"]])
@pytest.mark.parametrize("name", RUNS)
def test_vtk_plays_an_export_and_so_do_we(tmp_path, name, options):
    make, path = RUNS[name], tmp_path / "out.vtkhdf"
    run("export", imported(write_series(tmp_path, make)), path, *options)
    expected = [(time, cells([make(time)], **FIELDS)) for time in Run.TIMES]
    assert [(t, cells(grids, **FIELDS)) for t, grids in play(vtk.vtkHDFReader(), path)] == expected
    assert [(t, cells(grids, **FIELDS)) for t, grids in states(imported(path))] == expected
    with h5py.File(path) as file:
        meshes, points = (len(set(file[f"VTKHDF/Steps/{it}Offsets"])) for it in ("Part", "Point"))
    assert (meshes, points) == {"fixed": (1, 1), "moving": (1, 3), "refined": (2, 2)}.get(
        name, (3, 3)
    )


def test_an_export_takes_some_fields_and_checkpoints_and_keeps_units(tmp_path):
    def make(time):
        grid = RUNS["moving"](time)
        grid.GetPointData().GetArray("T").GetInformation().Set(vtk.vtkDataArray.UNITS_LABEL(), "°C")
        add(grid.GetFieldData(), "energy", np.arange(1 + int(time)) + time)
        if time == 2:
            add(grid.GetCellData(), "late", [7.0, 8.0])
        return grid

    store, path = imported(write_series(tmp_path, make)), tmp_path / "out.vtkhdf"
    run("export", store, path, "--fields", "T,late", "--checkpoints", "::2")
    seen = []
    for time, (grid,) in play(vtk.vtkHDFReader(), path):
        assert list(grid.point_data.keys()) == ["T"]
        seen.append(
            (time, str(list(map(float, grid.cell_data["late"]))), *grid.field_data["energy"])
        )
    assert seen == [(0, "[nan, nan]", 0), (2, "[7.0, 8.0]", 2, 3, 4)]
    for _, (grid,) in states(imported(path)):
        assert (
            grid.GetPointData().GetArray("T").GetInformation().Get(vtk.vtkDataArray.UNITS_LABEL())
            == "°C"
        )


def test_the_blocks_of_a_vtm_are_groups_alone_and_in_a_series(tmp_path):
    def make(time):
        solids = blocks(tets=with_fields(block(TET, shift=time), time), none=None)
        return blocks(solids=solids, hexes=with_fields(block(HEX, 3, 5), time), ball=sphere(time))

    entries = ""
    for step, time in enumerate(Run.TIMES):
        writer = vtk.vtkXMLMultiBlockDataWriter(file_name=str(tmp_path / f"in{step}.vtm"))
        writer.SetInputData(make(time))
        writer.Write()
        entries += f'<DataSet timestep="{time}" file="in{step}.vtm"/>'
    series = tmp_path / "in.pvd"
    series.write_text(f'<VTKFile type="Collection"><Collection>{entries}</Collection></VTKFile>')
    for path, times in [(tmp_path / "in0.vtm", [0.0]), (series, Run.TIMES)]:
        store = imported(path)
        found = [(time, cells(grids, **FIELDS)) for time, grids in states(store)]
        assert found == [(time, cells(leaves(make(time)), **FIELDS)) for time in times]
        for name, number in [("solids", 0), ("tets", 0), ("hexes", 1), ("ball", 2)]:
            *_, (time, grids) = states(store, "--group", name)
            assert cells(grids) == cells(leaves(make(time).GetBlock(number)))
