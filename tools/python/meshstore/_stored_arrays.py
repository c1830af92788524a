"""Named arrays of any shape, which belong to no entity."""

import math
import operator
from collections.abc import Iterator, MutableMapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _sparse
from ._arrays import Array, Shape, exact, flat, numbers
from ._attributes import Attributes
from ._indexing import Region, region
from ._named import Named
from ._native import View
from .errors import AlreadyExistsError, InvalidInputError

_LONGEST_NAME = 255


def _bytes(values: Array) -> Array:
    return flat(values).view(np.uint8)


def _shape(shape: int | Sequence[int], name: str) -> Shape:
    lengths = tuple(map(operator.index, shape if isinstance(shape, Sequence) else [shape]))
    if not all(0 <= length < 2**63 for length in lengths):
        raise InvalidInputError(f"array {name!r}: {lengths} is no shape")
    return lengths


class ArrayDataset:
    """A stored array, which takes NumPy's indices and reads only the rows that they need.

    From a store or snapshot, a slice is a read-only view of the file's map. Scattered rows and
    reads in a transaction are copies. A transaction can assign to it, resize it and append to it.
    """

    __slots__ = ("_view", "name")

    def __init__(self, view: View, name: str) -> None:
        view.array_info(name)
        self._view, self.name = view, name

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the entries."""
        return np.dtype(self._view.array_info(self.name)[0])

    @property
    def shape(self) -> Shape:
        """The length of each axis."""
        return tuple(self._view.array_info(self.name)[1])

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of entries."""
        return math.prod(self.shape)

    @property
    def attrs(self) -> Attributes:
        """The array's attributes, such as `units`. They stay when it is assigned anew."""
        return Attributes(lambda: self._view, ("array", self.name))

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError(f"array {self.name!r} has no axes; read it with [()]")
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        yield from self[:]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self[...], dtype) if copy else np.asarray(self[...], dtype)

    def __repr__(self) -> str:
        return f"<meshstore.ArrayDataset {self.name!r}: shape {self.shape}, {self.dtype}>"

    def _load(self, part: Region) -> Array:
        entries = self._view.array_read(self.name, part.starts, part.length)
        return entries.view(self.dtype).reshape(part.shape)

    def __getitem__(self, key: Any) -> Any:
        part = region(self.shape, key, f"array {self.name!r}")
        return self._load(part)[part.pick if part.shape else key]

    def __setitem__(self, key: Any, values: ArrayLike) -> None:
        what = f"array {self.name!r}"
        part, given = region(self.shape, key, what), exact(values, self.dtype, what)
        picked = np.broadcast_to(False, part.shape)[part.pick].shape
        try:
            given = np.broadcast_to(given.reshape(_trimmed(given.shape, len(picked))), picked)
        except ValueError:
            raise InvalidInputError(f"{what}: expected shape {picked}, got {given.shape}") from None
        is_plain = all(type(index) is int or _is_forward(index) for index in part.pick)
        if not (is_plain and given.size == math.prod(part.shape)):
            whole = np.require(self._load(part), requirements="W")
            whole[part.pick] = given
            given = whole
        self._view.array_write(self.name, part.starts, _bytes(given))

    def resize(self, size: int | Sequence[int], axis: int | None = None) -> None:
        """Gives the array another shape, or one axis another length. New entries are zero.

        A single length is that of the first axis, which changes without writing the rest again.
        """
        shape = _shape(size, self.name)
        if not isinstance(size, Sequence):
            lengths = list(self.shape)
            if not -len(lengths) <= (axis or 0) < len(lengths):
                raise InvalidInputError(f"array {self.name!r} has no axis {axis or 0}")
            lengths[axis or 0] = shape[0]
            shape = tuple(lengths)
        self._view.array_resize(self.name, shape)

    def append(self, rows: ArrayLike) -> None:
        """Adds one row, or an array of rows, at the end of the first axis."""
        given, shape = exact(rows, self.dtype, f"array {self.name!r}"), self.shape
        if not shape or shape[1:] not in (given.shape, given.shape[1:]):
            raise InvalidInputError(f"array {self.name!r}: {given.shape} makes no rows of {shape}")
        if math.prod(shape[1:]):
            self._view.array_append(self.name, _bytes(given))
        else:
            self.resize(shape[0] + (1 if given.shape == shape[1:] else len(given)))


