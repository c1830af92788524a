"""The commands on a partition's folder, and its .pvtu as VTK reads it."""

import json
from pathlib import Path

import numpy as np
import pytest
from command import run
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkCellCenters
from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

SINK = Path(__file__).parents[2] / "examples/heat/heat-sink.msh"

# Two quads far apart. Only the second is in the group, and only it has a value.
UNEVEN = """$MeshFormat\n2.2 0 8\n$EndMeshFormat
$PhysicalNames\n1\n2 1 "far"\n$EndPhysicalNames
$Nodes\n8\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 5 0 0\n6 6 0 0\n7 6 1 0\n8 5 1 0\n$EndNodes
$Elements\n2\n1 3 2 0 1 1 2 3 4\n2 3 2 1 2 5 6 7 8\n$EndElements
$ElementData\n1\n"load"\n1\n0\n3\n0\n1\n1\n2 2.5\n$EndElementData
"""


def cells(path):
    """The centres and the arrays of all cells, in the order of the centres."""
    reader = vtkXMLGenericDataObjectReader()
    reader.SetFileName(str(path))
    centres = vtkCellCenters()
    centres.SetInputConnection(reader.GetOutputPort())
    centres.Update()
    points = vtk_to_numpy(centres.GetOutput().GetPoints().GetData())
    order, data = np.lexsort(points.T), reader.GetOutput().GetCellData()
    arrays = [data.GetArray(at) for at in range(data.GetNumberOfArrays())]
    return {"centres": points[order]} | {a.GetName(): vtk_to_numpy(a)[order] for a in arrays}


@pytest.mark.parametrize(
    ("text", "parts"), [(SINK.read_text(), 5), (UNEVEN, 2)], ids=["sink", "uneven"]
)
def test_a_folder_shows_what_the_whole_store_does(tmp_path, text, parts):
    whole, folder, merged = tmp_path / "whole.mstore", tmp_path / "parts", tmp_path / "back.mstore"
    (tmp_path / "mesh.msh").write_text(text)
    run("import", tmp_path / "mesh.msh", whole)
    made = json.loads(run("partition", whole, 2, tmp_path / "first", "--json").stdout)
    assert made["imbalance"] < 1.05
    run("partition", tmp_path / "first", parts, folder)
    assert run("verify", folder).stdout.startswith("ok")

    ours, theirs = (json.loads(run("info", path, "--json").stdout) for path in (folder, whole))
    assert ours["partition"]["parts"] == parts
    for key in ("vertices", "elements", "sides", "groups", "fields"):
        assert ours[key] == theirs[key]

    run("merge", folder, merged)
    for source, name in ((folder, "parts.pvtu"), (whole, "whole.vtu"), (merged, "back.vtu")):
        run("export", source, tmp_path / name)
    assert (tmp_path / "back.vtu").read_bytes() == (tmp_path / "whole.vtu").read_bytes()
    np.testing.assert_equal(cells(tmp_path / "parts.pvtu"), cells(tmp_path / "whole.vtu"))
