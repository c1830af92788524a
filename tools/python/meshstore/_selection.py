"""A choice of fields and checkpoints, in the form that the extension takes."""

import operator
from collections.abc import Iterable
from typing import TypeAlias

from .errors import InvalidInputError

Fields: TypeAlias = str | Iterable[str] | None
Positions: TypeAlias = slice | int | None


def selection(fields: Fields, checkpoints: Positions) -> tuple[list[str] | None, str | None]:
    """The names of the fields, and the slice of the checkpoints as a text."""
    names = None if fields is None else [fields] if isinstance(fields, str) else list(fields)
    if checkpoints is None:
        return names, None
    given = checkpoints
    parts = [given.start, given.stop, given.step] if isinstance(given, slice) else [given]
    try:
        return names, ":".join("" if part is None else str(operator.index(part)) for part in parts)
    except TypeError:
        message = f"checkpoints: expected a position or a slice of positions, got {given!r}"
        raise InvalidInputError(message) from None
