import collections
import json
import pathlib
import random
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_array_equal

import meshstore
from meshstore import errors

TYPES = "i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8 c8 c16 ?".split()  # noqa: SIM905


def assert_same(got, expected):
    assert_array_equal(got, expected, strict=True)


@pytest.mark.parametrize("shape", [(), (0,), (2, 0, 3), (5,), (2, 3, 4)])
def test_every_type_and_shape_comes_back(store, shape):
    values = np.random.default_rng(1).integers(0, 100, shape)
    with store.transaction() as tx:
        tx.arrays.update({name: values.astype(name) for name in TYPES})
        tx.arrays["foreign"] = values.astype(">c8").T
    for name in TYPES:
        assert (store.arrays[name].shape, store.arrays[name].dtype) == (shape, np.dtype(name))
        assert_same(store.arrays[name][...], values.astype(name))
    assert_same(np.asarray(store.arrays["foreign"]), values.astype("c8").T)


def test_a_slice_is_a_view_that_outlives_the_store(store):
    values = np.arange(400_000.0).reshape(4, -1)
    with store.transaction() as tx:
        tx.arrays["V"] = values
    whole, row = store.arrays["V"][:], store.arrays["V"][2, 5:]
    store.close()
    assert np.shares_memory(whole, row) and not row.flags.writeable
    assert_same(row, values[2, 5:])


def random_key(rng, shape):
    def index(count):
        ends = [rng.choice([None, rng.randint(-count - 1, count + 1)]) for _ in range(2)]
        return rng.choice(
            [
                rng.randrange(-count, count),
                slice(*ends, rng.choice([None, 1, 2, -1, -3])),
                slice(None),
                [rng.randrange(-count, count) for _ in range(3)],
                np.isin(np.arange(count), rng.sample(range(count), 3)),
            ]
        )

    key = [index(count) for count in shape]
    cut = rng.randint(0, len(key))
    return rng.choice([tuple(key), tuple(key[:cut]), (..., *key[cut:]), (None, *key[:cut])])


@pytest.mark.parametrize("shape", [(9,), (6, 700), (4, 5, 3)])
def test_indices_read_and_write_as_in_numpy(store, shape):
    rng, model = random.Random(7), np.zeros(shape, np.int32)
    with store.transaction() as tx:
        array = tx.arrays.create("a", shape, np.int32)
        for turn in range(200):
            key = random_key(rng, shape)
            size = np.shape(model[key])
            array[key] = model[key] = (
                turn if turn % 3 else np.arange(np.prod(size, dtype=int)).reshape(size)
            )
            key = random_key(rng, shape)
            assert_same(array[key], model[key])
    assert_same(store.arrays["a"][:], model)
    assert_same(store.arrays["a"][model > 150], model[model > 150])


def test_an_array_grows_and_shrinks(store):
    with store.transaction() as tx:
        log = tx.arrays.create("log", (0, 2))
        log.append([1, 2])
        log.append([[3, 4], [5, 6]])
        tx.checkpoints.create("three")
    with store.transaction() as tx:
        tx.arrays["log"].resize(2)
        tx.arrays["log"].resize(3, axis=1)
        tx.arrays["log"].resize((3, 3))
        tx.arrays["spare"] = [7]
        assert tx.arrays.pop("spare").tolist() == [7] and "spare" not in tx.arrays
    assert store.arrays["log"][:].tolist() == [[1, 2, 0], [3, 4, 0], [0, 0, 0]]
    assert store.snapshot("three").arrays["log"][:].tolist() == [[1, 2], [3, 4], [5, 6]]


@pytest.mark.parametrize("kind", ["array", "matrix"])
def test_sparse_matrices_come_back_whole(store, kind):
    dense = np.diag([1, 2j, 3, 4], 0) + np.eye(4, k=2)
    for form in ["csr", "csc", "bsr", "coo", "dia", "dok", "lil"]:
        matrix = getattr(scipy.sparse, f"{form}_{kind}")(dense)
        with store.transaction() as tx:
            tx.arrays["K"] = matrix
            tx.arrays.attrs_of("K").setdefault("units", "N/m")
        back = store.arrays["K"]
        assert type(back) is type(matrix)
        assert_same(back.toarray(), dense)
        assert list(store.arrays) == ["K"] and store.arrays.attrs_of("K") == {"units": "N/m"}
    with store.transaction() as tx:
        tx.arrays["K"] = [1.0]
    assert store.arrays["K"][:] == 1 and "K@coords" not in store.arrays


def test_a_sparse_matrix_keeps_its_entries_as_they_lie_and_is_checked(store):
    matrix = scipy.sparse.csr_matrix(([1.0, 0.0, 2.0], [2, 0, 2], [0, 3, 3]), shape=(2, 3))
    matrix.indices, matrix.indptr = matrix.indices.astype("i8"), matrix.indptr.astype("i8")
    with store.transaction() as tx:
        tx.arrays["K"] = matrix
        for part in ["data", "indices", "indptr"]:
            assert_same(getattr(tx.arrays["K"], part), getattr(matrix, part))
        tx.arrays["K@indices"][0] = 99
        with pytest.raises(errors.DamagedError, match="'K'"):
            tx.arrays["K"]
        del tx.arrays["K"]
        assert not tx._view().array_names()


