"""Kratos's side of benches/solver.rs: one request on each line, answered with seconds and a sum."""

import sys
import time
from collections.abc import Callable

import KratosMultiphysics as km  # type: ignore[import-not-found,import-untyped,unused-ignore]
import numpy as np

DEPTH = 3


class Solver:
    """A model part of nodes with a temperature and a displacement."""

    def __init__(self, nodes: int) -> None:
        self.model = km.Model()
        self.part = self.model.CreateModelPart("Solid", DEPTH)
        self.part.AddNodalSolutionStepVariable(km.TEMPERATURE)
        self.part.AddNodalSolutionStepVariable(km.DISPLACEMENT)
        for index in range(nodes):
            self.part.CreateNewNode(index + 1, float(index), 0.0, 0.0)
        self.time = 0.0

    def advance(self) -> None:
        self.time += 1.0
        self.part.CloneTimeStep(self.time)

    def prepare_step(self, first: float) -> Callable[[], None]:
        """A step that writes the same values as ours, with the arrays made beforehand."""
        count = self.part.NumberOfNodes()
        scalars = km.Vector(first + np.arange(count, dtype=float))
        vectors = km.Vector(first + np.arange(3 * count, dtype=float))

        def step() -> None:
            self.advance()
            write = km.VariableUtils().SetSolutionStepValuesVector
            write(self.part.Nodes, km.TEMPERATURE, scalars, 0)
            write(self.part.Nodes, km.DISPLACEMENT, vectors, 0)

        return step

    def save(self, path: str) -> None:
        serializer = km.FileSerializer(path)
        serializer.Save("Solid", self.part)
        del serializer

    def load(self, path: str) -> None:
        km.FileSerializer(path).Load("Solid", self.part)

    def clear(self) -> None:
        self.model.Reset()
        self.part = self.model.CreateModelPart("Solid")

    def total(self) -> float:
        """The sum of the temperatures at all steps."""
        add = km.VariableUtils().SumHistoricalNodeScalarVariable
        return float(sum(add(km.TEMPERATURE, self.part, step) for step in range(DEPTH)))


def timed(work: Callable[[], None]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def answer(solver: Solver, request: str, argument: str) -> float:
    if request == "advance":
        return timed(solver.advance)
    if request == "step":
        return timed(solver.prepare_step(float(argument)))
    if request == "save":
        return timed(lambda: solver.save(argument))
    if request == "load":
        solver.clear()
        return timed(lambda: solver.load(argument))
    raise ValueError(f"unknown request {request!r}")


def main() -> None:
    solver = Solver(int(sys.stdin.readline()))
    print("= 0", flush=True)
    for line in sys.stdin:
        request, _, argument = line.strip().partition(" ")
        print("=", answer(solver, request, argument), solver.total(), flush=True)


if __name__ == "__main__":
    main()
