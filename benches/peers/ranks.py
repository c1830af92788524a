"""Prints the benchmark table's rows for jobs on several ranks.

It needs a release build of the package and mpi4py, and for the restart FEniCSx and io4dolfinx with
a parallel h5py. It starts ranks of itself.
"""

import argparse
import importlib.util
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from python_rows import megabytes, report

import meshstore

sys.path.append(str(Path(__file__).parents[2] / "tools/python/tests/mpi"))
launch = importlib.import_module("launch")


def together(comm: Any, work: Callable[[], object]) -> float:
    comm.Barrier()
    start = time.perf_counter()
    work()
    comm.Barrier()
    return time.perf_counter() - start


def checkpoint(comm: Any, folder: Path, side: int) -> None:
    """Every value changes. As the parts come to reuse their space, so do the plain files."""
    count = 8 * side**3
    blocks = {"in runs": np.arange(count) + count * comm.rank}
    blocks["scattered"] = np.random.default_rng(0).permutation(count) * comm.size + comm.rank
    for kind, ids in blocks.items():
        values, pairs = np.random.default_rng(1).random((count, 2)), []

        def ours(job: meshstore.mpi.Job, step: int, rows: tuple[Any, Any]) -> None:
            with job.checkpoint(f"step-{step}") as tx:
                tx.distributed["u"] = rows

        def plain(step: int, values: Any) -> None:
            file = os.open(folder / f"plain-{comm.rank}-{step % 3}", os.O_WRONLY | os.O_CREAT)
            assert os.write(file, values) == values.nbytes
            os.fdatasync(file)
            os.close(file)

        with meshstore.mpi.open(folder / "run", comm, "w") as job:
            job.retain(1)
            for step in range(10):
                values += 1
                turns = partial(ours, job, step, (ids, values)), partial(plain, step, values)
                pairs.append((together(comm, turns[0]), together(comm, turns[1])))
            assert np.array_equal(job.read("u", ids), values)
        if comm.rank == 0:
            work = (
                f"Checkpoint of a solver's rows, 2 ranks of {megabytes(values.nbytes)}, ids {kind}"
            )
            report(work, "2 processes write and sync", 1.2, pairs[4:])


def taylor_hood(mesh: Any) -> Any:
    import basix.ufl
    import dolfinx

    parts = [basix.ufl.element("P", mesh.basix_cell(), 2, shape=(3,))]
    parts.append(basix.ufl.element("P", mesh.basix_cell(), 1))
    space = dolfinx.fem.functionspace(mesh, basix.ufl.mixed_element(parts))
    function = dolfinx.fem.Function(space, name="w")
    function.sub(0).interpolate(lambda x: x**2)
    return function


