"""Makes the files of the import benchmark, and times other readers on them."""

import sys
import time
from collections.abc import Callable

import gmsh
import meshioplusplus
import netCDF4
import vtk
from vtk.util.numpy_support import vtk_to_numpy


def read_vtu(path: str) -> vtk.vtkUnstructuredGrid:
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(path)
    reader.Update()
    return reader.GetOutput()


def mesh_cube(path: str) -> int:
    """The Tets workload, as MSH 4.1 text."""
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
    gmsh.model.occ.synchronize()
    for bound in ("Min", "Max"):
        gmsh.option.setNumber(f"Mesh.MeshSize{bound}", 0.0145)
    gmsh.model.mesh.generate(3)
    gmsh.write(path)
    gmsh.finalize()
    return 0


def rewrite_vtu(path: str) -> int:
    """Saves a file again as VTK does by default: zlib, appended, base64."""
    writer = vtk.vtkXMLUnstructuredGridWriter()
    writer.SetInputData(read_vtu(path))
    writer.SetFileName(path)
    return int(writer.Write())


def vtu_to_exodus(path: str) -> int:
    """Replaces a VTU file of tets by an Exodus file of one block."""
    grid = read_vtu(path)
    points = vtk_to_numpy(grid.GetPoints().GetData())
    tets = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(-1, 4)
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as file:
        sizes = {
            "num_dim": 3,
            "num_nodes": len(points),
            "num_elem": len(tets),
            "num_el_blk": 1,
        }
        for name, size in (sizes | {"num_el_in_blk1": len(tets), "num_nod_per_el1": 4}).items():
            file.createDimension(name, size)
        file.createVariable("eb_prop1", "i4", "num_el_blk")[:] = 1
        for axis, values in zip("xyz", points.T, strict=True):
            file.createVariable(f"coord{axis}", "f8", "num_nodes")[:] = values
        block = file.createVariable("connect1", "i4", ("num_el_in_blk1", "num_nod_per_el1"))
        block.elem_type = "TETRA"
        block[:] = tets + 1
    return 0


REQUESTS: dict[str, Callable[[str], int]] = {
    "mesh-cube": mesh_cube,
    "rewrite-vtu": rewrite_vtu,
    "vtu-to-exodus": vtu_to_exodus,
    "meshio++": lambda path: len(meshioplusplus.read(path).points),
    "VTK": lambda path: read_vtu(path).GetNumberOfPoints(),
}

for line in sys.stdin:
    request, argument = line.rstrip("\n").split(" ", 1)
    start = time.perf_counter()
    vertices = REQUESTS[request](argument)
    print("=", time.perf_counter() - start, vertices, flush=True)
