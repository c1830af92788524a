import re
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import meshstore

PACKAGE = Path(__file__).parents[1]


def run(folder, *arguments):
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, timeout=200)


@pytest.mark.parametrize(
    "name",
    ["python.md", "arrays.md", "from-h5py.md", "../README.md", "partial-changes.md", "archive.md"],
)
def test_the_examples_of_the_manual_run_one_after_another(tmp_path, name):
    page = (PACKAGE.parents[1] / "docs" / name).read_text()
    blocks = re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    assert blocks
    (tmp_path / "manual.py").write_text("\n".join(blocks))
    run(tmp_path, "manual.py")


def test_the_solver_restarts_to_the_same_bits_and_plots(tmp_path):
    for name, steps in [("whole", 20), ("halves", 10), ("halves", 20)]:
        run(tmp_path, PACKAGE / "examples/diffusion.py", f"{name}.mstore", f"--steps={steps}")
    whole, halves = (meshstore.open(tmp_path / f"{name}.mstore") for name in ("whole", "halves"))
    assert list(whole.checkpoints) == list(halves.checkpoints)
    assert_array_equal(whole["u"], halves["u"])
    # The initial state is the square's lowest mode, which decays as exp(-2 pi^2 t).
    checkpoints, values = whole.probe("u", [0.5, 0.5])
    assert abs(values[-1] - 2.71828 ** (-19.7392 * checkpoints[-1].time)) < 0.01
    assert (tmp_path / "whole.png").read_bytes().startswith(b"\x89PNG")

    with meshstore.open(halves.path, "r+") as store, store.transaction() as tx:
        tx.checkpoints.restore("step-5")
    run(tmp_path, PACKAGE / "examples/diffusion.py", "halves.mstore", "--steps=20")
    assert_array_equal(whole["u"], halves.snapshot()["u"])
