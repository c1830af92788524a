"""The command on file systems that refuse things, and when it is interrupted."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pytest
from command import run

NO_FCHMOD = "#include <errno.h>\nint fchmod(int file, unsigned mode) { errno = EPERM; return -1; }"


@pytest.fixture(scope="module")
def preload(tmp_path_factory):
    folder = tmp_path_factory.mktemp("preload")
    (folder / "no_fchmod.c").write_text(NO_FCHMOD)
    for source in Path(__file__).parents[1] / "faults/file_systems.c", folder / "no_fchmod.c":
        library = folder / f"{source.stem}.so"
        subprocess.run(["cc", "-shared", "-fPIC", "-w", "-o", library, source, "-ldl"], check=True)
    return folder


def hidden(folder):
    return sorted(path.name for path in folder.rglob(".*"))


def use_every_way(folder, *options):
    store, copy, parts = folder / "box.mstore", folder / "copy.mstore", folder / "parts"
    for command in [
        ("generate", "box", 4, 3, 2, store),
        ("checkpoint", "create", store, "start"),
        ("compact", store),
        ("export", store, folder / "box.vtu"),
        ("import", folder / "box.vtu", copy),
        ("partition", copy, 2, parts),
        ("merge", parts, copy, "--force"),
        ("export", store, folder / "box.xdmf"),
        ("verify", store),
    ]:
        run(*command, *options)
    assert json.loads(run("info", copy, "--json", *options).stdout)["elements"]["hex"] == 24
    assert hidden(folder) == []


@pytest.mark.parametrize("kind", ["nolock", "dirsync", "cifs", "rdmap", "nodev", "short", "page"])
def test_commands_work_on(kind, preload, tmp_path, monkeypatch):
    monkeypatch.setenv("LD_PRELOAD", str(preload / "file_systems.so"))
    monkeypatch.setenv("FILE_SYSTEM", kind)
    use_every_way(tmp_path, *["--lock-free"] * (kind == "nolock"))


@pytest.mark.parametrize("kind", ["eintr", "nolck"])
def test_no_single_failing_lock_call_fails_a_commit(kind, preload, tmp_path, monkeypatch):
    store = tmp_path / "box.mstore"
    run("generate", "box", 2, 2, 2, store)
    monkeypatch.setenv("LD_PRELOAD", str(preload / "file_systems.so"))
    monkeypatch.setenv("FILE_SYSTEM", kind)
    for call in range(1, 9):
        monkeypatch.setenv("N", str(call))
        run("checkpoint", "create", store, f"call-{call}")
    assert run("checkpoint", "list", store).stdout.count("call-") == 8


def test_compaction_without_fchmod_leaves_a_private_store_private(preload, tmp_path, monkeypatch):
    store = tmp_path / "box.mstore"
    run("generate", "box", 2, 2, 2, store)
    store.chmod(0o600)
    monkeypatch.setenv("LD_PRELOAD", str(preload / "no_fchmod.so"))
    run("compact", store)
    assert store.stat().st_mode & 0o777 == 0o600


@pytest.fixture(scope="module")
def box(tmp_path_factory):
    store = tmp_path_factory.mktemp("box") / "box.mstore"
    run("generate", "box", 24, 24, 24, store)
    return store


def interrupt(arguments, folder, number):
    """Sends a signal as soon as the command has a hidden file, and gives its exit status."""
    # A shell starts background jobs with SIGINT ignored, and children inherit that.
    command = ["env", "--default-signal=INT", os.environ["MESHSTORE_BIN"], *map(str, arguments)]
    with subprocess.Popen(command, cwd=folder) as process:
        while not any(folder.glob(".*")):
            assert process.poll() is None
        process.send_signal(number)
    return process.returncode


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("name", ["generate", "export", "partition"])
def test_an_interrupted_command_leaves_nothing_for_long(name, number, box, tmp_path):
    arguments = {
        "generate": ("box", 200, 200, 200, "new.mstore"),
        "export": (box, "new.msh"),
        "partition": (box, 4, "new"),
    }[name]
    assert interrupt([name, *arguments], tmp_path, number) == -number
    assert len(hidden(tmp_path)) > 0 if number == signal.SIGKILL else hidden(tmp_path) == []
    run("generate", "box", 1, 1, 1, tmp_path / "other.mstore")
    assert [path.name for path in tmp_path.iterdir()] == ["other.mstore"]


def test_what_another_host_left_goes_only_with_the_same_target(tmp_path):
    left = [f".{name}.mstore.1-1-1.0123456789abcdef.partial" for name in "ab"]
    for name in [*left, ".a.mstore.notes.partial"]:
        (tmp_path / name).touch()
    run("generate", "box", 1, 1, 1, tmp_path / "a.mstore")
    assert hidden(tmp_path) == [".a.mstore.notes.partial", left[1]]