def test_attributes_come_back_equal_and_of_the_same_type(store):
    plain = [None, True, -(2**127), 2**128 - 1, 0.1, 2j, "é\0", b"\xff", (1, [2]), {3: {(4,): 5}}]
    plain += [np.float32(0.1), np.uint64(2**63), np.bool_(True), random.getstate()]
    generators = [np.random.PCG64, np.random.MT19937, np.random.Philox, np.random.SFC64]
    with store.transaction() as tx:
        tx.attrs.update({str(at): value for at, value in enumerate(plain)})
        tx.attrs.update({kind.__name__: kind(5).state for kind in generators})
        tx.attrs["ordered"] = collections.OrderedDict(b=1, a=np.eye(2, dtype="f2"))
    for at, value in enumerate(plain):
        assert (store.attrs[str(at)], type(store.attrs[str(at)])) == (value, type(value))
    for kind in generators:
        generator = kind(0)
        generator.state = store.attrs[kind.__name__]
        assert_same(generator.random_raw(9), kind(5).random_raw(9))
    assert list(store.attrs["ordered"]) == ["b", "a"]
    assert_same(store.attrs["ordered"]["a"], np.eye(2, dtype="f2"))


def test_fields_arrays_and_groups_keep_their_attributes(store):
    def holders(mesh):
        return [mesh["T"], mesh.cell_data["label"], mesh.arrays["x"], mesh.groups["all"], mesh]

    for step in range(2):
        with store.transaction() as tx:
            tx.point_data["T"], tx.arrays["x"], tx.groups["all"] = step, [step], "vertex"
            for at, holder in enumerate(holders(tx)):
                holder.attrs[f"step {step}"] = at
            tx.checkpoints.create(str(step))
    for at, (now, then) in enumerate(zip(holders(store), holders(store.snapshot("0")))):
        assert (now.attrs, then.attrs) == ({"step 0": at, "step 1": at}, {"step 0": at})


def test_bad_input_is_named_with_its_cure_and_changes_nothing(store):
    endless = []
    endless.append(endless)
    with store.transaction() as tx:
        tx.arrays["V"], tx.attrs["a"] = np.ones((2, 3), "f4"), 1
        tx.arrays["K@indptr"] = [1]
    generation = store.generation
    with store.transaction() as tx:
        array = tx.arrays["V"]
        for error, words, target, key, value in [
            (TypeError, "'V'.*dict.*attrs", tx.arrays, "V", {"a": 1}),
            (TypeError, "'V'.*attrs", tx.arrays, "V", ["text"]),
            (TypeError, "'V'.*mask", tx.arrays, "V", np.ma.masked_equal([1, 2], 1)),
            (ValueError, "'V'.*differ in length", tx.arrays, "V", [[1], [2, 3]]),
            (ValueError, "K@indptr", tx.arrays, "K", scipy.sparse.csr_array(np.eye(2))),
            (ValueError, r"'V'.*\(3,\).*\(2,\)", array, 0, [1, 2]),
            (TypeError, "'V'.*float32", array, 0, np.full(3, 0.1)),
            (IndexError, "'V'", array, 2, 0),
            (
                TypeError,
                r"'a'\['p'\]\[1\].*Path.*convert",
                tx.attrs,
                "a",
                {"p": [0, pathlib.Path()]},
            ),
            (ValueError, "'a'.*128 bits", tx.attrs, "a", 2**128),
            (ValueError, "nested", tx.attrs, "a", endless),
            (errors.Error, '"a".*arrays', tx.attrs, "a", np.zeros(200_000)),
            (errors.Error, '"long".*arrays', tx.field_data, "long", np.zeros(200_000)),
        ]:
            with pytest.raises(error, match=words):
                target[key] = value
        for refused in [
            lambda: array.append([1, 2]),
            lambda: array.resize((6,)),
            lambda: array.resize(-1),
        ]:
            with pytest.raises(errors.InvalidInputError, match="V"):
                refused()
        with pytest.raises(KeyError, match='nearest names are "V"'):
            tx.arrays["v"]
    assert store.generation == generation
    with pytest.raises(errors.ReadOnlyError):
        store.attrs["a"] = 2


def test_the_command_lists_compares_verifies_and_copies_them(store, path):
    def run(*arguments):
        command = [sys.executable, "-m", "meshstore", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, check=False).stdout

    values = np.arange(9000.0)
    for step in range(2):
        with store.transaction() as tx:
            tx.arrays["x"], tx.attrs["solver"] = values + step, {"step": step, "seed": 2**100}
            if not step:
                tx.point_data.create("E", shape=(2,), dtype=complex)
            tx.checkpoints.create(str(step))
    with pytest.warns(errors.ConversionWarning, match='arrays, such as "x"'):
        store.export(path.with_suffix(".vtu"))
    store.close()
    copy = path.with_name("copy.mstore")
    run("copy", path, copy)
    info = json.loads(run("info", copy, "--json"))
    assert info["arrays"] == {"x": {"type": "f64", "shape": [9000]}}
    assert (info["fields"]["E"]["type"], info["fields"]["E"]["shape"]) == ("complex f64", [2])
    assert info["attributes"] == {"solver": {"step": 1, "seed": str(2**100)}}
    changes = json.loads(run("diff", copy, "0", "1", "--json"))["changes"]
    assert [(c["kind"], c["name"], c["changed"]) for c in changes] == [
        ("array", "x", 9000),
        ("attribute", "solver", 1),
    ]
    data = bytearray(copy.read_bytes())
    data[data.index(values[:100].tobytes())] ^= 1
    copy.write_bytes(data)
    [problem] = json.loads(run("verify", copy, "--json"))["problems"]
    assert (problem["subject"], problem["checkpoints"]) == ('array "x"', ["0"])
    with pytest.raises(errors.DamagedError, match='array "x"'):
        meshstore.open(copy).snapshot("0").arrays["x"][:]
