"""Checkpoints of a run on many ranks, which read on any other number.

    with meshstore.mpi.open("run", comm, "a") as job:
        with job.checkpoint("step-10", step=10, time=t) as tx:
            tx.distributed["u"] = (dof_ids, values)
        u = job.read("u", my_ids)

Calls that all ranks must make say so. They succeed on all ranks, or raise on all.
"""

import operator
import os
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import TracebackType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, flat
from ._attributes import Attributes
from ._checkpoints import Checkpoint
from ._handles import type_name
from ._parts import Distributed, JobTransaction, Neighbour, Piece, id_array
from ._store import Mode, Path
from .errors import _CLASSES, Error, InvalidInputError, NotFoundError

__all__ = ["Distributed", "Job", "JobTransaction", "Neighbour", "Piece", "open"]


def _for_the_others(error: BaseException) -> tuple[str, str]:
    """The kind and the message under which the other ranks raise an exception of this one."""
    kind = next((kind for kind, known in _CLASSES.items() if type(error) is known), None)
    return (kind, str(error)) if kind else ("", f"{type(error).__name__}: {error}")


class Job:
    """One rank's end of a run that keeps its checkpoints in a folder. Get one from `open`.

    `at` names a checkpoint, and is the current one unless it is given.
    """

    def __init__(
        self,
        folder: Path,
        comm: Any,
        mode: Mode,
        archive: Path | None,
        ghost_layers: int | None,
        lock_free: bool,
    ) -> None:
        if mode not in ("r", "r+", "w", "w-", "x", "a"):
            raise InvalidInputError(f"expected the mode r, r+, w, w-, x or a, got {mode!r}")
        if comm is not None and (not hasattr(comm, "Is_inter") or not comm or comm.Is_inter()):
            raise InvalidInputError(f"expected an mpi4py intracommunicator or None, got {comm!r}")
        #: The absolute path of the folder.
        self.folder = str(folder) if "://" in str(folder) else os.path.abspath(folder)
        #: This rank's number, and the number of ranks.
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size
        self._comm, self._lock_free = None if comm is None else comm.Dup(), lock_free
        self._transaction: weakref.ref[JobTransaction] | None = None
        try:
            self._local = _native.Job(folder, self._comm, mode, archive, lock_free)
        except BaseException:
            self._release()
            raise
        if ghost_layers is not None:
            self._local.set_ghost_layers(ghost_layers)

    def _call(self, call: Callable[[_native.Job], Any]) -> Any:
        """Makes a collective call, whose errors all ranks have."""
        try:
            return call(self._local)
        except (Error, OSError) as error:
            error.__dict__["_is_agreed"] = True
            raise
        except (TypeError, OverflowError):
            # An argument was refused before anything was sent.
            with self._together():
                raise

    @contextmanager
    def _together(self) -> Iterator[None]:
        """Tells the other ranks of an exception that only this one has."""
        try:
            yield
        except BaseException as error:
            if not any(hasattr(it, "_is_agreed") for it in (error, error.__cause__)):
                error.__dict__["_is_agreed"] = True
                with suppress(Error, OSError):
                    self._local.fail(*_for_the_others(error))
            raise

    def __repr__(self) -> str:
        return f"<meshstore.mpi.Job {self.folder!r}, rank {self.rank} of {self.size}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if error is not None:
            self._roll_back()
            self._local.abandon(*_for_the_others(error))
        self.close()

    def _roll_back(self) -> None:
        if self._transaction is not None and (transaction := self._transaction()) is not None:
            transaction.rollback()

    def _release(self) -> None:
        comm, self._comm = self._comm, None
        if comm is not None:
            comm.Free()

    def flush(self) -> None:
        """Waits until the archive has every checkpoint. All ranks must call it."""
        self._call(_native.Job.flush)

    def close(self) -> None:
        """Waits for the archive, and closes every part. All ranks must call it."""
        self._roll_back()
        try:
            self._local.close()
        finally:
            self._release()

    @property
    def checkpoints(self) -> dict[str, Checkpoint]:
        """The checkpoints by name, oldest first."""
        return {it[0]: Checkpoint(*it, {}, 0) for it in self._local.checkpoints()}

    @property
    def current(self) -> Checkpoint | None:
        """The checkpoint that the run goes on from: the one that was last made or restored."""
        described = self._local.current()
        return None if described is None else Checkpoint(*described, {}, 0)

    def checkpoint(
        self, name: str, *, step: int | None = None, time: float | None = None
    ) -> JobTransaction:
        """Starts the next checkpoint from the current one, for a `with` block on all ranks.

        What is not written again stays as it is, also after a change in the number of ranks.
        """
        with self._together():
            counted = None if step is None else operator.index(step)
            described = (name, counted, None if time is None else float(time))
            transaction = JobTransaction(self._call(_native.Job.transaction), self, described)
            self._transaction = weakref.ref(transaction)
            return transaction

    def retain(self, last: int | None, *, every: int | None = None) -> None:
        """From now on keeps the `last` newest checkpoints, and those at multiples of `every` steps.

        With `None` it keeps all, as at first. All ranks must choose alike.
        """
        self._local.set_retention(last, every)

    def restore(self, name: str) -> None:
        """Makes a checkpoint the current one, and keeps all others. All ranks must call it."""
        self._call(lambda job: job.go_back(name, False))

    def rewind(self, name: str) -> None:
        """Restores a checkpoint and deletes the later ones. All ranks must call it."""
        self._call(lambda job: job.go_back(name, True))

    def read(
        self, name: str, ids: ArrayLike, at: str | None = None, *, on: str | None = None
    ) -> Array:
        """The rows of a distributed array that have these ids, whichever ranks wrote them.

        With `on`, such as "vertex" or "tet", it reads a field by global id. All ranks must call it.
        """
        return self._read(name, on, ids, at)

    def read_points(self, ids: ArrayLike, at: str | None = None) -> Array:
        """The positions of the vertices that have these global ids. All ranks must call it."""
        return self._read(None, None, ids, at)

    def _read(self, name: str | None, on: str | None, ids: ArrayLike, at: str | None) -> Array:
        with self._together():
            wanted, on = id_array(ids, "ids"), on and type_name(on)
            dtype, row = self._call(lambda job: job.describe(name, on, at))
            rows = np.empty((*wanted.shape, *row), dtype)
            room = flat(rows).view(np.uint8)
            self._call(lambda job: job.read((name, on, at), flat(wanted), dtype, room))
            return rows

    def read_mesh(self, at: str | None = None) -> Piece:
        """A balanced piece of the mesh, with ghosts. All ranks must call it."""
        return Piece(self._call(lambda job: job.read_mesh(at)), self.folder, False, self)

    def snapshot(self) -> Piece:
        """This rank's part, as the next checkpoint will start from it. All ranks must call it."""
        view, path = self._call(_native.Job.snapshot)
        return Piece(view, os.fspath(path), self._lock_free, self)

    def part_count(self, at: str | None = None) -> int:
        """The number of ranks that wrote a checkpoint."""
        return self._local.part_count(at)

    def part(self, rank: int | None = None, at: str | None = None) -> Piece:
        """What one rank wrote, with its `local` values and the `attrs` and `arrays` of all.

        Without `rank` it is this rank's own, or on another number of ranks one that is near.
        """
        near = self.rank * self.part_count(at) // self.size
        view, path = self._local.part(at, near if rank is None else rank)
        return Piece(view, os.fspath(path), self._lock_free, self)

    @property
    def attrs(self) -> Attributes:
        """The values that all ranks have in common, at the current checkpoint."""
        return self.part().attrs

    @property
    def local(self) -> Attributes:
        """This rank's own values at the current checkpoint, if as many ranks wrote that."""
        if self.part_count() != self.size:
            raise NotFoundError(
                f"{self.part_count()} ranks wrote the checkpoint, and there are {self.size}; "
                "read the values of each with `job.part(rank).local`"
            )
        return self.part().local


def open(
    folder: Path,
    comm: Any = None,
    mode: Mode = "r",
    *,
    archive: Path | None = None,
    ghost_layers: int | None = None,
    lock_free: bool = False,
) -> Job:
    """Opens the folder of a run on all ranks of an mpi4py communicator, or with `None` in serial.

    The modes are those of `meshstore.open`. `ghost_layers` is how many layers of elements a rank
    gets around its own whenever the mesh moves: at first one, and then what the folder last had.

    Checkpoints go to `archive`, a shared folder or "s3://bucket/prefix", in the background. If the
    folder has lost a part, the run goes on from there.
    """
    return Job(folder, comm, mode, archive, ghost_layers, lock_free)
