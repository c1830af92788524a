"""Reads a store as format-spec/ describes it, with the standard library alone.

It shares no code with meshstore, and asserts what the specification promises.
"""

import struct
import zlib
from collections import Counter

BLOCK = 4096
MAGIC = bytes.fromhex("894D53544F52450A")
VERTEX, SET = 1, 12
VALUE_TYPES = dict(enumerate("bhiqBHIQfdQBB", start=1))


def words(data, count=None, at=0):
    return struct.unpack_from(f"<{len(data) // 8 if count is None else count}Q", data, at)


def be64(number):
    return number.to_bytes(8, "big")


def wrapped(number):
    return (number + 2**63) % 2**64 - 2**63


def handle(entity_type, index):
    return entity_type << 56 | index


def extent_blocks(length):
    return -(-(length + -length % 8 + 4 * -(-length // BLOCK)) // BLOCK)


def patched(content, layer):
    (count,) = words(layer, 1)
    content, data, start = bytearray(content), layer[8 + 16 * count :], 0
    for index in range(count):
        offset, end = words(layer, 2, 8 + 16 * index)
        assert offset % BLOCK + end - start <= BLOCK
        content[offset : offset + end - start] = data[start:end]
        start = end
    return bytes(content)


def overlays_in(listed):
    """Each overlay's first block, blocks, skipped blocks, hidden layers and extent pointer."""
    return list(struct.iter_unpack("<4Q32s", listed))


class Store:
    """storage.md and checkpoints.md. `met` counts the kinds of thing that were read."""

    def __init__(self, path):
        self.file, self.met = path.read_bytes(), Counter()
        slots = [self.file[at : at + 512] for at in (0, BLOCK)]
        valid = [
            s for s in slots if s[:8] == MAGIC and s[508:] == struct.pack("<I", zlib.crc32(s[:508]))
        ]
        self.header = max(valid, key=lambda slot: words(slot, 1, 32))
        version, block_size, required, self.optional = struct.unpack_from("<IIQQ", self.header, 8)
        assert (version, block_size, required & ~2) == (1, BLOCK, 0)
        self.has_overlays = bool(required & 2)
        self.generation, self.commit_id, self.end = words(self.header, 3, 40)
        assert len(self.file) >= self.end * BLOCK
        self.system = {key: value for key, _, value in self.entries(self.header[88:112])}
        self.met.update(f"system {chr(key[0])}" for key in self.system)
        self.head = self.catalog(self.header[64:88])
        self.replay()

    def blocks(self, first, count):
        assert first >= 2 and first + count <= self.end
        return self.file[first * BLOCK : (first + count) * BLOCK]

    def entries(self, pointer, pages=None):
        block, _, checksum = words(pointer)
        if block == 0:
            return
        page = self.blocks(block, 1)
        assert zlib.crc32(page) == checksum
        if pages is not None:
            pages.append((block, 1))
        count, level = struct.unpack_from("<HH", page)
        self.met["branch" if level else "leaf"] += 1
        for at, value_len, key_len, kind in struct.iter_unpack("<4H", page[8 : 8 + 8 * count]):
            value, key = page[at : at + value_len], page[at + value_len :][:key_len]
            yield from self.entries(value, pages) if level else [(key, kind, value)]

    def extent(self, pointer):
        block, length, _, salt = words(pointer)
        if length == 0:
            return b""
        stored = self.blocks(block, extent_blocks(length))
        data, table = stored[:length], stored[length + -length % 8 :]
        for index, at in enumerate(range(0, length, BLOCK)):
            (checksum,) = struct.unpack_from("<I", table, 4 * index)
            assert zlib.crc32(data[at : at + BLOCK], (salt ^ index) % 2**32) == checksum
        return data

    def assemble(self, overlaid, length, base, *layers):
        assert self.has_overlays or not overlaid
        overlays, layers = (overlays_in(layers[0]), layers[1:]) if overlaid else ([], layers)
        content = bytearray(base.ljust(length, b"\0"))
        for applied in range(len(layers) + 1):
            for first, blocks, skip, hidden, pointer in overlays:
                if hidden == applied:
                    facts = {"overlay": True, "cut overlay": skip, "hidden layer": hidden}
                    self.met.update(fact for fact, holds in facts.items() if holds)
                    data = self.extent(pointer)[skip * BLOCK :].ljust(blocks * BLOCK, b"\0")
                    content[first * BLOCK : (first + blocks) * BLOCK] = data[: blocks * BLOCK]
            if applied < len(layers):
                content = bytearray(patched(content, layers[applied]))
        return bytes(content[:length])

    def catalog(self, root):
        catalog = {}
        for key, kind, value in self.entries(root):
            parts = [self.extent(value[at : at + 32]) for at in range(8, len(value), 32) if kind]
            self.met[["inline", "base", "layers"][min(len(parts), 2)]] += 1
            catalog[key] = self.assemble(kind == 2, *words(value, 1), *parts) if kind else value
        return catalog

    def replay(self):
        first, size, salt = words(self.header, 3, 144)
        log = self.blocks(first, size) if salt else b""
        while log:
            checksum, length, *names = struct.unpack_from("<IIQQQ", log)
            if names[:2] != [salt, self.generation + 1] or zlib.crc32(log[4:length]) != checksum:
                return
            self.generation, self.commit_id = names[1:]
            self.apply(bytearray(log[32:length]))
            log = log[length + -length % BLOCK :]

    def apply(self, rest):
        def take(count):
            taken, rest[:count] = bytes(rest[:count]), b""
            return taken

        def part():
            in_extent = take(1) == b"\1"
            self.met["part in extent" if in_extent else "part in record"] += 1
            return self.extent(take(32)) if in_extent else take(*struct.unpack("<I", take(4)))

        while rest:
            code, parts, key_len = struct.unpack("<BBH", take(4))
            key = take(key_len)
            self.met[f"operation {code}"] += 1
            if code == 0:
                self.head.pop(key, None)
            elif code in (1, 3):
                (length,) = words(take(8))
                self.head[key] = self.assemble(code == 3, length, *[part() for _ in range(parts)])
            else:
                self.head[key] = patched(self.head[key], part())

    def checkpoints(self):
        found = {}
        for key, value in self.system.items():
            if key[:1] == b"c":
                generation, _, _, time, step, flags = struct.unpack_from("<QQQdQQ", value, 24)
                assert be64(*words(self.system[b"n" + key[9:]])) == key[1:9]
                prefix = b"m" + key[1:] + b"\0"
                pieces = [piece for at, piece in self.system.items() if at.startswith(prefix)]
                texts = b"".join(pieces).decode().split("\0")[:-1]
                found[key[9:].decode()] = {
                    "catalog": self.catalog(value[:24]),
                    "generation": generation,
                    "time": time if flags & 1 else None,
                    "step": step if flags & 2 else None,
                    "protected": bool(flags & 4),
                    "metadata": dict(zip(texts[0::2], texts[1::2], strict=True)),
                }
        return found

    def owned_blocks(self):
        """Every block that has an owner, once for each owner."""
        space = self.header[112:144]
        runs, pointers = [words(self.header, 2, 144)], {space}
        list(self.entries(self.header[88:112], runs))
        for _, kind, value in self.entries(self.header[64:88], runs):
            pointers |= {value[at : at + 32] for at in range(8, len(value), 32) if kind}
            if kind == 2:
                pointers |= {overlay[4] for overlay in overlays_in(self.extent(value[40:72]))}
        runs += [(block, extent_blocks(length)) for block, length, _, _ in map(words, pointers)]
        runs += [words(value, 2) for key, value in self.system.items() if key[:1] == b"d"]
        filed = [value for key, value in self.system.items() if key[:1] == b"f"]
        assert self.optional & 2 or not filed
        retired = struct.iter_unpack("<4Q", b"".join(filed) + self.extent(space))
        runs += dict(run[:2] for run in retired).items()
        return sorted(block for first, count in runs for block in range(first, first + count))


class Mesh:
    """mesh.md: entities, tags, sets and ids, each as a dictionary by handle."""

    def __init__(self, catalog):
        self.catalog = catalog

    def array(self, block, array, part):
        return self.catalog.get(b"C" + block + be64(array) + bytes([part]), b"")

    def flag(self, block, array, row):
        flags = self.array(block, array, 2)
        count, bits = (int.from_bytes(part, "little") for part in (flags[:8], flags[8:]))
        return (row < count) != bool(bits >> row & 1)

    def rows(self, wanted=None):
        """Each entity's handle, with its block's key and record and its row there."""
        for key, record in sorted(self.catalog.items()):
            if key[:1] == b"B" and wanted in (None, key[1]):
                block, (_, used, holes) = key[1:], words(record, 3)
                for row in range(used):
                    if not (holes and self.flag(block, 0, row)):
                        yield (
                            handle(key[1], int.from_bytes(key[2:], "big") + row),
                            block,
                            record,
                            row,
                        )

    def row(self, block, array, layout, row):
        size = struct.calcsize(layout)
        return struct.unpack(
            layout, self.array(block, array, 0)[row * size :][:size] or bytes(size)
        )

    def positions(self):
        found = {}
        for vertex, block, record, row in self.rows(VERTEX):
            if len(record) == 40:
                found[vertex] = tuple(self.row(block, axis, "<d", row)[0] for axis in (1, 2, 3))
            else:
                (ni, nj), grid = words(record, 2, 40), struct.unpack_from("<6d", record, 96)
                ijk = row % ni, row // ni % nj, row // (ni * nj)
                found[vertex] = tuple(grid[axis] + ijk[axis] * grid[axis + 3] for axis in range(3))
        return found

    def connectivity(self, shape):
        found = {}
        for element, block, record, row in self.rows(shape):
            width, index_bytes = struct.unpack_from("<II", record, 32)
            if len(record) == 40:
                found[element] = self.row(
                    block, 1, f"<{width}{'I' if index_bytes == 4 else 'Q'}", row
                )
                continue
            ni, nj, nk, ci, cj, _, first = words(record, 7, 40)
            i, j, k = row % ci, row // ci % cj, row // (ci * cj)
            p, q, r = (i + 1) % ni, (j + 1) % nj, (k + 1) % nk
            corners = [(x, y, z) for z in (k, r) for x, y in ((i, j), (p, j), (p, q), (i, q))]
            found[element] = tuple(first + x + ni * (y + nj * z) for x, y, z in corners[:width])
        return found

    def ids(self, entity_type):
        return {
            entity: wrapped(
                struct.unpack("<q", self.array(block, 8, 4) or bytes(8))[0]
                + row
                + self.row(block, 8, "<q", row)[0]
            )
            for entity, block, _, row in self.rows(entity_type)
            if self.flag(block, 8, row)
        }

    def tag(self, name):
        """The values by handle. That of the mesh as a whole is under `None`."""
        (tag,) = words(self.catalog[b"N\0" + name.encode()])
        components, _, storage, bits, value_type = struct.unpack_from(
            "<IHBBB", self.catalog[b"T" + be64(tag)]
        )
        code = VALUE_TYPES[value_type]
        stride = components * struct.calcsize(code)
        on_mesh = self.catalog.get(b"U" + be64(tag))
        stored = {} if on_mesh is None else {None: on_mesh}
        holders = [
            (entity, block, row)
            for entity, block, _, row in self.rows()
            if self.flag(block, tag, row)
        ]
        if storage == 2:
            width = 1 << (bits - 1).bit_length()
            for entity, block, row in holders:
                packed = int.from_bytes(self.array(block, tag, 4), "little")
                stored[entity] = bytes([packed >> row * width & (1 << width) - 1])
        elif storage == 0 and components:
            for entity, block, row in holders:
                stored[entity] = self.array(block, tag, int(value_type == 11))[row * stride :][
                    :stride
                ]
        elif storage == 1 and 0 < stride <= 256:
            slots = self.catalog.get(b"S" + be64(tag), b"")[128:]
            layout = f"<Q{stride}s{-stride % 8}x"
            stored |= {
                entity: value for entity, value in struct.iter_unpack(layout, slots) if entity
            }
        else:
            keyed = [key for key in self.catalog if key.startswith(b"V" + be64(tag))]
            stored |= {int.from_bytes(key[9:], "big"): self.catalog[key] for key in keyed}
        return {
            at: [v for (v,) in struct.iter_unpack("<" + code, data)] for at, data in stored.items()
        }

    def set_list(self, wanted, array):
        """A set's members (2), parents (3) or children (4)."""
        block, row = next(
            (block, row) for entity, block, _, row in self.rows(SET) if entity == wanted
        )
        a, b = self.row(block, array, "<QQ", row)
        if a != 1:
            return list(range(a ^ 1 << 55, b)) if a >> 55 & 1 else [h for h in (a, b) if h]
        key = b"L" + be64(wanted % 2**56) + bytes([array])
        bounds = (0, *words(self.catalog.get(key, b"")))
        stored = words(b"".join(self.catalog.get(key + be64(bound), b"") for bound in bounds))
        if array != 2 or self.row(block, 1, "<B", row)[0] & 1:
            return list(stored)
        runs = zip(stored[0::2], stored[1::2], strict=True)
        return [member for first, end in runs for member in range(first, end)]

    def groups(self):
        return {
            key[1:].decode(): words(value)[0]
            for key, value in self.catalog.items()
            if key[:1] == b"G"
        }
