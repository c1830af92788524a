import multiprocessing

import numpy as np
import pytest

from meshstore import errors

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def in_a_child(work):
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join(120)
    child.kill()
    assert child.exitcode == 0


def test_any_use_of_an_inherited_transaction_is_an_error(store, path):
    def misuse():
        for use in [
            lambda: tx.point_data.__setitem__("T", np.zeros(64)),
            lambda: tx.arrays.__setitem__("big", np.zeros(1_000_000)),
            lambda: tx["T"][0],
            lambda: tx.generation,
            tx.commit,
        ]:
            with pytest.raises(errors.ReadOnlyError, match="forked"):
                use()

    with store.transaction() as tx:
        tx.point_data["T"] = np.ones(64)
        before = path.read_bytes()
        in_a_child(misuse)
        assert path.read_bytes() == before
    assert store["T"][:].sum() == 64


def test_a_child_reads_what_its_parent_committed_in_the_background(store):
    def read():
        assert len(store.points) == 1_000_064

    with store.transaction(background=True) as tx:
        tx.add_points(np.ones((1_000_000, 3)))
    in_a_child(read)
