"""Restores, Ctrl-C and stale pickles, none of which may give an old state for the new one."""

import multiprocessing
import operator
import sys
import warnings

import pytest

from meshstore import errors


def commit(store, value, checkpoint=None, background=False):
    with store.transaction(background=background) as tx:
        tx.point_data["T"] = value
        if checkpoint:
            tx.checkpoints.create(checkpoint)


def test_last_warns_when_the_state_continues_from_another_checkpoint(store):
    for value, name in enumerate("abc"):
        commit(store, value, name)
    with store.transaction() as tx:
        tx.checkpoints.restore("a")
    with pytest.warns(RuntimeWarning, match=r"current\(\)"):
        assert (store.checkpoints.current().name, store.checkpoints.last().name) == ("a", "c")
    with store.transaction() as tx:
        assert tx.checkpoints.rewind("a") == ["b", "c"]
    with warnings.catch_warnings(action="error"):
        assert store.checkpoints.last().name == "a"


@pytest.mark.parametrize("background", [False, True])
def test_ctrl_c_during_a_commit_leaves_the_store_showing_that_commit(store, background):
    # Python raises KeyboardInterrupt as the native call returns.
    def interrupt(frame, event, function):
        if event == "c_return" and function.__name__.startswith("commit"):
            raise KeyboardInterrupt

    for value in range(1, 6):
        assert store["T"][0] == value - 1
        sys.setprofile(interrupt)
        try:
            with pytest.raises(KeyboardInterrupt):
                commit(store, value, background=background)
        finally:
            sys.setprofile(None)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_stale_snapshot_fails_its_task_and_the_pool_goes_on(store):
    stale, count = store.snapshot(), operator.methodcaller("count", "hex")
    commit(store, 1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        with pytest.raises(errors.StaleError, match="no longer"):
            pool.apply_async(count, [stale]).get(60)
        assert pool.apply_async(count, [store]).get(60) == 27
