"""The engine behind `xarray.open_dataset(path, engine="meshstore")`. Only xarray imports this."""

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from ._arrays import Array
from ._native import Entities
from ._series import Place, Series, place_of
from ._store import Snapshot, Store
from .errors import ConversionWarning, NotFoundError, TypeMismatchError

_AXES = {"points": "vertex", "cells": "cell", "edges": "edge", "faces": "face"}


class _Lazy(BackendArray):  # type: ignore[misc]
    """A series, or one checkpoint of it, as xarray indexes it."""

    def __init__(self, series: Series, *fixed: int | slice) -> None:
        self._series, self._fixed = series, fixed
        self.shape, self.dtype = series.shape[1:2] if fixed else series.shape, series.dtype

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER_1VECTOR
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        # Beside an array, NumPy would take an integer for one too, and move their axis.
        is_one = [np.ndim(index) == 0 and not isinstance(index, slice) for index in key]
        kept = [slice(i, i + 1 or None) if one else i for i, one in zip(key, is_one, strict=True)]
        values = self._series[(*self._fixed[:1], *kept, *self._fixed[1:])]
        return np.asarray(values[tuple(0 if one else slice(None) for one in is_one)])


def _variable(series: Series, place: Place) -> Any:
    axes = ["time", *([_AXES[place]] if place in _AXES else [])]
    axes += [f"{series.name}_dim_{at}" for at in range(series.ndim - len(axes))]
    encoding = {"preferred_chunks": {"time": 1}}
    return xarray.Variable(axes, indexing.LazilyIndexedArray(_Lazy(series)), series.attrs, encoding)


def _contents(state: Snapshot) -> dict[str, Place]:
    """The fields and arrays of one state that make a series, with where each is."""
    view = state._view()
    mappings = [state.point_data, state.cell_data, state.edge_data, state.face_data]
    names = dict.fromkeys(name for data in mappings for name in data._flat())
    fields = {name: place_of(view, name) for name in names if view.tag_info(name)[0] != "reference"}
    arrays: list[str] = [name for name in state.arrays if not state.arrays._mark(name)]
    return {**dict.fromkeys(arrays, "arrays"), **fields}


def _common_rows(all_series: Iterable[Series]) -> Entities:
    """Every row that any of these fields has."""
    all_rows = [series._rows for series in all_series if series._rows is not None]
    most = max(all_rows, key=len)
    if all(rows.is_within(most) for rows in all_rows):
        return most
    return Entities(np.unique(np.concatenate([rows.handles() for rows in all_rows])))


def _time_axis(series: Series) -> dict[str, Any]:
    """`time` is the checkpoints' times if all have one, or else their steps or positions."""
    times, steps = series.times, series.steps
    if np.isnan(times).any():
        times = steps if steps.min() >= 0 else np.arange(len(steps))  # type: ignore[assignment]
    names = [one.name for one in series.checkpoints]
    return {"time": times, "step": ("time", steps), "checkpoint": ("time", names)}


def _dataset(head: Snapshot, checkpoints: Sequence[str] | None, dropped: set[str]) -> Any:
    lineage = [fields[0] for fields in head._view().lineage()]
    names = lineage if checkpoints is None else list(checkpoints)
    if not names:
        raise NotFoundError(f"{head.path} has no checkpoints, which are what makes the time axis")
    last = Snapshot(head._view().at(names[-1]), head.path, head._lock_free, head._no_mmap)
    positions = head.series("points", on="points", checkpoints=names)
    found: dict[str, tuple[Series, Place]] = {"points": (positions, "points")}
    contents = _contents(last)
    for name in [name for name in contents if name not in dropped]:
        try:
            if name in ("time", "step", "checkpoint", *_AXES.values()):
                raise TypeMismatchError("a coordinate has that name")
            found[name] = head.series(name, on=contents[name], checkpoints=names), contents[name]
        except TypeMismatchError as error:
            warnings.warn(f"{name!r} is left out: {error}", ConversionWarning, stacklevel=2)

    places = {place for _, place in found.values()} - {"arrays"}
    rows = {at: _common_rows(one for one, place in found.values() if place == at) for at in places}
    variables = {
        name: _variable(series._with_rows(rows[place]) if place in rows else series, place)
        for name, (series, place) in found.items()
    }
    coordinates = _time_axis(positions)
    are_free = positions._kind == "positions" and not variables.keys() & set("xyz")
    for axis, name in enumerate("xyz" if are_free else ""):
        lazy = _Lazy(positions._with_rows(rows["points"]), -1, axis)
        coordinates[name] = xarray.Variable("vertex", indexing.LazilyIndexedArray(lazy))
    return xarray.Dataset(variables, coordinates, dict(last.attrs)).drop_vars(
        dropped, errors="ignore"
    )


class Engine(BackendEntrypoint):  # type: ignore[misc]
    """Opens the fields and arrays of a store's checkpoints, lazily, along an axis `time`."""

    description = "Fields and arrays of a meshstore, through its checkpoints"

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        checkpoints: Sequence[str] | None = None,
        lock_free: bool = False,
        no_mmap: bool = False,
    ) -> Any:
        """Has what the last of `checkpoints` has. They default to the newest commit's lineage."""
        dropped = {drop_variables} if isinstance(drop_variables, str) else set(drop_variables or ())
        with Store(filename_or_obj, lock_free=lock_free, no_mmap=no_mmap) as store:
            return _dataset(store.snapshot(), checkpoints, dropped)

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        is_path = isinstance(filename_or_obj, str | os.PathLike)
        return is_path and os.fsdecode(filename_or_obj).endswith(".mstore")
