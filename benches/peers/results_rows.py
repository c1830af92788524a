"""Prints the rows of the benchmark table for playing a run in VTK and for importing XDMF.

It needs VTK, meshio, a release build of the package and, at the full size, about 3 GB of disk.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import meshio
import numpy as np
import vtk
from python_rows import report
from vtk.util.numpy_support import vtk_to_numpy

import meshstore
from meshstore.vtk import Reader

#: Does some work, and gives a number that the other side must come to as well.
Work = Callable[[], float]


def compare(title: str, ours: Work, others: list[tuple[str, float, Work]], rounds: int) -> None:
    """Times all sides in turn, after a round that warms the cache."""
    times: list[list[float]] = []
    for _ in range(rounds + 1):
        times.append([])
        results = []
        for work in [ours, *(other[2] for other in others)]:
            start = time.perf_counter()
            results.append(work())
            times[-1].append(time.perf_counter() - start)
        assert np.allclose(results, results[0]), results
    for place, (name, goal, _) in enumerate(others, 1):
        report(title, name, goal, [(row[0], row[place]) for row in times[1:]])


def box(path: Path, side: int) -> meshstore.Store:
    command = [sys.executable, "-m", "meshstore", "generate", "box", *[str(side)] * 3, str(path)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return meshstore.open(path, "r+")


def total(grid: Any) -> float:
    """Touches every value, as drawing it would."""
    return float(sum(vtk_to_numpy(grid.GetPointData().GetArray(it)).sum() for it in "Tv"))


def play(make: Callable[[], Any], steps: int) -> float:
    reader, found = make(), 0.0
    for step in range(steps):
        reader.UpdateTimeStep(step)
        found += total(reader.GetOutputDataObject(0))
    return found


def play_files(folder: Path, steps: int) -> float:
    """What ParaView's reader of `.pvd` does, which VTK by itself lacks: a file for each step."""
    reader, found = vtk.vtkXMLUnstructuredGridReader(), 0.0
    for step in range(steps):
        reader.SetFileName(str(folder / f"run_{step:04}.vtu"))
        reader.Update()
        found += total(reader.GetOutput())
    return found


def playing(folder: Path, side: int, steps: int) -> None:
    with box(folder / "run.mstore", side) as store:
        points = store.points[:]
        for step in range(steps):
            with store.transaction() as tx:
                tx.point_data["T"], tx.point_data["v"] = points[:, 0] + step, points * step
                tx.checkpoints.create(f"step-{step}", time=float(step))
        store.export(folder / "run.pvd")
        store.export(folder / "run.vtkhdf")
    hdf = partial(vtk.vtkHDFReader, file_name=str(folder / "run.vtkhdf"))
    others: list[tuple[str, float, Work]] = [
        ("VTK, raw `.pvd`", 1 / 5, partial(play_files, folder, steps)),
        ("VTK, VTKHDF", 1, partial(play, hdf, steps)),
    ]
    ours = partial(play, partial(Reader, folder / "run.mstore"), steps)
    compare(f"Play {steps} checkpoints of {side**3:,} hexes in VTK", ours, others, 3)


def importing(folder: Path, side: int) -> None:
    with box(folder / "box.mstore", side) as store:
        # Real coordinates do not repeat, and so do not pack as those of a box would.
        points = store.points[:] + np.random.default_rng(0).random(store.points.shape) / side / 4
        mesh = meshio.Mesh(points, [("hexahedron", store.cells["hex"][:].astype(np.int64))])
    mesh.point_data["T"] = points.sum(axis=1)
    path = folder / "box.xdmf"

    def ours() -> float:
        with meshstore.import_file(path, folder / "imported.mstore", overwrite=True) as store:
            return store.count("vertex")

    forms: dict[str, dict[str, Any]] = {
        "HDF5 with gzip": {},
        "plain HDF5": {"compression": None},
        "XML": {"data_format": "XML"},
    }
    for form, options in forms.items():
        meshio.xdmf.write(path, mesh, **options)
        theirs = ("meshio, reading only", 1.0, lambda: float(len(meshio.read(path).points)))
        compare(f"Import {side**3:,} hexes, XDMF in {form}", ours, [theirs], 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=40, help="cells along a side of what is played")
    parser.add_argument("--steps", type=int, default=200, help="its checkpoints")
    parser.add_argument("--folder", default=".", help="where to write, which must be a real disk")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.folder) as name:
        folder = Path(name).resolve()
        with contextlib.chdir(folder):
            playing(folder, arguments.side, arguments.steps)
            importing(folder, 2 * arguments.side)


if __name__ == "__main__":
    main()
