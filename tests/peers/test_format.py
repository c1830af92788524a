"""A reader that follows format-spec/ gets from stores what was put in them."""

import gzip
import struct
from pathlib import Path

import pytest
from command import run
from spec_reader import SET, VERTEX, Mesh, Store, handle

GOLDEN = Path(__file__).parents[1] / "golden"
TET, HEX = 6, 10
LATER_PRESSURES = {1000: -1.0, 2000: -2.0, 2001: -3.0}


def vertex(index):
    return handle(VERTEX, index)


def check_mesh(catalog, changed, notes):
    """The facts that tests/safety/golden.rs wrote."""
    mesh = Mesh(catalog)
    positions, tets = mesh.positions(), [handle(TET, 0), handle(TET, 2)]
    assert [positions[vertex(i)] for i in (0, 2, 4)] == [(0, 0, 0), (0, 1, 0), (1, 1, 1)]
    assert mesh.connectivity(TET) == dict(zip(tets, [(0, 1, 2, 3), (1, 2, 3, 4)], strict=True))
    assert mesh.ids(TET) == dict(zip(tets, [10, 500], strict=True))
    assert positions[vertex(mesh.connectivity(HEX)[handle(HEX, 1)][6])] == (6, 5.5, 5.5)

    pressure = mesh.tag("pressure")
    assert pressure.pop(None, None) == ([101.3] if notes == 5 else None)
    assert pressure == {vertex(i): [changed.get(i, i / 4 * (i % 100 == 7))] for i in range(2400)}
    assert mesh.tag("load") == {None: [5, 6], vertex(1): [3, 4]}
    assert mesh.tag("state") == {vertex(2): [5]}
    assert mesh.tag("note") == {vertex(i): [ord("a") + i] + [0] * 899 for i in range(notes)}

    wall, path = mesh.groups()["wall"], handle(SET, 1)
    assert mesh.set_list(wall, 2) == [vertex(i) for i in (0, 1, 2, 7, 9)]
    assert mesh.set_list(path, 2) == [vertex(i) for i in (2, 1, 2)]
    assert (mesh.set_list(wall, 4), mesh.set_list(path, 3)) == ([path], [wall])


@pytest.mark.parametrize("name", ["version-1.mstore", "version-1-log.mstore"])
@pytest.mark.parametrize("copied", [False, True])
def test_golden_stores_and_todays_copies_read_as_they_were_written(name, copied, tmp_path):
    if copied:
        run("copy", GOLDEN / name, tmp_path / name)
    store = Store((tmp_path if copied else GOLDEN) / name)
    assert store.generation == 5
    assert store.owned_blocks() == list(range(2, store.end))
    check_mesh(store.head, LATER_PRESSURES, notes=5)
    first, second = store.checkpoints().values()
    check_mesh(first.pop("catalog"), {}, notes=6)
    check_mesh(second["catalog"], {1000: -1.0}, notes=6)
    facts = {"generation": 1, "time": 0.5, "step": 1, "protected": False}
    assert first == facts | {"metadata": {"scheme": "BDF2"}}
    assert second["protected"] != copied


def test_the_golden_stores_hold_every_kind_of_record():
    met = Store(GOLDEN / "version-1-log.mstore").met + Store(GOLDEN / "version-1.mstore").met
    kinds = {"branch", "leaf", "inline", "base", "layers", "part in record", "part in extent"}
    kinds |= {f"operation {code}" for code in range(3)} | {f"system {table}" for table in "cdmns"}
    assert set(met) == kinds


@pytest.mark.parametrize("copied", [False, True])
def test_the_golden_overlays_and_filed_space_read_as_they_were_written(copied, tmp_path):
    """The facts that tests/safety/golden_overlays.rs wrote."""
    path = tmp_path / "overlays.mstore"
    path.write_bytes(gzip.decompress((GOLDEN / "version-1-overlays.mstore.gz").read_bytes()))
    if copied:
        run("compact", path)
    store = Store(path)
    assert store.owned_blocks() == list(range(2, store.end))
    catalogs = [found["catalog"] for found in store.checkpoints().values()] + [store.head]
    steps = [[], range(0, 34_000, 100), range(10_000, 17_000), range(5_000, 12_000)]
    steps += [range(34_000, 40_000), range(40_000, 40_002)]
    heat = {at: at % 7 for at in range(34_000)}
    for number, (catalog, entries) in enumerate(zip(catalogs, steps, strict=True)):
        heat |= dict.fromkeys(entries, -number)
        assert list(struct.unpack_from(f"<{len(heat)}q", catalog[b"Eheat"])) == list(heat.values())
    kinds = {"overlay", "cut overlay", "hidden layer"}
    assert set(store.met) >= (kinds if copied else kinds | {"operation 3", "system f"})


def test_the_golden_features_read_as_they_were_written():
    """The facts that tests/safety/golden_features.rs wrote."""
    store = Store(GOLDEN / "version-1-features.mstore")
    assert store.owned_blocks() == list(range(2, store.end))
    meshes = {name: Mesh(found["catalog"]) for name, found in store.checkpoints().items()}
    hexes = meshes["shapes"].connectivity(HEX).values()
    assert [nodes[::-1] for nodes in hexes] == [tuple(range(8)), tuple(range(27))]

    tag = meshes["tags"].tag
    assert (tag("i16"), tag("u64")) == ({None: [-(2**15), 2**15 - 1]}, {None: [0, 2**64 - 1]})
    values = {"partner": [vertex(2)], "blob": [0, 255, 1], "wide": [0.5] * 40, "list": [1, -2, 3]}
    for name, expected in (values | {"label": list("Größe".encode())}).items():
        assert tag(name) == {vertex(1): expected}

    sets, even = meshes["large sets"], [vertex(i) for i in range(0, 8400, 2)]
    assert sets.set_list(sets.groups()["even"], 2) == even
    assert sets.set_list(handle(SET, 1), 2) == even[::-1]
    assert sets.set_list(handle(SET, 0), 4) == [handle(SET, i) for i in (2, 3, 4)]

    ids = {vertex(i): i * 37 % 101 - 50 for i in range(101)} | {vertex(5): 2**63 - 1}
    assert meshes["ids"].ids(VERTEX) == ids
