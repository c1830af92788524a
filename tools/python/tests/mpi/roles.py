"""What the ranks of a test do: `roles.py ROLE FOLDER`, under mpiexec."""

import sys

import numpy as np
import pytest
from mpi4py import MPI
from numpy.testing import assert_array_equal

import meshstore
from meshstore import errors

WORLD = MPI.COMM_WORLD


def first_ranks(*counts):
    for count in counts:
        comm = WORLD.Split(0 if WORLD.rank < count else MPI.UNDEFINED)
        if comm:
            yield comm
        WORLD.Barrier()


def rows(ids, step):
    return (np.asarray(ids)[..., None, None] * [[1, 2], [3, 4j]] + step).astype(np.complex64)


def arrays(folder):
    for comm in first_ranks(2, 3, 1):
        with meshstore.mpi.open(folder, comm, "a") as job:
            step = len(job.checkpoints)
            wanted = np.random.default_rng(comm.rank).integers(0, 5000, (comm.rank * 40, 2)) * 7
            for old, name in enumerate(job.checkpoints):
                assert_array_equal(job.read("u", wanted, name), rows(wanted, old))
            if step:
                assert job.attrs["dt"] == step - 1
                assert job.part(1).local["rng"] == {"rank": 1}
                with pytest.raises(errors.NotFoundError, match="ranks wrote"):
                    job.local["rng"]
            ids = np.arange(comm.rank, 5000, comm.size, dtype=np.int32) * 7
            with job.checkpoint(f"step-{step}", step=step, time=step / 2) as tx:
                tx.distributed["u"] = ids, rows(ids, step)
                tx.attrs["dt"], tx.local["rng"] = step, {"rank": comm.rank}
            assert (job.current.time, job.local["rng"]) == (step / 2, {"rank": comm.rank})
            assert_array_equal(job.read("u", ids), rows(ids, step))


def mesh(folder):
    with meshstore.mpi.open(folder / "run", WORLD, "w", ghost_layers=1) as job:
        with job.checkpoint("start") as tx:
            tx.distribute(meshstore.open(folder / "box.mstore"))
            ids, owned = tx.global_ids("vertex"), tx.owners("vertex") == job.rank
            for kind in ["int8", "uint16", "float16", "float32", "complex128", "bool"]:
                right = np.stack([ids % 100, ids % 2], axis=1).astype(kind)
                values = np.asfortranarray(np.where(owned[:, None], right, 0).astype(kind))
                tx.exchange(values)
                assert_array_equal(values, right)
            copies = np.ones(len(ids))
            tx.sum_to_owner(copies)
            shared = np.concatenate([other.shared for other in tx.neighbours().values()])
            assert_array_equal(copies, 1 + np.bincount(shared, minlength=len(ids)))
            tx.point_data["id"] = np.where(owned, ids, -1)
        with job.checkpoint("gathered") as tx:
            own = tx.entities("hex")[tx.owners("hex") == job.rank]
            tx.migrate(own, 1)
            assert tx.count("hex") == (64 if job.rank == 1 else 0)
            tx.cell_data["rank"] = np.full(tx.count("hex"), job.rank)
        piece = job.read_mesh()
        assert (piece.owners("hex") == job.rank).sum() in (21, 22)
        assert_array_equal(piece.point_data["id"], piece.global_ids("vertex"))
        assert_array_equal(job.read("id", [124, 3], on="vertex"), [124, 3])
        assert_array_equal(job.read_points([124], "start"), [[4, 4, 4]])


def faults(folder):
    def refused(kind, cause, work):
        with pytest.raises(kind, match=cause), job.checkpoint("bad") as tx:
            tx.distributed["u"] = [job.rank], [1.0]
            work(tx, job.rank == 1)

    with pytest.raises(FileNotFoundError):
        meshstore.mpi.open(folder / "none", WORLD)
    with meshstore.mpi.open(folder, WORLD, "a") as job:
        with job.checkpoint("good") as tx:
            tx.distributed["u"] = [job.rank], [0.5]
        own = ZeroDivisionError if job.rank == 1 else meshstore.Error
        refused(own, "by zero", lambda tx, odd: 1 / (not odd))
        refused(own, "by zero", lambda tx, odd: (1 / (not odd), tx.rebalance()))
        refused(ValueError, "two owners", lambda tx, _: tx.distributed.update(u=([5], [1.0])))
        refused(ValueError, "each id", lambda tx, odd: odd and tx.distributed.update(u=([5], [])))
        refused(ValueError, "a row for each", lambda tx, odd: tx.exchange(np.zeros(int(odd))))
        refused(ValueError, '"dt"', lambda tx, odd: tx.attrs.update(dt=odd))
        with pytest.raises(errors.NotFoundError, match="no rank wrote id 9"):
            job.read("u", [9] if job.rank == 2 else [])
        with pytest.raises(ValueError, match="not negative"):
            job.read("u", [-job.rank])
        with pytest.raises((TypeError, meshstore.Error)):
            job.restore(5 if job.rank == 1 else "good")
        assert list(job.checkpoints) == ["good"]
        assert job.read("u", [0, 2]).tolist() == [0.5, 0.5]
    with pytest.raises(own, match="by zero"), meshstore.mpi.open(folder, WORLD) as job:
        job.read("u", [1 // (job.rank != 1)])


if __name__ == "__main__":
    from pathlib import Path

    globals()[sys.argv[1]](Path(sys.argv[2]))
