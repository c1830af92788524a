"""A disk that fails a read says nothing about the store, so `verify` must not call it damage."""

import os
import subprocess

import pytest
from command import run

SHIM = r"""
#define _GNU_SOURCE
#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>
static int fails(void) { static int calls; return ++calls >= atoi(getenv("FIRST_FAILURE")) && (errno = EIO); }
ssize_t pread64(int file, void *to, size_t count, off64_t at) {
    return fails() ? -1 : syscall(SYS_pread64, file, to, count, at);
}
void *mmap64(void *at, size_t count, int access, int flags, int file, off64_t from) {
    return file >= 0 && fails() ? MAP_FAILED : (void *)syscall(SYS_mmap, at, count, access, flags, file, from);
}
"""


@pytest.mark.parametrize("no_mmap", ["0", "1"])
@pytest.mark.parametrize("name", ["box.mstore", "parts"])
def test_verify_reports_a_failed_read_as_such(tmp_path, name, no_mmap):
    shim = tmp_path / "shim.so"
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-xc", "-", "-o", shim], input=SHIM.encode(), check=True
    )
    run("generate", "box", 6, 6, 6, tmp_path / "box.mstore")
    run("partition", tmp_path / "box.mstore", 2, tmp_path / "parts")
    command = [os.environ["MESHSTORE_BIN"], "verify", tmp_path / name]
    for first in range(1, 1000):
        faults = {"LD_PRELOAD": shim, "FIRST_FAILURE": str(first), "MESHSTORE_NO_MMAP": no_mmap}
        done = subprocess.run(command, env=os.environ | faults, capture_output=True, text=True)
        if done.returncode == 0:
            break
        assert "Input/output error" in done.stderr and "damaged" not in done.stderr, done.stderr
    assert 3 < first < 999
