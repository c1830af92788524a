"""Saving a live Kratos `ModelPart` in a store, and loading it back.

    with store.transaction() as tx:
        meshstore.kratos.save(tx, part)
        tx.checkpoints.create(f"step-{step}")

    meshstore.kratos.load(store, model.CreateModelPart("Structure"))

The part becomes the store's model part of the same name, so every other call can read it.
"""

from collections.abc import Iterator
from typing import Any

from .._mesh import Mesh
from .._model import ModelPart
from .._store import Store, warn_all
from .._transaction import Transaction
from ..errors import InvalidInputError
from . import _data, _entities, _values

__all__ = ["load", "save"]


def _subtree(part: Any) -> Iterator[Any]:
    yield part
    for name in sorted(part.GetSubModelPartNames()):
        yield from _subtree(part.GetSubModelPart(name))


def _expect_root(part: Any) -> None:
    if part.IsSubModelPart():
        raise InvalidInputError(f"{part.FullName()} is a sub model part; give its root")
    if part.IsDistributed():
        raise InvalidInputError(
            f"{part.Name} is distributed, and only a serial part has a form here"
        )


def save(tx: Transaction, part: Any, *, same_cells: bool = False) -> None:
    """Makes the store's model part of this name what a root `ModelPart` now is.

    Only what differs from the last save takes space. What Kratos holds and does not show to Python
    is a `ConversionWarning`, where that can be told.

    Kratos gives the type and the properties of a cell one at a time, which is most of the cost of a
    save. With `same_cells` you promise that those and their nodes are as they were at the last one.
    """
    _expect_root(part)
    lost = [
        f"{part.Name}: its {count} {what} are not saved"
        for what, count in [
            ("master-slave constraints", part.NumberOfMasterSlaveConstraints()),
            ("tables by id", part.NumberOfTables()),
        ]
        if count
    ]
    parts = list(_subtree(part))
    members = _entities.save(tx, parts, same_cells, lost)
    stored = tx.parts[part.Name]
    stored.buffer_depth = max(part.GetBufferSize(), 1)
    _values.save_process_info(stored, part.ProcessInfo, lost)
    for each in parts:
        values = _values.of_part(each, lost)
        if each is part:
            values |= _data.dofs(part)
        _values.replace(tx.parts[each.FullName()].values, values)
    _data.save(tx, part, members, lost)
    warn_all(dict.fromkeys(lost))


def load(mesh: Mesh, part: Any) -> None:
    """Fills an empty root `ModelPart` from the model part of its name, in a store or a snapshot.

    Import the applications that define its elements and variables first. The part may already have
    more variables, as a solver adds them before it reads its model. A failure leaves it empty.
    """
    _expect_root(part)
    if part.NumberOfNodes() or part.NumberOfProperties():
        raise InvalidInputError(f"{part.Name} is not empty; load into a new model part")
    # A store follows its writer, and all of the part must come from one commit.
    mesh = mesh.snapshot() if isinstance(mesh, Store) else mesh
    stored, variables = mesh.parts[part.Name], part.GetHistoricalVariablesNames()
    try:
        _fill(mesh, stored, part)
    except BaseException:
        part.Clear()
        for name in variables:
            part.AddNodalSolutionStepVariable(_values.variable(name))
        raise


def _fill(mesh: Mesh, stored: ModelPart, part: Any) -> None:
    _data.add_variables(stored, part)
    part.SetBufferSize(stored.buffer_depth)
    _values.load_process_info(stored, part)
    members = _entities.load(mesh, part)
    for each in _subtree(part):
        if each.FullName() in mesh.parts:
            _values.fill(each, mesh.parts[each.FullName()].values)
    _data.load(mesh, part, members)
