"""One field or array through the checkpoints of a run, with time as its first axis."""

import copy
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _native
from ._arrays import Array, Handles, Shape
from ._attributes import Attributes
from ._checkpoints import Checkpoint
from ._dataset import select_rows
from ._fields import CellData, EdgeData, FaceData
from ._handles import type_name
from ._indexing import positions, region, spelled_out
from ._native import Entities, View
from ._stored_arrays import Arrays
from .errors import InvalidInputError, NotFoundError, StaleError, TypeMismatchError

Place: TypeAlias = Literal["points", "cells", "edges", "faces", "arrays"]

_DIMENSIONS = {"points": 0, "edges": 1, "faces": 2, "cells": None}


def place_of(view: View, name: str) -> Place:
    """Where the field of this name has values, in a state that has it."""
    if "vertex" in view.tag_info(name)[3]:
        return "points"
    sides: list[tuple[Place, type[EdgeData | FaceData]]] = [
        ("edges", EdgeData),
        ("faces", FaceData),
    ]
    for place, data in sides:
        if view.is_on_sides(name, data.DIMENSION):
            return place
    return "cells" if name in CellData(lambda: view) else "points"


def _follow(
    view: View, name: str, on: Place | None, checkpoints: Sequence[str] | None
) -> tuple[str, _native.Series]:
    """Whether `name` is a field, an array or the positions, and its series."""
    kinds = ["array"] if on == "arrays" else ["field"] if on else ["field", "array"]
    if not on and view.array_exists(name) and not view.has_tag(name):
        kinds.reverse()
    if name == "points" and on in (None, "points"):
        kinds.append("positions")
    failures = []
    for kind in kinds:
        try:
            return kind, _native.Series(view, kind, name, checkpoints)
        except NotFoundError as error:
            failures.append(str(error))
    raise NotFoundError(". And ".join(dict.fromkeys(failures)))


