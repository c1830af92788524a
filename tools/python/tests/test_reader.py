"""`meshstore.vtk.Reader`, stepped through runs as a viewer would."""

import gc
import itertools
import subprocess
import sys

import numpy as np
import pytest
import vtk
from numpy.testing import assert_allclose, assert_array_equal
from vtk.util.numpy_support import vtk_to_numpy

import meshstore
from meshstore import handles
from meshstore.vtk import Reader


def step(store, number, **fields):
    with store.transaction() as tx:
        for name, values in fields.items():
            tx.point_data[name] = values
        tx.checkpoints.create(f"step-{number}", step=number, time=number / 2)


def at(reader, time):
    reader.UpdateTimeStep(time)
    return reader.GetOutput()


def values(data, name):
    return vtk_to_numpy(data.GetArray(name))


def names(data):
    return [data.GetArrayName(at) for at in range(data.GetNumberOfArrays())]


def sizes(grid, measure="Volume"):
    measured = vtk.vtkCellSizeFilter()
    measured.SetInputData(grid)
    measured.Update()
    return values(measured.GetOutput().GetCellData(), measure)


def announced(reader):
    reader.UpdateInformation()
    return reader.GetOutputInformation(0).Get(vtk.vtkStreamingDemandDrivenPipeline.TIME_STEPS())


def test_it_follows_a_running_solver_and_holds_nothing_back(store, path, grid):
    reader = Reader(path)
    assert announced(reader) is None
    assert_array_equal(values(at(reader, 0).GetPointData(), "T"), grid[0] @ [1, 2, 3])
    for number in range(4):
        step(store, number, T=np.full(64, float(number)))
        assert announced(reader) == tuple(np.arange(number + 1) / 2)
        assert not reader.Refresh()
    shown = values(at(reader, 0.7).GetPointData(), "T")
    with store.transaction() as tx:
        assert len(tx.checkpoints.retain(1)) == 3
    step(store, 4, T=np.full(64, 4.0))
    assert_array_equal(shown, 1)
    assert_array_equal(values(at(reader, 0).GetPointData(), "T"), 3)
    assert announced(reader) == (1.5, 2)


@pytest.mark.filterwarnings("ignore:.*where it has no value")
def test_an_unchanged_mesh_is_the_same_object_and_a_changed_one_is_right(store, path, grid):
    step(store, 0)
    step(store, 1, T=np.zeros(64))
    with store.transaction() as tx:
        tx.points[:] = 2 * grid[0]
    step(store, 2)
    with store.transaction() as tx:
        tx.delete(handles("hex", [0, 5]))
        tx.add_cells("prism", [[0, 1, 4, 16, 17, 20]])
    step(store, 3)
    reader, seen = Reader(path), []
    for time in [0, 0.5, 1, 1.5, 0]:
        shown = at(reader, time)
        seen.append((shown.GetCells(), shown.GetPoints(), sizes(shown)))
    same = [(a[0] is b[0], a[1] is b[1]) for a, b in itertools.pairwise(seen)]
    assert same == [(True, True), (True, False), (False, False), (False, False)]
    assert_allclose([27 * own.sum() for *_, own in seen], [27, 27, 216, 204, 27])


def test_large_arrays_are_the_stores_own_pages_and_safe_to_write_to(path):
    with meshstore.open(path, "x") as store:
        with store.transaction() as tx:
            tx.add_points(np.arange(30_000.0).reshape(-1, 3))
            tx.add_cells("edge", np.arange(10_000).reshape(-1, 2))
            tx.point_data["T"] = np.arange(10_000.0)
            tx.point_data["T"].attrs["units"] = "K"
            tx.checkpoints.create("only")
        reader = Reader(path)
        shown = at(reader, 0)
        array = shown.GetPointData().GetArray("T")
        assert array.GetInformation().Get(array.UNITS_LABEL()) == "K"
        arrays = [vtk_to_numpy(array), vtk_to_numpy(shown.GetCells().GetConnectivityArray())]
        del reader
        gc.collect()
        with open("/proc/self/maps") as maps:
            spans = [line.split()[0].split("-") for line in maps if str(path) in line]
        for own in arrays:
            assert any(int(a, 16) <= own.ctypes.data < int(b, 16) for a, b in spans)
            assert_array_equal(own, np.arange(10_000))
        assert shown.GetCell(7).GetPointId(1) == 15
        arrays[0][:] = -1
        assert store["T"][:].min() == 0


