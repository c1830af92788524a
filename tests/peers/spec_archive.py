"""A reader of archives that follows format-spec/ and shares no code with the library."""

import math
import struct
import zlib
from functools import cache
from itertools import accumulate
from pathlib import Path

STARTS = [0, 1, 3, 7, 13, 22, 35, 52, 74, 100, 128, 160, 192, 224, 240, 256]


def bits_of(value):
    return struct.unpack("<Q", struct.pack("<d", value))[0]


def float_of(bits):
    return struct.unpack("<d", struct.pack("<Q", bits))[0]


def single(value):
    return struct.unpack("<f", struct.pack("<f", value))[0]


def total(terms):
    """Python's own `sum` corrects for rounding."""
    result = 0.0
    for term in terms:
        result += term
    return result


class Bits:
    def __init__(self, data):
        self.data, self.at = data, 0

    def take(self, count):
        window = int.from_bytes(self.data[self.at // 8 : (self.at + count + 7) // 8], "little")
        value, self.at = window >> self.at % 8 & (1 << count) - 1, self.at + count
        return value

    def small(self):
        width = next(width for width in range(32) if self.take(1))
        return (1 << width) + self.take(width) - 1

    def signed(self):
        code = self.small()
        return -(code + 1) // 2 if code % 2 else code // 2

    def number(self):
        byte = self.take(8)
        return byte if byte < 128 else byte - 128 + (self.number() << 7)

    def list(self, item):
        return [item() for _ in range(self.number())]

    def bytes(self):
        return bytes(self.list(lambda: self.take(8)))

    def optional(self, item):
        return item() if self.take(8) else None

    def address(self):
        return self.number(), self.take(32), self.number(), self.number(), self.take(32)

    def checkpoint(self):
        name = self.bytes().decode()
        _ = self.number(), self.number(), self.number()
        _ = self.optional(self.number), self.optional(lambda: self.take(64))
        notes = dict(self.list(lambda: (self.bytes().decode(), self.bytes().decode())))
        return name, (notes, self.address(), self.number())

    def chunk(self):
        length, _, packing = self.number(), self.take(128), self.take(8)
        return length, packing, [tuple, lambda: self.list(self.address), self.address][packing]()

    def entry(self):
        return self.bytes(), (self.number(), self.bytes(), self.list(self.chunk))


def arrange(points, rows):
    if len(rows) < 2:
        return rows
    along = list(zip(*(points[row] for row in rows)))
    axis = max(range(3), key=lambda axis: max(along[axis]) - min(along[axis]))
    rows, half = (
        sorted(rows, key=lambda row: (points[row][axis], row)),
        1 << (len(rows) - 1).bit_length() - 1,
    )
    return arrange(points, rows[:half]) + arrange(points, rows[half:])


def square(offset):
    return total(along * along for along in offset)


def weights(offsets, count):
    unit = 1 / math.sqrt(square(offsets[-1]))
    terms, weighted = [], []
    for x, y, z in ([along * unit for along in offset] for offset in offsets):
        terms.append([1.0, x, y, x * x, x * y, y * y, z, x * z, y * z, z * z][:count])
        near = 1 / (square([x, y, z]) + 0.125)
        weighted.append([near * near * term for term in terms[-1]])
    m = [
        [total(v[i] * t[j] for v, t in zip(weighted, terms)) for j in range(i + 1)]
        for i in range(count)
    ]
    for i in range(1, count):
        m[i][i] += (1e-9 if i in (1, 2, 6) else 1e-6) * m[0][0]
    factors = {}
    for p in range(count - 1, 0, -1):
        factors[p] = [m[p][i] * (1 / m[p][p]) for i in range(p)]
        for i in range(p):
            m[i] = [m[i][j] - factors[p][i] * m[p][j] for j in range(i + 1)]
    solution = [1 / m[0][0]]
    for p in range(1, count):
        solution.append(-total(f * s for f, s in zip(factors[p], solution)))
    found = [total(v * s for v, s in zip(row, solution)) for row in weighted]
    return [single(weight) if total(map(abs, found)) < 16 else 0.0 for weight in found]


def stencils(points):
    """The rounds of a tile, each as the place, the neighbours and the weights of its points."""
    n = len(points)
    gaps = [1 << level for level in reversed(range((n - 1).bit_length()))]
    rounds = [range(k * gap, n, 8 * gap) for gap in gaps for k in (1, 5, 3, 7) if k * gap < n]
    flat = [axis for axis in range(3) if len({point[axis] for point in points}) == 1][-1:]
    axes, (wanted, count) = (
        [a for a in range(3) if a not in flat] + flat,
        (12, 6) if flat else (20, 10),
    )
    nudged = [(x + place * 2.0**-52, y, z) for place, (x, y, z) in enumerate(points)]
    earlier, made = [0], [[(0, [0] * wanted, [0.0] * wanted)]]

    def stencil(place):
        px, py, pz = nudged[place]
        offsets = ((x - px, y - py, z - pz) for x, y, z in map(nudged.__getitem__, earlier))
        keys = [bits_of(x * x + y * y + z * z) >> 16 for x, y, z in offsets]
        near = [other for _, other in sorted(zip(keys, earlier))[:wanted]]
        if len(near) < wanted:
            return place, near + near[-1:] * (wanted - len(near)), [0.0] * wanted
        return (
            place,
            near,
            weights([[points[o][a] - points[place][a] for a in axes] for o in near], count),
        )

    for places in rounds:
        made.append([stencil(place) for place in places])
        earlier += places
    return made


def table(head):
    """The symbol, the first slot and the share that own each slot."""
    grades = list(accumulate(head.signed() for _ in range(head.small())))
    counts = [g if g < 4 else (4 + g % 4) << g // 4 - 1 for g in grades]
    shares = [c and 1 + c * (4096 - sum(map(bool, counts))) // sum(counts) for c in counts]
    if shares:
        shares[grades.index(max(grades))] += 4096 - sum(shares)
    owners = enumerate(zip(accumulate([0, *shares]), shares))
    return [(symbol, first, share) for symbol, (first, share) in owners for _ in range(share)]


def decode(code, rounds, fill, bound, size, base):
    """By place: the bits of the values, the sizes, and the misses here and in each base."""
    n, head = sum(map(len, rounds)), Bits(code)
    checksum, zeros, bands = head.take(32), head.take(6), []
    for end in [end for end in (-(-n // 8), -(-n // 4), -(-n // 2)) if end >= 1024] + [n]:
        step, guess = head.take(8), head.small()
        trends = [
            struct.unpack("<f", head.take(32).to_bytes(4, "little"))[0] for _ in range(guess - 2)
        ]
        h = [0.0] * len(trends)
        for trend in reversed(trends):
            h = [h[0] + trend] + [h[k] - h[k - 1] for k in range(1, len(h))]
        bands.append((end, bound * (step / 128), guess, h))
    tables, states, count = (
        [table(head) for _ in range(16)],
        [head.take(63), head.take(63)],
        head.small(),
    )
    rest = code[(head.at + 7) // 8 :]
    words, plain = Bits(rest[: 4 * count]), Bits(rest[4 * count :])

    def log(value):
        return bits_of(value) >> 47 & 0xFFFF

    def symbol_at(scale):
        shift = 0 if scale < 256 or scale == 2047 else (scale - 256) // 32 + 1
        x = states.pop(0)
        symbol, first, share = tables[sum(s <= scale - 32 * shift for s in STARTS) - 1][x % 4096]
        x = share * (x // 4096) + x % 4096 - first
        states.append(x if x >= 1 << 31 else x << 32 | words.take(32))
        r = symbol - 3
        if r < 0:
            return symbol, 0
        high, width = (r, shift) if r < 8 else (2 + r % 2, shift + r // 2 - 2)
        return symbol, ((high << width) + plain.take(width)) * (1 - 2 * plain.take(1))

    values, stand_ins, sizes, misses, turns = [0] * n, [0.0] * n, [0] * n, [0.0] * n, []
    for points in rounds:
        correction, (_, step, guess, h) = (
            8 * plain.signed(),
            next(b for b in bands if len(turns) < b[0]),
        )
        for place, near, w in points:
            a = [stand_ins[other] for other in near]
            s = [total(w[i] * (a[i] - a[0]) for i in range(k, len(a), 4)) for k in range(4)]
            p = fit = a[0] + ((s[0] + s[2]) + (s[1] + s[3]))
            for k, weight in enumerate(h):
                p += weight * base[2][k][place]
            p = a[0] if guess == 0 else float_of(base[0][place]) if guess == 1 else p
            p = p if math.isfinite(p) else 0.0
            around = sum(sizes[other] for other in near[:4])
            expected = (
                (3 * around + 20 * base[1][place]) // 32 if base else around // 4
            ) + correction
            floor = step * 0.25 if bound > 0 else abs(p) * 2.0 ** (zeros - 54)
            symbol, residual = symbol_at(min(max(expected - log(floor), 0), 2047))
            if symbol < 2:
                values[place] = fill = plain.take(64) if symbol else fill
            elif bound > 0:
                values[place] = bits_of((single if size == 4 else float)(p + residual * step))
            else:
                rank = bits_of(abs(p)) >> zeros
                rank = ((~rank if bits_of(p) >> 63 else rank) + residual + 2**63) % 2**64 - 2**63
                values[place] = ~rank << zeros | 1 << 63 if rank < 0 else rank << zeros
            stand_in = stand_ins[place] = x if math.isfinite(x := float_of(values[place])) else p
            misses[place] = stand_in - fit
            sizes[place] = max(log(abs(stand_in - p) + floor), expected - 256) % 2**16
            turns.append(values[place])
    assert (
        states == [1 << 31] * 2
        and words.at == 32 * count
        and (plain.at + 7) // 8 == len(plain.data)
    )
    assert zlib.crc32(struct.pack(f"<{n}Q", *turns)) == checksum
    return values, sizes, [misses, *(base[2] if base else [])]


class Archive:
    """Spans may lie on stored vertices and on stored elements of the first order, without holes."""

    def __init__(self, folder):
        self.folder, self.tiles, self.span = Path(folder), cache(self.tiles), cache(self.span)
        data = max((self.folder / "roots").iterdir()).read_bytes()
        assert data[:9] == b"\x89MSARCH\n\x01" and data[-4:] == struct.pack(
            "<I", zlib.crc32(data[:-4])
        )
        root = Bits(data[9:-4])
        _ = root.number(), root.number(), root.number(), root.bytes()
        lists = [*(Bits(self.record(at)) for at in root.list(root.address)), root]
        self.checkpoints = dict(one for each in lists for one in each.list(each.checkpoint))

    def record(self, address):
        number, salt, offset, length, checksum = address
        data = (self.folder / f"packs/{number:010}-{salt:08x}").read_bytes()[
            offset : offset + length
        ]
        assert zlib.crc32(data) == checksum
        return data

    def catalog(self, manifest):
        listing, catalog = Bits(self.record(manifest)), {}
        for address in listing.list(listing.address):
            page = Bits(zlib.decompress(self.record(address), -15))
            for key, (length, own, chunks) in page.list(page.entry):
                catalog[key] = (own + b"".join(self.chunk(*chunk) for chunk in chunks)).ljust(
                    length, b"\0"
                )
        return catalog

    def chunk(self, length, packing, at):
        return [
            lambda _: bytes(length),
            lambda at: b"".join(map(self.part, at)),
            lambda at: self.span(at)[0],
        ][packing](at)

    def part(self, address):
        record = self.record(address)
        (checksum, size, lag), planes = (
            struct.unpack_from("<IBB", record),
            zlib.decompress(record[6:], -15),
        )
        count = len(planes) // size
        words = [int.from_bytes(planes[at : size * count : count], "little") for at in range(count)]
        for at in range(lag or count, count):
            words[at] = (words[at] + words[at - lag]) % 256**size
        data = b"".join(word.to_bytes(size, "little") for word in words) + planes[size * count :]
        assert zlib.crc32(data) == checksum
        return data

    def points(self, rows, geometry, first):
        catalog, shape, start = self.catalog(geometry), first >> 56, first % 2**48

        def array(shape, number, code):
            return memoryview(catalog[b"C" + struct.pack(">BQQB", shape, 0, number, 0)]).cast(code)

        vertices = list(zip(*(array(1, axis, "d") for axis in (1, 2, 3))))
        if shape == 1:
            return vertices[start : start + rows]
        (width,), nodes = (
            struct.unpack_from("<I", catalog[b"B" + struct.pack(">BQ", shape, 0)], 32),
            array(shape, 1, "I"),
        )
        cells = (nodes[row * width : (row + 1) * width] for row in range(start, start + rows))
        return [
            [total(vertices[v][axis] for v in cell) / width for axis in range(3)] for cell in cells
        ]

    def tiles(self, rows, place):
        points = (
            self.points(rows, *place) if place else [(float(row), 0.0, 0.0) for row in range(rows)]
        )
        points = [[c if abs(c) < 1e300 else 0.0 for c in point] for point in points]
        low, high = ([pick(along) for along in zip(*points)] for pick in (min, max))
        side = max(2.0**-1022, *(b - a for a, b in zip(low, high)))
        points = [[abs((c - least) / side) for c, least in zip(point, low)] for point in points]
        order = arrange(points, list(range(rows)))
        tiles = [order[start : start + 65536] for start in range(0, rows, 65536)]
        return [(tile, stencils([points[row] for row in tile])) for tile in tiles]

    def span(self, address):
        """Its bytes, and what each component of each tile decoded to."""
        span = Bits(self.record(address))
        rows, place = span.number(), span.optional(lambda: (span.address(), span.number()))
        size, fills, bound, _ = (
            span.take(8),
            span.list(span.number),
            float_of(span.take(64)),
            span.take(8),
        )
        base, values, frames = span.optional(span.address), [0] * (rows * len(fills)), {}
        for tile, (at, (order, rounds)) in enumerate(
            zip(span.list(span.address), self.tiles(rows, place))
        ):
            codes = Bits(self.record(at))
            for component, (code, fill) in enumerate(zip(codes.list(codes.bytes), fills)):
                before = base and self.span(base)[1][tile, component]
                frames[tile, component] = decode(code, rounds, fill, bound, size, before)
                for row, bits in zip(order, frames[tile, component][0]):
                    values[row * len(fills) + component] = bits

        def narrow(bits):
            if math.isnan(float_of(bits)):
                return struct.pack("<I", bits >> 63 << 31 | 0xFF << 23 | bits >> 29 & 0x7FFFFF)
            return struct.pack("<f", float_of(bits))

        return b"".join(
            narrow(bits) if size == 4 else struct.pack("<Q", bits) for bits in values
        ), frames
