"""Exported Exodus files, as VTK's copy of the Exodus library and netCDF read them."""

import gmsh
import netCDF4
import numpy as np
import pytest
import vtk
from command import corpus, run
from grids import (
    FIELDS,
    RUNS,
    Run,
    block,
    cells,
    imported,
    play,
    points_of,
    with_fields,
    write_series,
)

READER = vtk.vtkExodusIIReader


def read(path, kinds=(READER.ELEM_BLOCK,)):
    """Each time with the grids of these kinds of block or set."""
    reader = READER(file_name=str(path))
    reader.UpdateInformation()
    for kind in (READER.NODAL, READER.ELEM_BLOCK, READER.SIDE_SET):
        reader.SetAllArrayStatus(kind, 1)
    for kind in (READER.ELEM_BLOCK, READER.SIDE_SET, READER.NODE_SET):
        for number in range(reader.GetNumberOfObjects(kind)):
            reader.SetObjectStatus(kind, number, kind in kinds)
    return play(reader, path)


@pytest.mark.parametrize("name", RUNS)
def test_a_run_plays_from_one_file_for_each_mesh(tmp_path, name):
    make, path = RUNS[name], tmp_path / "out.e"
    run("export", imported(write_series(tmp_path, make)), path)
    files = sorted(tmp_path.glob("out.e*"))
    assert len(files) == {"refined": 2, "polyhedra": 3}.get(name, 1)
    # VTK joins v_x, v_y and v_z again, and leaves the underscore.
    found = [(t, cells(grids, ["T", "v_"], ["n"])) for file in files for t, grids in read(file)]
    assert found == [(time, cells([make(time)], **FIELDS)) for time in Run.TIMES]


@pytest.mark.parametrize("kind", [3, 5, 9, 14, 21, 22, 23, 24, 26, 27, 28, 29, 32])
def test_each_type_of_cell_keeps_its_nodes(tmp_path, kind):
    def make(time):
        return with_fields(block(kind), time)

    run("export", imported(write_series(tmp_path, make)), tmp_path / "out.e", "--at", "step-1")
    ((_, grids),) = read(tmp_path / "out.e")
    assert cells(grids, ["T"], ["n"]) == cells([make(0.5)], ["T"], ["n"])


@pytest.mark.parametrize("dimension", [2, 3])
def test_physical_groups_become_blocks_and_side_sets_with_their_numbers(tmp_path, dimension):
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0.6)
    gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1) if dimension == 3 else gmsh.model.occ.addRectangle(
        0, 0, 0, 1, 1
    )
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(dimension, [1], 7, "steel")
    gmsh.model.addPhysicalGroup(dimension - 1, [2], 12, "right")
    gmsh.model.addPhysicalGroup(0, [1], 3, "corner")
    gmsh.model.mesh.generate(dimension)
    sides, elements = (
        gmsh.model.mesh.getElements(*it)[1][0] for it in [(dimension - 1, 2), (dimension, 1)]
    )
    gmsh.write(str(tmp_path / "in.msh"))
    gmsh.finalize()
    run("export", imported(tmp_path / "in.msh"), tmp_path / "out.exo")
    with netCDF4.Dataset(tmp_path / "out.exo") as file:
        assert file.dimensions["num_dim"].size == dimension
        for prefix, name, number in [("eb", "steel", 7), ("ss", "right", 12), ("ns", "corner", 3)]:
            assert list(netCDF4.chartostring(file[f"{prefix}_names"][:])) == [name]
            assert list(file[f"{prefix}_prop1"][:]) == [number]
        assert list(file["elem_num_map"][:]) == list(elements)
    ((_, (faces,)),) = read(tmp_path / "out.exo", [READER.SIDE_SET])
    assert faces.GetNumberOfCells() == len(sides)
    assert faces.GetBounds()[:2] == (1, 1)


def objects(path):
    """The cells of each block and set that has any, by kind and id."""
    found = {}
    for place, kind in [(0, READER.ELEM_BLOCK), (4, READER.SIDE_SET), (7, READER.NODE_SET)]:
        reader = READER(file_name=str(path), apply_displacements=False)
        reader.UpdateInformation()
        for number in range(reader.GetNumberOfObjects(kind)):
            reader.SetObjectStatus(kind, number, 1)
        reader.Update()
        for number in range(reader.GetNumberOfObjects(kind)):
            grid = reader.GetOutput().GetBlock(place).GetBlock(number)
            if grid is not None and grid.GetNumberOfCells():
                centres = vtk.vtkCellCenters(input_data=grid)
                centres.Update()
                points = np.round(points_of(centres.GetOutput()), 4) + 0.0
                found[kind, reader.GetObjectId(kind, number)] = set(map(tuple, points))
    return found


@pytest.mark.parametrize(
    "name",
    ["dealii-four-sidesets.e", "moab-mbtest1.g", "optimism-snap_cell.exo", "exodusii-noh.exo"],
)
def test_real_files_come_back_with_their_blocks_and_sets(tmp_path, name):
    sources = [path for path in corpus("exodus") if path.name == name]
    if not sources:
        pytest.skip("MESHSTORE_CORPUS is not set")
    run("import", sources[0], tmp_path / "a.mstore")
    run("export", tmp_path / "a.mstore", tmp_path / "out.e")
    assert objects(tmp_path / "out.e") == objects(sources[0])
