"""A live ModelPart there and back, judged through Kratos's own calls, one entity at a time."""

import random
import subprocess
import sys
import time
from pathlib import Path

import KratosMultiphysics as km
import KratosMultiphysics.StructuralMechanicsApplication as structural
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import meshstore
from meshstore import errors, kratos

# On a busy machine, threads that spin make each small call to Kratos take milliseconds.
km.ParallelUtilities.SetNumThreads(1)

HISTORICAL = [km.DISPLACEMENT, km.TEMPERATURE, km.REACTION_FLUX, km.PARTITION_INDEX]
HISTORICAL += [km.INITIAL_STRAIN_VECTOR, km.IS_RESTARTED]
OTHERS = [km.TEMPERATURE, km.PRESSURE, km.VELOCITY, km.CAUCHY_STRESS_TENSOR, km.IDENTIFIER]
OTHERS += [km.DOMAIN_SIZE, km.IS_RESTARTED, km.INITIAL_STRAIN_VECTOR, km.TIME, km.DELTA_TIME]
DOFS = [km.TEMPERATURE, km.DISPLACEMENT_X, km.DISPLACEMENT_Y]


def plain(value):
    if isinstance(value, km.Matrix):
        return value.Size1(), value.Size2(), np.array(value).tolist()
    return value if isinstance(value, int | float | str) else list(value)


def data(it):
    flags = [it.Is(f) if it.IsDefined(f) else None for f in (km.ACTIVE, km.BOUNDARY, km.WALL)]
    keys = [key for key in OTHERS if key is not km.IDENTIFIER or not isinstance(it, km.Node)]
    return [plain(it.GetValue(key)) if it.Has(key) else None for key in keys], flags


def material(it):
    law = type(it[km.CONSTITUTIVE_LAW]) if it.Has(km.CONSTITUTIVE_LAW) else None
    has = it.HasTable(km.TEMPERATURE, km.VISCOSITY)
    table = [it.GetTable(km.TEMPERATURE, km.VISCOSITY).GetValue(x) for x in (0, 1, 5) if has]
    values = [plain(it[key]) for key in OTHERS if it.Has(key)]
    return it.Id, law, table, values, [material(sub) for sub in it.GetSubProperties()]


def members(part):
    kinds = part.Nodes, part.Elements, part.Conditions, part.Geometries, part.Properties
    below = {name: members(part.GetSubModelPart(name)) for name in part.GetSubModelPartNames()}
    return [[it.Id for it in kind] for kind in kinds], data(part), below


def picture(part):
    ages, name = (
        range(part.GetBufferSize()),
        km.CompareElementsAndConditionsUtility.GetRegisteredName,
    )
    infos = [part.ProcessInfo]
    for _ in ages[1:]:
        infos.append(infos[-1].GetPreviousSolutionStepInfo())
    return {
        "members": members(part),
        "variables": part.GetHistoricalVariablesNames(),
        "info": [data(info) for info in infos],
        "positions": [(n.X, n.Y, n.Z, n.X0, n.Y0, n.Z0) for n in part.Nodes],
        "history": [
            [plain(n.GetSolutionStepValue(key, age)) for key in HISTORICAL for age in ages]
            for n in part.Nodes
        ],
        "fixity": [[n.IsFixed(dof) for dof in DOFS] for n in part.Nodes],
        "reactions": [n.GetDof(km.TEMPERATURE).GetReaction().Name() for n in part.Nodes],
        "data": [data(it) for it in [*part.Nodes, *part.Elements, *part.Conditions]],
        "cells": [
            (name(it), [n.Id for n in it.GetGeometry()], it.Properties.Id)
            for it in [*part.Elements, *part.Conditions]
        ],
        "geometries": [(it.GetGeometryType(), [n.Id for n in it]) for it in part.Geometries],
        "properties": [material(it) for it in part.Properties],
    }


def step(part, rng):
    part.CloneTimeStep(part.ProcessInfo[km.TIME] + rng.random())
    for node in part.Nodes:
        node.SetSolutionStepValue(km.DISPLACEMENT, km.Array3([rng.random() for _ in range(3)]))
        node.SetSolutionStepValue(km.TEMPERATURE, rng.random())
        node.SetSolutionStepValue(km.PARTITION_INDEX, rng.randrange(9))
        node.SetSolutionStepValue(km.IS_RESTARTED, rng.random() < 0.5)
        node.SetSolutionStepValue(km.INITIAL_STRAIN_VECTOR, km.Vector(node.Id % 3, rng.random()))
        node.SetValue(km.TEMPERATURE, -rng.random())


@pytest.fixture
def model():
    return km.Model()