class Series:
    """A field or array at each of some checkpoints. Get one from `Store.series`.

    The first index chooses checkpoints, by itself, and the others are those of the dataset. Only
    the blocks that they need are read. A row is the same handle at all times. Where a checkpoint
    lacks a row, it is NaN, or zero for integers.

    It pickles as a reference to its checkpoints, which must then stay in the store.
    """

    def __init__(
        self,
        view: View,
        store: tuple[str, bool, bool],
        name: str,
        on: Place | None,
        checkpoints: Sequence[str] | None,
    ) -> None:
        if on not in (None, "arrays", *_DIMENSIONS):
            raise InvalidInputError(f"on: expected one of {[*_DIMENSIONS, 'arrays']}, got {on!r}")
        names = [checkpoints] if isinstance(checkpoints, str) else checkpoints
        self._kind, native = _follow(view, name, on, None if names is None else list(names))
        self._opened: tuple[View, _native.Series] | None = view, native
        self.name, self._store, self._count = name, store, len(native)
        dtype, shape = native.info()
        self.dtype, self._tail = np.dtype(dtype), tuple(shape)
        self._rows: Entities | None = None
        if self._kind == "array":
            newest = self._newest_state() or view
            if Arrays(lambda: newest)._mark(name):
                raise TypeMismatchError(f"{name!r} is a sparse matrix; read it from each snapshot")
            return
        self._rows = native.rows(_DIMENSIONS[on or "points"])
        if not on and not len(self._rows) and self._kind == "field":
            state = self._newest_state() or view
            self._rows = native.rows(_DIMENSIONS[place_of(state, name)])
        elif not len(self._rows) and self._kind == "field":
            raise NotFoundError(f"the field {name!r} has no values on {on} in these checkpoints")

    def _open(self) -> tuple[View, _native.Series]:
        if self._opened is None:
            path, lock_free, no_mmap = self._store
            view = _native.Store(path, "r", lock_free, no_mmap).snapshot(None)
            present = {fields[0]: fields[-1] for fields in view.checkpoints()}
            for one in self.checkpoints:
                if present.get(one.name) != one.commit_id:
                    raise StaleError(f"{path}: checkpoint {one.name!r} of the series is gone")
            names = [one.name for one in self.checkpoints]
            self._opened = view, _native.Series(view, self._kind, self.name, names)
        return self._opened

    def __getstate__(self) -> dict[str, Any]:
        runs = None if self._rows is None else self._rows.bounds()
        return {**vars(self), "checkpoints": self.checkpoints, "_opened": None, "_rows": runs}

    def __setstate__(self, state: dict[str, Any]) -> None:
        runs = state["_rows"]
        vars(self).update(state, _rows=None if runs is None else Entities.of_runs(runs))

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def _newest_state(self) -> View | None:
        """The last of the checkpoints that has the field or array."""
        view, native = self._open()
        for at in reversed(range(self._count)):
            state = view.at(native.checkpoint(at)[0])
            is_array = self._kind == "array"
            if state.array_exists(self.name) if is_array else state.has_tag(self.name):
                return state
        return None

    @cached_property
    def checkpoints(self) -> tuple[Checkpoint, ...]:
        """The checkpoint at each place of the first axis."""
        native = self._open()[1]
        return tuple(Checkpoint(*native.checkpoint(at)) for at in range(self._count))

    @property
    def times(self) -> NDArray[np.float64]:
        """The time of each checkpoint, or NaN if it has none."""
        return np.array([one.time for one in self.checkpoints], np.float64)

    @property
    def steps(self) -> NDArray[np.int64]:
        """The step of each checkpoint, or -1 if it has none."""
        return np.array(
            [-1 if one.step is None else one.step for one in self.checkpoints], np.int64
        )

    @property
    def attrs(self) -> dict[str, Any]:
        """The attributes that the field or array last had."""
        state = None if self._kind == "positions" else self._newest_state()
        if state is None:
            return {}
        whole = self.name.rpartition("@")[0]
        is_part = state.has_tag(whole) and self.name in state.ragged_parts(whole)
        return dict(Attributes(lambda: state, (self._kind, whole if is_part else self.name)))

    @property
    def handles(self) -> Handles:
        """The handle of each row of a field."""
        if self._rows is None:
            raise AttributeError(f"array {self.name!r} is on no entities")
        return self._rows.handles()

    @property
    def shape(self) -> Shape:
        """The number of checkpoints, then the dataset's shape with all rows that it has had."""
        return (self._count, *(() if self._rows is None else (len(self._rows),)), *self._tail)

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Any]:
        return (self[at] for at in range(self._count))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(self[...], dtype)

    def __repr__(self) -> str:
        return f"<meshstore.Series {self.name!r}: shape {self.shape}, {self.dtype}>"

    def _with_rows(self, rows: Entities) -> Self:
        other = copy.copy(self)
        other._rows = rows
        return other

    def _read(self, times: list[int], key: tuple[Any, ...]) -> tuple[Array, tuple[Any, ...]]:
        """What `key` needs at each of `times`, and the index that picks its result from one."""
        native = self._open()[1]
        if self._rows is None:
            part = region(self._tail, key, f"array {self.name!r}")
            values = native.entries(times, part.starts, part.length)
            return values.view(self.dtype).reshape(len(times), *part.shape), part.pick
        rows, pick = select_rows(self._rows, self.name, key[0], False)
        if not rows.is_ascending():
            unique, inverse = np.unique(rows.handles(), return_inverse=True)
            rows, pick = Entities(unique), inverse[pick]
        values = native.gather(times, rows).view(self.dtype)
        return values.reshape(len(times), len(rows), *self._tail), (pick, *key[1:])

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str) and self._rows is not None:
            return self._with_rows(self._rows.of_types([type_name(key)]))
        indices = spelled_out(key, self.ndim)
        if indices is None:
            raise IndexError(f"{self.name}: a series takes one index for each axis")
        times = positions(indices[0], self._count, f"the series of {self.name!r}")
        values, pick = self._read(times.ravel().tolist(), indices[1:])
        # With time last, no rule of NumPy's indexing can move it.
        values = np.moveaxis(np.moveaxis(values, 0, -1)[pick], -1, 0)
        return values.reshape((*times.shape, *values.shape[1:]))[()]
