import numpy as np
import pytest
from numpy.testing import assert_array_equal

import meshstore


def test_new_points_take_the_rows_of_deleted_ones_and_live_rows_leave_out_the_rest(path):
    with meshstore.open(path, "x") as store:
        with store.transaction() as tx:
            first = tx.add_points(np.arange(18).reshape(6, 3))
            tx.point_data["m"] = np.arange(6.0)
            tx.delete(first[[0, 2, 4]])
            assert_array_equal(tx.add_points(np.full((2, 3), -1), in_holes=True), first[[0, 2]])
            tx["m"].live[:] = [10, 11, 12, 13, 15]
        assert_array_equal(store["m"][:], [10, 11, 12, 13, 0, 15])
        assert_array_equal(store["m"].live.handles, first[[0, 1, 2, 3, 5]])
        assert_array_equal(store.points.live[:, 0], [-1, 3, -1, 9, 15])
        assert store.points.live.shape == (5, 3)


def test_new_cells_take_the_handles_of_deleted_ones(store, grid):
    with store.transaction() as tx:
        gone = tx.entities("hex")[[3, 20]]
        tx.delete(gone)
        assert_array_equal(tx.add_cells("hex", grid[1][[3, 20]], in_holes=True), gone)
    assert_array_equal(store.cells["hex"].live[:], grid[1])


def test_a_miss_among_many_names_still_suggests_the_nearest(store):
    with store.transaction() as tx:
        for n in range(1000):
            tx.groups[f"name-{n}"] = []
            tx.field_data[f"name-{n}"] = n
            tx.checkpoints.create(f"name-{n}")
    for mapping in store.groups, store.tags, store.checkpoints:
        assert "name-987" in mapping
        assert "name-987x" not in mapping
        assert mapping.get("name-987x") is None
        with pytest.raises(KeyError, match='nearest names are "name-987"'):
            mapping["name-987x"]
