"""A swinging cantilever in Kratos, which can be killed at any moment and started again.

    python kratos_beam.py beam.mstore --steps 200

It needs KratosStructuralMechanicsApplication. The lines that name `store` are all of the restart.
"""

import argparse
import itertools
from typing import Any

import KratosMultiphysics as km
import KratosMultiphysics.StructuralMechanicsApplication as structural

import meshstore
import meshstore.kratos

LENGTH = 8


def build(part: Any) -> None:
    """A row of hexes that is clamped at one end, and is suddenly pulled at the other."""
    vectors = km.DISPLACEMENT, km.VELOCITY, km.ACCELERATION, km.REACTION, km.VOLUME_ACCELERATION
    for variable in vectors:
        part.AddNodalSolutionStepVariable(variable)
    part.SetBufferSize(2)
    part.ProcessInfo[km.DOMAIN_SIZE] = 3
    ring = [(0, 0), (1, 0), (1, 1), (0, 1)]
    for number, (x, (y, z)) in enumerate(itertools.product(range(LENGTH + 1), ring), 1):
        part.CreateNewNode(number, x, y, z)
    rubber = part.CreateNewProperties(1)
    rubber[km.YOUNG_MODULUS], rubber[km.POISSON_RATIO], rubber[km.DENSITY] = 1e7, 0.3, 1e3
    rubber[km.CONSTITUTIVE_LAW] = structural.LinearElastic3DLaw()
    for cell in range(LENGTH):
        nodes = range(4 * cell + 1, 4 * cell + 9)
        part.CreateNewElement("TotalLagrangianElement3D8N", cell + 1, list(nodes), rubber)
    load = part.CreateNewCondition("PointLoadCondition3D1N", 1, [4 * LENGTH + 1], rubber)
    load.SetValue(structural.POINT_LOAD, km.Array3([0, 2e3, -1e4]))
    clamp = part.CreateSubModelPart("Clamp")
    clamp.AddNodes([1, 2, 3, 4])
    for axis in "XYZ":
        dof, reaction = (getattr(km, f"{name}_{axis}") for name in ("DISPLACEMENT", "REACTION"))
        km.VariableUtils().AddDof(dof, reaction, part)
        km.VariableUtils().ApplyFixity(dof, True, clamp.Nodes)


def newmark(part: Any) -> Any:
    """A nonlinear solver of implicit steps, which moves the mesh."""
    builder = km.ResidualBasedBlockBuilderAndSolver(km.SkylineLUFactorizationSolver())
    scheme = km.ResidualBasedBossakDisplacementScheme(-0.1)
    criterion = km.DisplacementCriteria(1e-10, 1e-14)
    criterion.SetEchoLevel(0)
    strategy = km.ResidualBasedNewtonRaphsonStrategy(
        part, scheme, criterion, builder, 20, True, False, True
    )
    strategy.SetEchoLevel(0)
    return strategy


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path")
    parser.add_argument("--steps", type=int, default=200)
    arguments = parser.parse_args()
    # With more threads Kratos sums in any order, and no two runs have the same bits.
    km.ParallelUtilities.SetNumThreads(1)

    model = km.Model()
    part = model.CreateModelPart("Beam")
    with meshstore.open(arguments.path, "a") as store:
        if store.checkpoints:
            meshstore.kratos.load(store, part)
        else:
            build(part)
        solver = newmark(part)
        for step in range(part.ProcessInfo[km.STEP] + 1, arguments.steps + 1):
            part.CloneTimeStep(time := 0.02 * step)
            part.ProcessInfo[km.STEP] = step
            solver.Solve()
            with store.transaction() as tx:
                meshstore.kratos.save(tx, part)
                tx.checkpoints.create(f"step-{step}", step=step, time=time)
            tip = part.Nodes[4 * LENGTH + 1].GetSolutionStepValue(km.DISPLACEMENT_Z)
            print(f"step {step}: the tip is at {tip!r}", flush=True)


if __name__ == "__main__":
    main()
