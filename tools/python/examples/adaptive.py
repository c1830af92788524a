"""Heat spreads from a moving source over a mesh that is refined round it, on any number of ranks.

    mpirun -n 4 python adaptive.py run --steps 12

Each step splits the triangles near the source, ties each new vertex to an old one with a link, and
rebalances. Kill it at any time, and start it again on any number of ranks: it ends with the same
bits, because ids come from the mesh and heat is counted in whole units.
"""

import argparse

import numpy as np
from mpi4py import MPI

import meshstore
from meshstore.mpi import JobTransaction

SIDE = 8


def start(tx: JobTransaction, rank: int, size: int) -> None:
    """Each rank makes some rows of a square grid, under ids that all ranks agree on."""
    squares = np.arange(SIDE * SIDE * rank // size, SIDE * SIDE * (rank + 1) // size)
    corners = squares + squares // SIDE
    nodes = corners[:, None, None] + [[0, 1, SIDE + 2], [0, SIDE + 2, SIDE + 1]]
    ids, rows = np.unique(nodes, return_inverse=True)
    points = np.stack([ids % (SIDE + 1), ids // (SIDE + 1)], axis=1) / SIDE
    triangles = (2 * squares[:, None] + [0, 1]).ravel()
    tx.set_mesh((ids, points), {"tri": (triangles, rows.reshape(-1, 3))})
    tx.point_data["heat"] = np.zeros(len(ids), np.int64)
    tx.links.create("ties", 2)


def refine(tx: JobTransaction, rank: int, source: np.ndarray) -> None:
    """Splits this rank's triangles near the source in three, round a hot new vertex."""
    triangles, nodes = tx.entities("tri"), tx.connectivity("tri")[:].reshape(-1, 3)
    centres = tx.points[:][nodes].sum(axis=1) / 3
    chosen = (tx.owners("tri") == rank) & (np.abs(centres[:, :2] - source).max(axis=1) < 0.09)
    parents, nodes = tx.global_ids(triangles[chosen]), nodes[chosen].astype(np.int64)

    middles = tx.add_points(centres[chosen])
    tx.label(middles, tx.new_ids("vertex", parents))
    tx.tags["heat"][middles] = np.full(len(middles), 1_000_000)
    middle = np.repeat(meshstore.indices(middles), 3)
    children = np.stack([nodes.ravel(), np.roll(nodes, -1, axis=1).ravel(), middle], axis=1)
    keys = np.stack([np.repeat(parents, 3), np.tile([0, 1, 2], len(parents))], axis=1)
    tx.label(tx.add_cells("tri", children), tx.new_ids("tri", keys))
    ends = np.stack([middles, meshstore.handles("vertex", nodes[:, 2])], axis=1)
    tx.label(tx.links["ties"].add(ends), tx.new_ids("link", parents))
    tx.delete(triangles[chosen])


def spread(tx: JobTransaction, rank: int) -> None:
    """Moves heat along the edges of this rank's triangles, and along its links."""
    nodes = tx.connectivity("tri")[:].reshape(-1, 3)[tx.owners("tri") == rank]
    ties = meshstore.indices(tx.links["ties"].slots[:])[tx.owners("link") == rank]
    left = np.concatenate([nodes.ravel(), ties[:, 0]]).astype(np.int64)
    right = np.concatenate([np.roll(nodes, -1, axis=1).ravel(), ties[:, 1]]).astype(np.int64)
    heat = tx.point_data["heat"][:]
    flow, gain = (heat[left] - heat[right]) // 256, np.zeros_like(heat)
    np.add.at(gain, left, -flow)
    np.add.at(gain, right, flow)
    tx.sum_to_owner(gain)
    tx.point_data["heat"] = heat + gain
    tx.exchange_field("heat")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--steps", type=int, default=12)
    arguments = parser.parse_args()

    with meshstore.mpi.open(arguments.folder, MPI.COMM_WORLD, "a") as job:
        job.retain(2)
        if job.current is None:
            with job.checkpoint("step-0", step=0) as tx:
                start(tx, job.rank, job.size)
                tx.rebalance()
        for step in range(job.attrs.get("next", 1), arguments.steps + 1):
            with job.checkpoint(f"step-{step}", step=step) as tx:
                refine(tx, job.rank, 0.5 + 0.3 * np.array([np.cos(step), np.sin(step)]))
                tx.rebalance()
                spread(tx, job.rank)
                tx.attrs["next"] = step + 1


if __name__ == "__main__":
    main()
