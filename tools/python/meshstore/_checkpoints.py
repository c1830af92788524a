"""Checkpoints: named states of a store."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

from ._named import Named

_BOUND_NOTE = "meshstore.lossy."


@dataclass(frozen=True)
class Checkpoint:
    """The description of a checkpoint. Read its mesh with `Store.snapshot(name)`."""

    name: str
    step: int | None
    time: float | None
    metadata: dict[str, str]
    commit_id: int

    @property
    def error_bounds(self) -> dict[str, float]:
        """For each field that an archive did not keep exactly, how far a value may be off."""
        notes = (note for note in self.metadata if note.startswith(_BOUND_NOTE))
        return {note.removeprefix(_BOUND_NOTE): float(self.metadata[note]) for note in notes}

    @property
    def lossy(self) -> bool:
        """Whether it has been through an archive that did not keep every bit."""
        return bool(self.error_bounds)


class Checkpoints(Named[Checkpoint]):
    """The checkpoints by name, oldest first. Edits take effect with the transaction's commit."""

    __slots__ = ()

    def _names(self) -> list[str]:
        return [fields[0] for fields in self._view().checkpoints()]

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self._view().has_checkpoint(name)

    def __getitem__(self, name: str) -> Checkpoint:
        return Checkpoint(*self._view().checkpoint(name))

    def __delitem__(self, name: str) -> None:
        self._view().checkpoint_delete(name)

    def last(self) -> Checkpoint | None:
        """The newest one. Warns if it is not the `current` one, which is where to restart."""
        view = self._view()
        fields, current = view.last_checkpoint(), view.current_checkpoint()
        if fields is None:
            return None
        if current is None or current[0] != fields[0]:
            message = f"this state does not continue from the last checkpoint, {fields[0]!r}"
            advice = "to restart, use checkpoints.current()"
            warnings.warn(f"{message}; {advice}", RuntimeWarning, stacklevel=2)
        return Checkpoint(*fields)

    def current(self) -> Checkpoint | None:
        """The one that this state continues from, and so the one to restart from.

        It is the one that was last made or restored or, if that is deleted, the one before it.
        """
        fields = self._view().current_checkpoint()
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

    def retain(
        self,
        last: int,
        *,
        every: int | None = None,
        until_archived: str | os.PathLike[str] | None = None,
    ) -> list[str]:
        """Keeps the `last` newest and those at multiples of `every` steps. Gives those deleted.

        With `until_archived`, it also keeps those that have yet to reach that archive.
        """
        return self._view().checkpoints_retain(last, every, until_archived)

    def restore(self, name: str) -> None:
        """Makes the mesh what it was at a checkpoint. Copies no data, and keeps all checkpoints."""
        self._view().checkpoint_restore(name)

    def rewind(self, name: str) -> list[str]:
        """Restores a checkpoint and deletes those of later commits. Gives those deleted."""
        return self._view().checkpoint_rewind(name)
