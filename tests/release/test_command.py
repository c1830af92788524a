"""The command's flags and JSON, on stores that the release's own command wrote."""

import json
import re
import shutil
import subprocess

import pytest
from surface import Surface, assert_kept

MODEL = """Begin Properties 1 DENSITY 2 End Properties
Begin Nodes\n1 0 0 0\n2 1 0 0\n3 0 1 0\nEnd Nodes
Begin Elements Element2D3N\n1 1 1 2 3\nEnd Elements
Begin NodalData PRESSURE\n1 1 0.5\n2 0 1.5\n3 0 2.5\nEnd NodalData
"""

WRITING = """
import sink.msh a.mstore
checkpoint create a.mstore bare --step 1 --time 0.5
skin a.mstore
index a.mstore
set a.mstore gravity 0 0 -9.81 --create
checkpoint create a.mstore skinned
export a.mstore a.xdmf
partition a.mstore 3 parts
import model.mdpa b.mstore
set b.mstore TIME 2 --create
checkpoint create b.mstore first
generate box 3 2 2 c.mstore --structured
"""

READING = """
info a.mstore
info a.mstore --at bare
stats a.mstore
checkpoint list a.mstore
diff a.mstore bare skinned
get a.mstore
get a.mstore gravity
get a.mstore gravity --history
verify a.mstore
verify a.mstore --at bare
layout a.mstore
info parts
verify parts
info b.mstore
stats b.mstore
probe b.mstore 0.25 0.25 0 --field PRESSURE --history
face-table b.mstore
watch b.mstore --count 1
info c.mstore
stats c.mstore
probe c.mstore 0.2 0.3 0.4
verify damaged.mstore
"""


def run(command, line, folder=None, status=0):
    done = subprocess.run([command, *line.split()], cwd=folder, capture_output=True, timeout=100)
    assert done.returncode == status, f"{command} {line}: {done.stderr.decode()}"
    return done.stdout.decode()


def add_help(surface, command, words=""):
    text, path = run(command, f"{words} --help"), f"meshstore{words}"
    surface.offer(path)
    section = dict(re.findall(r"^(\w+):\n((?:(?: .*)?\n)+)", text, re.MULTILINE))
    for name in re.findall(r"^  ([\w-]+)", section.get("Commands", ""), re.MULTILINE):
        if name != "help":
            add_help(surface, command, f"{words} {name}")
    for place, bracket in enumerate(re.findall(r"^  ([<\[])", section.get("Arguments", ""), re.M)):
        surface.offer(path, f"argument {place}")
        if bracket == "<":
            surface.demand(path, f"argument {place}")
    for flag in re.findall(r"--[\w-]+", re.search(r"^Usage:.*", text, re.MULTILINE)[0]):
        surface.demand(path, flag)
    for option in re.split(r"\n(?= {2,6}-[-\w])", section["Options"]):
        short, flag, value = re.match(r" +(-\w, )?(--[\w-]+)( <)?", option).groups("")
        surface.offer(path, f"{flag} with a value" if value else flag)
        listed = "".join(re.findall(r"\[possible values: (.*?)\]", option)).split(", ")
        for choice in filter(None, [short, *listed, *re.findall(r"^ +- (\w+):", option, re.M)]):
            surface.offer(path, f"{flag} {choice}")
    return surface


def test_every_command_and_flag_is_kept(commands):
    old, new = (add_help(Surface(), command) for command in commands)
    assert ("meshstore partition", "--method metis") in old.offers
    assert_kept(old, new, added="meshstore checkpoint rewind")


def write_stores(command, release, folder):
    shutil.copy(release / "examples/heat/heat-sink.msh", folder / "sink.msh")
    (folder / "model.mdpa").write_text(MODEL)
    for line in WRITING.strip().splitlines():
        run(command, line, folder)
    damaged = bytearray((folder / "b.mstore").read_bytes())
    damaged[100] ^= 1
    (folder / "damaged.mstore").write_bytes(damaged)
    return folder


@pytest.fixture(scope="module")
def old_stores(commands, release, tmp_path_factory):
    folder = write_stores(commands[0], release, tmp_path_factory.mktemp("stores"))
    shutil.copytree(release / "tests/golden", folder, dirs_exist_ok=True)
    return folder


def assert_within(old, new, where):
    """`new` may have more keys and other wording, but must have all else that `old` says."""
    if isinstance(old, dict):
        for key in old:
            assert key in new, f"{where} has lost the key {key}"
            if key != "message":
                assert_within(old[key], new[key], f"{where}: {key}")
    elif isinstance(old, list):
        assert len(old) == len(new), where
        for pair in zip(old, new):
            assert_within(*pair, where)
    else:
        assert new == (pytest.approx(old, rel=1e-12) if isinstance(old, float) else old), where


GOLDEN = [
    f"{command} version-1{kind}.mstore"
    for kind in ["", "-log", "-features"]
    for command in ["info", "stats", "verify", "checkpoint list"]
]


@pytest.mark.parametrize("line", [*READING.strip().splitlines(), *GOLDEN, "verify version-1-parts"])
def test_a_store_of_the_release_gives_the_same_json(commands, old_stores, line):
    status = int("damaged" in line)
    old, new = (json.loads(run(it, f"{line} --json", old_stores, status)) for it in commands)
    assert_within(old, new, line)


def test_a_partition_is_described_by_the_same_keys(commands, old_stores):
    lines = (f"partition c.mstore 2 {name} --json" for name in ["old", "new"])
    old, new = (json.loads(run(it, line, old_stores)) for it, line in zip(commands, lines))
    assert_within(old, new, "partition")
    with pytest.raises(AssertionError, match="lost the key edge_cut"):
        assert_within(old, {key: new[key] for key in new.keys() - {"edge_cut"}}, "partition")


def test_the_release_can_read_and_write_a_store_that_uses_nothing_new(commands, release, tmp_path):
    old, new = commands
    write_stores(new, release, tmp_path)
    for line in ["verify a.mstore", "verify parts", "set b.mstore TIME 3", "compact b.mstore"]:
        run(old, line, tmp_path)
    run(new, "verify b.mstore", tmp_path)


@pytest.mark.parametrize("writers", ["old old old", "new old old", "old new old", "old old new"])
@pytest.mark.parametrize("size", [1, 500])
def test_the_current_checkpoint_is_found_whichever_version_wrote(commands, tmp_path, writers, size):
    maker, restorer, later = (commands[name == "new"] for name in writers.split())

    def current_after(command, *lines):
        for line in lines:
            run(command, line, tmp_path)
        return json.loads(run(commands[1], "checkpoint list s --json", tmp_path))["current"]

    def step(name):
        return f"set s u --create {f'{name} ' * size}", f"checkpoint create s {name}"

    assert current_after(maker, "generate box 1 1 1 s", *step(1), *step(2), *step(3)) == "3"
    assert current_after(maker, "set s note 1 --create") == "3"
    assert current_after(restorer, "checkpoint restore s 2") == "2"
    assert current_after(later, "compact s") == "2"
    # A small value lies in the catalog, where nothing shows whether it was restored or written.
    if size > 1 or "new" in writers.split()[:2]:
        assert current_after(later, "set s note 2 --create") == "2"
    assert current_after(later, *step(4)) == "4"
    assert current_after(later, "checkpoint restore s 3") == "3"
