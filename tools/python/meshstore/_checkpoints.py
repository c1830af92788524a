"""Checkpoints: named states of a store."""

from collections.abc import Mapping
from dataclasses import dataclass

from ._named import Named


@dataclass(frozen=True)
class Checkpoint:
    """The description of a checkpoint. Read its mesh with `Store.snapshot(name)`."""

    name: str
    step: int | None
    time: float | None
    metadata: dict[str, str]
    commit_id: int


class Checkpoints(Named[Checkpoint]):
    """The checkpoints by name, oldest first. Edits take effect with the transaction's commit."""

    __slots__ = ()

    def _names(self) -> list[str]:
        return [fields[0] for fields in self._view().checkpoints()]

    def __getitem__(self, name: str) -> Checkpoint:
        return Checkpoint(*self._view().checkpoint(name))

    def __delitem__(self, name: str) -> None:
        self._view().checkpoint_delete(name)

    def last(self) -> Checkpoint | None:
        """The newest one, from which to restart."""
        fields = self._view().last_checkpoint()
        return None if fields is None else Checkpoint(*fields)

    def create(
        self,
        name: str,
        *,
        step: int | None = None,
        time: float | None = None,
        metadata: Mapping[str, str] | None = None,
    ) -> None:
        """Names the state that this transaction commits. It costs only what has changed."""
        self._view().checkpoint_create(name, step, time, dict(metadata or {}))

    def retain(self, last: int, *, every: int | None = None) -> list[str]:
        """Keeps the `last` newest and those at multiples of `every` steps. Gives those deleted."""
        return self._view().checkpoints_retain(last, every)

    def restore(self, name: str) -> None:
        """Makes the mesh what it was at a checkpoint. Copies no data, and keeps all checkpoints."""
        self._view().checkpoint_restore(name)
