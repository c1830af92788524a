"""Times VTK's static cell locator on the tets and queries of benches/spatial.rs."""

import sys
import time
from pathlib import Path

import numpy as np
import vtk
from vtk.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray, vtk_to_numpy


def read_points(path: Path) -> vtk.vtkPoints:
    points = vtk.vtkPoints()
    points.SetData(numpy_to_vtk(np.fromfile(path).reshape(-1, 3), deep=True))
    return points


class Case:
    """A grid whose one field is x, and the points to find in it."""

    def __init__(self, folder: Path) -> None:
        self.grid, self.queries = vtk.vtkUnstructuredGrid(), vtk.vtkPolyData()
        self.grid.SetPoints(read_points(folder / "points"))
        self.queries.SetPoints(read_points(folder / "queries"))
        corners, tets = np.fromfile(folder / "tets", np.uint32), vtk.vtkCellArray()
        tets.SetData(4, numpy_to_vtkIdTypeArray(corners.astype(np.int64), deep=True))
        self.grid.SetCells(vtk.VTK_TETRA, tets)
        field = numpy_to_vtk(np.fromfile(folder / "points")[::3], deep=True)
        field.SetName("x")
        self.grid.GetPointData().AddArray(field)
        self.locator = vtk.vtkStaticCellLocator()

    def build(self) -> float:
        vtk.vtkSMPTools.SetBackend("STDThread")
        self.locator = vtk.vtkStaticCellLocator()
        self.locator.SetDataSet(self.grid)
        self.locator.BuildLocator()
        self.locator.UseExistingSearchStructureOn()
        return 0.0

    def interpolate(self) -> float:
        """A probe filter runs the loop in C++, where a call for each point would time Python."""
        vtk.vtkSMPTools.SetBackend("Sequential")
        probe = vtk.vtkProbeFilter()
        probe.SetInputData(self.queries)
        probe.SetSourceData(self.grid)
        probe.SetCellLocator(self.locator)
        probe.Update()
        return float(vtk_to_numpy(probe.GetOutput().GetPointData().GetArray("x")).sum())


case = Case(Path(input().removeprefix("load ")))
print("= 0", flush=True)
for line in sys.stdin:
    work = {"build": case.build, "interpolate": case.interpolate}[line.strip()]
    start = time.perf_counter()
    figure = work()
    print("=", time.perf_counter() - start, figure, flush=True)
