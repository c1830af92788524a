"""VTK and meshstore agree on the files that either of them writes."""

import itertools
import json
import os
import subprocess
import xml.etree.ElementTree as ET
from pathlib import Path

import gmsh
import meshio
import numpy as np
import pytest
import vtk
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy

CORPUS = Path(os.environ.get("MESHSTORE_CORPUS", "no corpus"))
EXPECTED = CORPUS / "expected.json"
ENTRIES = json.loads(EXPECTED.read_text()) if EXPECTED.exists() else []
CORNERS = {"edge": 2, "tri": 3, "quad": 4, "tet": 4, "pyramid": 5, "prism": 6, "hex": 8}
SHAPES = {
    code: shape
    for shape, codes in {
        "edge": (3, 21, 68),
        "tri": (5, 22, 34, 69),
        "quad": (9, 23, 28, 70),
        "polygon": (7,),
        "tet": (10, 24, 71),
        "pyramid": (14, 27, 37),
        "prism": (13, 26, 32, 73),
        "hex": (12, 25, 29, 72),
        "polyhedron": (42,),
    }.items()
    for code in codes
}


def run(*arguments, status=0):
    command = [os.environ["MESHSTORE_BIN"], *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    return done


def read(path, reader=vtk.vtkXMLUnstructuredGridReader, time=None):
    log = vtk.vtkStringOutputWindow()
    vtk.vtkOutputWindow.SetInstance(log)
    reader = reader()
    reader.SetFileName(str(path))
    reader.Update() if time is None else reader.UpdateTimeStep(time)
    assert log.GetOutput() == ""
    return reader.GetOutputDataObject(0)


def write(data, path, writer=vtk.vtkXMLUnstructuredGridWriter, settings=()):
    writer = writer()
    writer.SetInputData(data)
    writer.SetFileName(str(path))
    for setting, *values in settings:
        getattr(writer, setting)(*values)
    assert writer.Write()
    return path


def through_store(source, folder, *options, name="out.vtu"):
    run("import", source, folder / "mesh.mstore", "--force")
    run("export", folder / "mesh.mstore", folder / name, "--force", *options)
    return folder / name


def points(data):
    return np.array([data.GetPoint(n) for n in range(data.GetNumberOfPoints())])


def cells(data):
    ids = vtk.vtkIdList()
    for n in range(data.GetNumberOfCells()):
        data.GetCellPoints(n, ids)
        yield data.GetCellType(n), [ids.GetId(k) for k in range(ids.GetNumberOfIds())]


def arrays(attributes):
    found = (attributes.GetArray(n) for n in range(attributes.GetNumberOfArrays()))
    numeric = (array for array in found if array and not array.IsA("vtkBitArray"))
    return {array.GetName(): vtk_to_numpy(array) for array in numeric}


def sizes(data):
    """Each cell's length, area or signed volume."""
    measure = vtk.vtkCellSizeFilter()
    measure.SetInputData(data)
    measure.Update()
    found = arrays(measure.GetOutput().GetCellData())
    return found["Length"] + found["Area"] + found["Volume"]


def locate(cell, parameters):
    position, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
    cell.EvaluateLocation(vtk.reference(0), parameters, position, weights)
    return np.array(position)


def add_array(attributes, name, values):
    array = numpy_to_vtk(np.ascontiguousarray(values), deep=True)
    array.SetName(name)
    attributes.AddArray(array)


def with_fields(data):
    random = np.random.default_rng(1)
    count = data.GetNumberOfPoints()
    add_array(data.GetCellData(), "number", np.arange(data.GetNumberOfCells(), dtype="i4"))
    add_array(
        data.GetCellData(), "a <b> & c/é", random.integers(9, size=(data.GetNumberOfCells(), 5)) / 4
    )
    for kind in ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"):
        add_array(data.GetPointData(), kind, random.integers(100, size=(count, 3)).astype(kind))
    add_array(data.GetFieldData(), "whole", np.array([1.5, 2.5]))
    return data


def mixed_grid():
    """Cells of many types, linear and not."""
    append = vtk.vtkAppendFilter()
    kinds = [(code, 1) for code in (3, 5, 9, 10, 12, 13, 14, 21, 22, 23, 24, 25, 26, 27, 29, 42)]
    for code, order in kinds + [(code, 3) for code in range(68, 74)]:
        source = vtk.vtkCellTypeSource()
        source.SetCellType(code)
        source.SetCellOrder(order)
        source.SetBlocksDimensions(2, 1, 1)
        source.Update()
        append.AddInputData(source.GetOutput())
    append.Update()
    grid = append.GetOutput()
    grid.GetPointData().Initialize()
    return with_fields(grid)


def assert_same(ours, theirs, exact_cells=True):
    np.testing.assert_allclose(points(ours), points(theirs), atol=1e-5)
    order = np.argsort(arrays(ours.GetCellData())["number"])
    listed = list(cells(ours))
    assert len(listed) == theirs.GetNumberOfCells()
    for place, (code, nodes) in zip(order, cells(theirs)):
        if exact_cells and code != 42:
            assert listed[place] == (code, nodes)
        assert set(listed[place][1]) == set(nodes)
    np.testing.assert_allclose(sizes(ours)[order], sizes(theirs), atol=1e-4)
    for kind, pick in (("Point", slice(None)), ("Cell", order), ("Field", slice(None))):
        found = arrays(getattr(ours, f"Get{kind}Data")())
        for name, values in arrays(getattr(theirs, f"Get{kind}Data")()).items():
            assert found[name].dtype == values.dtype, name
            np.testing.assert_array_equal(found[name][pick], values, name)


@pytest.fixture(scope="module")
def grid():
    return mixed_grid()


@pytest.fixture
def session():
    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield
    gmsh.finalize()


def corpus(*folders):
    entries = [entry for entry in ENTRIES if entry["file"].split("/")[0] in folders]
    return pytest.mark.parametrize("entry", entries, ids=lambda entry: entry["file"])


@corpus("msh", "vtk", "vtu", "stl", "obj", "ply")
def test_vtk_reads_the_export_of_a_corpus_file_as_expected(entry, tmp_path):
    data = read(through_store(CORPUS / entry["file"], tmp_path))
    xyz = points(data)
    tolerance = 1e-6 * np.abs(xyz).max()
    assert len(xyz) == entry.get("vertices", len(xyz))
    bounds = [xyz.min(0), xyz.max(0)]
    np.testing.assert_allclose(bounds, entry.get("bounds", bounds), atol=tolerance)

    counts, centroids = {}, np.zeros(3)
    for code, nodes in cells(data):
        shape = SHAPES[code]
        counts[shape] = counts.get(shape, 0) + 1
        if shape != "polyhedron":
            centroids += xyz[nodes[: CORNERS.get(shape)]].mean(0)
    assert counts == entry.get("elements", counts)
    expected = entry.get("centroid_sum", centroids)
    np.testing.assert_allclose(centroids, expected, atol=tolerance * data.GetNumberOfCells())

    found = {"vertex": arrays(data.GetPointData()), "element": arrays(data.GetCellData())}
    for name, count in entry.get("groups", {}).items():
        assert sum(np.sum(side.get(f"group:{name}", 0)) for side in found.values()) == count
    for name, field in entry.get("fields", {}).items():
        values = found[field["on"]][name].astype(float)
        assert values.size == len(values) * field["components"]
        assert abs(np.nansum(values) - field["sum"]) <= 1e-6 * np.nansum(np.abs(values))


def gmsh_parameters(shape, u, v, w):
    """Gmsh's name for the point that VTK calls (u, v, w)."""
    if shape == "pyramid":
        return [(2 * u - 1) * (1 - w), (2 * v - 1) * (1 - w), w]
    centred = {"edge": "u", "quad": "uv", "hex": "uvw", "prism": "w"}.get(shape, "")
    return [2 * x - 1 if axis in centred else x for axis, x in zip("uvw", (u, v, w))]


@pytest.mark.parametrize("shape", CORNERS)
@pytest.mark.parametrize("order", [1, 2, 3, 4, 5, "serendipity"])
def test_every_shape_and_order_maps_points_as_in_gmsh(shape, order, session, tmp_path):
    family = dict(
        zip(
            CORNERS,
            ["Line", "Triangle", "Quadrangle", "Tetrahedron", "Pyramid", "Prism", "Hexahedron"],
        )
    )
    if shape == "prism" and order in (3, 4, 5):
        pytest.skip("Gmsh gives no properties for these prisms")
    serendipity = order == "serendipity"
    kind = gmsh.model.mesh.getElementType(family[shape], 2 if serendipity else order, serendipity)
    _, dimension, _, count, local, _ = gmsh.model.mesh.getElementProperties(kind)
    xyz = np.pad(local.reshape(count, dimension), [(0, 0), (0, 3 - dimension)])
    # VTK has no pyramid with Gmsh's shape functions, so that one stays straight.
    if shape != "pyramid":
        xyz += np.random.default_rng(2).uniform(-0.01, 0.01, xyz.shape)
    entity, tags = gmsh.model.addDiscreteEntity(dimension), list(range(1, count + 1))
    gmsh.model.mesh.addNodes(dimension, entity, tags, xyz.ravel())
    gmsh.model.mesh.addElementsByType(entity, kind, [1], tags)
    gmsh.write(str(tmp_path / "cell.msh"))

    data = read(through_store(tmp_path / "cell.msh", tmp_path))
    cell = data.GetCell(0)
    assert SHAPES[cell.GetCellType()] == shape
    assert sizes(data)[0] > 0
    if shape == "pyramid" and cell.GetNumberOfPoints() > 5:
        nodes = vtk_to_numpy(cell.GetPoints().GetData())
        for edge in map(cell.GetEdge, range(8)):
            a, b, middle = (xyz[edge.GetPointId(n)] for n in range(3))
            np.testing.assert_allclose(middle, (a + b) / 2, atol=1e-12)
        np.testing.assert_allclose(nodes[:5], xyz[:5])
        return
    for at in ([0.1, 0.23, 0.37], [0.55, 0.07, 0.19]):
        at = at[:dimension] + [0] * (3 - dimension)
        expected = gmsh.model.mesh.getJacobian(1, gmsh_parameters(shape, *at))[2]
        np.testing.assert_allclose(locate(data.GetCell(0), at), expected, atol=1e-9)


@pytest.mark.parametrize("code, count", [(34, 7), (35, 4), (37, 19), (71, 15), (73, 21)])
def test_the_rarer_cell_types_keep_their_nodes(code, count, tmp_path):
    data = vtk.vtkUnstructuredGrid()
    data.SetPoints(vtk.vtkPoints())
    data.GetPoints().SetData(numpy_to_vtk(np.zeros((count, 3))))
    data.InsertNextCell(code, count, range(count))
    xyz = np.reshape(data.GetCell(0).GetParametricCoords(), (-1, 3))
    data.GetPoints().SetData(numpy_to_vtk(xyz, deep=True))
    ours = read(through_store(write(data, tmp_path / "in.vtu"), tmp_path))
    assert list(cells(ours)) == [(68 if code == 35 else code, list(range(count)))]


ENCODINGS = [[("SetDataModeToAscii",)]] + [
    [
        ("SetDataMode", mode),
        ("SetEncodeAppendedData", encode),
        (f"SetCompressorTypeTo{codec}",),
        ("SetHeaderType", width),
        ("SetByteOrder", byte_order),
        ("SetBlockSize", 1000),
    ]
    for (mode, encode), codec, (width, byte_order) in itertools.product(
        [(1, 0), (2, 0), (2, 1)], ["None", "ZLib", "LZ4", "LZMA"], [(32, 0), (64, 1)]
    )
]


@pytest.mark.parametrize("settings", ENCODINGS)
def test_every_xml_encoding_is_read(settings, grid, tmp_path):
    source = write(grid, tmp_path / "in.vtu", settings=settings)
    assert_same(read(through_store(source, tmp_path)), grid)


@pytest.mark.parametrize("version", [42, 51])
@pytest.mark.parametrize("encoding", ["ASCII", "Binary"])
def test_every_legacy_layout_is_read(version, encoding, grid, tmp_path):
    settings = [("SetFileVersion", version), (f"SetFileTypeTo{encoding}",)]
    source = write(grid, tmp_path / "in.vtk", vtk.vtkUnstructuredGridWriter, settings)
    theirs = read(source, vtk.vtkUnstructuredGridReader)
    assert_same(read(through_store(source, tmp_path)), theirs)


def other_data_set(kind):
    if kind == "PolyData":
        source = vtk.vtkCylinderSource()
        source.Update()
        source.GetOutput().GetPointData().Initialize()
        return source.GetOutput()
    if kind in ("ImageData", "TurnedImageData"):
        data = vtk.vtkImageData()
        data.SetExtent(1, 3, -1, 2, 0, 1)
        data.SetOrigin(1, 2, 3)
        data.SetSpacing(0.5, 0.25, 2)
        if kind == "TurnedImageData":
            data.SetDirectionMatrix(0, -1, 0, 1, 0, 0, 0, 0, 1)
        return data
    data = vtk.vtkRectilinearGrid()
    data.SetDimensions(3, 1, 4)
    for axis, ticks in zip("XYZ", ([0, 1, 3], [5], [0, 0.5, 2, 3])):
        getattr(data, f"Set{axis}Coordinates")(numpy_to_vtk(np.array(ticks, float), deep=True))
    if kind == "RectilinearGrid":
        return data
    convert = vtk.vtkRectilinearGridToPointSet()
    convert.SetInputData(data)
    convert.Update()
    return convert.GetOutput()


@pytest.mark.parametrize(
    "kind, writer",
    [
        (kind, writer)
        for kind in ("PolyData", "ImageData", "RectilinearGrid", "StructuredGrid")
        for writer in (vtk.vtkDataSetWriter, vtk.vtkXMLDataSetWriter)
    ]
    + [("TurnedImageData", vtk.vtkXMLDataSetWriter)],
)
def test_the_other_data_sets_are_read(kind, writer, tmp_path):
    data = with_fields(other_data_set(kind))
    source = write(data, tmp_path / "in", writer)
    assert_same(read(through_store(source, tmp_path)), data, exact_cells=False)


def test_pieces_in_several_files_add_up(grid, tmp_path):
    for n in range(2):
        write(grid, tmp_path / f"{n}.vtu")
    pieces = '<Piece Source="0.vtu"/><Piece Source="1.vtu"/>'
    index = f'<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid>{pieces}</PUnstructuredGrid></VTKFile>'
    (tmp_path / "all.pvtu").write_text(index)
    ours = read(through_store(tmp_path / "all.pvtu", tmp_path))
    assert ours.GetNumberOfPoints() == 2 * grid.GetNumberOfPoints()
    assert {node for _, nodes in cells(ours) for node in nodes} == set(range(len(points(ours))))
    np.testing.assert_allclose(sizes(ours).sum(), 2 * sizes(grid).sum())


@pytest.mark.parametrize("name", ["sfepy-beam_w14.vtk", "moab-polyhedra.vtk"])
@pytest.mark.skipif(not ENTRIES, reason="no corpus")
def test_old_wedges_and_unoriented_polyhedra_come_out_facing_outward(name, tmp_path):
    data = read(through_store(CORPUS / "vtk" / name, tmp_path))
    xyz = points(data)
    solids = [n for n in range(data.GetNumberOfCells()) if data.GetCell(n).GetCellDimension() == 3]
    assert solids
    for cell in map(data.GetCell, solids):
        centre = vtk_to_numpy(cell.GetPoints().GetData()).mean(0)
        for face in map(cell.GetFace, range(cell.GetNumberOfFaces())):
            ring = xyz[[face.GetPointId(n) for n in range(face.GetNumberOfPoints())]] - centre
            assert np.cross(ring, np.roll(ring, -1, 0)).sum(0) @ ring.mean(0) > 0


def test_a_compressed_export_is_smaller_and_the_same(grid, tmp_path):
    source = write(grid, tmp_path / "in.vtu")
    plain = through_store(source, tmp_path)
    packed = through_store(source, tmp_path, "--compress", name="packed.vtu")
    assert packed.stat().st_size < plain.stat().st_size / 2
    assert_same(read(packed), grid)


@pytest.mark.parametrize("options", [[], ["--compress"]])
def test_meshio_reads_a_large_export(options, tmp_path):
    run("generate", "box", 70, 70, 60, tmp_path / "box.mstore")
    run("export", tmp_path / "box.mstore", tmp_path / "box.vtu", *options)
    mesh = meshio.read(tmp_path / "box.vtu")
    corners = mesh.points[mesh.cells_dict["hexahedron"]]
    assert len(np.unique(corners[:, 0], axis=0)) == 70 * 70 * 60
    np.testing.assert_allclose((corners[:, 6] - corners[:, 0]) * [70, 70, 60], 1)


@pytest.fixture
def series(tmp_path):
    """A store of three checkpoints, at which `heat` is x times the time."""
    source = vtk.vtkCellTypeSource()
    source.SetCellType(vtk.VTK_TETRA)
    source.SetBlocksDimensions(12, 12, 12)
    source.Update()
    data, steps = source.GetOutput(), ""
    add_array(data.GetCellData(), "number", np.arange(data.GetNumberOfCells(), dtype="i4"))
    for time in (2.0, 0.5, 1.0):
        add_array(data.GetPointData(), "heat", points(data)[:, 0] * time)
        write(data, tmp_path / f"{time}.vtu")
        steps += f'<DataSet timestep="{time}" file="{time}.vtu"/>'
    (tmp_path / "in.pvd").write_text(
        f'<VTKFile type="Collection"><Collection>{steps}</Collection></VTKFile>'
    )
    run("import", tmp_path / "in.pvd", tmp_path / "run.mstore")
    return tmp_path / "run.mstore"


def assert_heat(data, time):
    np.testing.assert_array_equal(arrays(data.GetPointData())["heat"], points(data)[:, 0] * time)
    np.testing.assert_allclose(sizes(data).sum(), 12**3)


def checkpoints(store):
    return json.loads(run("info", store, "--json").stdout)["checkpoints"]


def test_a_series_goes_to_checkpoints_and_back(series, tmp_path):
    run("export", series, tmp_path / "a & b.pvd")
    steps = list(ET.parse(tmp_path / "a & b.pvd").iter("DataSet"))
    assert [float(step.attrib["timestep"]) for step in steps] == [0.5, 1, 2]
    for step in steps:
        assert_heat(read(tmp_path / step.attrib["file"]), float(step.attrib["timestep"]))
    run("export", series, tmp_path / "first.vtu", "--at", checkpoints(series)[0])
    assert_heat(read(tmp_path / "first.vtu"), 0.5)


def leaves(data):
    if data.IsA("vtkDataSet"):
        return [data]
    return [leaf for n in range(data.GetNumberOfBlocks()) for leaf in leaves(data.GetBlock(n))]


def test_a_view_plays_every_checkpoint_without_copying(series, tmp_path):
    folder = tmp_path / "views"
    folder.mkdir()
    run("export", series, folder / "run.xdmf")
    assert sum(file.stat().st_size for file in folder.iterdir()) < 10_000
    for time in (0.5, 1, 2):
        (data,) = leaves(read(folder / "run.xdmf", vtk.vtkXdmfReader, time))
        assert_heat(data, time)


def test_a_view_of_several_shapes_plays_by_time(tmp_path):
    data, steps = mixed_grid(), ""
    for time in (0.25, 4):
        add_array(data.GetPointData(), "clock", np.full(data.GetNumberOfPoints(), float(time)))
        write(data, tmp_path / f"{time}.vtu")
        steps += f'<DataSet timestep="{time}" file="{time}.vtu"/>'
    (tmp_path / "in.pvd").write_text(f"<VTKFile><Collection>{steps}</Collection></VTKFile>")
    view = through_store(tmp_path / "in.pvd", tmp_path, name="out.xdmf")
    for time in (0.25, 4):
        grids = leaves(read(view, vtk.vtkXdmfReader, time))
        assert len(grids) > 1
        assert {arrays(grid.GetPointData())["clock"][0] for grid in grids} == {time}


def test_a_view_protects_its_checkpoints_until_they_are_released(series, tmp_path):
    first, second, _ = checkpoints(series)
    run("export", series, tmp_path / "run.xdmf")
    assert "release" in run("checkpoint", "delete", series, first, status=1).stderr
    run("checkpoint", "release", series, first)
    run("checkpoint", "delete", series, first)
    run("checkpoint", "delete", series, second, status=1)
    run("checkpoint", "release", series, "--all")
    run("checkpoint", "delete", series, second)


def test_a_view_of_mixed_cells_has_their_sizes_and_fields(grid, tmp_path):
    view = through_store(write(grid, tmp_path / "in.vtu"), tmp_path, name="out.xdmf")
    seen, expected = [], sizes(grid)
    for data in leaves(read(view, vtk.vtkXdmfReader)):
        numbers = arrays(data.GetCellData())["number"]
        seen.extend(numbers)
        np.testing.assert_allclose(sizes(data), expected[numbers], atol=1e-5)
        for name in ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"):
            np.testing.assert_array_equal(
                arrays(data.GetPointData())[name], arrays(grid.GetPointData())[name]
            )
        wide = arrays(grid.GetCellData())["a <b> & c/é"]
        np.testing.assert_array_equal(arrays(data.GetCellData())["a <b> & c/é_3"], wide[numbers, 3])
    assert sorted(seen) == [n for n, (code, _) in enumerate(cells(grid)) if code != 42]


@pytest.mark.parametrize("code", [10, 25, 26, 29])
def test_a_view_copies_connectivity_only_where_vtks_node_order_differs(code, tmp_path):
    source = vtk.vtkCellTypeSource()
    source.SetCellType(code)
    source.SetBlocksDimensions(10, 10, 10)
    source.Update()
    source.GetOutput().GetPointData().Initialize()
    view = through_store(write(source.GetOutput(), tmp_path / "in.vtu"), tmp_path, name="é:.xdmf")
    assert len(list(tmp_path.glob("*.bin"))) == (code != vtk.VTK_TETRA)
    assert list(cells(read(view, vtk.vtkXdmfReader))) == list(cells(source.GetOutput()))


@pytest.mark.parametrize(
    "name, reader", [("a.vtu", vtk.vtkXMLUnstructuredGridReader), ("é:.xdmf", vtk.vtkXdmfReader)]
)
def test_points_without_cells_are_exported(name, reader, tmp_path):
    (tmp_path / "cloud.obj").write_text("v 1 2 3\nv 4 5 6\n")
    data = read(through_store(tmp_path / "cloud.obj", tmp_path, name=name), reader)
    assert points(data).tolist() == [[1, 2, 3], [4, 5, 6]]


@corpus("msh")
def test_a_view_of_a_corpus_file_has_its_cells_and_groups(entry, tmp_path):
    grids = leaves(
        read(through_store(CORPUS / entry["file"], tmp_path, name="a.xdmf"), vtk.vtkXdmfReader)
    )
    assert {grid.GetNumberOfPoints() for grid in grids} == {entry["vertices"]}
    if "elements" in entry:
        assert sum(grid.GetNumberOfCells() for grid in grids) == sum(entry["elements"].values())
    parts = [arrays(grids[0].GetPointData())] + [arrays(grid.GetCellData()) for grid in grids]
    for name, count in entry.get("groups", {}).items():
        assert sum(np.sum(part.get(f"group:{name}", 0)) for part in parts) == count


@pytest.mark.parametrize("code", [10, 12, 13, 14, 25, 42])
def test_an_stl_export_encloses_the_solids(code, tmp_path):
    source = vtk.vtkCellTypeSource()
    source.SetCellType(code)
    source.SetBlocksDimensions(2, 3, 4)
    source.Update()
    mesh = write(source.GetOutput(), tmp_path / "in.vtu")
    surface = read(through_store(mesh, tmp_path, name="out.stl"), vtk.vtkSTLReader)
    corners = points(surface)[[nodes for _, nodes in cells(surface)]]
    np.testing.assert_allclose(np.linalg.det(corners).sum() / 6, 24)
    np.testing.assert_allclose(sizes(surface).sum(), 52)


def vector_area(data):
    xyz = points(data)
    rings = [xyz[nodes] - xyz[nodes[0]] for _, nodes in cells(data)]
    return sum(np.cross(ring, np.roll(ring, -1, 0)).sum(0) for ring in rings) / 2


@corpus("stl", "obj", "ply")
def test_an_stl_export_covers_the_faces_and_looks_their_way(entry, tmp_path):
    surface = read(
        through_store(CORPUS / entry["file"], tmp_path, name="out.stl"), vtk.vtkSTLReader
    )
    faces = read(through_store(CORPUS / entry["file"], tmp_path))
    assert surface.GetNumberOfCells() >= faces.GetNumberOfCells()
    np.testing.assert_allclose(
        vector_area(surface), vector_area(faces), atol=1e-3 * sizes(surface).sum()
    )
