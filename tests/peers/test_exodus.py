"""Exodus files that netCDF writes are read as VTK reads them."""

import json

import netCDF4
import numpy as np
import pytest
import vtk
from command import convert, run
from vtk.util.numpy_support import vtk_to_numpy

LAYOUTS = [
    "NETCDF3_CLASSIC",
    "NETCDF3_64BIT_OFFSET",
    "NETCDF3_64BIT_DATA",
    "NETCDF4_CLASSIC",
    "NETCDF4",
]
CUBE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]]


class Exodus:
    """Writes a file variable by variable, naming each dimension where it is first used."""

    def __init__(self, path, points, layout="NETCDF3_64BIT_OFFSET"):
        self.file = netCDF4.Dataset(path, "w", format=layout)
        self.file.setncatts(
            {"api_version": np.float32(6), "version": np.float32(6), "title": "test"}
        )
        self.file.setncatts({"floating_point_word_size": np.int32(8), "file_size": np.int32(1)})
        self.integer = "i8" if layout in ("NETCDF4", "NETCDF3_64BIT_DATA") else "i4"
        for name, length in (
            ("time_step", None),
            ("num_dim", 3),
            ("len_string", 33),
            ("len_line", 81),
        ):
            self.file.createDimension(name, length)
        self.file.createVariable("time_whole", "f8", ("time_step",))
        for axis, values in zip("xyz", np.transpose(points), strict=True):
            self.put("coord" + axis, "num_nodes", values.astype(float))

    def put(self, name, dimensions, values):
        values = np.asarray(values)
        for dimension, length in zip(dimensions.split(), values.shape, strict=True):
            if dimension not in self.file.dimensions:
                self.file.createDimension(dimension, length)
        kind = self.integer if values.dtype.kind == "i" else values.dtype
        variable = self.file.createVariable(name, kind, dimensions.split(), zlib=True)
        variable[:] = values
        return variable

    def names(self, name, dimension, names):
        self.put(name, dimension + " len_string", np.array(names, "S33").view("S1").reshape(-1, 33))

    def family(self, prefix, dimension, names):
        self.put(prefix + "_prop1", dimension, 10 + np.arange(len(names))).setncattr("name", "ID")
        self.put(prefix + "_status", dimension, [1] * len(names))
        self.names(prefix + "_names", dimension, names)

    def blocks(self, **blocks):
        self.file.createDimension("num_elem", sum(map(len, blocks.values())))
        self.family("eb", "num_el_blk", list(blocks))
        for n, (kind, rows) in enumerate(blocks.items(), 1):
            self.put(f"connect{n}", f"num_el_in_blk{n} num_nod_per_el{n}", rows).elem_type = kind


def read_vtu(path):
    reader = vtk.vtkXMLUnstructuredGridReader(file_name=str(path))
    reader.Update()
    return reader.GetOutput()


def read_exodus(path, block):
    reader = vtk.vtkExodusIIReader(file_name=str(path))
    reader.UpdateInformation()
    for number in range(reader.GetNumberOfSideSetArrays()):
        reader.SetObjectStatus(reader.SIDE_SET, number, 1)
    reader.Update()
    return reader.GetOutput().GetBlock(block).GetBlock(0)


def cells(grid):
    """Each cell's type and the positions of its nodes."""
    found = []
    for number in range(grid.GetNumberOfCells()):
        cell = grid.GetCell(number)
        found.append(
            (cell.GetCellType(), [*map(tuple, vtk_to_numpy(cell.GetPoints().GetData()).tolist())])
        )
    return found


def one_element(path, kind):
    count = int("".join(filter(str.isdigit, kind)))
    exodus = Exodus(path, np.random.default_rng(count).integers(0, 1000, (count, 3)))
    exodus.blocks(**{kind: [np.arange(1, count + 1)]})
    return exodus


@pytest.mark.parametrize(
    "kind",
    ["BAR2", "BAR3", "TRI3", "TRI6", "QUAD4", "QUAD8", "QUAD9", "SHELL8", "TETRA4", "TETRA10",
     "PYRAMID5", "PYRAMID13", "WEDGE6", "WEDGE15", "WEDGE18", "HEX8", "HEX20", "HEX27"],
)  # fmt: skip
def test_nodes_are_in_the_places_where_vtk_puts_them(kind, tmp_path):
    one_element(tmp_path / "in.e", kind).file.close()
    ours = read_vtu(convert(tmp_path / "in.e", tmp_path / "out.vtu"))
    assert cells(ours) == cells(read_exodus(tmp_path / "in.e", 0))


