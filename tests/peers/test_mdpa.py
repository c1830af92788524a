"""Kratos reads exported .mdpa files, and finds in them what it finds in the originals."""

import itertools
import json
import re

import gmsh
import KratosMultiphysics as kratos
import numpy as np
import pytest
from command import convert, corpus, run

kratos.Logger.GetDefaultOutput().SetSeverity(kratos.Logger.Severity.WARNING)
CLASSES = ("Elements", "Conditions", "Geometries")
SAMPLE = """\
Begin ModelPartData
  DISPLACEMENT [3] (1, 2, 3e-30) DOMAIN_SIZE 2 IS_RESTARTED true
End ModelPartData
Begin Table 4 TIME PRESSURE 0 1 2 5.5 End Table
Begin Properties 7 /* steel */
  DENSITY 7850.5
  IDENTIFIER plate
  LOCAL_INERTIA_TENSOR [2,3] ((1,2,3),
                              (4,5,6))
  Begin Table TEMPERATURE VISCOSITY 200 2e-6 300 3e-6 End Table
End Properties
Begin Properties 0 End Properties
Begin Nodes 10 0 0 0  20 1 0 0  30 1 1 0  5 0 1 0 End Nodes
Begin Geometries Triangle2D3 1 10 20 30 End Geometries
Begin Elements Element2D3N 1 7 10 20 30  9 0 10 30 5 End Elements
Begin Conditions LineCondition2D2N 1 0 10 20 End Conditions
Begin Conditions PointCondition2D1N 2 7 30  3 0 30 End Conditions
Begin NodalData DISPLACEMENT_X 10 1 0.5  20 0 0.25 End NodalData
Begin NodalData VELOCITY 5 0 [3](1,2,3) End NodalData
Begin NodalData BOUNDARY
  20
End NodalData
Begin ElementalData INITIAL_STRAIN 1 [2](1,2)  9 [3](3,4,5) End ElementalData
Begin ConditionalData INITIAL_STRAIN 1 [1](6) End ConditionalData
Begin ConditionalData TEMPERATURE 3 40 End ConditionalData
Begin SubModelPart Loads
  Begin SubModelPartData PRESSURE 3 End SubModelPartData
  Begin SubModelPartTables 4 End SubModelPartTables
  Begin SubModelPartProperties 7 End SubModelPartProperties
  Begin SubModelPart Tip
    Begin SubModelPartNodes 30 End SubModelPartNodes
    Begin SubModelPartConditions 3 End SubModelPartConditions
    Begin SubModelPartGeometries 1 End SubModelPartGeometries
  End SubModelPart
End SubModelPart
"""


def variables(text, pattern):
    names = sorted(set(re.findall(pattern, text)))
    return [
        kratos.KratosGlobals.GetVariable(n) for n in names if kratos.KratosGlobals.HasVariable(n)
    ]


def load(path, model):
    part = model.CreateModelPart("Main")
    for variable in variables(path.read_text(), r"Begin NodalData\s+(\w+?)(?:_[XYZ])?\s"):
        part.AddNodalSolutionStepVariable(variable)
    kratos.ModelPartIO(
        str(path.with_suffix("")), kratos.IO.READ | kratos.IO.SKIP_TIMER
    ).ReadModelPart(part)
    return part


def describe(path, text):
    """All that Kratos finds in a file, of the variables that `text` names."""
    model, named = kratos.Model(), variables(text, r"\b[A-Z][A-Z_]+\b")
    root, nodal = load(path, model), variables(text, r"Begin NodalData\s+(\w+)")

    def plain(value):
        return value if isinstance(value, str) else np.array(value).tolist()

    def values(owner):
        return {v.Name(): plain(owner.GetValue(v)) for v in named if owner.Has(v)}

    def node(own):
        fixed = [v.Name() for v in nodal if isinstance(v, kratos.DoubleVariable) and own.IsFixed(v)]
        history = [plain(own.GetSolutionStepValue(v)) for v in nodal]
        return own.X, own.Y, own.Z, fixed, history, own.Is(kratos.BOUNDARY)

    def cell(own):
        geometry = own.GetGeometry()
        return geometry.GetGeometryType(), [n.Id for n in geometry], own.Properties.Id, values(own)

    def part(own):
        found = {
            name: sorted(one.Id for one in getattr(own, name))
            for name in ("Nodes", "Properties", *CLASSES)
        }
        return (
            found,
            values(own),
            own.NumberOfTables(),
            {c.Name: part(c) for c in own.SubModelParts},
        )

    return {
        "parts": part(root),
        "nodes": {own.Id: node(own) for own in root.Nodes},
        "elements": {own.Id: cell(own) for own in root.Elements},
        "conditions": {own.Id: cell(own) for own in root.Conditions},
        "geometries": {own.Id: [n.Id for n in own] for own in root.Geometries},
        "properties": {own.Id: (values(own), str(own).count("2e-06")) for own in root.Properties},
    }


