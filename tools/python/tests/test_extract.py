import numpy as np
import pytest
from numpy.testing import assert_array_equal

from meshstore import errors


def test_an_extract_has_the_chosen_cells_fields_and_checkpoints(store, grid, tmp_path):
    for step in range(5):
        with store.transaction() as tx:
            tx.point_data["T"] = step * grid[0][:, 0]
            tx.checkpoints.create(f"step-{step}", step=step)
    choices = {"fields": ["T", "label"], "checkpoints": np.s_[1::2]}
    with store.extract(tmp_path / "low.mstore", box=([0, 0], [1, 0.3]), **choices) as low:
        assert list(low.checkpoints) == ["step-1", "step-3"]
        assert list(low.point_data) == ["T"]
        assert_array_equal(low.cell_data["label"], [0, 1, 2, 9, 10, 11, 18, 19, 20])
        assert_array_equal(low.point_data["T"], 3 * low.points[:, 0])
    for choices, error, words in [
        ({"fields": "t"}, errors.NotFoundError, '"T"'),
        ({"checkpoints": slice("step-1", None)}, errors.InvalidInputError, "positions"),
        ({"checkpoints": np.s_[::-1]}, errors.InvalidInputError, "positive"),
        ({"box": [0, 1]}, errors.InvalidInputError, "box"),
    ]:
        with pytest.raises(error, match=words):
            store.extract(tmp_path / "bad.mstore", **choices)
    assert not (tmp_path / "bad.mstore").exists()
