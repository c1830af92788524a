import multiprocessing
import operator
import pickle

import numpy as np
import pytest
import xarray
from numpy.testing import assert_array_equal

import meshstore
from meshstore import errors
from meshstore._xarray import Engine

STEPS = 6


@pytest.fixture
def run(store):
    """What each of some checkpoints was given, with time as the first axis."""
    rng = np.random.default_rng(2)
    shapes = {"T": (64,), "v": (64, 3), "S": (27, 2, 3), "flux": (144,), "basis": (4, 5)}
    given = {name: rng.random((STEPS, *shape)) for name, shape in shapes.items()}
    given["S"] = given["S"] * 1j
    with store.transaction() as tx:
        tx.adjacency.create_sides(1)
        tx.cell_data.create("S", shape=(2, 3), dtype=complex)
        tx["T"].attrs["units"], tx.attrs["title"] = "K", "box"
        tx.groups["some"] = meshstore.handles("vertex", [3, 9])
    for step in range(STEPS):
        with store.transaction() as tx:
            tx.point_data["T"], tx.point_data["v"] = given["T"][step], given["v"][step]
            tx.cell_data["S"], tx.edge_data["flux"] = given["S"][step], given["flux"][step]
            tx.arrays["basis"] = given["basis"][step]
            tx.checkpoints.create(f"step-{step}", step=10 * step, time=step / 4)
    return given


def test_a_series_indexes_as_the_stacked_arrays_do(store, run):
    for name, stacked in run.items():
        series = store.series(name)
        assert (series.shape, series.dtype) == (stacked.shape, stacked.dtype)
        for key in [
            ...,
            -1,
            np.s_[:, 3],
            np.s_[::-2, [3, 0, 3]],
            np.s_[[4, 1], 1:4:2],
            (2, 1),
            np.s_[..., 0],
            np.s_[3:3],
            np.s_[:, []],
        ]:
            assert_array_equal(series[key], stacked[key], strict=True)
        assert_array_equal(series[[0, 5], [1, 2]], stacked[[0, 5]][:, [1, 2]])
    series = store.series("T")
    assert_array_equal(series[:, store.groups["some"]], run["T"][:, [3, 9]])
    assert series.times.tolist() == [step / 4 for step in range(STEPS)]
    assert series.steps.tolist() == [10 * step for step in range(STEPS)]
    assert series.attrs == {"units": "K"}
    with pytest.raises(IndexError, match="'T'"):
        series[STEPS]
    with pytest.raises(errors.NotFoundError, match='nearest names are "T"'):
        store.series("t")


def test_a_series_follows_a_restore_and_a_growing_mesh(store, run):
    with store.transaction() as tx:
        tx.checkpoints.restore("step-1")
        tx.add_points([[2, 2, 2]])
        tx.delete(meshstore.handles("hex", [0]))
        tx.point_data["T"] = 5.0
        tx.arrays["basis"].append(np.ones(5))
        tx.checkpoints.create("again", time=0.3)
    series = store.series("T")
    assert (series.times.tolist(), series.steps[-1]) == ([0, 0.25, 0.3], -1)
    assert_array_equal(series[:, 64], [np.nan, np.nan, 5])
    assert_array_equal(store.series("points")[:, 64, 0], [np.nan, np.nan, 2])
    assert_array_equal(store.series("basis")[:, -1, 0], [np.nan, np.nan, 1])
    assert_array_equal(store.series("S")[:, 1], run["S"][[0, 1, 1], 1])
    assert np.isnan(store.series("S")[-1, 0]).all()
    assert len(store.series("T", checkpoints=list(store.checkpoints))) == STEPS + 1


def test_a_series_pickles_as_a_reference_to_its_checkpoints(store, run):
    series = store.series("v")
    sent = pickle.dumps(series)
    assert len(sent) < 1500
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply(operator.getitem, (series, np.s_[:, 7])), run["v"][:, 7])
    with store.transaction() as tx:
        del tx.checkpoints["step-5"]
        tx.checkpoints.create("step-5")
    assert_array_equal(series[:], run["v"])
    with pytest.raises(errors.StaleError, match="step-5"):
        pickle.loads(sent)[0]


def test_xarray_opens_a_run_lazily(store, run, path, grid):
    with store.transaction() as tx:
        tx.point_data["late"], tx.arrays["time"] = 1.0, 9.0
        tx.checkpoints.create("end", time=9.0)
    with pytest.warns(errors.ConversionWarning, match="'time' is left out"):
        data = xarray.open_dataset(path, engine=Engine)
    assert data.sizes["time"] == STEPS + 1 and data.attrs == {"title": "box"}
    assert (data["T"].dims, data["T"].units) == (("time", "vertex"), "K")
    assert (data.flux.dims[1], data.S.dims[1]) == ("edge", "cell")
    assert_array_equal(data.v.sel(time=0.5), run["v"][2])
    assert_array_equal(data.S.isel(time=1, cell=4, S_dim_1=[2, 0]), run["S"][1, 4][:, [2, 0]])
    assert_array_equal(data.late[-2:, 0], [np.nan, 1])
    assert_array_equal(data.y, grid[0][:, 1])


@pytest.mark.parametrize("scheduler", ["threads", "processes"])
def test_dask_reads_a_run_in_chunks(store, run, path, scheduler):
    data = xarray.open_dataset(path, engine=Engine, chunks={"time": 2}, drop_variables="basis")
    assert "basis" not in data and data["T"].chunks[0] == (2, 2, 2)
    hottest = data["T"].max("time").compute(scheduler=scheduler, num_workers=1)
    assert_array_equal(hottest, run["T"].max(axis=0))