@pytest.mark.parametrize(
    ("kind", "sides"),
    [("HEX8", 6), ("HEX20", 6), ("HEX27", 6), ("TETRA10", 4), ("WEDGE15", 5), ("PYRAMID13", 5),
     ("QUAD9", 4), ("SHELL8", 6), ("TRI3", 5)],
)  # fmt: skip
def test_sides_have_the_nodes_and_the_sense_that_vtk_gives_them(kind, sides, tmp_path):
    exodus = one_element(tmp_path / "in.e", kind)
    exodus.family("ss", "num_side_sets", ["all"])
    exodus.put("elem_ss1", "num_side_ss1", [1] * sides)
    exodus.put("side_ss1", "num_side_ss1", np.arange(1, sides + 1))
    exodus.file.close()

    def from_least_corner(cell):
        nodes = cell[1]
        # VTK calls any side of three nodes a triangle, so the cell's type cannot tell.
        is_edge = len(nodes) == 2 or (len(nodes) == 3 and kind != "TRI3")
        corners = 2 if is_edge else 3 if len(nodes) in (3, 6) else 4
        start = nodes.index(min(nodes[:corners])) if corners > 2 else 0
        rings = (nodes[at : at + corners] for at in range(0, len(nodes), corners))
        return [node for ring in rings for node in ring[start:] + ring[:start]]

    ours = cells(read_vtu(convert(tmp_path / "in.e", tmp_path / "out.vtu", "--group", "all")))
    theirs = cells(read_exodus(tmp_path / "in.e", 4))
    assert len(ours) == sides
    assert sorted(map(from_least_corner, ours)) == sorted(map(from_least_corner, theirs))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_time_step_becomes_a_checkpoint(layout, tmp_path):
    random = np.random.default_rng(1)
    exodus = Exodus(tmp_path / "in.exo", CUBE, layout)
    exodus.blocks(HEX8=[np.arange(1, 9)], TETRA=[[1, 2, 4, 5], [2, 3, 4, 7]])
    times, heat, stress = [0.5, 1.5, 4.0], random.random((3, 8)), random.random((3, 2)).astype("f4")
    exodus.file["time_whole"][:] = times
    exodus.names("name_nod_var", "num_nod_var", ["heat"])
    exodus.put("vals_nod_var1", "time_step num_nodes", heat)
    exodus.names("name_elem_var", "num_elem_var", ["stress"])
    exodus.put("vals_elem_var1eb2", "time_step num_el_in_blk2", stress)
    exodus.file.close()

    store = tmp_path / "in.mstore"
    assert run("import", tmp_path / "in.exo", store).stderr.count("warning") == 0
    info = json.loads(run("info", store, "--json").stdout)
    assert info["groups"] == {"HEX8": 1, "TETRA": 2}
    for step, name in zip(range(3), info["checkpoints"], strict=True):
        run("export", store, tmp_path / "out.vtu", "--at", name, "--group", "TETRA", "--force")
        grid = read_vtu(tmp_path / "out.vtu")
        assert (
            vtk_to_numpy(grid.GetPointData().GetArray("heat")) == heat[step, [0, 1, 2, 3, 4, 6]]
        ).all()
        assert (vtk_to_numpy(grid.GetCellData().GetArray("stress")) == stress[step]).all()


@pytest.mark.parametrize("layout", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_arrays_of_many_slabs_are_read_whole(layout, tmp_path):
    count = 300_000
    points = np.c_[np.arange(count), np.arange(count) % 7, np.zeros(count)]
    exodus = Exodus(tmp_path / "in.e", points, layout)
    exodus.blocks(BAR2=np.c_[np.arange(1, count), np.arange(2, count + 1)])
    exodus.file.close()
    run("import", tmp_path / "in.e", tmp_path / "in.mstore")
    stats = json.loads(run("stats", tmp_path / "in.mstore", "--json").stdout)
    assert stats["length"] == pytest.approx(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())