@pytest.fixture
def part(model):
    part, rng = model.CreateModelPart("Body", 3), random.Random(1)
    for key in HISTORICAL:
        part.AddNodalSolutionStepVariable(key)
    for at in range(27):
        part.CreateNewNode(2 * at + 2, at % 3, at // 3 % 3, at // 9)
    km.VariableUtils().AddDof(km.TEMPERATURE, km.REACTION_FLUX, part)
    steel, air = part.CreateNewProperties(4), part.CreateNewProperties(9)
    steel[km.PRESSURE], steel[km.IDENTIFIER] = 0.1, "steel"
    steel[km.CONSTITUTIVE_LAW] = structural.LinearElasticPlaneStress2DLaw()
    steel[km.CAUCHY_STRESS_TENSOR] = km.Matrix([[1, 2, 3], [4, 5, 6]])
    table, layer = km.PiecewiseLinearTable(), km.Properties(9)
    for row in [(0.1, 1 / 3), (2 / 3, 1e-7 / 7), (4, 5)]:
        table.AddRow(*row)
    for each in (steel, layer):
        each.SetTable(km.TEMPERATURE, km.VISCOSITY, table)
    layer[km.VELOCITY] = km.Array3([1, 2, 3])
    steel.AddSubProperties(layer)

    # The nodes of Kratos's hex, as places in the grid.
    hex27 = [0, 2, 8, 6, 18, 20, 26, 24, 1, 5, 7, 3, 9, 11, 17, 15, 19, 23, 25, 21]
    hex27 += [4, 10, 14, 16, 12, 22, 13]
    part.CreateNewElement("Element3D4N", 1, [2, 4, 8, 20], air)
    part.CreateNewElement("Element3D27N", 3, [2 * at + 2 for at in hex27], steel)
    part.CreateNewElement("SmallDisplacementElement3D4N", 5, [4, 6, 10, 22], steel)
    part.CreateNewElement("Element3D4N", 8, [8, 10, 14, 26], steel)
    part.CreateNewCondition("PointCondition3D1N", 1, [6], air)
    part.CreateNewCondition("SurfaceCondition3D4N", 2, [2, 4, 10, 8], steel)
    part.CreateNewGeometry("Triangle3D3", 7, [2, 4, 8])
    inner = part.CreateSubModelPart("Skin").CreateSubModelPart("Inner")
    inner.AddNodes([2, 6])
    inner.AddConditions([1])
    inner.AddGeometries([7])
    inner.AddProperties(air)
    inner[km.PRESSURE] = 2.5
    part.CreateSubModelPart("Empty").Set(km.WALL, True)

    part.Nodes[4].Fix(km.TEMPERATURE)
    part.Nodes[6].Fix(km.DISPLACEMENT_Y)
    part.Nodes[2].Set(km.BOUNDARY, True)
    part.Nodes[4].Set(km.BOUNDARY, False)
    part.Nodes[4].SetValue(km.VELOCITY, km.Array3([1, 2, 3]))
    part.Elements[1].SetValue(km.IDENTIFIER, "six")
    part.Nodes[8].X += 0.25
    part.Elements[3].Set(km.ACTIVE, False)
    part.Elements[3].SetValue(km.CAUCHY_STRESS_TENSOR, km.Matrix([[1, 2], [3, 4], [5, 6]]))
    part.Elements[5].SetValue(km.DOMAIN_SIZE, 3)
    part.Conditions[1].SetValue(km.IS_RESTARTED, True)
    km.VariableUtils().SetNonHistoricalVariable(km.TEMPERATURE, 7.5, part.Conditions)
    for _ in range(3):
        step(part, rng)
    part.ProcessInfo[km.IDENTIFIER] = "newest only"
    return part


def test_a_part_comes_back_as_it_was_after_every_kind_of_change(part, path):
    rng, pictures = random.Random(2), []

    def drop_a_cell():
        part.RemoveElementFromAllLevels(5)
        part.CreateNewNode(1, 9, 9, 9).AddDof(km.TEMPERATURE, km.REACTION_FLUX)

    def change_a_type():
        part.RemoveElementFromAllLevels(8)
        part.CreateNewElement(
            "SmallDisplacementElement3D4N", 8, [8, 10, 14, 26], part.Properties[4]
        )

    changes = [
        lambda: None,
        lambda: step(part, rng),
        lambda: [step(part, rng) for _ in range(2)],
        lambda: part.Nodes[4].Free(km.TEMPERATURE),
        lambda: part.Nodes[2].Reset(km.BOUNDARY),
        lambda: km.VariableUtils().EraseNonHistoricalVariable(km.VELOCITY, part.Nodes),
        lambda: setattr(part.Nodes[8], "X", part.Nodes[8].X0),
        lambda: setattr(part.Nodes[10], "Z0", -0.5),
        lambda: setattr(part.Elements[1], "Properties", part.Properties[4]),
        lambda: part.Properties[4].Erase(km.PRESSURE),
        lambda: part.GetSubModelPart("Skin").RemoveNode(6),
        lambda: part.RemoveSubModelPart("Empty"),
        change_a_type,
        drop_a_cell,
    ]
    with meshstore.open(path, "x") as store:
        for number, change in enumerate(changes):
            change()
            with store.transaction() as tx:
                kratos.save(tx, part)
                tx.checkpoints.create(str(number))
            pictures.append(picture(part))
        for number, expected in enumerate(pictures):
            other = km.Model()
            kratos.load(store.snapshot(str(number)), loaded := other.CreateModelPart("Body"))
            for subject, found in picture(loaded).items():
                assert found == expected[subject], (number, subject)


def test_a_saved_part_is_an_ordinary_mesh(part, path):
    with meshstore.open(path, "x") as store:
        with store.transaction() as tx:
            kratos.save(tx, part)
            tx.point_data["x"] = tx.points[:, 0] ** 2
        expected = [node.GetSolutionStepValue(km.TEMPERATURE) for node in part.Nodes]
        assert_array_equal(store["TEMPERATURE"], expected)
        assert list(store.parts["Body"].cell_types("conditions")) == [
            "PointCondition3D1N",
            "SurfaceCondition3D4N",
        ]
        # Only the right order of its nodes makes the hex the cube that it is in Kratos.
        assert_allclose(store.spatial.interpolate("x", [[1.7, 1.6, 1.4]], among="hex"), 1.7**2)
        assert part.Elements[3].GetGeometry().Volume() == pytest.approx(8, rel=0.1)


def test_a_step_takes_the_space_of_its_new_values_and_ids_override_same_cells(model, path):
    part, sizes, count = model.CreateModelPart("Cloud", 3), [], 20_000
    for key in (km.TEMPERATURE, km.DISPLACEMENT):
        part.AddNodalSolutionStepVariable(key)
    for number in range(1, count + 1):
        part.CreateNewNode(number, number, 0, 0)
    with meshstore.open(path, "x") as store:
        for step in range(8):
            part.CloneTimeStep(step + 1.0)
            values = km.Vector(np.random.default_rng(step).random(count))
            km.VariableUtils().SetSolutionStepValuesVector(part.Nodes, km.TEMPERATURE, values, 0)
            with store.transaction() as tx:
                tx.field_data["TIME"] = step
                kratos.save(tx, part, same_cells=True)
                tx.checkpoints.create(str(step))
            sizes.append(path.stat().st_size)
        assert sizes[-1] - sizes[-5] < 4 * 1.5 * 8 * count
        part.CreateNewElement("Element3D2N", 1, [1, 2], part.CreateNewProperties(1))
        with store.transaction() as tx:
            kratos.save(tx, part, same_cells=True)
        assert store.count("edge") == 1


def test_what_cannot_be_saved_or_loaded_is_named(part, path):
    part.AddTable(1, km.PiecewiseLinearTable())
    with meshstore.open(path, "x") as store, store.transaction() as tx:
        with pytest.warns(errors.ConversionWarning, match="1 tables by id"):
            kratos.save(tx, part)
        with pytest.raises(errors.InvalidInputError, match="give its root"):
            kratos.save(tx, part.GetSubModelPart("Skin"))
        with pytest.raises(errors.InvalidInputError, match="not empty"):
            kratos.load(tx, part)
        other = km.Model()
        with pytest.raises(errors.NotFoundError, match='"Body"'):
            kratos.load(tx, other.CreateModelPart("Bodies"))
        tx.parts["Body"].create_cells("elements", "edge", [99], [[2, 4]], name="Unheard3D2N")
        with pytest.raises(errors.NotFoundError, match="no Unheard3D2N; import"):
            kratos.load(tx, loaded := other.CreateModelPart("Body"))
        assert loaded.NumberOfNodes() == 0


def test_a_dynamic_model_has_the_same_bits_after_kills(tmp_path):
    def start(name):
        example = Path(__file__).parents[1] / "examples/kratos_beam.py"
        command = [sys.executable, example, tmp_path / name, "--steps=40"]
        return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)

    rng = random.Random(3)
    for step_to_reach in (3, 9, 15):
        with start("killed") as process:
            steps = (
                int(line[5:].partition(":")[0]) for line in process.stdout if line[:5] == "step "
            )
            next(step for step in steps if step >= step_to_reach)
            time.sleep(0.02 * rng.random())
            process.kill()
    for name in ("killed", "whole"):
        with start(name) as process:
            assert "step 40: " in process.communicate()[0]
    with meshstore.open(tmp_path / "killed") as killed, meshstore.open(tmp_path / "whole") as whole:
        assert list(killed.checkpoints) == list(whole.checkpoints)
        for name in ("DISPLACEMENT", "VELOCITY", "ACCELERATION", "REACTION"):
            assert killed[name][:].tobytes() == whole[name][:].tobytes(), name
        assert np.abs(whole["DISPLACEMENT"][:]).max() > 0.1
