"""CGNS files in both containers, against Gmsh and against VTK's copy of the CGNS library."""

import shutil
import subprocess

import gmsh
import h5py
import numpy as np
import pytest
import vtk
from command import run
from grids import cells, imported, play, states


@pytest.fixture(params=["HDF5", "ADF"])
def contained(request):
    """Gives a file in the container under test, to which the CGNS library converts it."""

    def convert(path):
        if request.param == "HDF5":
            return path
        if not shutil.which("cgnsconvert"):
            pytest.skip("cgnsconvert is not installed")
        target = path.with_suffix(".adf")
        subprocess.run(["cgnsconvert", "-a", path, target], check=True, capture_output=True)
        return target

    return convert


def node(parent, name, label, value=None):
    """Adds a node. Arrays are in C's order, which is the reverse of the standard's."""
    group = parent.create_group(name, track_order=True)
    kind = "MT"
    if value is not None:
        value = (
            np.frombuffer(value.encode(), np.int8) if isinstance(value, str) else np.array(value)
        )
        value = value.astype(np.int32) if value.dtype == np.int64 else value
        kind = {"int8": "C1", "int32": "I4", "float32": "R4", "float64": "R8"}[value.dtype.name]
        group[" data"] = value
    for key, text, size in [("name", name, 33), ("label", label, 33), ("type", kind, 3)]:
        group.attrs[key] = np.array(text, f"S{size}")
    group.attrs["flags"] = np.array([1], np.int32)
    return group


def start(path, version=3.4):
    file = h5py.File(path, "w", track_order=True)
    for key, text in [("name", "HDF5 MotherNode"), ("label", "Root Node of HDF5 File")]:
        file.attrs[key] = np.array(text, "S33")
    file.attrs["type"] = np.array("MT", "S3")
    file[" format"] = np.frombuffer(b"IEEE_LITTLE_32\0", np.int8)
    file[" hdf5version"] = np.frombuffer(b"HDF5 Version 1.10.8".ljust(33, b"\0"), np.int8)
    node(file, "CGNSLibraryVersion", "CGNSLibraryVersion_t", np.float32([version]))
    return file, node(file, "Base", "CGNSBase_t", [3, 3])


def arrays(parent, name, label, location=None, **values):
    group = node(parent, name, label)
    if location:
        node(group, "GridLocation", "GridLocation_t", location)
    for key, value in values.items():
        node(group, key, "DataArray_t", value)
    return group


def grid(zone, points, name="GridCoordinates"):
    axes = {f"Coordinate{axis}": points[..., n] for n, axis in enumerate("XYZ")}
    return arrays(zone, name, "GridCoordinates_t", **axes)


def names(*texts):
    return np.frombuffer(b"".join(it.encode().ljust(32) for it in texts), np.int8).reshape(-1, 32)


def by_vtk(path):
    reader = vtk.vtkCGNSReader(file_name=str(path))
    reader.UpdateInformation()
    reader.EnableAllPointArrays()
    reader.EnableAllCellArrays()
    return play(reader, path)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("shapes", ["hexes", "prisms", "pyramids and tets"])
def test_gmsh_gives_the_same_elements_as_in_its_own_format(tmp_path, shapes, order):
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MeshSizeMin", 2)
    if "tets" in shapes:
        gmsh.model.occ.addBox(0, 0, 0, 1, 2, 3)
    else:
        face = gmsh.model.occ.addRectangle(0, 0, 0, 1, 2)
        gmsh.model.occ.extrude([(2, face)], 0, 0, 3, [1], recombine=True)
    gmsh.model.occ.synchronize()
    if shapes != "prisms":
        gmsh.model.mesh.setTransfiniteSurface(1)
        gmsh.model.mesh.setRecombine(2, 1)
    gmsh.model.addPhysicalGroup(3, [1], name="fluid")
    gmsh.model.addPhysicalGroup(2, [1], name="wall")
    gmsh.model.mesh.generate(3)
    # Gmsh complains of the faces of cubic prisms, and makes them all the same.
    gmsh.option.setNumber("General.AbortOnError", 0)
    gmsh.model.mesh.setOrder(order)
    for name in ("in.cgns", "in.msh"):
        gmsh.write(str(tmp_path / name))
    gmsh.finalize()

    def elements(source, group):
        run("export", imported(source), tmp_path / "out.msh", "--force", "--group", group)
        gmsh.initialize(readConfigFiles=False)
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("General.AbortOnError", 0)
        gmsh.open(str(tmp_path / "out.msh"))
        tags, points, _ = gmsh.model.mesh.getNodes()
        at = dict(zip(tags, map(tuple, points.reshape(-1, 3).round(9))))
        found = {
            (kind, *map(at.get, row))
            for kind, numbers, nodes in zip(*gmsh.model.mesh.getElements())
            for row in nodes.reshape(len(numbers), -1)
        }
        gmsh.finalize()
        return found

    path = tmp_path / "in.cgns"
    for group in ("fluid", "wall"):
        assert elements(path, group) == elements(tmp_path / "in.msh", group) != set()


