"""Arrays, attributes and shaped fields, read by format-spec/arrays.md alone."""

import io
import math
import struct
from pathlib import Path

import numpy as np
from spec_reader import VERTEX, Mesh, Store, be64, handle, words

CATALOG = Store(Path(__file__).parents[1] / "golden/version-1-arrays.mstore").head
TYPES = dict(enumerate(["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8"], 1))
TYPES |= dict(enumerate(["f2", "?", "c8", "c16"], 16))


def description(data):
    code, axes = data.read(2)
    return np.dtype(TYPES[code]), struct.unpack(f"<{axes}Q", data.read(8 * axes))


def entries(described, data):
    dtype, shape = description(described)
    return (
        np.frombuffer(data.read(dtype.itemsize * math.prod(shape)), dtype).reshape(shape).tolist()
    )


def value(data):
    def count():
        return int.from_bytes(data.read(8), "little")

    return [
        lambda: None,
        lambda: data.read(1) != b"\0",
        lambda: int.from_bytes(data.read(16), "little", signed=True),
        lambda: int.from_bytes(data.read(16), "little"),
        lambda: struct.unpack("<d", data.read(8))[0],
        lambda: complex(*struct.unpack("<dd", data.read(16))),
        lambda: data.read(count()).decode(),
        lambda: data.read(count()),
        lambda: [value(data) for _ in range(count())],
        lambda: tuple(value(data) for _ in range(count())),
        lambda: {value(data): value(data) for _ in range(count())},
        lambda: entries(data, data),
    ][data.read(1)[0]]()


def at(*pieces):
    return io.BytesIO(CATALOG[b"".join(pieces)])


def tag_id(name, hidden=False):
    return be64(words(CATALOG[b"N" + bytes([hidden]) + name])[0])


def test_the_golden_arrays_read_as_they_were_written():
    """The facts that tests/safety/golden_arrays.rs wrote."""
    names = [key[1:] for key in CATALOG if key[:1] == b"D"]
    assert {name.decode(): entries(at(b"D", name), at(b"E", name)) for name in names} == {
        "half": [1.5],
        "mask": [False, True],
        "shrunk": [[1, 2], [3, 4]],
        "wave": 1.5 - 2j,
        "zeros": [0] * 5000,
    }


def test_the_golden_attributes_read_as_they_were_written():
    assert value(at(b"M\0all")) == {
        "Größe": [-5, 2**128 - 1, 0.25, 1 + 2j],
        7: (None, True, b"\0\xff"),
        "array": [[3, -4]],
    }
    assert value(at(b"M\1", tag_id(b"E"), b"units")) == "V/m"
    assert value(at(b"M\2shrunk\0units")) == "s"
    group = be64(Mesh(CATALOG).groups()["ends"])
    assert value(at(b"V", tag_id(b"attribute.units", hidden=True), group)) == "m"


def test_the_golden_shaped_fields_read_as_they_were_written():
    mesh, [first, second] = Mesh(CATALOG), [handle(VERTEX, index) for index in range(2)]
    shapes = {name: description(at(b"F", tag_id(name))) for name in [b"E", b"S", b"S@2"]}
    assert shapes == {b"E": ("c16", (1, 1)), b"S": ("i4", (2,)), b"S@2": ("i4", (2, 2))}
    assert mesh.tag("E") == {first: [1, 2], second: [3, 4]}
    assert (mesh.tag("S@2"), mesh.tag("S@1")) == ({first: [1, 2, 3, 4]}, {second: [5, 6]})