def save(comm: Any, folder: Path, side: int) -> None:
    import dolfinx
    import io4dolfinx

    from meshstore import fenicsx

    assert h5py.get_config().mpi, "without MPI in h5py, io4dolfinx goes through one rank"
    mesh = dolfinx.mesh.create_unit_cube(comm, *[1 + side // 4] * 3)
    function = taylor_hood(mesh)
    with meshstore.mpi.open(folder / "flow", comm, "w") as job, job.checkpoint("saved") as tx:
        fenicsx.save_mesh(tx, mesh)
        fenicsx.save_function(tx, function)
    io4dolfinx.write_mesh(folder / "flow.h5", mesh, backend="h5py")
    io4dolfinx.write_function(folder / "flow.h5", function, backend="h5py")


def restart(comm: Any, folder: Path, _: int) -> None:
    """Each side opens its file and fills a function, on the mesh that it has loaded."""
    import io4dolfinx

    from meshstore import fenicsx

    with meshstore.mpi.open(folder / "flow", comm) as job:
        own = taylor_hood(fenicsx.load_mesh(job, comm))
    other = taylor_hood(io4dolfinx.read_mesh(folder / "flow.h5", comm, backend="h5py"))

    def ours() -> None:
        with meshstore.mpi.open(folder / "flow", comm) as job:
            fenicsx.load_function(job, own)

    theirs = partial(io4dolfinx.read_function, folder / "flow.h5", other, backend="h5py")
    right = own.x.array.copy()
    own.x.array[:] = 0
    pairs = [(together(comm, ours), together(comm, theirs)) for _ in range(6)]
    assert np.allclose(own.x.array, right)
    if comm.rank == 0:
        unknowns = own.function_space.dofmap.index_map.size_global
        work = f"Load a Taylor–Hood function of {unknowns:,} unknowns from 1 rank on 2"
        report(work, "io4dolfinx, parallel HDF5", 1, pairs[1:])


def peak() -> int:
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def growth(comm: Any, work: Callable[[], object]) -> None:
    """Prints the most that any rank's peak memory grew, mapped pages included."""
    before = peak()
    work()
    grown = comm.gather(peak() - before)
    if comm.rank == 0:
        print(max(grown))


def read(comm: Any, folder: Path, side: int) -> None:
    total = 16 * side**3
    with meshstore.mpi.open(folder / "run", comm) as job:
        share = total * comm.rank // comm.size, total * (comm.rank + 1) // comm.size
        growth(comm, lambda: job.read("u", np.arange(*share)))


def distribute(comm: Any, folder: Path, _: int) -> None:
    def work() -> None:
        with meshstore.mpi.open(folder / "split", comm, "w") as job, job.checkpoint("first") as tx:
            tx.distribute(meshstore.open(folder / "box.mstore"))

    growth(comm, work)


def merge(comm: Any, folder: Path, _: int) -> None:
    command = ["meshstore", "merge", str(folder / "split"), str(folder / "merged.mstore")]
    growth(comm, lambda: meshstore._native.run_command(command))


ROLES = {role.__name__: role for role in [checkpoint, save, restart, read, distribute, merge]}


def times(play: Callable[[int, str], str]) -> None:
    print(play(2, "checkpoint"), end="")
    if importlib.util.find_spec("io4dolfinx"):
        play(1, "save")
        print(play(2, "restart"), end="")


def memory(play: Callable[[int, str], str], folder: Path, side: int) -> None:
    with meshstore.mpi.open(folder / "run", None, "w") as job, job.checkpoint("only") as part:
        part.distributed["u"] = np.arange(16 * side**3), np.ones((16 * side**3, 2))
    meshstore._native.run_command(
        ["meshstore", "generate", "box", *[str(side)] * 3, str(folder / "box.mstore")]
    )
    works = {
        "read": f"reading {megabytes(256 * side**3)} by id",
        "distribute": f"distributing {side**3:,} hexes",
    }
    for role, work in works.items():
        alone = float(play(1, role))
        for ranks in [2, 4]:
            pairs = [(float(play(ranks, role)), alone)]
            report(f"A rank's peak memory, {work} on {ranks}", "on 1 rank", 1, pairs, megabytes)
    pairs = [(float(play(1, "merge")), alone)]
    report("Peak memory, merging those 4 parts", "distributing on 1 rank", 1, pairs, megabytes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=["times", "memory"], help="times, memory")
    parser.add_argument("--side", type=int, default=100, help="all sizes go with its cube")
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--role", choices=ROLES, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.role:
        from mpi4py import MPI

        ROLES[given.role](MPI.COMM_WORLD, given.folder, given.side)
        return
    with tempfile.TemporaryDirectory(dir=given.folder) as folder:

        def play(ranks: int, role: str) -> str:
            choices = [f"--role={role}", f"--folder={folder}", f"--side={given.side}"]
            return str(launch.run(ranks, __file__, *choices))

        if "times" in given.rows:
            times(play)
        if "memory" in given.rows:
            memory(play, Path(folder), given.side)


if __name__ == "__main__":
    main()
