"""Attributes: small values of plain types on the store, a field, an array or a group."""

from collections.abc import Mapping, MutableMapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ._arrays import Shape, numbers
from ._named import Named, Source
from .errors import InvalidInputError, NotFoundError, TypeMismatchError

#: The handle of a set, or "store", "field" or "array" with a name.
Holder: TypeAlias = int | tuple[str, str]

#: The package's own attributes start with this, and are not listed.
RESERVED = "meshstore."
_DEEPEST = 64


@dataclass(frozen=True)
class _Numbers:
    """An array, as the native module takes it."""

    dtype: str
    shape: Shape
    data: bytes


def _plain(value: Any, where: str, depth: int = 0) -> Any:
    """`value` made of the types that the native module takes. `where` names it in an error."""
    if depth > _DEEPEST:
        raise InvalidInputError(f"{where}: values can be nested {_DEEPEST} deep")
    if isinstance(value, int) and not -(2**127) <= value < 2**128:
        raise InvalidInputError(
            f"{where}: an integer can have 128 bits; store a longer one as text"
        )
    if value is None or isinstance(value, int | float | complex | str | bytes):
        return value
    if isinstance(value, np.ndarray | np.generic):
        array = numbers(value, where)
        return _Numbers(array.dtype.name, array.shape, array.tobytes())
    if isinstance(value, list | tuple):
        items = [_plain(item, f"{where}[{at}]", depth + 1) for at, item in enumerate(value)]
        return items if isinstance(value, list) else tuple(items)
    if isinstance(value, Mapping):
        return {
            _plain(key, f"a key of {where}", depth + 1): _plain(
                item, f"{where}[{key!r}]", depth + 1
            )
            for key, item in value.items()
        }
    raise TypeMismatchError(
        f"{where}: cannot store a {type(value).__name__}, since nothing is pickled; convert it to "
        "numbers, text, bytes, None or arrays, or to lists, tuples and dicts of those"
    )


class Attributes(Named[Any], MutableMapping[str, Any]):
    """Small values by name, which come back equal and of the same type.

    A value is `None`, a truth value, an integer of up to 128 bits, a float, a complex number, text,
    bytes, a NumPy scalar or array, or a list, tuple or dict of such. It can take up to 1 MiB.
    What is read is a copy: assign it again to change it.
    """

    __slots__ = ("_holder",)

    def __init__(self, view: Source, holder: Holder) -> None:
        super().__init__(view)
        self._holder = holder

    def _names(self) -> list[str]:
        names = self._view().attribute_names(self._holder)
        return [name for name in names if not name.startswith(RESERVED)]

    def __getitem__(self, name: str) -> Any:
        if not isinstance(name, str):
            raise NotFoundError(f"there is no attribute {name!r}; names are text")
        return self._view().attribute(self._holder, name)

    def __setitem__(self, name: str, value: Any) -> None:
        self._view().attribute_set(self._holder, name, _plain(value, f"attribute {name!r}"))

    def __delitem__(self, name: str) -> None:
        self._view().attribute_delete(self._holder, name)

    def __repr__(self) -> str:
        return f"<meshstore.Attributes {dict(self)}>"
