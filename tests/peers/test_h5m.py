"""h5py, and MOAB where it is installed, find in an exported .h5m what the imported one held."""

import collections
import itertools
import re
import shutil
import subprocess

import h5py
import numpy as np
import pytest
from command import convert, corpus, run

SHAPES = ["Edge", "Tri", "Quad", "Polygon", "Tet", "Pyramid", "Prism", "Knife", "Hex", "Polyhedron"]
MBCONVERT = shutil.which("mbconvert")


def values_of(source):
    """The rows of a dataset or an attribute, as lists of numbers or of bytes."""
    stored = source.get_type()
    count = int(np.prod(source.shape))
    raw = np.zeros(count, f"V{stored.get_size()}")
    if isinstance(source, h5py.h5d.DatasetID):
        source.read(h5py.h5s.ALL, h5py.h5s.ALL, raw, mtype=stored)
    else:
        source.read(raw, mtype=stored)
    opaque = stored.get_class() in (h5py.h5t.OPAQUE, h5py.h5t.BITFIELD)
    return raw.view("u1" if opaque else stored.dtype.base).reshape(count, -1).tolist()


def cut(flat, ends):
    return [flat[a + 1 : b + 1] for a, b in itertools.pairwise([-1, *ends])]


def describe(path):
    """A file's content, with every id replaced by what its entity is."""
    with h5py.File(path) as file:
        root = file["tstt"]
        keys, tables, seen = {0: None}, [], collections.Counter()

        def number(group, dataset, rows):
            first = int(group[dataset].attrs["start_id"])
            tables.append((group, first))
            for at, key in enumerate(rows, first):
                assert at not in keys
                seen[key] += 1
                keys[at] = (key, seen[key])

        number(root["nodes"], "coordinates", map(tuple, root["nodes/coordinates"][:].tolist()))
        shaped = [(int(g.attrs["element_type"]), g) for g in root["elements"].values()]
        for code, group in sorted(shaped, key=lambda pair: pair[0]):
            shape, rows = SHAPES[code - 1], group["connectivity"][:].tolist()
            if "poly_indices" in group:
                rows = cut(rows, group["poly_indices"][:])
            if shape.startswith("Poly"):
                rows = [[node for node, _ in itertools.groupby(row)] for row in rows]
            number(group, "connectivity", [(shape, *(keys[n] for n in row)) for row in rows])
        found = {"sets": describe_sets(root["sets"], keys, number)}
        for key, tag in root["tags"].items():
            name = re.sub(rb"\\(..)", lambda m: bytes([int(m[1], 16)]), key.encode()).decode()
            found["tag " + name] = describe_tag(key, tag, keys, tables)
        return {"entities": set(keys.values()), **{k: v for k, v in found.items() if v}}


def describe_sets(group, keys, number):
    if "list" not in group:
        return []
    rows = group["list"][:]
    number(group, "list", ["set"] * len(rows))
    columns = [
        cut(group[name][:].tolist() if name in group else [], rows[:, column])
        for column, name in enumerate(("contents", "children", "parents"))
    ]
    sets = []
    for flags, ids, children, parents in zip(rows[:, 3], *columns):
        if flags & 8:
            ids = [
                n for first, count in zip(ids[::2], ids[1::2]) for n in range(first, first + count)
            ]
        members = (list if flags & 4 else set)(keys[n] for n in ids)
        sets.append((flags & 5, members, [keys[n] for n in children], {keys[n] for n in parents}))
    return sets


def describe_tag(key, tag, keys, tables):
    pairs = []
    for group, first in tables:
        if key in group["tags"]:
            pairs += enumerate(values_of(group["tags"][key].id), first)
    if "id_list" in tag:
        rows = values_of(tag["values"].id)
        if "var_indices" in tag:
            rows = [[*itertools.chain(*piece)] for piece in cut(rows, tag["var_indices"][:])]
        pairs += zip(tag["id_list"][:].tolist(), rows, strict=True)
    values = {keys[at]: value for at, value in pairs}
    assert len(values) == len(pairs)
    if key == "GLOBAL_ID":
        return {entity: value for entity, value in values.items() if value != [-1]}
    if key == "NAME":
        return {entity: bytes(value).split(b"\0")[0] for entity, value in values.items()}
    for name in {"default", "global"} & set(tag.attrs):
        (values[name],) = values_of(tag.attrs.get_id(name))
    if values.get("global") == values.get("default"):
        values.pop("global", None)
    if "is_handle" in tag.attrs:
        values = {entity: [keys[n] for n in value] for entity, value in values.items()}
    return int(tag.attrs["class"]), "variable_length" in tag.attrs, values


