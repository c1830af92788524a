"""On a box of 10¹⁴ cells, a call must answer or refuse at once."""

import pytest

import meshstore


@pytest.fixture
def tx(path):
    with meshstore.open(path, "x") as store, store.transaction() as tx:
        tx.add_box([50_000] * 3)
        yield tx


@pytest.mark.parametrize(
    "call",
    [
        lambda tx: tx.adjacency.skin(),
        lambda tx: tx.adjacency.create_skin(),
        lambda tx: tx.adjacency.of("vertex", dimension=3),
        lambda tx: tx.create_set("hex", ordered=True),
        lambda tx: tx.exists("hex"),
    ],
)
def test_what_cannot_fit_is_refused(tx, call):
    with pytest.raises(meshstore.Error, match="memory"):
        call(tx)


def test_a_group_can_hold_every_cell(tx):
    tx.groups["all"] = "hex"
    assert len(tx.groups["all"]) == 50_000**3
