"""Finding the entries of a stored array that a NumPy index needs."""

import math
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Array, Shape

#: Rows that have at least so many entries between them are read one by one.
_LONGEST_GAP = 512


class Region(NamedTuple):
    """Runs of `length` entries from each of `starts` on, which make an array of `shape`."""

    starts: Array
    length: int
    shape: Shape
    #: The index into that array which gives what was asked for.
    pick: tuple[Any, ...]


def _is_integer(index: Any) -> bool:
    return isinstance(index, int | np.integer) and not isinstance(index, bool)


def spelled_out(key: Any, axes: int) -> tuple[Any, ...] | None:
    """One index for each axis, unless `key` adds axes or has a mask of several."""
    key = key if isinstance(key, tuple) else (key,)
    for index in key:
        if index is None or (np.asarray(index).dtype == bool and np.ndim(index) != 1):
            return None
    dots = [at for at, index in enumerate(key) if index is Ellipsis]
    missing = axes - len(key) + len(dots)
    if missing < 0 or len(dots) > 1:
        raise IndexError(f"too many indices for {axes} axes")
    at = dots[0] if dots else len(key)
    return (*key[:at], *[slice(None)] * missing, *key[at + 1 :])


def positions(index: Any, count: int, what: str) -> Array:
    """The positions along an axis of `count` that an integer, slice, mask or list selects."""
    if isinstance(index, slice):
        return np.arange(*index.indices(count))
    places = np.asarray(index)
    if places.dtype == bool:
        if places.shape != (count,):
            raise IndexError(f"{what}: expected a mask of shape {(count,)}")
        return np.flatnonzero(places)
    if not places.size:
        return places.astype(np.int64)
    if places.dtype.kind not in "iu":
        raise IndexError(f"{what}: expected integers, slices or masks as indices, got {index!r}")
    if not -count <= int(places.min()) <= int(places.max()) < count:
        raise IndexError(f"an index is out of range for an axis of {count} in {what}")
    return places.astype(np.int64) % count


def region(shape: Shape, key: Any, what: str) -> Region:
    """What to read for `key`. Leading integers narrow it, as does the index that follows them."""
    indices = spelled_out(key, len(shape))
    if indices is None:
        whole = key if isinstance(key, tuple) else (key,)
        return Region(np.zeros(1, np.uint64), math.prod(shape), shape, whole)
    start = axis = 0
    while axis < len(shape) and _is_integer(indices[axis]):
        start += int(positions(indices[axis], shape[axis], what)) * math.prod(shape[axis + 1 :])
        axis += 1
    ones, zeros, row = (1,) * axis, (0,) * axis, math.prod(shape[axis + 1 :])
    if axis == len(shape):
        return Region(np.array([start], np.uint64), 1, ones, zeros)

    index, within = indices[axis], indices[axis + 1 :]
    wanted = range(shape[axis])[index] if isinstance(index, slice) else None
    pick: Any
    if wanted is not None and (abs(wanted.step) - 1) * row < _LONGEST_GAP:
        low, high = sorted((wanted[0], wanted[-1])) if wanted else (0, -1)
        rows, count, pick = np.array([low]), high + 1 - low, slice(None, None, wanted.step)
        length = count * row
    else:
        places = positions(index, shape[axis], what)
        rows, pick = places, slice(None)
        if wanted is None:
            rows, inverse = np.unique(places, return_inverse=True)
            pick = inverse.reshape(places.shape)
        count, length = len(rows), row
    starts = (start + rows * row).astype(np.uint64)
    return Region(starts, length, (*ones, count, *shape[axis + 1 :]), (*zeros, pick, *within))