def _is_forward(index: Any) -> bool:
    return isinstance(index, slice) and index.step in (None, 1)


def _trimmed(shape: Shape, axes: int) -> Shape:
    """`shape` without the leading axes of length one that NumPy's assignment also passes over."""
    extra = max(0, len(shape) - axes)
    return shape[extra:] if math.prod(shape[:extra]) == 1 else shape


class Arrays(Named[Any], MutableMapping[str, Any]):
    """Arrays of any shape, size and type of number. Assign one to make or replace it.

    Each is read as an `ArrayDataset`. A sparse matrix of SciPy comes back as a copy of itself, in
    the same format. Entries that are assigned the values they had take no new space.
    """

    __slots__ = ()

    def _mark(self, name: str) -> dict[str, Any] | None:
        """What describes the sparse matrix of this name, if it is one."""
        if name not in self:
            return None
        mark: dict[str, Any] | None = self.attrs_of(name).get(_sparse.MARK)
        return mark

    def _names(self) -> list[str]:
        names = self._view().array_names()
        stems = {name.rpartition("@")[0] for name in names if "@" in name}
        hidden = {part for stem in stems for part in _sparse.index_names(stem, self._mark(stem))}
        return [name for name in names if name not in hidden]

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self._view().array_exists(name)

    def __getitem__(self, name: str) -> Any:
        view, mark = self._view(), self._mark(name)
        if mark is None:
            return ArrayDataset(view, name)
        return _sparse.put_together(name, mark, lambda part: np.array(ArrayDataset(view, part)))

    def _replace(self, name: str, mark: dict[str, Any] | None, arrays: list[Any]) -> None:
        view, names = self._view(), _sparse.index_names(name, mark)
        before = _sparse.index_names(name, self._mark(name))
        for part in names:
            if len(part.encode()) > _LONGEST_NAME:
                raise InvalidInputError(f"the name {part!r} has more than {_LONGEST_NAME} bytes")
            if part in self and part not in before:
                raise AlreadyExistsError(f"the matrix {name!r} needs the name of array {part!r}")
        ready = [numbers(array, f"array {name!r}") for array in arrays]
        for part, array in zip([name, *names], ready, strict=True):
            view.array_put(part, array.dtype.name, array.shape, _bytes(array))
        self._describe(name, mark, before)

    def _describe(self, name: str, mark: dict[str, Any] | None, before: list[str]) -> None:
        """Marks an array as a matrix or as none, and drops the indices that it no longer has."""
        for part in set(before).difference(_sparse.index_names(name, mark)):
            if part in self:
                self._view().array_delete(part)
        if mark:
            self.attrs_of(name)[_sparse.MARK] = mark
        elif before:
            del self.attrs_of(name)[_sparse.MARK]

    def __setitem__(self, name: str, values: Any) -> None:
        if _sparse.is_sparse(values):
            self._replace(name, *_sparse.taken_apart(values))
        else:
            self._replace(name, None, [values])

    def __delitem__(self, name: str) -> None:
        self._describe(name, None, _sparse.index_names(name, self._mark(name)))
        self._view().array_delete(name)

    def pop(self, name: str, *default: Any) -> Any:
        """Deletes an array, and gives a copy of it."""
        if default and name not in self:
            return default[0]
        found = self[name]
        found = np.array(found) if isinstance(found, ArrayDataset) else found
        del self[name]
        return found

    def create(
        self, name: str, shape: int | Sequence[int], dtype: DTypeLike = np.float64
    ) -> ArrayDataset:
        """Makes an array of zeros, which take no space, to be filled by slices or by `append`."""
        if name in self:
            raise AlreadyExistsError(f"there is already an array {name!r}; assign to replace it")
        kind = numbers(np.empty(0, dtype), f"array {name!r}").dtype.name
        self._view().array_put(name, kind, _shape(shape, name), None)
        return ArrayDataset(self._view(), name)

    def attrs_of(self, name: str) -> Attributes:
        """The attributes of an array or of a sparse matrix."""
        return Attributes(self._view, ("array", name))
