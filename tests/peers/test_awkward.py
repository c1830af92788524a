"""Other tools find what they should in our reading and writing of awkward files."""

import json
import os
import subprocess
from pathlib import Path

import gmsh
import h5py
import netCDF4
import numpy as np
import pytest
import vtk
from command import convert, run
from vtk.util.numpy_support import vtk_to_numpy

INPUTS = Path(__file__).parents[1] / "formats/inputs"


def stats(source, folder):
    warnings = run("import", source, folder / "a.mstore", "--force").stderr
    return json.loads(run("stats", folder / "a.mstore", "--json").stdout), warnings


def play(view, times):
    """The bounds and the number of cells at each time, from one reader."""
    reader = vtk.vtkXdmfReader()
    reader.SetFileName(str(view))
    for time in times:
        reader.UpdateTimeStep(time)
        data, bounds = reader.GetOutputDataObject(0), [0] * 6
        data.GetBounds(bounds)
        yield bounds, data.GetNumberOfCells()


def test_one_reader_steps_through_a_moving_mesh(tmp_path):
    view = convert(INPUTS / "moving.pvd", tmp_path / "a.xdmf")
    assert [bounds[0] for bounds, _ in play(view, [0, 1, 2, 1, 0])] == [0, 10, 20, 10, 0]
    assert "Xdmf3" in run("export", tmp_path / "between.mstore", view, "--force").stderr


@pytest.mark.parametrize("side", [2, 24])
def test_one_reader_steps_through_a_mesh_that_rises_and_is_refined(side, tmp_path):
    steps, entries = [(side, 0), (side, 5), (side + 1, 5), (side, 7), (side, 0)], ""
    for time, (count, height) in enumerate(steps):
        image = vtk.vtkImageData()
        image.SetDimensions([count + 1] * 3)
        image.SetOrigin(0, 0, height)
        tets = vtk.vtkDataSetTriangleFilter()
        tets.SetInputData(image)
        writer = vtk.vtkXMLUnstructuredGridWriter()
        writer.SetInputConnection(tets.GetOutputPort())
        writer.SetFileName(str(tmp_path / f"{time}.vtu"))
        writer.Write()
        entries += f'<DataSet timestep="{time}" file="{time}.vtu"/>'
    (tmp_path / "a.pvd").write_text(f"<VTKFile><Collection>{entries}</Collection></VTKFile>")
    played = play(convert(tmp_path / "a.pvd", tmp_path / "a.xdmf"), range(len(steps)))
    assert [(bounds[4], cells) for bounds, cells in played] == [(z, 5 * n**3) for n, z in steps]


@pytest.mark.parametrize("ghosts", [0, 1, 2])
def test_the_pieces_of_an_image_count_each_cell_once(ghosts, tmp_path):
    source = vtk.vtkRTAnalyticSource()
    source.SetWholeExtent(-3, 3, 0, 5, 1, 5)
    writer = vtk.vtkXMLPImageDataWriter()
    writer.SetInputConnection(source.GetOutputPort())
    writer.SetFileName(str(tmp_path / "a.pvti"))
    writer.SetNumberOfPieces(4)
    writer.SetEndPiece(3)
    writer.SetGhostLevel(ghosts)
    writer.Write()
    assert stats(tmp_path / "a.pvti", tmp_path)[0]["volume"] == pytest.approx(6 * 5 * 4)


@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended"])
def test_steps_within_a_file_that_was_not_finished_are_checkpoints(mode, tmp_path):
    plane, writer = vtk.vtkPlaneSource(), vtk.vtkXMLPolyDataWriter()
    writer.SetInputConnection(plane.GetOutputPort())
    writer.SetFileName(str(tmp_path / "a.vtp"))
    getattr(writer, f"SetDataModeTo{mode}")()
    writer.SetNumberOfTimeSteps(4)
    writer.Start()
    for step in range(3):
        plane.SetCenter(0, 0, step)
        writer.WriteNextTime(step / 2)
    writer.Stop()
    stats(tmp_path / "a.vtp", tmp_path)
    for step in range(3):
        done = run("stats", tmp_path / "a.mstore", "--json", "--at", f"step-{step}")
        found = json.loads(done.stdout)
        assert (found["area"], found["bounds"][0][2]) == (1, step)


