"""A checkpoint costs what changed, and a store opens without maps."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import meshstore
from meshstore.errors import NotFoundError

ROWS = 500_000


def start(path):
    store, values = meshstore.open(path, "w"), np.arange(ROWS, dtype=float)
    with store.transaction() as tx:
        tx.add_points(np.ones((ROWS, 3)))
        tx.point_data["u"] = values
        tx.checkpoints.create("start")
    return store, values


def not_flat(path):
    command = [sys.executable, "-m", "meshstore", "layout", path, "--json"]
    return json.loads(subprocess.check_output(command))["not_flat"]


@pytest.mark.parametrize("whole", [False, True])
def test_a_moving_window_costs_its_bytes(whole, tmp_path):
    path = tmp_path / "run.mstore"
    store, values = start(path)
    before, width = path.stat().st_size, ROWS // 20
    for step in range(10):
        window = slice(step * width, (step + 1) * width)
        values[window] = -1.0 - step
        with store.transaction() as tx:
            if whole:
                tx.point_data["u"] = values
            else:
                tx.point_data["u"][window] = values[window]
            tx.checkpoints.create(str(step))
    assert path.stat().st_size - before < 10 * (1.25 * 8 * width + 32_768)
    assert np.array_equal(store.point_data["u"][:], values)


def test_flatten_ends_the_patches_that_layout_shows(tmp_path):
    path = tmp_path / "run.mstore"
    store, values = start(path)
    values[::10_000] = -1.0
    with store.transaction() as tx:
        tx.point_data["u"] = values
    assert not_flat(path) == [{"subject": 'field "u"', "overlays": 0, "patched_bytes": 50 * 4096}]
    with store.transaction() as tx:
        with pytest.raises(NotFoundError):
            tx.flatten("v")
        tx.flatten("u")
    assert not_flat(path) == []
    assert np.array_equal(store.point_data["u"][:], values)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_no_mmap_maps_nothing_even_after_pickling(tmp_path):
    source, path = tmp_path / "tri.obj", tmp_path / "tri.mstore"
    source.write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    with meshstore.import_file(source, path, no_mmap=True) as written:
        read = meshstore.open(path, no_mmap=True)
        meshes = [written, read, pickle.loads(pickle.dumps(read.snapshot()))]
        assert [mesh.points[1].tolist() for mesh in meshes] == [[1, 0, 0]] * 3
        assert str(tmp_path) not in Path("/proc/self/maps").read_text()
