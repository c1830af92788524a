import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import meshstore
from meshstore import errors, handles, indices


def test_handles_hold_a_type_and_an_index():
    both = [handles("vertex", 3), handles("tetra", 2**40), 0]
    assert indices(both).tolist() == [3, 2**40, -1]
    assert meshstore.types(both).tolist() == ["vertex", "tet", ""]


def test_tags_of_every_kind_keep_their_values(store):
    some = handles("hex", [5, 1, 9])
    with store.transaction() as tx:
        tx.tags.create("pair", np.int16, 2, storage="sparse", default=[-1, -1])[some[:2]] = [3, 4]
        tx.tags.create("note", str, storage="sparse")[some] = ["ä", "", "long"]
        tx.tags.create("code", str, 4)[some] = "ab"
        tx.tags.create("blob", bytes)[some[0]] = b"\0\xff"
        tx.tags.create("ragged", float, None)[some] = [[1.0], [], [2.0, 3.0]]
        tx.tags.create("flag", storage="bits", bits=2)[some] = [1, 2, 3]
        tx.tags.create("twin", "reference")[some] = some[::-1]
        tx.field_data["dt"], tx.field_data["title"], tx.field_data["g"] = 0.5, "run", [0, 0, -9.8]
        tx.tags.rename("flag", "state")
        del tx.tags["state"][some[1]]
    tags = store.tags
    assert tags["pair"][some].tolist() == [[3, 4], [3, 4], [-1, -1]]
    assert (tags["note"][some], tags["code"][some[1]]) == (["ä", "", "long"], "ab")
    assert tags["blob"][some[0]] == b"\0\xff"
    assert [value.tolist() for value in tags["ragged"][some]] == [[1], [], [2, 3]]
    assert (tags["state"].entities().tolist(), tags["state"].entities(3)) == ([*some[::2]], some[2])
    assert (store.field_data["dt"], store.field_data["title"]) == (0.5, "run")
    assert store.field_data["g"].tolist() == [0, 0, -9.8]
    with pytest.raises(KeyError, match="no value"):
        tags["note"][handles("hex", 0)]
    with store.transaction() as tx:
        tx.delete(some[2])
    assert tags["twin"][some[:2]].tolist() == [0, some[1]]


def test_sets_keep_order_nest_and_link(store):
    a, b, c = handles("vertex", [4, 5, 6])
    with store.transaction() as tx:
        path = tx.create_set([c, a, c], name="path", ordered=True)
        outer = tx.create_set([path.handle, b])
        outer.add_child(path)
        tx.groups["solid"] = "cells"
        tx.groups["solid"].remove(handles("hex", range(1, 27)))
        tx.groups["other"] = [a]
        tx.groups["other"] = [b]
    path, outer = store.groups["path"], store.entity_set(outer.handle)
    assert (path.members().tolist(), len(path), a in path, b in path) == ([c, a, c], 3, True, False)
    assert outer.members("vertex", recursive=True).tolist() == [a, b, c]
    assert (outer.children().tolist(), path.parents().tolist()) == ([path.handle], [outer.handle])
    assert store.entities(store.groups["solid"]).tolist() == [handles("hex", 0)]
    assert store.groups["other"].members().tolist() == [b]


def test_cells_follow_a_merged_point(store):
    with store.transaction() as tx:
        twin = tx.add_points([[1e-9, 0, 0]])
        tx.add_cells("edge", [[indices(twin)[0], 1]])
        assert tx.merge_points(1e-6) == 1
    assert store.cells["edge"][0].tolist() == [0, 1]


def test_ids_find_their_entities(store):
    some = handles("hex", [3, 1])
    with store.transaction() as tx:
        tx.set_ids(some, [30, 10])
    assert store.ids(some).tolist() == [30, 10]
    assert store.find_ids("hex", [10, 20]).tolist() == [some[1], 0]


@pytest.mark.parametrize("stored", [False, True])
def test_adjacency_equals_a_search_of_the_connectivity(store, grid, stored):
    hexes = grid[1]
    with store.transaction() as tx:
        if stored:
            tx.adjacency.update()
        skin = tx.adjacency.create_skin()
    for vertex, found in enumerate(store.adjacency.of("vertex", 3)):
        assert_array_equal(indices(found), np.flatnonzero((hexes == vertex).any(axis=1)))
    for own, found in zip(hexes, store.adjacency.neighbours("hex", 2), strict=True):
        assert_array_equal(indices(found), np.flatnonzero(np.isin(hexes, own).sum(axis=1) == 4))
    assert indices(store.adjacency.of_all(handles("vertex", [0, 21]), 3)).tolist() == [0]
    assert len(store.adjacency.of_any(skin, 0)) == 64 - 8
    assert len(store.adjacency.skin()[0]) == len(store.connectivity(skin)) == 6 * 9
    assert list(store.cells) == ["hex"]