@pytest.mark.parametrize(
    "source",
    [
        None,
        *(path for path in corpus("mdpa") if re.search("coarse_sphere|part_io_read", path.name)),
    ],
    ids=lambda path: path and path.name,
)
def test_kratos_finds_the_same_model_in_the_export(source, tmp_path):
    text = source.read_text() if source else SAMPLE
    (tmp_path / "in.mdpa").write_text(text)
    exported = convert(tmp_path / "in.mdpa", tmp_path / "out.mdpa")
    assert describe(exported, text) == describe(tmp_path / "in.mdpa", text)


def mesh_box(path, shape, order, complete):
    """Mesh a 1 by 2 by 3 box, with a group for its inside and one for a face, and three fields."""
    gmsh.initialize()
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("Mesh.MeshSizeMin", 1)
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", not complete)
        base = gmsh.model.occ.addRectangle(0, 0, 0, 1, 2)
        layers = [2] if shape in ("prism", "hex") else []
        gmsh.model.occ.extrude([(2, base)], 0, 0, 3, layers, recombine=bool(layers))
        gmsh.model.occ.synchronize()
        if shape in ("hex", "pyramid"):
            gmsh.model.mesh.setTransfiniteSurface(base)
            gmsh.model.mesh.setRecombine(2, base)
        gmsh.model.addPhysicalGroup(3, [1], name="the solid.1")
        gmsh.model.addPhysicalGroup(2, [base], name="base")
        gmsh.model.mesh.generate(3)
        gmsh.model.mesh.setOrder(order)
        gmsh.write(str(path))
        ids, points, _ = gmsh.model.mesh.getNodes()
        points = points.reshape(-1, 3)
        gmsh.option.setNumber("PostProcessing.SaveMesh", 0)
        for name, values in (
            ("temperature", points[:, :1]),
            ("velocity", points),
            ("a */ b", points),
        ):
            view = gmsh.view.add(name)
            gmsh.view.addModelData(view, 0, "", "NodeData", ids, values)
            gmsh.view.write(view, str(path), append=True)
    finally:
        gmsh.finalize()
    return path


@pytest.mark.parametrize(
    ("shape", "order", "complete"),
    [
        *itertools.product(["tet", "pyramid", "prism", "hex"], [1, 2], [True]),
        *itertools.product(["pyramid", "prism", "hex"], [2], [False]),
        ("tet", 3, True),
    ],
)
def test_any_mesh_has_its_volume_groups_and_fields_in_kratos(shape, order, complete, tmp_path):
    exported = convert(mesh_box(tmp_path / "in.msh", shape, order, complete), tmp_path / "out.mdpa")
    info, model = (
        json.loads(run("info", tmp_path / "between.mstore", "--json").stdout),
        kratos.Model(),
    )
    root = load(exported, model)
    solid, base = root.GetSubModelPart("the_solid_1"), root.GetSubModelPart("base")
    assert info["elements"][shape] > 0
    assert root.NumberOfNodes() == info["vertices"]
    assert [solid.NumberOfElements(), base.NumberOfConditions()] == [
        info["groups"][n] for n in ("the solid.1", "base")
    ]
    assert sum(one.GetGeometry().DomainSize() for one in base.Conditions) == pytest.approx(2)
    volumes = [one.GetGeometry().DomainSize() for one in solid.Elements]
    assert min(volumes) > 0
    assert sum(volumes) == pytest.approx(6)
    # With every node in its place, an element with straight edges maps as its corners alone do.
    probe = kratos.Array3([0.2, 0.3, 0.1])
    linear = {"Tetrahedra": 4, "Pyramid": 5, "Prism": 6, "Hexahedra": 8}
    for element in solid.Elements:
        geometry = element.GetGeometry()
        family = geometry.GetGeometryFamily().name.removeprefix("Kratos_")
        corners = [node.Id for node in geometry][: linear[family]]
        straight = root.CreateNewGeometry(f"{family}3D{len(corners)}", element.Id, corners)
        assert np.allclose(geometry.GlobalCoordinates(probe), straight.GlobalCoordinates(probe))
    for node in root.Nodes:
        assert node.GetSolutionStepValue(kratos.TEMPERATURE) == pytest.approx(node.X)
        assert np.allclose(node.GetSolutionStepValue(kratos.VELOCITY), [node.X, node.Y, node.Z])
