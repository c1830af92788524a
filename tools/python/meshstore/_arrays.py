"""Turning what a user passes into arrays of a stored type and shape, without losing anything."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .errors import InvalidInputError, TypeMismatchError

Array: TypeAlias = NDArray[Any]
Handles: TypeAlias = NDArray[np.int64]
Shape: TypeAlias = tuple[int, ...]


def _holds(wanted: np.dtype[Any], given: Array, is_typed: bool) -> bool:
    kinds = given.dtype.kind + wanted.kind
    if given.size == 0:
        return True
    if kinds[0] in "iu":
        if kinds[1] in "iu":
            low, high = np.iinfo(wanted).min, np.iinfo(wanted).max
        elif kinds[1] in "fc":
            high = 2 ** (np.finfo(wanted).nmant + 1)
            low = -high
        else:
            return False
        return low <= int(given.min()) and int(given.max()) <= high
    if kinds in ("ff", "fc", "cc") and not is_typed:
        # As in NumPy, a Python float has no precision of its own to lose.
        return not np.any(np.isfinite(given) & (np.abs(given) > np.finfo(wanted).max))
    return np.can_cast(given.dtype, wanted)


def exact(values: ArrayLike, dtype: DTypeLike, what: str) -> Array:
    """`values` as `dtype`. Integers are judged by their values, and other arrays by their type."""
    given, wanted = np.asarray(values), np.dtype(dtype)
    if given.dtype == wanted:
        return given
    if not _holds(wanted, given, hasattr(values, "dtype")):
        raise TypeMismatchError(
            f"{what}: expected {wanted} or values that it holds exactly, got {given.dtype}"
        )
    return given.astype(wanted)


def numbers(values: Any, what: str) -> Array:
    """`values` as an array of its own type of number, in this machine's byte order."""
    if np.ma.is_masked(values):
        raise TypeMismatchError(f"{what}: the mask would be lost; fill it, or store it separately")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InvalidInputError(
            f"{what}: the rows differ in length; store each by itself"
        ) from None
    if array.dtype.kind not in "biufc" or array.dtype.char in "gG":
        given = type(values).__name__ if array.dtype == object else array.dtype
        raise TypeMismatchError(
            f"{what}: cannot store this {given}; arrays hold truth values, integers, and floats of "
            "up to 64 bits, real or complex. Convert it, or keep text, lists and dicts in `attrs`"
        )
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def shaped(values: Array, shape: Shape, what: str) -> Array:
    """`values` spread over `shape` by NumPy's rules. Each row may have any shape of its size."""
    if shape and values.shape[:1] == shape[:1] and values.size == math.prod(shape):
        return values.reshape(shape)
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise InvalidInputError(f"{what}: expected shape {shape}, got {values.shape}") from None


def fitted(values: Array, shape: Shape, what: str) -> Array:
    """As `shaped`, but a row is flat or has its own shape, so that a transposed one is refused."""
    if values.ndim > 2 and values.shape != shape and values.size == math.prod(shape):
        raise InvalidInputError(f"{what}: expected shape {shape}, got {values.shape}")
    return shaped(values, shape, what)


def table(values: ArrayLike, dtype: DTypeLike, what: str, *widths: int) -> Array:
    """`values` as a two-dimensional array with one of `widths` columns, or with any number."""
    array = exact(values, dtype, what)
    if array.shape == (0,) and widths:
        return array.reshape(0, widths[0])
    if array.ndim != 2 or (widths and array.shape[1] not in widths):
        expected = " or ".join(f"(n, {width})" for width in widths or ["nodes"])
        raise InvalidInputError(f"{what}: expected shape {expected}, got {array.shape}")
    return array


def positions(points: ArrayLike) -> Array:
    """Points as rows of x, y and z. Points of the plane get a z of zero."""
    array = table(points, np.float64, "points", 3, 2)
    return array if array.shape[1] == 3 else np.pad(array, ((0, 0), (0, 1)))


def flat(values: Array) -> Array:
    """As the native module takes an array: flat, contiguous, aligned and of a plain type."""
    array = np.require(values, requirements=["C", "A"]).reshape(-1)
    if array.dtype.kind == "c":
        return array.view(array.real.dtype)
    return array.view(np.uint8) if array.dtype.kind == "b" else array


def stored_type(values: Array) -> str:
    """The type of a new tag for these values."""
    return {"bool": "uint8", "float16": "float32"}.get(values.dtype.name, values.dtype.name)
