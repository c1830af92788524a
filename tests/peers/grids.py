"""Sums up what VTK has read in a form that does not depend on order, so two readings compare."""

from collections import Counter

import numpy as np
import vtk
from command import run
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtk.util.vtkAlgorithm import VTKPythonAlgorithmBase

PIPELINE = vtk.vtkStreamingDemandDrivenPipeline
TET, WEDGE, HEX, POLYHEDRON = 10, 13, 12, 42


def leaves(data):
    if not data.IsA("vtkCompositeDataSet"):
        return [data]
    found, walk = [], data.NewIterator()
    while not walk.IsDoneWithTraversal():
        found.append(walk.GetCurrentDataObject())
        walk.GoToNextItem()
    return found


def play(reader, path):
    """Each time of a file with its data sets, all from one reader."""
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    for time in reader.GetOutputInformation(0).Get(PIPELINE.TIME_STEPS()) or [None]:
        reader.Update() if time is None else reader.UpdateTimeStep(time)
        yield time, leaves(reader.GetOutputDataObject(0))


def cells(grids, on_points=(), on_cells=(), digits=6):
    """Counts cells by their type, their points with those values, and their own values."""

    def rounded(data, names, at):
        tuples = (data.GetArray(name).GetTuple(at) for name in names)
        return tuple(str(round(value, digits) + 0.0) for own in tuples for value in own)

    found = Counter()
    for grid in grids:
        for number in range(grid.GetNumberOfCells()):
            cell = grid.GetCell(number)
            points = [
                (
                    *np.round(grid.GetPoint(point), digits),
                    rounded(grid.GetPointData(), on_points, point),
                )
                for point in map(cell.GetPointId, range(cell.GetNumberOfPoints()))
            ]
            if cell.GetCellType() == POLYHEDRON:
                points = [*sorted(points), cell.GetNumberOfFaces()]
            own = rounded(grid.GetCellData(), on_cells, number)
            found[cell.GetCellType(), tuple(points), own] += 1
    return found


def imported(source, *options):
    """Imports a file to a store beside it."""
    store = source.with_name("imported.mstore")
    run("import", source, store, "--force", *options)
    return store


def states(store, *options):
    """Each checkpoint's time and grid, by way of a series of VTU files."""
    import xml.etree.ElementTree as tree

    index = store.with_name("states.pvd")
    run("export", store, index, "--force", *options)
    for entry in tree.parse(index).iter("DataSet"):
        ((_, grids),) = play(vtk.vtkXMLUnstructuredGridReader(), index.with_name(entry.get("file")))
        yield float(entry.get("timestep")), grids


def add(data, name, values):
    array = numpy_to_vtk(np.asarray(values), deep=True)
    array.SetName(name)
    data.AddArray(array)


def points_of(grid):
    return np.array([grid.GetPoint(n) for n in range(grid.GetNumberOfPoints())]).reshape(-1, 3)


def with_fields(grid, time):
    """The grid with a scalar and a vector on its points, and a number on its cells."""
    points = points_of(grid)
    add(grid.GetPointData(), "T", points @ [1.0, 2.0, 4.0] + time)
    add(grid.GetPointData(), "v", points * (1 + time))
    add(grid.GetCellData(), "n", np.arange(grid.GetNumberOfCells(), dtype=np.int32) + int(time))
    return grid


def block(kind, size=2, shift=0.0):
    """A few cells of one of VTK's types."""
    source = vtk.vtkCellTypeSource(cell_type=kind, blocks_dimensions=(size, 1, 1))
    source.SetOutputPrecision(vtk.vtkAlgorithm.DOUBLE_PRECISION)
    source.Update()
    grid = source.GetOutput()
    grid.GetPointData().Initialize()
    vtk_to_numpy(grid.GetPoints().GetData())[:, 0] += shift
    return grid


def polyhedra(size=2, shift=0.0):
    convert = vtk.vtkConvertToPolyhedra(input_data=block(HEX, size, shift))
    convert.Update()
    return convert.GetOutput()


def joined(*grids):
    append = vtk.vtkAppendFilter()
    for grid in grids:
        append.AddInputData(grid)
    append.Update()
    return append.GetOutput()


class Run(VTKPythonAlgorithmBase):
    """A source whose output at each time is what `make` gives."""

    TIMES = (0.0, 0.5, 2.0)

    def __init__(self, make):
        super().__init__(nInputPorts=0, outputType=make(0.0).GetClassName())
        self.make = make

    def RequestInformation(self, request, inputs, outputs):
        outputs.GetInformationObject(0).Set(PIPELINE.TIME_STEPS(), self.TIMES, len(self.TIMES))
        outputs.GetInformationObject(0).Set(PIPELINE.TIME_RANGE(), self.TIMES[::2], 2)
        return 1

    def RequestData(self, request, inputs, outputs):
        time = outputs.GetInformationObject(0).Get(PIPELINE.UPDATE_TIME_STEP()) or 0.0
        vtk.vtkDataObject.GetData(outputs).ShallowCopy(self.make(time))
        return 1


def write_series(folder, make):
    """A `.pvd` of what `make` gives at the times of a `Run`."""
    entries = ""
    for step, time in enumerate(Run.TIMES):
        writer = vtk.vtkXMLUnstructuredGridWriter(file_name=str(folder / f"in{step}.vtu"))
        writer.SetInputData(make(time))
        writer.Write()
        entries += f'<DataSet timestep="{time}" file="in{step}.vtu"/>'
    path = folder / "in.pvd"
    path.write_text(f'<VTKFile type="Collection"><Collection>{entries}</Collection></VTKFile>')
    return path


#: Meshes over time: fixed, moving, refined, and of polyhedra that come and go.
RUNS = {
    "fixed": lambda t: with_fields(joined(block(TET), block(WEDGE, shift=3), block(25, 1, 6)), t),
    "moving": lambda t: with_fields(block(HEX, shift=t), t),
    "refined": lambda t: with_fields(block(TET, 1 + int(t)), t),
    "polyhedra": lambda t: with_fields(
        joined(block(TET), *([polyhedra(1 + int(t), 3)] if t else [])), t
    ),
}
FIELDS = {"on_points": ["T", "v"], "on_cells": ["n"]}