def test_links_point_at_entities_and_are_found_from_them(store):
    a, b, c = handles("vertex", [1, 2, 3])
    with store.transaction() as tx:
        springs = tx.links.create("springs")
        links = springs.add([[a, b], [b, 0]])
        springs.slots[1, 1] = c
        tx.tags.create("length")[springs] = [1.5, 2.5]
        with pytest.raises(errors.StaleError):
            springs.of(a)
        springs.update_index()
    springs = store.links["springs"]
    assert springs.slots[:].tolist() == [[a, b], [b, c]]
    assert [found.tolist() for found in springs.of([c, b])] == [[links[1]], [*links]]
    assert store.tags["length"][links[1]] == 2.5


def test_a_model_part_keeps_the_history_of_its_variables(path):
    with meshstore.open(path, "x") as store:
        with store.transaction() as tx:
            bar = tx.parts.create("Truss.Bar")
            nodes = bar.create_nodes([10, 20], [[0, 0], [1, 0]])
            cells = bar.create_cells("elements", "edge", [1], [[10, 20]], name="TrussElement3D2N")
            steel = bar.create_properties(1)
            steel.update(E=2e11, n=3, name="steel", C=[[1, 2j], [3, 4]], linear=True)
            steel.set_table("T", "E", [[0, 2e11], [100, 1e11]])
            steel.assign(cells)
            truss = tx.parts["Truss"]
            truss.buffer_depth = 2
            truss.add_history("U", (3,))
            truss.add_history("S", (2,), complex, on="elements", points=2)
            with pytest.raises(ValueError, match="expected one of"):
                truss.add_history("V", on="node")
            truss.info["DELTA_TIME"] = 0.25
            assert truss.history("U")[:].tolist() == [[0, 0, 0]] * 2
            truss.history("U")[:] = [[1, 2, 3], [4, 5, 6]]
            truss.history("S", on="elements")[0] = [[1j, 2], [3, 4j]]
            truss.fix("U_Y", nodes[:1])
            truss.advance()
            truss.history("U")[1, 2] = 9
        bar = store.parts["Truss.Bar"]
        assert bar.get("nodes", [20]).tolist() == [nodes[1]]
        assert (bar.history("U")[1, 2], bar.history("U", 1)[1, 2], store["U"][1, 2]) == (9, 6, 9)
        assert bar.history("S", 1, on="elements")[:].tolist() == [[[1j, 2], [3, 4j]]]
        assert (bar.info["TIME"], bar.info["STEP"], bar.info_at(1)["TIME"]) == (0.25, 1, 0)
        assert (bar.fixed("U_Y").tolist(), len(bar.fixed("U_X"))) == ([nodes[0]], 0)
        steel = bar.properties(1)
        assert [steel[name] for name in ("E", "n", "name", "linear")] == [2e11, 3, "steel", True]
        assert (steel["C"][0, 1], steel.tables()["T", "E"][1, 1]) == (2j, 1e11)
        assert bar.properties_of(cells).tolist() == [steel.handle]
        with pytest.raises(ValueError, match="step"):
            bar.history("U", 2)


@pytest.mark.parametrize("state", ["absent", "current", "stale"])
def test_spatial_queries_equal_brute_force_whatever_the_index(store, grid, state):
    points = grid[0]
    with store.transaction() as tx:
        if state == "stale":
            tx.points[:] = points + 5
        if state != "absent":
            tx.spatial.update()
        if state == "stale":
            tx.points[:] = points
    spatial, queries = store.spatial, np.random.default_rng(1).random((40, 3))
    gaps = np.linalg.norm(queries[:, None] - points, axis=2)
    distances, found = spatial.nearest(queries, 3)
    assert_array_equal(indices(found), gaps.argsort()[:, :3])
    assert_allclose(distances, np.sort(gaps)[:, :3])
    assert_array_equal(spatial.within(queries, 0.4).counts, (gaps <= 0.4).sum(axis=1))
    located = spatial.locate(queries)
    assert_array_equal(indices(located.elements), np.floor(3 * queries) @ [1, 3, 9])
    assert_allclose(located.local, 3 * queries % 1)
    assert_allclose(spatial.interpolate("T", queries), queries @ [1, 2, 3])
    assert np.isnan(spatial.interpolate("v", [2, 0, 0])).tolist() == [[True] * 3]
    assert spatial.closest([2, 0.5, 0.5]).distances == pytest.approx([1])
    hits = spatial.cast_rays([-1, 0.5, 0.5], [[1, 0, 0], [-1, 0, 0]])
    assert indices(hits.elements).tolist() == [12, -1]
    assert len(spatial.pairs(0.34)) == 3 * 3 * 16
    assert indices(spatial.vertices_in_box([0, 0, 0], [0.4, 0, 0])).tolist() == [0, 1]
    assert indices(spatial.cells_in_box([0, 0, 0], [0.4, 0.1, 0.1])).tolist() == [0, 1]
    assert indices(spatial.nearest([0, 0, 0], among=handles("vertex", [63]))[1]).tolist() == [63]
