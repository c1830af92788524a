"""A randomly stirred flow in the unit square, with Taylor-Hood elements of scikit-fem.

Kill it at any moment and run it again: it ends with the same bits. Its state has velocities on
vertices and on edges, a pressure, a sparse matrix and a random generator. `save` and `load` are all
of its checkpoint code.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
import skfem
from numpy.typing import NDArray
from skfem.helpers import ddot, div, dot, grad, mul

import meshstore

TIME_STEP = 0.01
VISCOSITY = 0.01
#: The matrix is frozen for so many steps, so it cannot be made again from the latest velocity.
ASSEMBLE_EVERY = 7


@dataclass
class Flow:
    step: int
    mesh: Any
    on_vertices: NDArray[np.float64]
    on_edges: NDArray[np.float64]
    pressure: NDArray[np.float64]
    matrix: Any
    rng: np.random.Generator


def save(store: meshstore.Store, flow: Flow) -> None:
    with store.transaction() as tx:
        if flow.step == 0:
            tx.add_points(flow.mesh.p.T)
            tx.add_cells("tri", flow.mesh.t.T)
            tx.add_cells("edge", flow.mesh.facets.T, sides=True)
        tx.point_data.update(u=flow.on_vertices, p=flow.pressure)
        tx.edge_data["u"] = flow.on_edges
        tx.arrays["K"] = flow.matrix
        tx.attrs.update(rng=flow.rng.bit_generator.state, step=flow.step)
        tx.checkpoints.create(f"step-{flow.step}", step=flow.step, time=flow.step * TIME_STEP)


def load(store: meshstore.Store, rng: np.random.Generator) -> Flow:
    rng.bit_generator.state = store.attrs["rng"]
    mesh = skfem.MeshTri(store.points[:, :2].T, store.cells["tri"][:].T)
    fields = store.point_data["u"][:], store.edge_data["u"][:], store.point_data["p"][:]
    return Flow(store.attrs["step"], mesh, *fields, store.arrays["K"], rng)


def at_rest(rng: np.random.Generator) -> Flow:
    mesh = skfem.MeshTri().refined(3)
    zeros = np.zeros((mesh.nvertices, 2)), np.zeros((mesh.nfacets, 2)), np.zeros(mesh.nvertices)
    return Flow(0, mesh, *zeros, scipy.sparse.csr_matrix((0, 0)), rng)


def steps(flow: Flow, last: int) -> Iterator[Flow]:
    """Implicit Euler steps of the Oseen equations, each with a new random force."""
    velocities = skfem.Basis(flow.mesh, skfem.ElementVector(skfem.ElementTriP2()))
    pressures = velocities.with_element(skfem.ElementTriP1())
    inertia = skfem.BilinearForm(lambda u, v, _: dot(u, v) / TIME_STEP).assemble(velocities)
    divergence = skfem.BilinearForm(lambda u, q, _: -div(u) * q).assemble(velocities, pressures)
    transport = skfem.BilinearForm(
        lambda u, v, w: VISCOSITY * ddot(grad(u), grad(v)) + dot(mul(grad(u), w.wind), v)
    )
    fixed = np.append(velocities.get_dofs().all(), velocities.N)
    vertex_dofs, edge_dofs = velocities.nodal_dofs.T, velocities.facet_dofs.T

    for step in range(flow.step + 1, last + 1):
        u, matrix = np.empty(velocities.N), flow.matrix
        u[vertex_dofs], u[edge_dofs] = flow.on_vertices, flow.on_edges
        if step % ASSEMBLE_EVERY == 1:
            momentum = inertia + transport.assemble(velocities, wind=u)
            matrix = scipy.sparse.bmat([[momentum, divergence.T], [divergence, None]], "csr")
        stirred = u + TIME_STEP * flow.rng.normal(size=velocities.N)
        force = np.append(inertia @ stirred, np.zeros(pressures.N))
        x = skfem.solve(*skfem.condense(matrix, force, D=fixed))
        fields = x[vertex_dofs], x[edge_dofs], x[velocities.N :]
        flow = Flow(step, flow.mesh, *fields, matrix, flow.rng)
        yield flow


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store", type=Path, nargs="?", default=Path("flow.mstore"))
    parser.add_argument("--steps", type=int, default=100, help="the step at which to stop")
    arguments = parser.parse_args()

    with meshstore.open(arguments.store, "a") as store:
        rng = np.random.default_rng(2024)
        if not store.checkpoints:
            save(store, at_rest(rng))
        for flow in steps(load(store, rng), arguments.steps):
            save(store, flow)
            print(f"step {flow.step}", flush=True)
        middle = store.series("u")[:, store.count("vertex") // 2]
        print(f"one vertex was never faster than {np.linalg.norm(middle, axis=1).max():.4f}")


if __name__ == "__main__":
    main()
