import gc
import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import meshstore
from meshstore import errors

INDICES = [
    *(3, -1, np.int32(5), (), ..., [], [9, 2, 2, -1], [[1, 2], [7, 3]], np.arange(64) % 5 == 0),
    *np.s_[:, 5:9, 9:5, -3:, 60:99, ::3, ::-1, 50:2:-7, ::100],
    *((2, 1), (..., 0), (..., 4, 2), (3, ...), ([4, 1], [0, 2]), ([4, 1], 2)),
    *(np.s_[:, -1], np.s_[8:2:-2, 1], np.s_[2:5, 1:], np.s_[2:5, [2, 0]]),
]


def is_mapped(array, path):
    lines = Path("/proc/self/maps").read_text().splitlines()
    spans = (line.split()[0].split("-") for line in lines if line.endswith(str(path)))
    return any(int(low, 16) <= array.ctypes.data < int(high, 16) for low, high in spans)


@pytest.mark.parametrize("index", INDICES, ids=str)
def test_indexing_reads_and_writes_as_numpy_does(store, grid, index):
    points = grid[0].copy()
    assert_array_equal(store.points[index], points[index], strict=True)
    assert_array_equal(store["v"][index], points[index], strict=True)
    shape = np.shape(points[index])
    points[index] = values = 10.0 + np.arange(np.prod(shape)).reshape(shape)
    with store.transaction() as tx:
        tx.points[index] = values
        tx.point_data["v"][index] = values
    assert_array_equal(store.points, points)
    assert_array_equal(store["v"], points)


@pytest.mark.parametrize("index", [64, -65, [0, 64], np.ones(3, bool), (0, 3), (0, 0, 0)], ids=str)
def test_an_index_out_of_range_is_an_index_error(store, index):
    for dataset in (store.points, store["v"]):
        with pytest.raises(IndexError):
            dataset[index]


def test_handles_and_groups_index_rows(store, grid):
    with store.transaction() as tx:
        tx.groups["some"] = meshstore.handles("vertex", [7, 2])
    assert_array_equal(store.points[store.groups["some"]], grid[0][[2, 7]])
    assert_array_equal(store["label"][store.entities("hex")[::-1]], range(26, -1, -1))
    with pytest.raises(IndexError, match="no row"):
        store["T"][store.entities("hex")]


def test_slices_are_read_only_views_that_outlive_the_store(path):
    count = 100_000
    with meshstore.open(path, "x") as store, store.transaction() as tx:
        tx.add_points(np.arange(3.0 * count).reshape(-1, 3))
        tx.add_cells("edge", np.arange(count).reshape(-1, 2))
        tx.point_data["T"] = np.arange(float(count))
    with meshstore.open(path, "r+") as store:
        views = [store["T"][10:], store["T"][::2], store.points[:, 1], store.cells["line"][:]]
        copies = [view.copy() for view in views]
        for round in range(4):
            with store.transaction() as tx:
                tx.point_data["T"] = round
                tx.points[:] = round
    del store, tx
    gc.collect()
    for view, copy in zip(views, copies, strict=True):
        assert is_mapped(view, path)
        assert_array_equal(view, copy)
        with pytest.raises(ValueError, match="WRITEABLE"):
            view.setflags(write=True)
    del views, view
    assert str(path) not in Path("/proc/self/maps").read_text()


def test_a_slice_checks_only_its_own_part_of_the_file(path):
    values = np.random.default_rng(1).random(200_000)
    with meshstore.open(path, "x") as store, store.transaction() as tx:
        tx.add_points(np.zeros((len(values), 3)))
        tx.point_data["T"] = values
    with path.open("r+b") as file:
        os.pwrite(file.fileno(), b"damaged!", file.read().index(values[150_000].tobytes()))
    field = meshstore.open(path)["T"]
    assert_array_equal(field[:1000], values[:1000])
    assert_array_equal(field[[199_999, 3]], values[[199_999, 3]])
    with pytest.raises(errors.DamagedError):
        field[:]


def test_any_order_stride_or_alignment_is_accepted(store):
    values = np.arange(192.0).reshape(64, 3)
    unaligned = np.frombuffer(b"." + values.tobytes(), offset=1).reshape(64, 3)
    spread = np.repeat(values, 2, axis=0)[::2]
    forms = [np.asfortranarray(values), spread, unaligned, values.astype(">f8"), values.tolist()]
    with store.transaction() as tx:
        for form in [*forms, values.astype(np.float32), values.astype(np.int64)]:
            tx.point_data["v"] = 0
            tx.point_data["v"] = form
            assert_array_equal(tx["v"], values)


