"""Draws the README's picture from the store that the heat example leaves.

cargo run --release --example heat
python docs/heat.py heat.mstore docs/heat.png
"""

import argparse

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import TriMesh
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from numpy.typing import NDArray

import meshstore

FIELD = "temperature"
SCALE = ScalarMappable(Normalize(20, 80), "plasma")
#: The corners of each face of a tet, in the order of its side numbers, facing outward.
FACES = np.array([[0, 1, 3], [1, 2, 3], [0, 3, 2], [0, 2, 1]])


def camera(turn: float, tilt: float) -> NDArray[np.float64]:
    """Columns that point right, up and at the viewer."""
    right = np.array([np.cos(turn), np.sin(turn), 0])
    out = np.array([np.sin(turn) * np.cos(tilt), -np.cos(turn) * np.cos(tilt), np.sin(tilt)])
    return np.column_stack([right, np.cross(out, right), out])


def draw_skin(axes: Axes, mesh: meshstore.Snapshot) -> None:
    tets, sides = mesh.adjacency.skin("tet")
    triangles = np.take_along_axis(mesh.connectivity(tets)[:], FACES[sides], axis=1)
    seen = mesh.points[:] @ camera(0.6, 0.5)
    a, b, c = seen[triangles].swapaxes(0, 1)
    normals = np.cross(b - a, c - a)
    light = normals @ [-0.3, 0.7, 0.65] / np.linalg.norm(normals, axis=1)
    front = np.flatnonzero(normals[:, 2] > 0)
    far_first = front[np.argsort((a + b + c)[front, 2])]

    # Each triangle gets corners of its own, so that the light can change at an edge.
    corners = triangles[far_first].ravel()
    colours = SCALE.to_rgba(mesh[FIELD][corners])
    colours[:, :3] *= np.repeat(0.75 + 0.25 * light[far_first].clip(0, 1), 3)[:, None]
    surface = Triangulation(*seen[corners, :2].T, np.arange(len(corners)).reshape(-1, 3))
    axes.add_collection(TriMesh(surface, facecolors=colours))
    axes.set(aspect="equal", xlim=extent(seen[:, 0]), ylim=extent(seen[:, 1]))
    axes.set_axis_off()


def extent(values: NDArray[np.float64]) -> tuple[float, float]:
    return values.min(), values.max()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store")
    parser.add_argument("picture")
    arguments = parser.parse_args()
    store = meshstore.open(arguments.store)

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[4, 3])
    shown = [checkpoint for checkpoint in store.checkpoints.values() if checkpoint.step][1]
    draw_skin(left, store.snapshot(shown.name))
    figure.colorbar(SCALE, ax=left, label="°C", shrink=0.8, location="left")
    left.set_title(f"The checkpoint at {shown.time:.1f} s")

    for place, height in [("foot", 0.006), ("middle", 0.017), ("tip", 0.029)]:
        checkpoints, values = store.probe(FIELD, [0, 0, height])
        times = [checkpoint.time for checkpoint in checkpoints]
        right.plot(times, values, "o-", markersize=4, label=place)
    right.set(title="The middle fin in every checkpoint", xlabel="s", ylabel="°C")
    right.spines[["top", "right"]].set_visible(False)
    right.legend(frameon=False)
    figure.savefig(arguments.picture, dpi=110)


if __name__ == "__main__":
    main()
