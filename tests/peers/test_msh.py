"""Gmsh and meshstore agree on the files that either of them writes."""

import json
from collections import Counter

import gmsh
import numpy as np
import pytest
from command import convert, corpus, run

FOLDERS = ("msh", "vtk", "vtu", "h5m", "mdpa", "exodus", "inp", "stl", "obj", "ply")
FILES = [path for folder in FOLDERS for path in corpus(folder)]
SHAPES = {"Lin": "edge", "Tri": "tri", "Qua": "quad", "Tet": "tet", "Hex": "hex"}


@pytest.fixture(autouse=True)
def session():
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield
    gmsh.finalize()


def reopen(path):
    gmsh.clear()
    gmsh.open(str(path))


def round_trip(source, folder, *options):
    """Leaves Gmsh with our export of `source`, and returns what `info` says of the store."""
    reopen(convert(source, folder / "ours.msh", *options))
    return json.loads(run("info", folder / "between.mstore", "--json").stdout)


def elements(dimension=-1, entity=-1):
    """Each element's type and node positions, by id. Points are left out."""
    ids, xyz, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    position = dict(zip(ids, map(tuple, xyz.reshape(-1, 3))))
    return {
        int(element): (int(kind), tuple(position[node] for node in nodes))
        for kind, ids, all_nodes in zip(*gmsh.model.mesh.getElements(dimension, entity))
        for element, nodes in zip(ids, all_nodes.reshape(len(ids), -1))
        if kind != 15
    }


def groups():
    """Each physical group's name and elements."""
    found = {}
    for key in gmsh.model.getPhysicalGroups():
        entities = gmsh.model.getEntitiesForPhysicalGroup(*key)
        members = {e for entity in entities for e in elements(key[0], entity).values()}
        if members:
            found[key] = (gmsh.model.getPhysicalName(*key), members)
    return found


def views(step):
    """The time of each kind of view, and its values by id."""
    data = [gmsh.view.getModelData(view, step) for view in gmsh.view.getTags()]
    return {kind: (time, dict(zip(ids, map(list, values)))) for kind, ids, values, time, _ in data}


def mesh_of_every_shape():
    """Hexes, prisms, tets and pyramids, with groups that overlap."""
    geo = gmsh.model.occ
    quads, tris = geo.addRectangle(0, 0, 0, 1, 1), geo.addRectangle(2, 0, 0, 1, 1)
    geo.extrude([(2, quads), (2, tris)], 0.1, 0.2, 1, [1], recombine=True)
    box = geo.addBox(4, 0, 0, 1, 1, 1)
    geo.synchronize()
    side = abs(gmsh.model.getBoundary([(3, box)])[0][1])
    for surface in (quads, side):
        gmsh.model.mesh.setTransfiniteSurface(surface)
        gmsh.model.mesh.setRecombine(2, surface)
    gmsh.option.setNumber("Mesh.MeshSizeMin", 1)
    gmsh.model.addPhysicalGroup(3, [1, 2, 3], 7, "all")
    gmsh.model.addPhysicalGroup(3, [2], 9, "prisms only")
    gmsh.model.addPhysicalGroup(2, [quads, tris], 7, "floor")
    gmsh.model.addPhysicalGroup(1, [1], 3)
    gmsh.model.mesh.generate(3)
    assert list(gmsh.model.mesh.getElementTypes(3)) == [4, 5, 6, 7]


def save(path, version, binary=0):
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", binary)
    gmsh.write(str(path))
    return path


@pytest.mark.parametrize(
    "version, binary", [(1, 0), (2.2, 0), (2.2, 1), (4, 0), (4.1, 0), (4.1, 1)]
)
def test_every_version_keeps_its_elements_and_groups(version, binary, tmp_path):
    mesh_of_every_shape()
    reopen(save(tmp_path / "theirs.msh", version, binary))
    expected = set(elements().values()), groups()
    round_trip(tmp_path / "theirs.msh", tmp_path, *["--binary"] * binary)
    assert (set(elements().values()), groups()) == expected
    assert len(elements()) == len(expected[0])


@pytest.mark.parametrize("order, incomplete", [(2, 0), (2, 1), (3, 0), (4, 0), (5, 0)])
def test_higher_orders_keep_their_ids_and_nodes(order, incomplete, tmp_path):
    mesh_of_every_shape()
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
    gmsh.model.mesh.setOrder(order)
    reopen(save(tmp_path / "theirs.msh", 4.1, 1))
    expected = elements()
    round_trip(tmp_path / "theirs.msh", tmp_path)
    assert elements() == expected


@pytest.mark.parametrize("version, binary", [(2.2, 0), (2.2, 1), (4.1, 0), (4.1, 1)])
def test_views_keep_their_values_at_each_step(version, binary, tmp_path):
    mesh_of_every_shape()
    gmsh.model.removePhysicalGroups()
    gmsh.model.mesh.renumberNodes()
    ids = {
        "NodeData": gmsh.model.mesh.getNodes()[0][::2],
        "ElementData": gmsh.model.mesh.getElementsByType(4)[0],
        "ElementNodeData": gmsh.model.mesh.getElementsByType(6)[0],
    }
    path = save(tmp_path / "theirs.msh", version, binary)
    gmsh.option.setNumber("PostProcessing.SaveMesh", 0)
    for kind, own in ids.items():
        view = gmsh.view.add(kind)
        for step in range(3):
            values = np.outer(own + step, np.arange(1.0, 7 if kind == "ElementNodeData" else 4))
            gmsh.view.addModelData(view, step, "", kind, own, values, time=step / 4)
        gmsh.view.write(view, str(path), append=True)

    reopen(path)
    expected = views(1)
    info = round_trip(path, tmp_path, "--at", "step-1", *["--binary"] * binary)
    assert info["checkpoints"] == ["step-0", "step-1", "step-2"]
    assert views(0) == expected
    assert [time for time, _ in expected.values()] == [0.25] * 3


def test_a_partitioned_mesh_keeps_its_groups(tmp_path):
    mesh_of_every_shape()
    expected = len(groups()[3, 7][1])
    gmsh.model.mesh.partition(3)
    info = round_trip(save(tmp_path / "theirs.msh", 4.1, 1), tmp_path)
    assert info["groups"]["all"] == expected == len(elements(3))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_gmsh_reads_the_export_of_a_corpus_file(path, tmp_path):
    info = round_trip(path, tmp_path)
    assert len(gmsh.model.mesh.getNodes()[0]) == info["vertices"]
    found = Counter()
    for kind, ids, _ in zip(*gmsh.model.mesh.getElements()):
        name = gmsh.model.mesh.getElementProperties(kind)[0]
        found[SHAPES.get(name[:3], name.split()[0].lower())] += len(ids)
    held = {
        s: n for s, n in info["elements"].items() if s not in ("polygon", "polyhedron", "knife")
    }
    for shape, count in held.items():
        extra = info["sides"].get(shape, 0) + info["elements"].get("polygon", 0)
        assert count <= found[shape] <= count + extra
