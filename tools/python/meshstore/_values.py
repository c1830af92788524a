"""Small values by name: those of process info, of a model part and of properties."""

from collections.abc import MutableMapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, exact, flat, table
from ._handles import Selection, select
from ._named import Named, Source

#: A part's path and a step for process info, a path for a part, or the handle of properties.
Owner: TypeAlias = tuple[str, int] | str | int

_KINDS = {"b": "bool", "i": "int64", "u": "int64", "c": "complex128"}


class Values(Named[Any], MutableMapping[str, Any]):
    """Numbers, vectors, matrices, truth values and texts. A name keeps its type until deleted."""

    __slots__ = ("_owner",)

    def __init__(self, view: Source, owner: Owner) -> None:
        super().__init__(view)
        self._owner = owner

    def _names(self) -> list[str]:
        return self._view().value_names(self._owner)

    def __getitem__(self, name: str) -> Any:
        kind, shape, entries = self._view().value(self._owner, name)
        if kind == "text":
            return entries.tobytes().decode()
        value = entries.view(kind).reshape(shape)
        return value if shape else value.item()

    def __setitem__(self, name: str, value: ArrayLike) -> None:
        if isinstance(value, str):
            kind, array = "text", np.frombuffer(value.encode(), np.uint8)
        else:
            kind = _KINDS.get(np.asarray(value).dtype.kind, "float64")
            if name in self and (stored := self._view().value(self._owner, name)[0]) != "text":
                kind = stored
            array = exact(value, kind, name)
        self._view().set_value(self._owner, name, (kind, array.shape, flat(array)))

    def __delitem__(self, name: str) -> None:
        self._view().set_value(self._owner, name, None)

    def __repr__(self) -> str:
        return f"<meshstore.{type(self).__name__} {dict(self)}>"


class Properties(Values):
    """Values and tables that elements and conditions share."""

    __slots__ = ("handle",)

    def __init__(self, view: Source, handle: int) -> None:
        super().__init__(view, handle)
        self.handle = handle

    def assign(self, cells: Selection) -> None:
        """Makes these the properties of some elements or conditions."""
        self._view().properties_assign(self.handle, select(self._view(), cells))

    def tables(self) -> dict[tuple[str, str], Array]:
        """The rows of each table, by the names of its argument and its result."""
        tables = self._view().properties_tables(self.handle)
        return {(argument, result): rows.reshape(-1, 2) for argument, result, rows in tables}

    def set_table(self, argument: str, result: str, rows: ArrayLike) -> None:
        """Gives one variable as a piecewise linear function of another."""
        rows = flat(table(rows, np.float64, "a table", 2))
        self._view().properties_set_table(self.handle, argument, result, rows)
