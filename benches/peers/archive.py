"""Prints the benchmark table's rows for archives, beside HDF5 with gzip, zfp and SZ3, on one core.

A series is a `.npz` file of a solver's output: points `p`, cells `t`, and fields that have a row
for each checkpoint. Without any, it solves a small heat problem of its own. It needs h5py,
hdf5plugin, SciPy and a release build of the package.
"""

import argparse
import io
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import hdf5plugin
import numpy as np
import scipy.sparse
import scipy.spatial
from numpy.typing import NDArray
from python_rows import digits, report

import meshstore

Array = NDArray[Any]
GZIP = {"compression": "gzip", "shuffle": True}


@dataclass
class Series:
    points: Array
    cells: Array
    fields: dict[str, Array]


def load(path: Path) -> Series:
    arrays = dict(np.load(path))
    return Series(arrays.pop("p"), arrays.pop("t"), arrays)


def solve(count: int) -> Series:
    """Heat from a circling source, by explicit steps on the edges of an uneven mesh."""
    side, random = round(count**0.5), np.random.default_rng(1)
    grid = np.indices((side, side)).reshape(2, -1).T
    points = random.permutation(grid + 0.3 * random.random(grid.shape)) / side
    cells = scipy.spatial.Delaunay(points).simplices
    ends = cells.ravel(), np.roll(cells, 1, axis=1).ravel()
    edges = scipy.sparse.csr_array((np.ones(cells.size), ends))
    edges = (edges + edges.T).sign()
    heat, frames = np.full(len(points), 300.0), []
    for step in range(32 * 8):
        source = 0.5 + 0.3 * np.array([np.cos(step / 80), np.sin(step / 80)])
        heat = 0.5 * (heat + edges @ heat / edges.sum(1))
        heat += np.exp(-((points - source) ** 2).sum(1) / 0.01)
        frames += [heat] * (step % 8 == 7)
    return Series(points, cells, {"T": np.array(frames)})


def write(path: Path, series: Series, steps: list[int]) -> None:
    """Adds checkpoints. The first has the mesh alone, and `points` is a field too."""
    with meshstore.open(path, "a") as store:
        if not store.checkpoints:
            with store.transaction() as tx:
                tx.add_points(series.points)
                tx.add_cells("tet" if series.cells.shape[1] == 4 else "tri", series.cells)
                tx.checkpoints.create("mesh")
        for number, step in enumerate(steps):
            with store.transaction(background=True) as tx:
                for name, values in series.fields.items():
                    if name == "points":
                        tx.points[:] = values[step]
                    else:
                        on_points = values.shape[1] == len(series.points)
                        (tx.point_data if on_points else tx.cell_data)[name] = values[step]
                tx.checkpoints.create(str(number))


