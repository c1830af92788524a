"""Answers `LMDB|SQLite COUNT PATH` with the mean time of a durable commit of one value."""

import random
import sqlite3
import sys
import time
from collections.abc import Callable
from functools import cache

import lmdb


@cache
def committer(name: str, path: str) -> Callable[[int], None]:
    """Opens a database, and gives the function that commits a value under a key."""
    if name == "LMDB":
        environment = lmdb.open(path, map_size=1 << 30)

        def put(key: int) -> None:
            with environment.begin(write=True) as transaction:
                transaction.put(key.to_bytes(8, "big"), random.randbytes(8))

        return put

    database = sqlite3.connect(path, isolation_level=None)
    database.executescript(
        "pragma journal_mode = wal; pragma synchronous = full;"
        "create table entries (key integer primary key, value real);"
    )

    def replace(key: int) -> None:
        database.execute("replace into entries values (?, ?)", (key, random.random()))

    return replace


def main() -> None:
    for request in sys.stdin:
        name, count, path = request.rstrip("\n").split(" ", 2)
        commit = committer(name, path)
        start = time.perf_counter()
        for _ in range(int(count)):
            commit(random.randrange(10_000))
        print("=", (time.perf_counter() - start) / int(count), flush=True)


if __name__ == "__main__":
    main()