def write_sample(path, side=3):
    """A grid of quads, a polyhedron, sets and every kind of tag, big-endian and with gaps in ids."""
    with h5py.File(path, "w") as file:
        root = file.create_group("tstt")
        root["elemtypes"] = h5py.enum_dtype({s: n for n, s in enumerate(SHAPES, 1)}, "u1")

        def table(group, name, rows, first, dtype=">i4"):
            group = root.create_group(group)
            group.create_group("tags")
            group.create_dataset(name, data=rows, dtype=dtype, compression="gzip")
            group[name].attrs["start_id"] = first
            return group

        def tag(name, dtype, storage, ids=None, values=None, ends=None, **attributes):
            group = root.create_group("tags/" + name)
            group["type"] = np.dtype(dtype)
            group.attrs["class"] = np.int32(storage)
            group.attrs.update(attributes)
            if ids:
                group["id_list"] = ids
                group.create_dataset("values", (len(values),), group["type"])[:] = values
            if ends:
                group["var_indices"] = ends

        x, y = np.mgrid[:side, :side].reshape(2, -1)
        nodes = table("nodes", "coordinates", np.c_[x, y, x * y], 101, ">f8")
        corner = 101 + np.flatnonzero((x < side - 1) & (y < side - 1))
        quads = np.c_[corner, corner + side, corner + side + 1, corner + 1]
        tris = 101 + np.array([0, 1, side, side + 1])[[[0, 1, 3], [1, 2, 3], [0, 3, 2], [0, 2, 1]]]
        for name, code, rows, first in (
            ("Quad4", 3, quads, 10**6),
            ("Tri3", 2, tris, 11),
            ("Polyhedron4", 10, [[11, 12, 13, 14]], 5),
        ):
            group = table("elements/" + name, "connectivity", rows, first)
            group.attrs.create("element_type", code, dtype=root["elemtypes"])
        sets = table("sets", "list", [[1, 1, -1, 11], [4, 1, 0, 4], [5, 1, 1, 2]], 21)
        sets["contents"] = [10**6, len(quads), 103, 101, 103, 22]
        sets["children"], sets["parents"] = [23, 22], [21, 21]

        tag("velocity \\2F \\C3\\A9", "(3,)>f8", 2)
        velocity = nodes["tags"].create_dataset("velocity \\2F \\C3\\A9", (side**2,), "(3,)>f8")
        velocity[:] = np.c_[y, x, x - y] / 7
        tag("NAME", "V32", 1, [21, 22, 23], np.array([b"a/b", b"twin", b"twin"], "S32").view("V32"))
        tag("weight", "f8", 1, [5, 102], [0.5, 2.5], default=1.0, **{"global": 4.0})
        tag("GLOBAL_ID", "i4", 2, [101, 23], [70, 9])
        tag("sense", "(2,)u4", 1, [22], [[21, 0]], is_handle=1)
        tag("list", "u8", 1, [11, 21], [5, 101, 23], [0, 2], is_handle=1, variable_length=1)
        tag("step", "i4", 3, **{"global": np.int32(12)})
    return path


def through_moab(path, folder):
    subprocess.run([MBCONVERT, path, folder / "moab.h5m"], check=True, capture_output=True)
    return describe(folder / "moab.h5m")


@pytest.mark.parametrize("source", corpus("h5m"), ids=lambda path: path.name)
def test_real_files_keep_their_entities_sets_and_tags(source, tmp_path):
    assert describe(convert(source, tmp_path / "out.h5m")) == describe(source)


@pytest.mark.parametrize("side", [3, 220])
def test_every_kind_of_tag_and_set_survives(side, tmp_path):
    source = write_sample(tmp_path / "in.h5m", side)
    assert describe(convert(source, tmp_path / "out.h5m")) == describe(source)
    with h5py.File(tmp_path / "out.h5m") as file:
        assert (file["tstt/nodes/coordinates"].chunks is not None) == (side > 3)


def test_one_group_takes_only_its_own_entities(tmp_path):
    source = write_sample(tmp_path / "in.h5m")
    found = describe(convert(source, tmp_path / "out.h5m", "--group", "a/b"))
    shapes = collections.Counter(key[0][0] for key in found["entities"] if key and key[0] != "set")
    assert shapes["Quad"] == 4
    assert shapes["Tri"] == shapes["Polyhedron"] == 0
    assert found["sets"][0][1] == describe(source)["sets"][0][1]


@pytest.mark.parametrize("fault", ["external", "link", "huge", "vertex", "member"])
def test_faulty_files_are_refused(fault, tmp_path):
    source = write_sample(tmp_path / "in.h5m")
    with h5py.File(source, "a") as file:
        nodes = file["tstt/nodes"]
        if fault in ("external", "link", "huge"):
            del nodes["coordinates"]
        if fault == "external":
            nodes.create_dataset("coordinates", (9, 3), "f8", external=tmp_path / "other.bin")
        elif fault == "link":
            nodes["coordinates"] = h5py.ExternalLink("other.h5", "/points")
        elif fault == "huge":
            nodes.create_dataset("coordinates", (10**9, 3), "f8", chunks=True)
        elif fault == "vertex":
            file["tstt/elements/Tri3/connectivity"][0, 0] = 5
        else:
            file["tstt/sets/contents"][1] = 2**40
    cause = {"external": "other files", "link": "not followed", "huge": "too large"}
    with pytest.raises(AssertionError, match=cause.get(fault, "no (vertex|entity) has the id")):
        run("import", source, tmp_path / "out.mstore")
    assert not (tmp_path / "out.mstore").exists()


@pytest.mark.skipif(not MBCONVERT, reason="MOAB's mbconvert is not on the path")
@pytest.mark.parametrize("source", [None, *corpus("h5m")], ids=lambda path: path and path.name)
def test_moab_reads_the_export_as_it_reads_the_original(source, tmp_path):
    source = source or write_sample(tmp_path / "in.h5m", 220)
    exported = convert(source, tmp_path / "out.h5m")
    found, expected = through_moab(exported, tmp_path), through_moab(source, tmp_path)
    # Older files say 0 where an entity has no id.
    for ids in (found.get("tag GLOBAL_ID", {}), expected.get("tag GLOBAL_ID", {})):
        for entity in [entity for entity, value in ids.items() if value == [0]]:
            del ids[entity]
    assert found == expected
