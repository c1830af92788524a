"""Exceptions. A failure of the operating system is an `OSError`, such as `FileNotFoundError`."""

import errno


class Error(Exception):
    """The base of this package's exceptions."""

    def __str__(self) -> str:
        # `KeyError` would put the message in quotes.
        return Exception.__str__(self)


class NotFoundError(Error, KeyError):
    """There is no such entity, tag, group, part or checkpoint."""


class AlreadyExistsError(Error, ValueError):
    """The name or id is taken."""


class InvalidInputError(Error, ValueError):
    """An argument is wrong, as an array of the wrong shape is."""


class TypeMismatchError(Error, TypeError):
    """Values have another type than is stored, or would lose something on the way."""


class ReadOnlyError(Error):
    """An edit was made outside a transaction, or the store is open for reading."""


class BusyError(Error):
    """Another writer or transaction holds the store."""


class DamagedError(Error):
    """A checksum or a structure in the store is wrong."""


class MalformedError(Error, ValueError):
    """A file is not a store, or a mesh file breaks its format."""


class StaleError(Error):
    """An index no longer matches the mesh, or a pickled state is gone."""


class ConversionWarning(UserWarning):
    """An import, an export or a conversion had to drop or change something."""


_CLASSES: dict[str, type[Error]] = {
    "NotFound": NotFoundError,
    "AlreadyExists": AlreadyExistsError,
    "InvalidInput": InvalidInputError,
    "TypeMismatch": TypeMismatchError,
    "ReadOnly": ReadOnlyError,
    "Busy": BusyError,
    "Damaged": DamagedError,
    "Malformed": MalformedError,
    "NotAStore": MalformedError,
    "Stale": StaleError,
}


def _make(kind: str, message: str, code: int | None, names_file: bool) -> Exception:
    """The exception for an error of the library. The native module calls this."""
    if code is None and kind == "AlreadyExists" and names_file:
        code = errno.EEXIST
    if code is not None:
        return OSError(code, message)
    return _CLASSES.get(kind, Error)(message)