def test_gmsh_reverses_a_surface_whose_physical_tag_was_negative(tmp_path):
    gmsh.initialize(["", "-v", "0"])
    try:
        gmsh.open(str(convert(INPUTS / "reversed41.msh", tmp_path / "a.msh")))
        gmsh.write(str(tmp_path / "old.msh2"))
        gmsh.clear()
        gmsh.open(str(tmp_path / "old.msh2"))
        corners = gmsh.model.mesh.getElementsByType(2)[1][:3]
        a, b, c = (gmsh.model.mesh.getNode(corner)[0] for corner in corners)
    finally:
        gmsh.finalize()
    assert np.cross(b - a, c - a)[2] < 0


def line_of_points(path, count=5000, **packing):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("num_dim", 1)
        file.createDimension("num_nodes", count)
        file.createVariable("coordx", "f8", "num_nodes", **packing)[:] = np.arange(count)
    return path


@pytest.mark.parametrize("compression", ["zlib", "zstd", "bzip2", "blosc_lz4"])
def test_the_filters_of_netcdf_are_undone(compression, tmp_path):
    found, warnings = stats(line_of_points(tmp_path / "a.e", compression=compression), tmp_path)
    assert (found["bounds"][1][0], warnings) == (4999, "")


@pytest.mark.parametrize("checksum", [False, True])
def test_zstd_chunks_of_any_shape_are_put_together(checksum, tmp_path):
    values = np.random.default_rng(1).integers(0, 9, (5, 3, 101)).astype(float)
    with netCDF4.Dataset(line_of_points(tmp_path / "a.e", 101), "a") as file:
        axes = [file.createDimension(*axis) for axis in [("time", None), ("variable", 3)]]
        packing = {"compression": "zstd", "fletcher32": checksum, "chunksizes": (2, 2, 40)}
        variable = file.createVariable("vals_nod_var", "f8", (*axes, "num_nodes"), **packing)
        variable[:2], variable[4] = values[:2], values[4]
    assert "never written at step 3" in stats(tmp_path / "a.e", tmp_path)[1]
    for step in [0, 1, 4]:
        view = tmp_path / f"{step}.vtu"
        run("export", tmp_path / "a.mstore", view, "--at", f"step-{step + 1}")
        reader = vtk.vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(view))
        reader.Update()
        data = reader.GetOutput().GetPointData()
        found = [vtk_to_numpy(data.GetArray(f"nodal_{n}")) for n in (1, 2, 3)]
        np.testing.assert_array_equal(found, values[step])


def refusal(path):
    command = [os.environ["MESHSTORE_BIN"], "import", path, path.with_suffix(".mstore")]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    return done.stderr


def test_a_missing_filter_is_not_called_damage(tmp_path):
    with h5py.File(tmp_path / "a.e", "w") as file:
        points = file.create_dataset(
            "coordx", (8,), "f8", chunks=(8,), compression=32013, allow_unknown_filter=True
        )
        points.id.write_direct_chunk((0,), bytes(20))
    message = refusal(tmp_path / "a.e")
    assert "32013" in message and "damaged" not in message


@pytest.mark.parametrize("group, said", [("ENS_MAA", "from_meshio"), ("mine", "no known layout")])
def test_another_hdf5_layout_is_named(group, said, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_group(group)
    assert said in refusal(tmp_path / "a.h5")


def test_what_a_moab_file_holds_beside_the_mesh_gives_warnings(tmp_path):
    path = convert(INPUTS / "prism.msh", tmp_path / "a.h5m")
    assert stats(path, tmp_path)[1] == ""
    with h5py.File(path, "r+") as file:
        for name in ["mine", "nodes/adjacency", "nodes/extra", "nodes/tags/loose"]:
            file[f"tstt/{name}"] = np.arange(6)
        file["tstt/nodes/tags/NAME"] = np.full(6, b"a" * 32, "V32")
    warnings = stats(path, tmp_path)[1]
    for word in ["tstt/mine", "adjacency", "nodes/extra", '"loose"', "names of vertices"]:
        assert word in warnings
