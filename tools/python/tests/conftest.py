import numpy as np
import pytest

import meshstore


@pytest.fixture
def path(tmp_path):
    return tmp_path / "test.mstore"


@pytest.fixture
def grid():
    """The points and hexes of a 3 by 3 by 3 box in the unit cube."""
    points = np.indices((4, 4, 4)).reshape(3, -1).T[:, ::-1] / 3
    first = np.arange(64).reshape(4, 4, 4)[:3, :3, :3].reshape(-1, 1)
    return points, first + np.array([0, 1, 5, 4, 16, 17, 21, 20])


@pytest.fixture
def store(path, grid):
    """The grid, with T = x + 2y + 3z and v = (x, y, z) on its points and a label on its cells."""
    points, hexes = grid
    with meshstore.open(path, "x") as store:
        with store.transaction() as tx:
            tx.add_points(points)
            tx.add_cells("hex", hexes)
            tx.point_data["T"] = points @ [1, 2, 3]
            tx.point_data["v"] = points
            tx.cell_data["label"] = np.arange(27, dtype=np.int32)
        yield store