@pytest.mark.parametrize(
    ("edit", "error", "words"),
    [
        (
            lambda tx: tx.add_points(np.zeros((3, 4))),
            ValueError,
            r"\(n, 3\) or \(n, 2\), got \(3, 4",
        ),
        (lambda tx: tx.add_cells("tet", [[0, 1, 2]]), ValueError, "tet"),
        (lambda tx: tx.add_cells("tri", [[0, 1, 2.0]]), TypeError, "got float64"),
        (lambda tx: tx.add_cells("tri", [[0, 1, -1]]), TypeError, "expected uint64"),
        (lambda tx: tx.add_cells("tri", [[0, 1, 64]]), KeyError, "64"),
        (lambda tx: tx.add_cells("cube", [[0]]), KeyError, "expected one of vertex"),
        (lambda tx: tx.point_data.__setitem__("new", np.zeros(3)), ValueError, "expected 64 rows"),
        (lambda tx: tx.point_data.__setitem__("new", np.zeros(64, complex)), TypeError, "complex"),
        (lambda tx: tx.point_data.__setitem__("v", np.zeros((64, 2))), ValueError, r"\(64, 3\)"),
        (lambda tx: tx.point_data.__setitem__("v", np.zeros(64)), ValueError, r"\(64, 3\)"),
        (lambda tx: tx["T"].__setitem__(0, 2**53 + 1), TypeError, "expected float64"),
        (lambda tx: tx["label"].__setitem__(0, 0.5), TypeError, "expected int32"),
        (lambda tx: tx["label"].__setitem__(0, 2**31), TypeError, "expected int32"),
        (lambda tx: tx.delete([5]), ValueError, "5 is not a handle"),
        (lambda tx: tx.groups.__setitem__("g", meshstore.handles("hex", [27])), KeyError, "27"),
    ],
)
def test_a_wrong_shape_or_lossy_type_says_what_was_expected(store, edit, error, words):
    before = store.generation
    with store.transaction() as tx, pytest.raises(error, match=words):
        edit(tx)
    assert store.generation == before


def test_single_precision_takes_python_floats_but_no_doubles(store):
    with store.transaction() as tx:
        tx.point_data["small"] = np.zeros(64, np.float32)
        tx["small"][:2] = [0.1, 0.2]
        for lossy in (np.array([0.1, 0.2]), 1e300):
            with pytest.raises(TypeError, match="expected float32"):
                tx["small"][:2] = lossy
    assert store["small"][1] == np.float32(0.2)


def test_deleted_cells_lose_their_rows_and_deleted_points_keep_theirs(store, grid):
    with store.transaction() as tx:
        tx.delete(meshstore.handles("hex", [0, 13]))
        tx.delete(meshstore.handles("vertex", 0))
        tx.point_data["new"] = np.arange(1.0, 65.0)
        tx.points[:] = 2 * grid[0]
    assert_array_equal(store.cells["hex"], np.delete(grid[1], [0, 13], axis=0))
    assert_array_equal(store["label"], np.delete(np.arange(27), [0, 13]))
    assert_array_equal(store["new"][:3], [0, 2, 3])
    assert_array_equal(store.points[1:], 2 * grid[0][1:])
    assert store.exists(store.points.handles[:2]).tolist() == [False, True]


def test_cell_data_runs_over_the_shapes_that_have_it(store):
    with store.transaction() as tx:
        corners = tx.entities("vertex")[[[0, 1, 4], [1, 5, 4]]]
        tx.add_cells("triangle", corners)
        tx.cell_data["all"] = np.arange(29.0)
        tx.cell_data["flux"] = {"tri": [[1, 2], [3, 4]]}
        tx.cells["tri"][0] = [0, 1, 5]
        del tx.point_data["v"]
    assert list(store.cells) == ["tri", "hex"]
    assert store.cells["tri"][:].tolist() == [[0, 1, 5], [1, 5, 4]]
    assert_array_equal(store.cell_data["all"]["hex"], np.arange(2, 29))
    assert (store["flux"].shape, store["label"].shape) == ((2, 2), (27,))
    assert (list(store.point_data), "v" in store.tags) == (["T"], False)


def test_polygons_of_mixed_size_come_block_by_block(store):
    with store.transaction() as tx:
        tx.add_cells("polygon", [[0, 1, 2, 6, 5]])
        tx.add_cells("polygon", [[0, 1, 2, 6, 5, 4]])
    with pytest.raises(ValueError, match="blocks"):
        store.cells["polygon"]
    assert [block.shape for block in store.blocks("polygon")] == [(1, 5), (1, 6)]
    assert "2 polygon" in repr(store)


def test_a_box_of_a_billion_cells_is_sliced_without_being_made(path):
    with meshstore.open(path, "x") as store:
        with store.transaction() as tx:
            tx.add_box([1000, 1000, 1000], origin=1, spacing=[0.5, 1, 2])
        assert store.points[-1].tolist() == [501, 1001, 2001]
        assert store.cells["hex"][0, :4].tolist() == [0, 1, 1002, 1001]
        assert len(store.cells["hex"]) == 10**9
