"""Prints the Python package's rows of the benchmark table: opening, checkpointing and sharing.

It needs h5py, a release build of the package and, at the full size, about 5 GB of disk.
"""

import argparse
import mmap
import multiprocessing
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from multiprocessing.queues import SimpleQueue
from multiprocessing.synchronize import Barrier
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

import meshstore

WORKERS = 8

Fields = dict[str, NDArray[np.float64]]
Pairs = list[tuple[float, float]]


def digits(value: float) -> str:
    return f"{value:.{2 if value < 10 else int(value < 100)}f}"


def seconds(value: float) -> str:
    scale, unit = (1, "s") if value >= 1 else (1e-3, "ms") if value >= 1e-3 else (1e-6, "µs")
    return f"{digits(value / scale)} {unit}"


def megabytes(value: float) -> str:
    return f"{digits(value / 1e6)} MB"


def report(
    work: str, other: str, goal: float, pairs: Pairs, show: Callable[[float], str] = seconds
) -> None:
    """Prints a row as benches/support does. Ours over theirs is to be at most `goal`."""
    faster = " faster" if goal < 1 else ""
    ratios = [theirs / ours if faster else ours / theirs for ours, theirs in pairs]
    ratio = statistics.median(ratios)
    target, is_met = (
        (f"{1 / goal:g}× faster", ratio >= 1 / goal) if faster else (f"≤ {goal:g}×", ratio <= goal)
    )
    ours, theirs = (show(statistics.median(side)) for side in zip(*pairs, strict=True))
    spread = f"{digits(min(ratios))}–{digits(max(ratios))}"
    print(
        f"| {work} | {ours} | {other}: {theirs} | {digits(ratio)}×{faster} ({spread}) "
        f"| {target}{'' if is_met else ', **missed**'} |",
        flush=True,
    )


def timed(work: Callable[[int], None], turn: int) -> float:
    start = time.perf_counter()
    work(turn)
    return time.perf_counter() - start


def make_box(store: Path, hdf5: Path, side: int) -> Fields:
    """The Box, as a store and as plain contiguous HDF5 datasets."""
    command = [sys.executable, "-m", "meshstore", "generate", "box", *[str(side)] * 3, str(store)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    count = (side + 1) ** 3
    fields = {"scalar": np.arange(1.0 * count), "vector": np.arange(3.0 * count).reshape(-1, 3)}
    with meshstore.open(store, "r+") as ours, h5py.File(hdf5, "w") as theirs:
        theirs["points"], theirs["hexes"] = ours.points[:], ours.cells["hex"][:]
        with ours.transaction() as tx:
            for name, values in fields.items():
                tx.point_data[name] = theirs[name] = values
    os.sync()
    return fields


def read_ours(path: Path, row: int) -> None:
    with meshstore.open(path) as file:
        assert file["scalar"][row] == row


def read_theirs(path: Path, row: int) -> None:
    with h5py.File(path) as file:
        assert file["scalar"][row] == row


def read_bare(path: Path, row: int) -> None:
    with path.open("rb", 0) as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as data:
        data[row * 8]


def opening(store: Path, hdf5: Path, count: int, processes: int) -> None:
    """In a loop, and as the first thing that a process does after its imports."""
    ours, theirs = partial(read_ours, store), partial(read_theirs, hdf5)
    rows = [turn * 7919 % count for turn in range(300)]
    for other, work, goal in [("h5py", theirs, 1 / 10), ("bare mmap", partial(read_bare, hdf5), 5)]:
        pairs = [(timed(ours, row), timed(work, row)) for row in rows]
        report("Python: open and read one value, in a loop", other, goal, pairs[50:])
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        first = partial(pool.apply, timed)
        pairs = [(first((ours, row)), first((theirs, row))) for row in rows[:processes]]
    report("Python: open and read one value, in a new process", "h5py", 1 / 10, pairs)


def checkpointing(store: Path, hdf5: Path, fields: Fields) -> None:
    """Every value changes, and both sides keep every step."""
    with meshstore.open(store, "r+") as our_file, h5py.File(hdf5, "r+") as their_file:

        def ours(step: int) -> None:
            with our_file.transaction() as tx:
                for name, values in fields.items():
                    tx.point_data[name] = values
                tx.checkpoints.create(f"step-{step}", step=step)

        def theirs(step: int) -> None:
            for name, values in fields.items():
                their_file[f"step-{step}/{name}"] = values
            their_file.flush()
            os.fsync(their_file.id.get_vfd_handle())

        pairs = []
        for step in range(6):
            for values in fields.values():
                values += 0.5
            pairs.append((timed(ours, step), timed(theirs, step)))
        assert np.array_equal(our_file.snapshot("step-3")["vector"], their_file["step-3/vector"])
    report("Python: durable checkpoint of both fields", "h5py and fsync", 1, pairs[1:])


def columns(mesh: meshstore.Snapshot) -> list[NDArray[Any]]:
    axes = [mesh.points[:, axis] for axis in range(3)]
    return [*axes, mesh.cells["hex"][:], mesh["scalar"][:], mesh["vector"][:]]


def memory(path: str) -> int:
    """This process's share of the file's pages, and all of its own memory, in bytes."""
    total = 0
    for mapping in re.split(r"\n(?=[0-9a-f]+-)", Path("/proc/self/smaps").read_text()):
        key = "Pss" if mapping.partition("\n")[0].endswith(path) else "Anonymous"
        total += sum(1024 * int(size) for size in re.findall(rf"\n{key}: +(\d+)", mapping))
    return total


def read_all(mesh: meshstore.Snapshot, together: Barrier, results: SimpleQueue[Any]) -> None:
    before = memory(mesh.path)
    held = columns(mesh)
    sums = [float(column.sum()) for column in held]
    together.wait()
    results.put((memory(mesh.path) - before, sums))
    together.wait()


def sharing(store: Path) -> None:
    context = multiprocessing.get_context("spawn")
    together, results = context.Barrier(WORKERS, timeout=60), context.SimpleQueue()
    # This process reads nothing until the workers are done, so that it takes no share of the pages.
    mesh = meshstore.open(store).snapshot()
    arguments = (mesh, together, results)
    workers = [context.Process(target=read_all, args=arguments) for _ in range(WORKERS)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    assert not any(worker.exitcode for worker in workers)
    sizes, sums = zip(*(results.get() for _ in workers), strict=True)
    assert list(sums) == [[float(column.sum()) for column in columns(mesh)]] * WORKERS
    pairs: Pairs = [(sum(sizes), sum(column.nbytes for column in columns(mesh)))]
    report(f"Python: total PSS of {WORKERS} workers reading Box", "one copy", 1.1, pairs, megabytes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=200, help="cells along each side of the Box")
    parser.add_argument("--folder", default=".", help="where to write, which must be a real disk")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        store, hdf5 = Path(folder, "box.mstore").resolve(), Path(folder, "box.h5")
        fields = make_box(store, hdf5, arguments.side)
        opening(store, hdf5, len(fields["scalar"]), processes=max(1, arguments.side // 10))
        sharing(store)
        checkpointing(store, hdf5, fields)


if __name__ == "__main__":
    main()
