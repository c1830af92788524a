"""Spatial search: nearest vertices, the cell at a point or along a ray, and close pairs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._adjacency import Graph
from ._arrays import Array, Handles, flat, positions
from ._handles import Selection, select
from ._named import Source
from ._native import Entities


@dataclass(frozen=True, eq=False)
class Locations:
    """Points of elements, a row for each query. Where none was found, they are 0 and NaN."""

    elements: Handles
    points: Array
    #: Coordinates in the reference element. Polygons and polyhedra have none.
    local: Array
    distances: Array


def _locations(elements: Handles, numbers: Array) -> Locations:
    rows = numbers.reshape(-1, 7)
    return Locations(elements, rows[:, :3], rows[:, 3:6], rows[:, 6])


def _rows(points: ArrayLike) -> Array:
    return positions(np.atleast_2d(points))


def one_point(point: ArrayLike) -> list[float]:
    """The x, y and z of a single point."""
    return list(positions(np.expand_dims(point, 0))[0])


class Spatial:
    """Queries for many points at once. Points are rows of two or three coordinates.

    `among` limits a query to some vertices or elements. A query over the whole mesh uses the trees
    that `update` stores, while they are current; any other builds a tree for that call. Elements of
    higher order are curved, and interpolate at their own order.
    """

    def __init__(self, view: Source) -> None:
        self._view = view

    def _among(self, among: Selection | None) -> Entities | None:
        return None if among is None else select(self._view(), among)

    def update(self) -> None:
        """Stores the trees over all vertices and all cells, and renews any stale index."""
        self._view().spatial_update()

    def nearest(
        self, points: ArrayLike, k: int = 1, *, among: Selection | None = None
    ) -> tuple[Array, Handles]:
        """The distances and handles of the `k` vertices nearest to each point, as in SciPy."""
        distances, found = self._view().nearest(self._among(among), flat(_rows(points)), k)
        return (distances, found) if k == 1 else (distances.reshape(-1, k), found.reshape(-1, k))

    def within(self, points: ArrayLike, radius: float, *, among: Selection | None = None) -> Graph:
        """For each point, the vertices no further than `radius` from it, nearest first."""
        return Graph(*self._view().within_radius(self._among(among), flat(_rows(points)), radius))

    def pairs(self, cutoff: float, *, among: Selection | None = None) -> Handles:
        """A row for each pair of vertices that are no further apart than `cutoff`."""
        return self._view().pairs(self._among(among), cutoff).reshape(-1, 2)

    def vertices_in_box(
        self, low: ArrayLike, high: ArrayLike, *, among: Selection | None = None
    ) -> Handles:
        """The vertices in a box or on its boundary."""
        corners = one_point(low), one_point(high)
        return self._view().vertices_in_box(self._among(among), *corners).handles()

    def cells_in_box(
        self, low: ArrayLike, high: ArrayLike, *, among: Selection | None = None
    ) -> Handles:
        """The cells whose bounding boxes meet a box."""
        corners = one_point(low), one_point(high)
        return self._view().cells_in_box(self._among(among), *corners).handles()

    def locate(self, points: ArrayLike, *, among: Selection | None = None) -> Locations:
        """The cell that holds each point."""
        return _locations(*self._view().locate(self._among(among), flat(_rows(points)), False))

    def closest(self, points: ArrayLike, *, among: Selection | None = None) -> Locations:
        """The point of the cells that is closest to each point. Solids count with their insides."""
        return _locations(*self._view().locate(self._among(among), flat(_rows(points)), True))

    def cast_rays(
        self, origins: ArrayLike, directions: ArrayLike, *, among: Selection | None = None
    ) -> Locations:
        """Where each ray first meets a cell. One origin or one direction can serve all rays."""
        rays = np.hstack(np.broadcast_arrays(_rows(origins), _rows(directions)))
        return _locations(*self._view().cast_rays(self._among(among), flat(rays)))

    def interpolate(
        self, field: str, points: ArrayLike, *, among: Selection | None = None
    ) -> Array:
        """A field on vertices or cells at each point, or NaN outside the mesh."""
        components = self._view().tag_info(field)[1] or 1
        values = self._view().interpolate(self._among(among), field, flat(_rows(points)))
        return values if components == 1 else values.reshape(-1, components)
