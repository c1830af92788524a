"""`verify`, `copy`, `compact` and `layout`, as a user runs them."""

import json
import os
import shutil
import struct
import subprocess
from pathlib import Path

import pytest
from command import run

GOLDEN = Path(__file__).parents[1] / "golden" / "version-1.mstore"


def fail(*arguments):
    command = [os.environ["MESHSTORE_BIN"], *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    return done


def ask(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


@pytest.fixture
def store(tmp_path):
    return Path(shutil.copy(GOLDEN, tmp_path / "run.mstore"))


def test_verify_names_the_damage_and_copy_rescues_an_intact_checkpoint(store, tmp_path):
    assert run("verify", store).stdout.startswith("ok")
    # Only states after the first checkpoint have a pressure of -1, in a patch.
    patch = struct.pack("<QQd", 8 * 1000, 8, -1.0)
    store.write_bytes(store.read_bytes().replace(patch, patch[:-1] + b"\0"))
    assert 'field "pressure"' in fail("verify", store).stderr
    report = json.loads(fail("verify", store, "--json").stdout)
    assert report["intact_checkpoints"] == ["first"]
    assert ["second"] in [problem["checkpoints"] for problem in report["problems"]]
    run("verify", store, "--at", "first")

    rescued = tmp_path / "rescued.mstore"
    assert "--at" in fail("copy", store, rescued).stderr
    assert not rescued.exists()
    run("copy", store, rescued, "--at", "first")
    assert ask("stats", rescued) == ask("stats", GOLDEN, "--at", "first")
    assert "--force" in fail("copy", store, rescued, "--at", "first").stderr


def test_verify_says_that_a_cut_file_is_truncated(store):
    store.write_bytes(store.read_bytes()[:20_000])
    assert "truncated" in fail("verify", store).stdout


def test_compact_waits_for_release_and_then_shrinks_the_file(store):
    assert "protected" in fail("compact", store).stderr
    run("checkpoint", "release", store, "second")
    before = ask("info", store), ask("stats", store)
    run("compact", store)
    assert (ask("info", store), ask("stats", store)) == before
    assert store.stat().st_size < GOLDEN.stat().st_size


def test_layout_draws_holes_and_accounts_for_the_file(store):
    layout = ask("layout", store)
    (tets,) = [block for block in layout["blocks"] if block["type"] == "tet"]
    assert (tets["live"], tets["holes"], tets["sequences"]) == (2, 1, 2)
    sizes = layout["bytes"]
    assert sizes["file"] == store.stat().st_size
    # The 2,400 values and their checksums fill five blocks, and the patches one more.
    assert {"subject": 'field "pressure"', "bytes": 6 * 4096} in sizes["data"]
    assert sizes["log"] == 16 * 4096
    assert 4 * 4096 <= sizes["catalog"] < 16 * 4096
    bars = {
        line.split()[0]: line.split()[2]
        for line in run("layout", store).stdout.split("\n\n")[0].splitlines()
    }
    assert bars["hex"] == "#" * 40
    assert bars["tet"] == "#" * 14 + "-" * 13 + "#" * 13
