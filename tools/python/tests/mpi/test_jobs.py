"""Jobs under a real MPI. The library's own tests cover the protocol, on threads."""

import importlib.util
import os
import random
import re
import signal
import time
from pathlib import Path

import launch
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import meshstore
from meshstore._native import run_command

ROLES = Path(__file__).with_name("roles.py")
ADAPTIVE = Path(__file__).parents[2] / "examples/adaptive.py"
needs_mpi = pytest.mark.skipif(not importlib.util.find_spec("mpi4py"), reason="there is no mpi4py")


@needs_mpi
def test_arrays_and_values_go_from_two_ranks_to_three_to_one_and_to_a_serial_program(tmp_path):
    launch.run(3, ROLES, "arrays", tmp_path / "run")
    with meshstore.mpi.open(tmp_path / "run") as job:
        assert [job.part_count(name) for name in job.checkpoints] == [2, 3, 1]
        assert job.read("u", 14, "step-1").tolist() == [[15, 29], [43, 1 + 56j]]
    merge = ["meshstore", "merge", str(tmp_path / "run"), str(tmp_path / "all.mstore"), "--all"]
    assert run_command(merge) == 0
    whole = meshstore.open(tmp_path / "all.mstore")
    assert list(whole.checkpoints) == ["step-0", "step-1", "step-2"]
    assert_array_equal(whole.snapshot("step-0").arrays["u"][:, 0, 0], 7 * np.arange(5000))


@needs_mpi
def test_a_store_is_distributed_exchanged_and_migrated(tmp_path):
    with meshstore.open(tmp_path / "box.mstore", "x") as store, store.transaction() as tx:
        tx.add_box([4, 4, 4])
    launch.run(3, ROLES, "mesh", tmp_path)


@needs_mpi
def test_an_exception_on_one_rank_is_one_on_all(tmp_path):
    launch.run(3, ROLES, "faults", tmp_path)


def test_a_piece_that_is_set_again_keeps_its_fields_unless_it_differs(tmp_path):
    points, cells = ([30, 10, 20], np.eye(3)), {"triangle": ([5], [[0, 1, 2]])}
    with meshstore.mpi.open(tmp_path, None, "x") as job:
        with job.checkpoint("first") as tx:
            tx.set_mesh(points, cells)
            tx.point_data["T"] = [3.0, 1.0, 2.0]
        with job.checkpoint("moved") as tx:
            tx.set_mesh((points[0], 2 * np.eye(3)), cells)
        with job.checkpoint("turned") as tx:
            tx.set_mesh(points, {"tri": ([5], [[1, 0, 2]])})
            assert "T" not in tx.point_data
        assert job.read("T", [10, 20], "moved", on="vertex").tolist() == [1, 2]
        assert job.read_points([10], "moved").tolist() == [[0, 2, 0]]
        job.rewind("first")
        assert (list(job.checkpoints), job.snapshot().global_ids("tri")) == (["first"], 5)


@needs_mpi
@pytest.mark.parametrize("page", ["cluster", "fenicsx"])
def test_the_examples_of_the_manual_run_and_go_on(tmp_path, monkeypatch, page):
    if page == "fenicsx" and not importlib.util.find_spec("dolfinx"):
        pytest.skip("there is no FEniCSx")
    text = (Path(__file__).parents[4] / f"docs/{page}.md").read_text()
    blocks = re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    (tmp_path / "manual.py").write_text("\n".join(blocks))
    monkeypatch.chdir(tmp_path)
    for ranks in [2, 1]:
        launch.run(ranks, "manual.py")
    with meshstore.mpi.open("flow" if page == "fenicsx" else "run") as job:
        assert job.current.step == (1 if page == "fenicsx" else 9)


def ending(folder):
    with meshstore.mpi.open(folder) as job:
        mesh = job.read_mesh()
        ids = [mesh.global_ids(kind) for kind in ("vertex", "tri", "link")]
        return [
            *ids,
            mesh.points[:],
            mesh.cells["tri"][:],
            mesh.links["ties"].slots[:],
            mesh["heat"][:],
        ]


def step_of(folder):
    lines = (folder / "manifest").read_text().splitlines() if (folder / "manifest").exists() else []
    return max(
        (int(line.split()[2]) for line in lines if line.startswith("checkpoint")), default=-1
    )


def ranks_of(launcher):
    children = Path(f"/proc/{launcher}/task/{launcher}/children").read_text().split()
    return [rank for child in children for rank in ranks_of(child) or [int(child)]]


@needs_mpi
def test_the_adaptive_example_ends_as_an_unbroken_run_does_after_kills(tmp_path):
    launch.run(1, ADAPTIVE, tmp_path / "whole", "--steps=10")
    broken, dice = tmp_path / "broken", random.Random(19)
    for ranks in [2, 3, 2]:
        before, job = step_of(broken), launch.start(ranks, ADAPTIVE, broken, "--steps=10")
        while step_of(broken) == before and job.poll() is None:
            time.sleep(0.002)
        time.sleep(dice.uniform(0, 0.05))
        if job.poll() is None:
            os.kill(dice.choice(ranks_of(job.pid)), signal.SIGKILL)
        output, _ = job.communicate()
        assert step_of(broken) > before or before == 10, output
    launch.run(2, ADAPTIVE, broken, "--steps=10")
    whole = ending(tmp_path / "whole")
    assert len(whole[2]) > 50 and whole[-1].sum() == 1_000_000 * len(whole[2])
    for ours, theirs in zip(ending(broken), whole):
        assert_array_equal(ours, theirs)
    assert run_command(["meshstore", "verify", str(broken)]) == 0