@pytest.mark.parametrize("moves", [False, True])
def test_structured_zones_with_rind_over_time(tmp_path, contained, moves):
    file, base = start(tmp_path / "in.cgns")
    node(node(base, "Steps", "BaseIterativeData_t", [2]), "TimeValues", "DataArray_t", [0.5, 2.0])
    for number in range(2):
        points = np.indices((3, 4, 5), float).T.transpose(2, 1, 0, 3)[..., ::-1] + 10 * number
        zone = node(base, f"zone{number}", "Zone_t", [[5, 4, 3], [4, 3, 2], [0, 0, 0]])
        node(zone, "ZoneType", "ZoneType_t", "Structured")
        grid(zone, points)
        for step in range(2):
            padded = np.arange(120.0).reshape(4, 5, 6) + step
            solution = arrays(zone, f"S{step}", "FlowSolution_t", "CellCenter", Density=padded)
            node(solution, "Rind", "Rind_t", [1] * 6)
        pointers = {"FlowSolutionPointers": names("S0", "S1")}
        if moves:
            grid(zone, points * 2, "Later")
            pointers["GridCoordinatesPointers"] = names("GridCoordinates", "Later")
        arrays(zone, "ZoneIterativeData", "ZoneIterativeData_t", **pointers)
        wall = node(node(zone, "ZoneBC", "ZoneBC_t"), "top", "BC_t", "BCWall")
        node(wall, "PointRange", "IndexRange_t", [[1, 1, 3], [5, 4, 3]])
    file.close()
    store = imported(contained(tmp_path / "in.cgns"))
    found = [(time, cells(grids, [], ["Density"])) for time, grids in states(store)]
    assert found == [
        (t, cells(grids, [], ["Density"])) for t, grids in by_vtk(tmp_path / "in.cgns")
    ]
    (_, (top,)), _ = states(store, "--group", "top")
    assert top.GetNumberOfCells() == 24
    for number in range(24):
        normal = [0.0] * 3
        vtk.vtkPolygon.ComputeNormal(top.GetCell(number).GetPoints(), normal)
        assert normal == [0, 0, 1] and top.GetCell(number).GetBounds()[4] in (2, 12)


@pytest.mark.parametrize("version", [3.2, 4.0])
@pytest.mark.parametrize("kind", ["mixed", "polyhedra"])
def test_sections_whose_lists_differ_in_length(tmp_path, contained, kind, version):
    file, base = start(tmp_path / "in.cgns", version)
    points = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 2]], float)
    zone = node(base, "zone", "Zone_t", [[6], [2], [0]])
    node(zone, "ZoneType", "ZoneType_t", "Unstructured")
    grid(zone, points)
    faces = [
        [1, 4, 3, 2],
        [1, 2, 5],
        [2, 3, 5],
        [3, 4, 5],
        [4, 1, 5],
        [2, 3, 6],
        [3, 5, 6],
        [5, 2, 6],
    ]
    sections = {
        "mixed": [("cells", 20, 1, [[12, 1, 2, 3, 4, 5], [10, 2, 3, 5, 6]]), ("faces", 20, 3, [[7, *faces[0]]])],
        "polyhedra": [("cells", 23, 1, [[3, 4, 5, 6, 7], [-5, 8, 9, 10]]), ("faces", 22, 3, faces)],
    }[kind]  # fmt: skip
    for name, code, first, lists in sections:
        section = node(zone, name, "Elements_t", [code, 0])
        node(section, "ElementRange", "IndexRange_t", [first, first + len(lists) - 1])
        if version >= 4:
            node(section, "ElementStartOffset", "DataArray_t", np.cumsum([0, *map(len, lists)]))
        elif code != 20:
            lists = [[len(row), *row] for row in lists]
        node(section, "ElementConnectivity", "DataArray_t", np.concatenate(lists))
    arrays(zone, "AtNodes", "FlowSolution_t", Pressure=points @ [1, 2, 4])
    arrays(zone, "InCells", "FlowSolution_t", "CellCenter", Density=np.float32([1.5, 2.5]))
    floor = node(node(zone, "ZoneBC", "ZoneBC_t"), "floor", "BC_t", "BCWall")
    node(floor, "GridLocation", "GridLocation_t", "FaceCenter")
    node(floor, "PointList", "IndexArray_t", [[3]])
    file.close()
    store = imported(contained(tmp_path / "in.cgns"))
    ((_, ours),), ((_, theirs),) = states(store), by_vtk(tmp_path / "in.cgns")
    assert cells(ours, ["Pressure"], ["Density"]) == cells(theirs, ["Pressure"], ["Density"])
    ((_, (floor,)),) = states(store, "--group", "floor")
    assert (floor.GetNumberOfCells(), floor.GetBounds()) == (1, (0, 1, 0, 1, 0, 0))


def test_links_lead_to_other_files_and_not_round_in_circles(tmp_path):
    def link(parent, name, file, path):
        group = node(parent, name, "")
        group.attrs["type"] = np.array("LK", "S3")
        for key, text in [(" file", file), (" path", path)]:
            group[key] = np.frombuffer(text.encode() + b"\0", np.int8)

    for name in ("grid.cgns", "flow.cgns", "circle.cgns"):
        file, base = start(tmp_path / name)
        zone = node(base, "zone", "Zone_t", [[2, 2, 2], [1, 1, 1], [0, 0, 0]])
        node(zone, "ZoneType", "ZoneType_t", "Structured")
        if name == "grid.cgns":
            grid(zone, np.indices((2, 2, 2), float).T * 3)
        else:
            target = "/elsewhere/grid.cgns" if name == "flow.cgns" else name
            link(zone, "GridCoordinates", target, "/Base/zone/GridCoordinates")
        file.close()
    ((_, (cube,)),) = states(imported(tmp_path / "flow.cgns"))
    assert cube.GetBounds() == (0, 3) * 3
    with pytest.raises(AssertionError, match="circle"):
        imported(tmp_path / "circle.cgns")
