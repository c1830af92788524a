import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import meshstore
from meshstore import errors

POINTS = np.random.default_rng(1).random((500, 3))


def heat(step):
    return np.sin(POINTS @ [1, 2, 3] + step / 10)


def advance(store, steps, **retention):
    for step in steps:
        with store.transaction(background=True) as tx:
            if "T" not in tx.point_data:
                tx.add_points(POINTS)
            tx.point_data["T"] = heat(step)
            tx.checkpoints.create(f"step-{step}", step=step, time=step / 10)
            if retention:
                tx.checkpoints.retain(**retention)


def test_a_run_leaves_scratch_while_it_goes_on(path, tmp_path):
    dest = tmp_path / "archive"
    with meshstore.open(path, "x") as store:
        with meshstore.Archiver(store, dest) as archiver:
            advance(store, range(6), last=1, until_archived=dest)
            assert archiver.wait()
            advance(store, [6], last=1, until_archived=dest)
        assert list(store.checkpoints) == ["step-6"]
    assert archiver.report().sent == [f"step-{step}" for step in range(7)]
    assert archiver.report().fields["T"].raw == 7 * 500 * 8

    with meshstore.open(dest) as archive:
        assert_array_equal(archive.series("T")[:, 17], [heat(step)[17] for step in range(7)])
        assert_array_equal(pickle.loads(pickle.dumps(archive.snapshot("step-2")))["T"], heat(2))
    assert meshstore.thin(dest, 1, every=3) == ["step-1", "step-2", "step-4", "step-5"]
    meshstore.copy(dest, tmp_path / "restart.mstore", at="step-3")
    assert_array_equal(meshstore.open(tmp_path / "restart.mstore")["T"], heat(3))
    with pytest.raises(errors.ReadOnlyError):
        meshstore.open(dest, "r+")


def test_a_lossy_checkpoint_says_so_and_keeps_its_bound(path, tmp_path):
    dest = tmp_path / "archive"
    with meshstore.open(path, "x") as store:
        advance(store, range(4))
        with pytest.raises(errors.NotFoundError, match='"T"'):
            meshstore.archive(store, dest, bounds={"t": 0.1})
        with pytest.raises(errors.InvalidInputError, match="not an error bound"):
            meshstore.archive(store, dest, bounds={"T": "much"})
        report = meshstore.archive(store, dest, bounds={"T": "0.1%"}, exact_every=3)
    assert report.fields["T"].ratio > 1.5
    archive = meshstore.open(dest)
    assert [it.lossy for it in archive.checkpoints.values()] == [False, True, True, False]
    bound = archive.checkpoints["step-1"].error_bounds["T"]
    assert bound == pytest.approx(1e-3 * np.ptp(heat(1)))
    assert 0 < abs(archive.snapshot("step-1")["T"][:] - heat(1)).max() <= bound
    with pytest.raises(errors.InvalidInputError, match="lossy"):
        meshstore.copy(dest, tmp_path / "copy.mstore")
    meshstore.copy(dest, tmp_path / "copy.mstore", allow_lossy=True)
    with pytest.raises(errors.InvalidInputError, match="lossy"):
        archive.extract(tmp_path / "part.mstore")
    assert archive.extract(tmp_path / "part.mstore", allow_lossy=True).checkpoints["step-1"].lossy


def test_checkpoints_that_were_lost_are_a_warning(path, tmp_path):
    with meshstore.open(path, "x") as store:
        advance(store, range(4), last=1)
        with pytest.warns(RuntimeWarning, match="'step-3'.*: 3"):
            assert meshstore.archive(store, tmp_path / "archive").missed == [(3, "step-3")]


def test_the_end_of_the_program_sends_what_is_left_and_a_fork_leaves_it_alone(tmp_path):
    script = """
import os, sys, meshstore
store = meshstore.open("run.mstore", "x")
meshstore.Archiver(store, "archive")
if os.fork() == 0:
    sys.exit()
assert os.wait()[1] == 0
with store.transaction() as tx:
    tx.checkpoints.create("last")
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=100)
    assert list(meshstore.open(tmp_path / "archive").checkpoints) == ["last"]
