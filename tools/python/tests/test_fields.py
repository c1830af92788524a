import numpy as np
import pytest
from numpy.testing import assert_array_equal

import meshstore
from meshstore import errors

#: The corners of a hex's edges and faces, as format-spec/mesh.md lists them.
HEX_EDGES = "01 12 23 30 04 15 26 37 45 56 67 74"
HEX_FACES = "0154 1265 2376 3047 0321 4567"


def test_a_created_field_keeps_its_shape_and_type_and_an_assigned_one_is_as_ever(store):
    rng = np.random.default_rng(0)
    stress, wave = rng.random((27, 4, 6)), (rng.random((64, 1)) * 1j).astype("c8")
    with store.transaction() as tx:
        tx.cell_data.create("S", stress).attrs["units"] = "Pa"
        tx.cell_data["S"][2, 1] = stress[2, 1] = 7
        tx.cell_data["flat"] = stress
        for target, key in [(tx.cell_data, "S"), (tx.cell_data["S"], slice(None))]:
            with pytest.raises(ValueError, match=r"\(27, 4, 6\), got \(27, 6, 4\)"):
                target[key] = stress.swapaxes(1, 2)
        assert tx.point_data.create("g", [0, 9.8], shape=(2,))[63].tolist() == [0, 9.8]
        tx.point_data.create("E", shape=(1,), dtype="c8")
        tx.point_data["E"] = wave
        tx.point_data.create("wet", dtype=bool)[3] = True
        tx.point_data.create("p", wave[:, 0])
        for name, arguments in [("S", {}), ("bad", {"shape": (4, 0)}), ("bad", {"values": [1, 2]})]:
            with pytest.raises(ValueError, match=name):
                tx.cell_data.create(name, **arguments)
    assert_array_equal(store["S"][:], stress, strict=True)
    assert_array_equal(store["E"][:], wave, strict=True)
    assert_array_equal(store["p"][:], wave[:, 0], strict=True)
    assert_array_equal(store["wet"][:], np.arange(64) == 3, strict=True)
    assert store["flat"].shape == store.to_meshio().cell_data["S"][0].shape == (27, 24)
    assert not store["E"][:].flags.writeable and "bad" not in store.tags


@pytest.mark.parametrize(("dimension", "table"), [(1, HEX_EDGES), (2, HEX_FACES)])
def test_the_sides_of_each_cell_give_its_corners_back(store, grid, dimension, table):
    with store.transaction() as tx:
        data = tx.edge_data if dimension == 1 else tx.face_data
        with pytest.raises(errors.NotFoundError, match="create_sides"):
            tx.adjacency.sides(dimension)
        with pytest.raises(errors.InvalidInputError, match="create_sides"):
            data["corners"] = 0
        tx.add_cells(*[("edge", [[1, 0]]), ("quad", [[5, 1, 0, 4]])][dimension - 1])
        tx.cell_data["all"] = 1.0
        data["corners"] = tx.connectivity(tx.adjacency.create_sides(dimension))[:]
    data = store.edge_data if dimension == 1 else store.face_data
    sides, width = store.adjacency.sides(dimension, "hex"), 2 * dimension
    assert list(data) == ["corners"] and len(data["corners"]) == [144, 108][dimension - 1]
    assert_array_equal(data["corners"].handles[sides.rows], sides.handles)
    own = grid[1][:, [[int(corner) for corner in side] for side in table.split()]]
    places = (sides.offsets[..., None] + sides.senses[..., None] * np.arange(width)) % width
    assert_array_equal(data["corners"][sides.rows], np.take_along_axis(own, places, 2))
    assert set(sides.senses.flat) == {-1, 1}


def test_tets_and_hexes_share_a_field_with_different_numbers_of_points(store):
    rng = np.random.default_rng(0)
    on_tets, on_hexes = rng.random((2, 4, 6)), rng.random((27, 8, 6))
    with store.transaction() as tx:
        tets = tx.add_cells("tet", [[0, 1, 4, 16], [1, 2, 5, 17]])
        tx.cell_data.create("STRESS", {"hex": on_hexes, "tet": on_tets}).attrs["units"] = "Pa"
        tx.adjacency.create_sides(2)
        assert (tx.adjacency.sides(2).rows[:2, 4:] == -1).all()
    stress = store.cell_data["STRESS"]
    offsets, values = stress.offsets, stress.values
    assert list(store.cell_data) == ["STRESS", "label"] and stress.attrs["units"] == "Pa"
    assert np.diff(offsets).tolist() == [4, 4] + [8] * 27
    assert_array_equal(values, np.concatenate([on_tets.reshape(-1, 6), on_hexes.reshape(-1, 6)]))
    assert_array_equal(stress["hex"][:], on_hexes)
    assert_array_equal(stress[1], on_tets[1])
    assert_array_equal(list(stress[1:3])[1], on_hexes[0])

    with store.transaction() as tx:
        tx.checkpoints.create("first")
    assert store.series("STRESS@8").attrs == {"units": "Pa"}

    with store.transaction() as tx:
        with pytest.raises(errors.InvalidInputError, match="30 offsets"):
            tx.cell_data["STRESS"] = offsets[1:], values
        tx.cell_data["STRESS"] = offsets, -values
        tx.cell_data["STRESS"][2] = np.ones((1, 6))
        tx.delete(tets[0])
    assert np.diff(store["STRESS"].offsets)[:3].tolist() == [4, 1, 8]
    assert_array_equal(store["STRESS"][0], -on_tets[1])
    with pytest.raises(errors.InvalidInputError, match="offsets"):
        store["STRESS"]["hex"]
    with store.transaction() as tx:
        del tx.cell_data["STRESS"]
        assert len(tx.cell_data.create("none", shape=(None,)).values) == 0
    assert list(store.tags) == ["T", "label", "none", "v"]


def test_a_variable_can_be_float32_and_can_be_dropped(store):
    with store.transaction() as tx:
        part = tx.parts.create("Solid")
        part.add("nodes", "vertex")
        part.buffer_depth = 2
        part.add_history("U", (3,), np.float32)
        part.history("U")[:] = 0.1
        part.fix("U_Y", meshstore.handles("vertex", [5]))
        part.advance(1.0)
    part = store.parts["Solid"]
    assert_array_equal(part.history("U", 1)[:], np.full((64, 3), 0.1, "f4"), strict=True)
    assert meshstore.indices(part.fixed("U_Y")).tolist() == [5]
    with store.transaction() as tx:
        tx.parts.drop_variable("U")
        assert "U" not in tx.point_data and not tx.parts["Solid"].historical_variables()
        tx.parts["Solid"].add_history("U", (3,))
        assert not len(tx.parts["Solid"].fixed("U_Y"))
