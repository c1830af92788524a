"""Archives: a run's checkpoints, packed small, in a folder or a bucket."""

import atexit
import math
import os
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from . import _native
from ._store import Store

Path = str | os.PathLike[str]
Bounds = Mapping[str, float | str]


class Sizes(NamedTuple):
    """Bytes as they are read, and as they were added to an archive."""

    raw: int
    packed: int

    @property
    def ratio(self) -> float:
        return self.raw / max(self.packed, 1)


@dataclass(frozen=True)
class ArchiveReport:
    """What has been sent to an archive, and what could not be."""

    sent: list[str]
    pending: int
    """How many more checkpoints have been found, and are yet to be packed."""
    missed: list[tuple[int, str]]
    """How many checkpoints were deleted before they could be sent, and the one sent next."""
    damage: list[str]
    """What was found damaged among earlier checkpoints. Those sent do not depend on it."""
    fields: dict[str, Sizes]
    total: Sizes
    unused_bounds: list[str]


def _report(fields: tuple[Any, ...]) -> ArchiveReport:
    sent, pending, missed, damage, sizes, total, unused = fields
    by_name = {name: Sizes(*pair) for name, pair in sizes.items()}
    return ArchiveReport(sent, pending, missed, damage, by_name, Sizes(*total), unused)


def _warn(report: ArchiveReport) -> None:
    messages = [
        f"checkpoints before {before!r} were deleted before they could be sent: {count}"
        for count, before in report.missed
    ]
    if report.sent:
        messages += [
            f"no checkpoint had a field {name!r} to bound" for name in report.unused_bounds
        ]
    for message in messages + report.damage:
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def _plan(
    store: Store | Path, dest: Path, bounds: Bounds | None, exact_every: int | None, memory: int
) -> tuple[Path, Path, dict[str, str], int | None, int, bool]:
    path, lock_free = (store.path, store._lock_free) if isinstance(store, Store) else (store, False)
    texts = {
        name: bound if isinstance(bound, str) else repr(float(bound))
        for name, bound in (bounds or {}).items()
    }
    return path, dest, texts, exact_every, memory, lock_free


def _flush(store: Store | Path) -> None:
    """A commit in the background is not in the store, for any reader, until it is durable."""
    if isinstance(store, Store):
        store.flush()


def archive(
    store: Store | Path,
    dest: Path,
    *,
    bounds: Bounds | None = None,
    exact_every: int | None = None,
    memory: int = 1 << 30,
) -> ArchiveReport:
    """Sends the checkpoints that `dest` lacks. It is a folder or `"s3://bucket/prefix"`.

    Every bit is kept, but for the fields in `bounds`: `{"T": 0.01}` lets each value be off by so
    much, and `{"T": "0.1%"}` by that share of the range. The first checkpoint and every
    `exact_every`-th after it are exact even so. `memory` is in bytes.
    """
    _flush(store)
    report = _report(_native.send_to_archive(_plan(store, dest, bounds, exact_every, memory)))
    _warn(report)
    return report


class Archiver:
    """Does what `archive` does in the background, and goes on as new checkpoints appear.

    Closing it, or leaving its `with` block, sends what is left. So does the end of the program.
    """

    def __init__(
        self,
        store: Store | Path,
        dest: Path,
        *,
        bounds: Bounds | None = None,
        exact_every: int | None = None,
        memory: int = 1 << 30,
    ) -> None:
        self._native = _native.Follower(_plan(store, dest, bounds, exact_every, memory))
        self._store, self._process = store, os.getpid()
        self._final: ArchiveReport | None = None
        self._is_open = True
        atexit.register(self.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def report(self) -> ArchiveReport:
        """What it has done so far. Raises the error that has stopped it, if one has."""
        return self._final or _report(self._native.report())

    def wait(self, timeout: float = math.inf) -> bool:
        """Waits until all that the store has now is archived, or says that time ran out."""
        _flush(self._store)
        end = time.monotonic() + timeout
        # In short waits, so that Ctrl-C gets through.
        while not self._native.wait(int(1000 * min(0.5, max(0.0, end - time.monotonic())))):
            if time.monotonic() >= end:
                return False
        return True

    def close(self) -> None:
        """Sends what is left, and stops."""
        if self._is_open and self._process == os.getpid():
            self._is_open = False
            atexit.unregister(self.close)
            try:
                self.wait()
                self._final = self.report()
            finally:
                self._native.stop()
            _warn(self._final)


def thin(archive: Path, last: int | None = None, *, every: int | None = None) -> list[str]:
    """Keeps an archive's `last` newest checkpoints and those at multiples of `every` steps.

    Gives those deleted. The newest always stays, and so does the newest exact one. With neither
    number, it only frees the space that no checkpoint needs.
    """
    return _native.thin_archive(archive, last, every)


def copy(
    source: Path,
    new: Path,
    *,
    at: str | None = None,
    allow_lossy: bool = False,
    overwrite: bool = False,
) -> None:
    """Makes a store out of a store or an archive, with all its checkpoints or the one `at`."""
    _native.copy_store(source, new, at, allow_lossy, overwrite)
