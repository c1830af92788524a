"""Prints the benchmark table's rows for a solver's own state: a history, and a large array.

It needs h5py, a release build of the package and, at the full size, about 1.3 GB of disk.
"""

import argparse
import os
import tempfile
from pathlib import Path

import h5py
import numpy as np
from python_rows import report, timed

import meshstore

CHECKPOINTS = 500


def history(folder: Path, nodes: int) -> None:
    """Each side opens its file, and reads another node in every turn."""
    store, hdf5, first = folder / "run.mstore", folder / "run.h5", np.arange(1.0 * nodes)
    with meshstore.open(store, "x") as our_file, h5py.File(hdf5, "x") as their_file:
        their_file.create_dataset("contiguous", (CHECKPOINTS, nodes), "f8")
        their_file.create_dataset("chunked", (CHECKPOINTS, nodes), "f8", maxshape=(None, nodes))
        for step in range(CHECKPOINTS):
            with our_file.transaction(background=True) as tx:
                if step == 0:
                    tx.add_points(np.zeros((nodes, 3)))
                tx.point_data["T"] = first + step
                tx.checkpoints.create(f"step-{step}", step=step)
            their_file["contiguous"][step] = their_file["chunked"][step] = first + step
    os.sync()

    def ours(node: int) -> None:
        with meshstore.open(store) as file:
            assert file.series("T")[:, node][-1] == node + CHECKPOINTS - 1

    for layout in ["contiguous", "chunked"]:

        def theirs(node: int, layout: str = layout) -> None:
            with h5py.File(hdf5) as file:
                assert file[layout][:, node][-1] == node + CHECKPOINTS - 1

        chosen = [turn * 7919 % nodes for turn in range(40)]
        pairs = [(timed(ours, node), timed(theirs, node)) for node in chosen]
        work = f"Python: open and read one node over {CHECKPOINTS} checkpoints"
        report(work, f"h5py, one {layout} dataset", 1, pairs[5:])


def saving(folder: Path, rows: int) -> None:
    """Each side writes a new file, and they take turns to go first."""
    basis = np.random.default_rng(0).random((65, rows))

    def ours(turn: int) -> None:
        with meshstore.open(folder / f"{turn}.mstore", "x") as file, file.transaction() as tx:
            tx.arrays["krylov"] = basis

    def theirs(turn: int) -> None:
        with h5py.File(folder / f"{turn}.h5", "x") as file:
            file["krylov"] = basis
            file.flush()
            os.fsync(file.id.get_vfd_handle())

    pairs = []
    for turn in range(9):
        basis += 1
        times = {work: timed(work, turn) for work in [ours, theirs][:: 1 if turn % 2 else -1]}
        pairs.append((times[ours], times[theirs]))
        with meshstore.open(folder / f"{turn}.mstore") as file:
            assert np.array_equal(file.arrays["krylov"][-1], basis[-1])
        for path in folder.glob(f"{turn}.*"):
            path.unlink()
        os.sync()
    work = f"Python: save an array of {basis.nbytes / 1e6:.0f} MB durably"
    report(work, "h5py and fsync", 1, pairs[1:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=100_000, help="the array has five times these")
    parser.add_argument("--folder", default=".", help="where to write, which must be a real disk")
    arguments = parser.parse_args()
    for work, size in [(history, arguments.nodes), (saving, 5 * arguments.nodes)]:
        with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
            work(Path(folder), size)


if __name__ == "__main__":
    main()
