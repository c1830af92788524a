"""Diffusion in the unit square with scikit-fem, checkpointed in a store.

Stop it at any moment and run it again: it goes on from the current checkpoint. At the end it plots
the history of the centre, which it reads from the checkpoints, beside the store.
"""

import argparse
from pathlib import Path

import numpy as np
import skfem
from matplotlib.figure import Figure
from scipy.sparse.linalg import splu
from skfem.models.poisson import laplace, mass

import meshstore

TIME_STEP = 0.002
CHECKPOINT_EVERY = 5


def set_up(store: meshstore.Store) -> None:
    mesh = skfem.MeshTri().refined(5)
    with store.transaction() as tx:
        tx.add_points(mesh.p.T)
        tx.add_cells("tri", mesh.t.T)
        tx.point_data["u"] = np.sin(np.pi * mesh.p).prod(axis=0)
        tx.checkpoints.create("step-0", step=0, time=0.0)


def solve(store: meshstore.Store, first_step: int, last_step: int) -> None:
    """Crank-Nicolson steps. The mesh and the state come from the store alone."""
    mesh = skfem.MeshTri(store.points[:, :2].T.copy(), store.cells["tri"][:].T.astype(np.int32))
    basis = skfem.Basis(mesh, skfem.ElementTriP1())
    inertia, half_step = mass.assemble(basis), TIME_STEP / 2 * laplace.assemble(basis)
    free = mesh.interior_nodes()
    factors = splu((inertia + half_step)[free][:, free].tocsc())

    u = store.point_data["u"][:].copy()
    for step in range(first_step, last_step + 1):
        u[free] = factors.solve(((inertia - half_step) @ u)[free])
        if step % CHECKPOINT_EVERY == 0 or step == last_step:
            with store.transaction() as tx:
                tx.point_data["u"] = u
                tx.checkpoints.create(f"step-{step}", step=step, time=step * TIME_STEP)


def plot(store: meshstore.Store, picture: Path) -> None:
    checkpoints, values = store.probe("u", [0.5, 0.5])
    times = np.array([checkpoint.time for checkpoint in checkpoints])
    figure = Figure(layout="constrained")
    axes = figure.add_subplot(xlabel="time", ylabel="u at the centre")
    axes.plot(times, np.exp(-2 * np.pi**2 * times), label="exact")
    axes.plot(times, values, "o", label="checkpoints")
    axes.legend()
    figure.savefig(picture)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store", type=Path, nargs="?", default=Path("diffusion.mstore"))
    parser.add_argument("--steps", type=int, default=100, help="the step at which to stop")
    arguments = parser.parse_args()

    with meshstore.open(arguments.store, "a") as store:
        current = store.checkpoints.current()
        if current is None:
            set_up(store)
        else:
            with store.transaction() as tx:
                tx.checkpoints.rewind(current.name)
        done = (current.step or 0) if current else 0
        solve(store, done + 1, arguments.steps)
        picture = arguments.store.with_suffix(".png")
        plot(store, picture)
    print(f"went from step {done} to {max(done, arguments.steps)} and drew {picture}")


if __name__ == "__main__":
    main()
