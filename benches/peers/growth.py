"""Prints how costs grow with the job: each row is one job beside the same at a tenth of the size.

It needs a release build of the package.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from python_rows import megabytes, report

import meshstore

#: Makes a store for a job of some size, and says how many seconds the job took.
Job = Callable[[meshstore.Store, int], float]


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def add_points(store: meshstore.Store, count: int) -> None:
    with store.transaction() as tx:
        tx.add_points(np.zeros((count, 3)))


def keep_slices(store: meshstore.Store, steps: int, copy: bool = False) -> float:
    def run() -> None:
        kept = []
        for step in range(steps):
            with store.transaction() as tx:
                tx.point_data["T"] = np.full(1000, step + 0.5)
                tx.checkpoints.create(str(step))
            kept.append(store["T"][:4].copy() if copy else store["T"][:4])

    add_points(store, 1000)
    return timed(run)


def make_groups(store: meshstore.Store, count: int) -> float:
    def run() -> None:
        with store.transaction() as tx:
            for n, vertex in enumerate(tx.entities("vertex")):
                tx.groups[f"group-{n}"] = [vertex]

    add_points(store, count)
    return timed(run)


def make_fields(store: meshstore.Store, count: int) -> float:
    def run() -> None:
        with store.transaction() as tx:
            for n in range(count):
                tx.point_data[f"field-{n}"] = np.ones(100)

    add_points(store, 100)
    return timed(run)


def delete_vertex(store: meshstore.Store, fields: int) -> float:
    make_fields(store, fields)
    with store.transaction() as tx:
        return min(timed(lambda: tx.delete(tx.entities("vertex")[0])) for _ in range(5))


def miss_checkpoint(store: meshstore.Store, count: int) -> float:
    with store.transaction() as tx:
        for n in range(count):
            tx.checkpoints.create(f"step-{n}")
    return timed(lambda: [store.checkpoints.get("step-x") for _ in range(200)]) / 200


def turn_particles_over(store: meshstore.Store, count: int, steps: int) -> int:
    """Gives the bytes of the positions and velocities in all checkpoints."""
    rng = np.random.default_rng(0)
    add_points(store, count)
    for step in range(steps):
        with store.transaction() as tx:
            tx.delete(rng.choice(tx.entities("vertex"), count // 10, replace=False))
            tx.add_points(rng.random((count // 10, 3)), in_holes=True)
            tx.points[:] = rng.random((count, 3))
            tx.point_data["v"] = rng.random((count, 3))
            tx.checkpoints.create(str(step))
    return steps * count * 48


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="where to put the files")
    parser.add_argument("--shrink", type=int, default=1, help="divides the size of each job")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        path = Path(folder, "growth.mstore")

        def measure(job: Job, size: int) -> tuple[float, int]:
            with meshstore.open(path, "w") as store:
                return job(store, size // arguments.shrink), os.path.getsize(path)

        jobs: list[tuple[str, Job, int, float]] = [
            ("Make 10,000 groups", make_groups, 10_000, 13),
            ("Make 5,000 fields", make_fields, 5_000, 13),
            ("Delete a vertex that has 5,000 fields", delete_vertex, 5_000, 13),
            ("Miss a name among 10,000 checkpoints", miss_checkpoint, 10_000, 2),
        ]
        for work, job, size, goal in jobs:
            pairs = [(measure(job, size)[0], measure(job, size // 10)[0]) for _ in range(3)]
            report(f"{work}, Python", "a tenth", goal, pairs)

        work = "Keep a slice from each of 3,000 steps"
        views = measure(keep_slices, 3_000)
        copies = measure(lambda store, steps: keep_slices(store, steps, copy=True), 3_000)
        report(f"{work}, Python", "copies", 2, [(views[0], copies[0])])
        tenth = measure(keep_slices, 300)
        report(f"{work}: the file", "a tenth", 13, [(views[1], tenth[1])], megabytes)

        data, size = measure(lambda store, steps: turn_particles_over(store, 10_000, steps), 200)
        work = "10,000 particles with a 10% turnover, 200 checkpoints"
        report(work, "the data", 1.3, [(size, data)], megabytes)


if __name__ == "__main__":
    main()
