"""Prints the rows of a live Kratos model saved and loaded by us, beside Kratos's own serializer.

Both sides start from a `ModelPart` and end with one. It needs a release build of the package.
"""

import argparse
import itertools
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import KratosMultiphysics as km
import numpy as np
from python_rows import report, timed

import meshstore
import meshstore.kratos

DEPTH = 3


def box(model: Any, side: int) -> Any:
    """Hexes, whose nodes have a temperature, a displacement and degrees of freedom for both."""
    part = model.CreateModelPart("Solid", DEPTH)
    for variable in (km.TEMPERATURE, km.DISPLACEMENT):
        part.AddNodalSolutionStepVariable(variable)
    for number, (z, y, x) in enumerate(itertools.product(range(side), repeat=3), 1):
        part.CreateNewNode(number, x, y, z)
    for dof in (km.TEMPERATURE, km.DISPLACEMENT_X, km.DISPLACEMENT_Y, km.DISPLACEMENT_Z):
        km.VariableUtils().AddDof(dof, part)
    first = np.arange(1, side**3 + 1).reshape(side, side, side)[:-1, :-1, :-1].reshape(-1, 1)
    ring, properties = np.array([0, 1, side + 1, side]), part.CreateNewProperties(1)
    for number, nodes in enumerate((first + np.concatenate([ring, ring + side**2])).tolist(), 1):
        part.CreateNewElement("Element3D8N", number, nodes, properties)
    return part


def step(part: Any) -> None:
    part.CloneTimeStep(part.ProcessInfo[km.TIME] + 1)
    for variable in (km.TEMPERATURE, km.DISPLACEMENT):
        adaptor = km.TensorAdaptors.HistoricalVariableTensorAdaptor(part.Nodes, variable)
        adaptor.data[...] = np.random.default_rng().random(adaptor.data.shape)
        adaptor.StoreData()


def totals(part: Any) -> list[float]:
    """What must be the same in a part that has been loaded."""
    values = km.VariableUtils().GetSolutionStepValuesVector
    sums = [np.sum(values(part.Nodes, km.TEMPERATURE, age)) for age in range(DEPTH)]
    return [part.NumberOfElements(), *sums]


def compare(folder: Path, side: int, rounds: int) -> None:
    model = km.Model()
    part, theirs = box(model, side), str(folder / "kratos")
    for _ in range(DEPTH):
        step(part)

    def save(path: Path, same_cells: bool, _turn: int) -> None:
        with meshstore.open(path, "a") as store, store.transaction() as tx:
            meshstore.kratos.save(tx, part, same_cells=same_cells)
            tx.checkpoints.create(str(part.ProcessInfo[km.TIME]))

    def load(is_ours: bool, into: Any, _turn: int) -> None:
        if is_ours:
            with meshstore.open(path) as store:
                meshstore.kratos.load(store, into)
        else:
            km.FileSerializer(theirs).Load("Solid", into)

    def loading(is_ours: bool) -> float:
        other = km.Model()
        seconds = timed(partial(load, is_ours, into := other.CreateModelPart("Solid")), 0)
        assert totals(into) == totals(part)
        return seconds

    saves, writes, loads = [], [], []
    for turn in range(rounds):
        path, times = folder / f"{turn}.mstore", []
        for same_cells in (False, False, True):
            step(part)
            times.append(timed(partial(save, path, same_cells), turn))
        saves.append(times)
        writes.append(timed(lambda _: km.FileSerializer(theirs).Save("Solid", part), turn))
        loads.append((loading(True), loading(False)))
    works = ["Save a Kratos model, synced", "Save its next step", "The same, with `same_cells`"]
    for work, ours in zip(works, zip(*saves, strict=True), strict=True):
        report(work, "its serializer, unsynced", 1, list(zip(ours, writes, strict=True)))
    report("Load it into Kratos", "its serializer", 1, loads)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=64, help="nodes along each side of the box")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--folder", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        compare(Path(folder), arguments.side, arguments.rounds)


if __name__ == "__main__":
    main()
