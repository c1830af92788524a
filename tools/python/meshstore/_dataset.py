"""Arrays with a row for each of some entities, which read only the rows that are asked for."""

import copy
from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._arrays import Array, Handles, Shape, exact, fitted, flat, shaped
from ._attributes import Attributes
from ._handles import LEAST_HANDLE, ascending, type_name
from ._native import Entities, View

_ALL = slice(None)
#: Rows that are further apart than this are read one by one, and nearer ones as a strided view.
_LONGEST_STRIDE = 64


def select_rows(
    among: Entities, name: str, index: Any, may_overreach: bool
) -> tuple[Entities, Any]:
    """The entities to read for an index, and the index that then gives the result."""
    count = len(among)
    if type(index) is int and -count <= index < count:
        return among.slice(index % count, index % count + 1), 0
    if isinstance(index, slice):
        wanted = range(count)[index]
        if not wanted:
            return among.slice(0, 0), _ALL
        if wanted.step == 1 or (may_overreach and abs(wanted.step) <= _LONGEST_STRIDE):
            low, high = sorted((wanted[0], wanted[-1]))
            return among.slice(low, high + 1), slice(None, None, wanted.step)
        return among.take(np.arange(wanted.start, wanted.stop, wanted.step)), _ALL
    places = np.asarray(index)
    if places.dtype == bool:
        if places.shape != (count,):
            raise IndexError(f"{name}: expected a mask of shape {(count,)}")
        places = np.flatnonzero(places)
    places = exact(places, np.int64, f"an index of {name}")
    if places.size and places.min() >= LEAST_HANDLE:
        rows = Entities(flat(places))
        if not rows.is_within(among):
            raise IndexError(f"{name} has no row for some of these handles")
    elif places.size and not -count <= places.min() <= places.max() < count:
        raise IndexError(f"an index is out of range for the {count} rows of {name}")
    else:
        rows = among.take(flat(np.where(places < 0, places + count, places)))
    return rows, (np.arange(places.size).reshape(places.shape) if places.ndim else 0)


class Dataset:
    """Coordinates, connectivity or a field, sliced as in h5py.

    From a store or snapshot, a slice of rows is a read-only view of the file's map, which stays
    valid after `close()`. Scattered rows, rows of several blocks and reads in a transaction are
    copies. In a transaction, rows can be assigned to.

    Besides integers, slices and masks, the first index can be handles or a group. The name of a
    shape, such as `"tet"`, gives the dataset of just those rows.
    """

    __slots__ = ("_attrs", "_holes_in", "_read", "_rows", "_tail", "_write", "dtype", "name")
    _spread = staticmethod(shaped)

    def __init__(
        self,
        name: str,
        rows: Entities,
        tail: Shape,
        dtype: DTypeLike,
        read: Callable[[Entities], Array],
        write: Callable[[Entities, Array], None],
        attrs: Attributes | None = None,
        holes_in: View | None = None,
    ) -> None:
        self.name, self.dtype, self._attrs = name, np.dtype(dtype), attrs
        #: The state to ask which rows are live, if some may not be.
        self._holes_in = holes_in
        self._rows, self._tail, self._read, self._write = rows, tail, read, write

    @property
    def shape(self) -> Shape:
        """The number of rows, then the shape of one row."""
        return (len(self._rows), *self._tail)

    @property
    def ndim(self) -> int:
        """The number of dimensions."""
        return 1 + len(self._tail)

    @property
    def handles(self) -> Handles:
        """The handle of each row."""
        return self._rows.handles()

    @property
    def live(self) -> Self:
        """The same without the rows that deleted vertices have left."""
        if self._holes_in is None:
            return self
        part = copy.copy(self)
        part._rows = self._rows.take(np.flatnonzero(self._holes_in.contains(self._rows)))
        return part

    @property
    def attrs(self) -> Attributes:
        """A field's attributes, such as `units`. They stay when it is assigned anew."""
        if self._attrs is None:
            raise AttributeError(f"{self.name} is no field; use the attributes of the store")
        return self._attrs

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Any]:
        yield from self[:]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self[:], dtype) if copy else np.asarray(self[:], dtype)

    def __repr__(self) -> str:
        return f"<meshstore.Dataset {self.name!r}: shape {self.shape}, {self.dtype}>"

    def _of_type(self, name: str) -> Self:
        part = copy.copy(self)
        part._rows = self._rows.of_types([type_name(name)])
        return part

    def _split(self, key: Any) -> tuple[Any, tuple[Any, ...]]:
        """The index of the rows, and the indices within a row."""
        if not isinstance(key, tuple):
            return (_ALL if key is Ellipsis else key), ()
        if not key or (key[0] is Ellipsis and len(key) <= self.ndim):
            return _ALL, key
        return self._split(key[1:]) if key[0] is Ellipsis else (key[0], key[1:])

    def _select(self, index: Any, may_overreach: bool) -> tuple[Entities, Any]:
        return select_rows(self._rows, self.name, index, may_overreach)

    def _load(self, rows: Entities) -> Array:
        return self._read(rows).view(self.dtype).reshape(len(rows), *self._tail)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return self._of_type(key)
        index, within = self._split(key)
        rows, pick = self._select(index, True)
        return self._load(rows)[pick, *within]

    def __setitem__(self, key: Any, values: ArrayLike) -> None:
        if isinstance(key, str):
            self._of_type(key)[:] = values
            return
        index, within = self._split(key)
        rows, pick = self._select(index, False)
        given = exact(values, self.dtype, self.name)
        if within:
            whole = self._load(rows).copy()
            whole[pick, *within] = self._spread(given, whole[pick, *within].shape, self.name)
        else:
            leading = (len(rows),) if isinstance(pick, slice) else np.shape(pick)
            whole = self._spread(given, (*leading, *self._tail), self.name)
        self._write(*ascending(rows, whole.reshape(len(rows), *self._tail)))


class ShapedDataset(Dataset):
    """A field that was created with a shape, and holds assignments to it."""

    __slots__ = ()
    _spread = staticmethod(fitted)