def test_fields_and_groups_are_chosen_even_if_the_group_came_later(store, path):
    step(store, 0)
    with store.transaction() as tx:
        tx.groups["low"] = handles("hex", range(9))
        tx.groups["lid"] = tx.add_cells("quad", [[48, 51, 63, 60]], sides=True)
    reader = Reader(path)
    reader.GetPointDataArraySelection().DisableArray("v")
    assert names(at(reader, 0).GetPointData()) == ["T"]
    reader.GetPointDataArraySelection().EnableArray("v")
    reader.GetGroupSelection().EnableArray("low")
    shown = at(reader, 0)
    assert_array_equal(values(shown.GetCellData(), "label"), range(9))
    assert_array_equal(values(shown.GetPointData(), "v"), vtk_to_numpy(shown.GetPoints().GetData()))
    assert shown.GetNumberOfPoints() == 32
    reader.GetGroupSelection().EnableArray("lid")
    reader.GetGroupSelection().DisableArray("low")
    assert_allclose(sizes(at(reader, 0), "Area"), [1])


def test_particles_are_drawn_and_their_links_come_and_go(path):
    with meshstore.open(path, "x") as store:
        with store.transaction() as tx:
            particles = tx.add_points([[0, 0, 0], [3, 0, 0], [3, 4, 0]])
            tx.checkpoints.create("loose", time=0.0)
        with store.transaction() as tx:
            tx.links.create("bonds").add([particles[:2]])
            tx.checkpoints.create("one", time=1.0)
        with store.transaction() as tx:
            tx.links["bonds"].slots[0] = particles[[0, 2]]
            tx.checkpoints.create("another", time=2.0)
    reader = Reader(path)
    lengths = [list(sizes(at(reader, time), "Length")) for time in range(3)]
    assert lengths == [[0, 0, 0], [3, 0], [5, 0]]


def test_polyhedra_have_their_volume(path, grid):
    with meshstore.open(path, "x") as store, store.transaction() as tx:
        tx.add_points(grid[0])
        tx.add_cells("hex", grid[1][1:])
        rings = [[0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7], [0, 1, 2, 3], [4, 5, 6, 7]]
        tx.add_cells("polyhedron", [tx.add_cells("quad", grid[1][0][rings], sides=True)])
    assert_allclose(sizes(at(Reader(path), 0)), np.full(27, 1 / 27))


def test_a_jobs_folder_shows_each_cell_once_and_shares_out_its_parts(store, path, tmp_path):
    command = [sys.executable, "-m", "meshstore", "partition", path, "3", tmp_path / "job"]
    subprocess.run(command, check=True)
    reader = Reader(tmp_path / "job")
    shown = at(reader, 0)
    assert sorted(values(shown.GetCellData(), "label")) == list(range(27))
    assert_allclose(sizes(shown), 1 / 27)
    assert_array_equal(values(shown.GetPointData(), "v"), vtk_to_numpy(shown.GetPoints().GetData()))
    counts = []
    for piece in range(2):
        reader.UpdatePiece(piece, 2, 0)
        counts.append(reader.GetOutput().GetNumberOfCells())
    assert counts == [9, 18]


def test_an_archive_plays_and_grows(store, path, tmp_path):
    command = [sys.executable, "-m", "meshstore", "archive", path, tmp_path / "far"]
    step(store, 0, T=np.arange(64.0))
    subprocess.run(command, check=True)
    reader = Reader(tmp_path / "far")
    cells = at(reader, 0).GetCells()
    step(store, 1, T=-np.arange(64.0))
    subprocess.run(command, check=True)
    assert announced(reader) == (0, 0.5)
    assert_array_equal(values(at(reader, 0.5).GetPointData(), "T"), -np.arange(64))
    assert reader.GetOutput().GetCells() is cells


def test_a_failure_is_an_error_and_not_a_crash(store, path, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"none\.mstore"):
        Reader(tmp_path / "none.mstore")
    reader, messages = Reader(path), []

    @vtk.calldata_type(vtk.VTK_STRING)
    def note(caller, event, message):
        messages.append(message)

    reader.AddObserver("ErrorEvent", note)
    reader.GetExecutive().AddObserver("ErrorEvent", lambda *_: None)
    store.close()
    path.unlink()
    reader.Update()
    assert path.name in messages[0] and reader.GetOutput().GetNumberOfCells() == 0


def test_one_command_says_how_to_install_it():
    done = subprocess.run([sys.executable, "-m", "meshstore.vtk"], capture_output=True, text=True)
    assert meshstore.vtk.__file__ in done.stdout and "Manage Plugins" in done.stdout