def bytes_in(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


class Run:
    """A series in a store, and an archive of just its mesh to send the rest to."""

    def __init__(self, folder: Path, series: Series, steps: list[int] | None = None) -> None:
        self.folder, self.series = Path(tempfile.mkdtemp(dir=folder)), series
        self.store, self.dest = self.folder / "run.mstore", self.folder / "archive"
        self.steps = steps or list(range(len(next(iter(series.fields.values())))))
        self.raw = sum(values[0].nbytes for values in series.fields.values()) * len(self.steps)
        write(self.store, series, [])
        meshstore.archive(self.store, self.folder / "mesh")
        write(self.store, series, self.steps)

    def send(self, share: float) -> float:
        """The ratio for a bound of a share of the range, with every byte that is added."""
        shutil.rmtree(self.dest, ignore_errors=True)
        shutil.copytree(self.folder / "mesh", self.dest)
        bounds = {name: share * np.ptp(values) for name, values in self.series.fields.items()}
        meshstore.archive(self.store, self.dest, bounds=bounds if share else None)
        return self.raw / (bytes_in(self.dest) - bytes_in(self.folder / "mesh"))

    def curve_order(self) -> Array:
        """The vertices along a Hilbert curve, which is the peers' best case."""
        numbered, ordered = self.folder / "numbered.mstore", self.folder / "ordered.mstore"
        rows = np.arange(len(self.series.points))[None]
        write(numbered, Series(self.series.points, self.series.cells, {"row": rows}), [0])
        subprocess.run(
            [sys.executable, "-m", "meshstore", "copy", numbered, ordered, "--renumber"], check=True
        )
        return np.array(meshstore.open(ordered)["row"][:])


def peer(
    series: Series, filters: Callable[[float], Any], steps: int, order: Any = slice(None)
) -> float:
    """The ratio in HDF5, with so many steps in a chunk. `filters` is given the field's range."""
    with h5py.File(io.BytesIO(), "w") as file:
        for name, values in series.fields.items():
            chunks = (min(steps, len(values)), *values.shape[1:])
            file.create_dataset(
                name, data=values[:, order], chunks=chunks, **filters(np.ptp(values))
            )
        file.flush()
        return float(
            sum(it.nbytes for it in file.values())
            / sum(it.id.get_storage_size() for it in file.values())
        )


def compare(work: str, other: str, goal: float, pairs: list[tuple[float, float]]) -> None:
    """Prints a row of ratios of compression, as geometric means."""
    gains = [ours / theirs for ours, theirs in pairs]
    ours, theirs, gain = map(statistics.geometric_mean, [*zip(*pairs, strict=True), gains])
    print(
        f"| {work} | {digits(ours)}:1 | {other}: {digits(theirs)}:1 "
        f"| {digits(gain)}× smaller ({digits(min(gains))}–{digits(max(gains))}) "
        f"| {goal:g}× smaller{'' if gain >= goal else ', **missed**'} |",
        flush=True,
    )


def sizes(folder: Path, all_series: list[Series]) -> None:
    def lossy(kind: Callable[..., Any], key: str, share: float, extent: float) -> Any:
        return kind(**{key: share * extent})

    rows: dict[tuple[str, str, float], list[tuple[float, float]]] = {}
    for series in all_series:
        run = Run(folder, series)
        order = run.curve_order()
        pair = run.send(0), peer(series, lambda _: GZIP, 1)
        rows.setdefault(("Archive, lossless", "gzip", 1.4), []).append(pair)
        for share, goal in [(1e-3, 1.8), (1e-6, 2.5)]:
            work, ours = f"Archive, bound {share:g} of the range", run.send(share)
            sz3 = peer(series, partial(lossy, hdf5plugin.SZ3, "absolute", share), 16, order)
            zfp = peer(series, partial(lossy, hdf5plugin.Zfp, "accuracy", share), 16, order)
            rows.setdefault((work, "SZ3", goal), []).append((ours, sz3))
            rows.setdefault((work, "zfp", 1), []).append((ours, zfp))
        shutil.rmtree(run.folder)
    for row, pairs in rows.items():
        compare(*row, pairs)


def kinds(folder: Path, all_series: list[Series]) -> None:
    """Harder fields, on the meshes of the first and the last series."""
    rows: dict[str, list[tuple[float, float]]] = {}
    for series in [all_series[0], *all_series[1:][-1:]]:
        first = next(iter(series.fields.values()))[-16:]
        points = np.pad(series.points, [(0, 0), (0, 3 - series.points.shape[1])])
        x, times = points[:, 0] / np.ptp(points[:, 0]), np.linspace(0.1, 0.5, 16)[:, None]
        ahead = x + 0.1 * np.sin(9 * points[:, 1]) - times
        bent = np.array([points + 0.1 * np.sin(4 * t) * np.outer(x**2, [0.1, 1, 0]) for t in times])
        for work, fields in {
            "a field on the cells": {"mean": first[:, series.cells].mean(2)},
            "a sharp shock": {"density": np.where(ahead > 0, 0.125, 1.0)},
            "a smeared shock": {"density": 0.56 - 0.44 * np.tanh(ahead * 300)},
            "a moving mesh with a field": {"points": bent, "T": first},
        }.items():
            run = Run(folder, Series(points, series.cells, fields))
            rows.setdefault(work, []).append((run.send(0), peer(run.series, lambda _: GZIP, 1)))
            shutil.rmtree(run.folder)
    for work, pairs in rows.items():
        compare(f"Archive, lossless, {work}", "gzip", 1, pairs)


def cpu(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def speed(folder: Path, all_series: list[Series]) -> None:
    """The series is played forward and back for 200 checkpoints. Times are of the processor."""
    packing: dict[float, list[tuple[float, float]]] = {0: [], 1e-3: []}
    reading: dict[float, list[tuple[float, float]]] = {0: [], 1e-3: []}
    for series in [all_series[0], *all_series[1:][-1:]]:
        last = len(next(iter(series.fields.values()))) - 1
        run = Run(folder, series, [last - abs(step % (2 * last) - last) for step in range(200)])
        gzip = cpu(partial(peer, series, lambda _: GZIP, 1)) / (last + 1) * 200

        def read(archive: meshstore.Store, steps: range, names: list[str]) -> None:
            for step in steps:
                with archive.snapshot(str(step)) as mesh:
                    [mesh[name][:] for name in names]

        for share in packing:
            packing[share].append((cpu(partial(run.send, share)) / run.raw, gzip / run.raw))
            archive, names = meshstore.open(run.dest), list(series.fields)
            read(archive, range(1), names)
            seconds = cpu(partial(read, archive, range(1, 101), names))
            reading[share].append((seconds / (run.raw / 2), 1 / 400e6))
        shutil.rmtree(run.folder)

    def rate(seconds_a_byte: float) -> str:
        return f"{digits(1e-6 / seconds_a_byte)} MB/s"

    for share, how in [(0, "lossless"), (1e-3, "bound 0.001")]:
        report(f"Pack 200 checkpoints, {how}, with the weights", "gzip", 0.2, packing[share], rate)
        report(f"Unpack them, {how}, once the weights exist", "goal", 1, reading[share], rate)


def history(folder: Path, many: int) -> None:
    """A new archiver sends one more checkpoint, of a small field."""
    times: dict[int, list[float]] = {10: [], many: []}
    points = np.random.default_rng(2).random((100, 3))
    for before, taken in times.items():
        path, dest = folder / f"{before}.mstore", folder / f"{before}"
        with meshstore.open(path, "x") as store:
            for step in range(before + 9):
                with store.transaction(background=True) as tx:
                    if step == 0:
                        tx.add_points(points)
                    tx.point_data["T"] = points[:, 0] + step
                    tx.checkpoints.create(f"step-{step}")
                if step >= before - 1:
                    store.flush()
                    taken.append(cpu(partial(meshstore.archive, path, dest)))
    pairs = list(zip(times[many][1:], times[10][1:], strict=True))
    report(f"Send one checkpoint after {many:,}", "after 10", 1.5, pairs)


def memory(folder: Path, side: int) -> None:
    """The command's own memory, without mapped pages, on a scalar and a vector of a large box."""
    path = folder / "box.mstore"
    with meshstore.open(path, "x") as store:
        for step in range(2):
            with store.transaction() as tx:
                if step == 0:
                    tx.add_box([side - 1] * 3)
                values = np.sin(np.arange(side**3) / side**2.5 + step)
                tx.point_data["T"], tx.point_data["v"] = values, np.outer(values, [1.1, 2.3, 3.7])
                tx.checkpoints.create(f"step-{step}")
    command = [sys.executable, "-m", "meshstore", "archive", str(path), str(folder / "box")]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as archiver:
        peak = 0.0
        while archiver.poll() is None:
            words = (
                Path(f"/proc/{archiver.pid}/status").read_text().partition("RssAnon:")[2].split()
            )
            peak = max([peak, *map(float, words[:1])])
            time.sleep(0.02)
    assert archiver.returncode == 0
    work = f"Archiver's memory, {32 * side**3 / 1e6:.0f} MB of fields a checkpoint"
    report(work, "bound", 1.25, [(peak * 1024, 2**30)], lambda size: f"{digits(size / 1e6)} MB")


def main() -> None:
    parts = ["sizes", "kinds", "speed", "history", "memory"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("series", nargs="*", type=Path)
    parser.add_argument("--rows", nargs="+", choices=parts, default=parts)
    parser.add_argument("--vertices", type=int, default=100_000, help="of its own series")
    parser.add_argument("--checkpoints", type=int, default=10_000, help="for the history")
    parser.add_argument("--side", type=int, default=201, help="of the box, for the memory")
    parser.add_argument("--folder", type=Path)
    options = parser.parse_args()
    os.environ.setdefault("RAYON_NUM_THREADS", "1")
    series = [load(path) for path in options.series] or [solve(options.vertices)]
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        work: dict[str, Callable[[], None]] = {
            "sizes": partial(sizes, Path(name), series),
            "kinds": partial(kinds, Path(name), series),
            "speed": partial(speed, Path(name), series),
            "history": partial(history, Path(name), options.checkpoints),
            "memory": partial(memory, Path(name), options.side),
        }
        for part in options.rows:
            work[part]()


if __name__ == "__main__":
    main()
