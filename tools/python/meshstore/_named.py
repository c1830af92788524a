"""What the package's mappings from names to things in a mesh have in common."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import TypeAlias, TypeVar

from ._native import View

#: Gives the present state of a store, snapshot or transaction.
Source: TypeAlias = Callable[[], View]

Item = TypeVar("Item")


class Named(Mapping[str, Item]):
    """A mapping that holds nothing itself, and asks the mesh each time."""

    __slots__ = ("_view",)

    def __init__(self, view: Source) -> None:
        self._view = view

    @abstractmethod
    def _names(self) -> list[str]: ...

    def __iter__(self) -> Iterator[str]:
        return iter(self._names())

    def __len__(self) -> int:
        return len(self._names())

    def __repr__(self) -> str:
        return f"<meshstore.{type(self).__name__} {self._names()}>"

    def _ipython_key_completions_(self) -> list[str]:
        return self._names()
