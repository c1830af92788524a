import multiprocessing
import pickle
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import meshstore
from meshstore import errors


def set_temperature(store, value, checkpoint=None):
    with store.transaction() as tx:
        tx.point_data["T"] = value
        if checkpoint:
            tx.checkpoints.create(checkpoint, step=value, time=value / 2, metadata={"by": "test"})


def test_the_modes_are_those_of_h5py(path):
    with pytest.raises(FileNotFoundError):
        meshstore.open(path)
    with meshstore.open(path, "a") as store, store.transaction() as tx:
        tx.add_points([[0, 0]])
        with pytest.raises(errors.BusyError):
            meshstore.open(path, "r+")
    with pytest.raises(FileExistsError):
        meshstore.open(path, "x")
    with pytest.raises(errors.ReadOnlyError):
        meshstore.open(path).transaction()
    for mode, count in [("a", 1), ("w", 0)]:
        with meshstore.open(path, mode) as store:
            assert store.count("vertex") == count
    with pytest.raises(ValueError, match="closed"):
        store.count("vertex")
    with pytest.raises(errors.MalformedError):
        meshstore.open(__file__)


def test_an_exception_rolls_the_transaction_back(store):
    with pytest.raises(ZeroDivisionError), store.transaction() as tx:
        tx.point_data["T"] = 5
        assert (tx["T"][0], store["T"][0]) == (5, 0)
        raise ZeroDivisionError
    assert store.snapshot()["T"][0] == 0
    with pytest.raises(ValueError, match="ended"):
        tx["T"]
    with pytest.raises(errors.ReadOnlyError, match="transaction"):
        store.point_data["T"] = 5


def test_closing_rolls_back_and_frees_the_writer_lock(store, path):
    tx = store.transaction()
    tx.point_data["T"] = 5
    store.close()
    with meshstore.open(path, "r+") as again:
        assert again["T"][0] == 0


def test_a_reader_stays_at_its_commit_until_it_refreshes(store, path):
    reader = meshstore.open(path)
    assert not reader.refresh(0.01)
    writer = threading.Timer(0.05, set_temperature, (store, 7))
    held = reader["T"]
    writer.start()
    assert reader.refresh(timeout=60)
    writer.join()
    assert (held[0], reader["T"][0]) == (0, 7)


def test_a_background_commit_shows_in_the_next_read(store):
    for value in range(3):
        with store.transaction(background=True) as tx:
            tx.point_data["T"] = value
    assert store["T"][9] == 2


def test_checkpoints_are_listed_opened_probed_and_restored(store):
    for step in (2, 10):
        set_temperature(store, step, f"step-{step}")
    assert list(store.checkpoints) == ["step-2", "step-10"]
    last = store.checkpoints.last()
    assert (last.name, last.step, last.time, last.metadata) == ("step-10", 10, 5.0, {"by": "test"})
    assert store.snapshot("step-2")["T"][0] == 2
    checkpoints, values = store.probe("T", [0.4, 0.5, 0.6])
    assert [checkpoint.time for checkpoint in checkpoints] == [1, 5]
    assert values == pytest.approx([2, 10])
    with store.transaction() as tx:
        tx.checkpoints.restore("step-2")
        del tx.checkpoints["step-10"]
    assert store["T"][0] == 2
    with pytest.raises(KeyError, match='nearest names are "step-2"'):
        store.snapshot("step-10")


def test_retention_keeps_the_newest_and_the_multiples(store):
    for step in range(1, 6):
        set_temperature(store, step, f"s{step}")
    with store.transaction() as tx:
        assert tx.checkpoints.retain(last=1, every=2) == ["s1", "s3"]
    assert list(store.checkpoints) == ["s2", "s4", "s5"]


def test_a_pickle_finds_its_own_state_or_says_that_it_is_gone(store):
    unnamed = pickle.dumps(store)
    assert len(unnamed) < 400
    assert_array_equal(pickle.loads(unnamed)["T"], store["T"])
    set_temperature(store, 1, "kept")
    as_head, as_checkpoint = pickle.dumps(store.snapshot()), pickle.dumps(store.snapshot("kept"))
    set_temperature(store, 2)
    assert pickle.loads(as_head)["T"][0] == pickle.loads(as_checkpoint)["T"][0] == 1
    with store.transaction() as tx:
        del tx.checkpoints["kept"]
    set_temperature(store, 3, "kept")
    for gone in (unnamed, as_head, as_checkpoint):
        with pytest.raises(errors.StaleError, match="no longer"):
            pickle.loads(gone)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_workers_read_a_snapshot_and_run_parallel_queries(store, method):
    # The parent's worker threads, which this starts, do not exist in a forked child.
    points = np.random.default_rng(1).random((500, 3))
    expected = store.spatial.interpolate("T", points)
    snapshot = store.snapshot()
    with multiprocessing.get_context(method).Pool(2) as pool:
        job = pool.starmap_async(snapshot.spatial.interpolate, [("T", points)] * 2)
        assert_array_equal(job.get(60), [expected] * 2)
    set_temperature(store, 1)
    assert store["T"][0] == 1


def test_a_long_call_lets_other_threads_run(store):
    # All native calls share one way to let go of the GIL. This one ends only if the writer runs.
    head, writer = store.snapshot()._view(), threading.Timer(0.05, set_temperature, (store, 7))
    writer.start()
    assert head.newer(30_000) is not None
    writer.join()


def test_repr_says_what_the_store_holds(store, path):
    assert repr(store).splitlines() == [
        f"<meshstore.Store {str(path)!r}, generation {store.generation}",
        "  points: 64",
        "  cells: 27 hex",
        "  point_data: 'T', 'v'",
        "  cell_data: 'label'>",
    ]
    assert list(store) == ["T", "v", "label"]
    assert repr(store["v"]) == "<meshstore.Dataset 'v': shape (64, 3), float64>"


def test_the_command_is_installed_beside_the_interpreter(store, path):
    command = Path(sys.executable).with_name("meshstore")
    assert b"hex" in subprocess.check_output([command, "info", path])
    assert subprocess.run([command, "info", "absent"], capture_output=True).returncode == 1
