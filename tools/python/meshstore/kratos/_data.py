"""Values on nodes, elements and conditions: step history, other data, flags and fixity.

A variable `V` of fixed size is the tag `V`, with the store's own history if it has one in Kratos.
What has no such place is in a tag whose name has a colon: `V:plain` for other values on the nodes
that have its history, `V:2` for a step of a variable whose size varies, and `ACTIVE:flag`.
"""

from typing import Any

import KratosMultiphysics as km
import numpy as np

from .._arrays import Array, Handles
from .._mesh import Mesh
from .._model import Members, ModelPart
from .._transaction import Transaction
from ._entities import Listing, container, positions
from ._values import (
    FLAG,
    FLAGS,
    find_variable,
    readable,
    real_shape,
    to_kratos,
    to_python,
    variable,
)

_ADAPTORS = km.TensorAdaptors
_KINDS: list[Members] = ["nodes", "elements", "conditions"]
#: The current positions of the nodes, if they are not the initial ones.
_MOVED = "kratos:position"
#: Among the root's values, each degree of freedom that all nodes have, with its reaction.
_DOFS = "kratos:dofs"
#: Among those too, the variables whose history is in tags.
_VARYING = "kratos:varying"


def _form(key: Any) -> tuple[Any, tuple[int, ...] | None]:
    """The type of a variable's entries, and their shape unless that varies."""
    if isinstance(key, km.StringVariable):
        return str, None
    if isinstance(key, km.VectorVariable | km.MatrixVariable):
        return np.float64, None
    if (shape := real_shape(key)) is not None:
        return np.float64, shape
    return np.bool_ if isinstance(key, km.BoolVariable) else np.int64, ()


def _encode(key: Any, value: Any) -> Any:
    """A matrix has its shape before its entries."""
    own = to_python(value)
    return np.concatenate([own.shape, own.ravel()]) if isinstance(key, km.MatrixVariable) else own


def _decode(key: Any, value: Any) -> Any:
    if isinstance(key, km.MatrixVariable):
        value = value[2:].reshape(value[:2].astype(int))
    return bool(value) if isinstance(key, km.BoolVariable) else to_kratos(key, value)


def _collect(adaptor: Any) -> Array:
    adaptor.CollectData()
    return np.asarray(adaptor.data)


def _store(adaptor: Any, values: Array) -> None:
    adaptor.data[...] = values
    adaptor.StoreData()


def _passes(adaptor: Any) -> bool:
    try:
        adaptor.Check()
    except RuntimeError:
        return False
    return True


def _scalars(names: list[str]) -> list[str]:
    """The variables and components that can be degrees of freedom."""
    ends = {(): [""], (3,): ["_X", "_Y", "_Z"]}
    shapes = {name: real_shape(find_variable(name)) for name in names}
    found = [name + end for name, it in shapes.items() if it in ends for end in ends[it]]
    return [name for name in found if find_variable(name)]


def _historical(part: Any) -> list[str]:
    return sorted(part.GetHistoricalVariablesNames())


def dofs(part: Any) -> dict[str, str]:
    """The values of a root that describe its nodes' data."""
    lines = []
    for name in _scalars(_historical(part)) if part.NumberOfNodes() else ():
        node, key = part.Nodes.back(), variable(name)
        if node.HasDofFor(key) and _passes(_ADAPTORS.FixityTensorAdaptor(part.Nodes, [key])):
            lines.append(f"{name} {node.GetDof(key).GetReaction().Name()}")
    keys = {name: find_variable(name) for name in _historical(part)}
    varying = [name for name, key in keys.items() if key and _form(key)[1] is None]
    return {_DOFS: "\n".join(lines), _VARYING: " ".join(varying)}


class _Tags:
    """Writes the tags of one kind of member, and then clears those that it was not given."""

    def __init__(self, tx: Transaction, members: Handles) -> None:
        self._tx, self._members, self._written = tx, members, set[str]()

    def write(self, name: str, form: tuple[Any, Any], has: Any, values: Any) -> None:
        """`has` picks the members that `values` are for."""
        tags, (dtype, shape) = self._tx.tags, form
        if name not in tags and shape is None:
            tags.create(name, dtype, None, storage="sparse")
        elif name not in tags:
            tags.create(name, np.uint8 if dtype is np.bool_ else dtype, int(np.prod(shape)))
        self._written.add(name)
        if len(own := self._members[has]) < len(self._members):
            del tags[name][np.setdiff1d(self._members, own, assume_unique=True)]
        if len(own):
            tags[name][own] = values

    def clear_others(self, historical: list[str]) -> None:
        for name in set(self._tx.tags) - self._written - set(historical):
            base = name.partition(":")[0]
            is_ours = name == _MOVED or name.endswith(FLAG) or find_variable(base)
            if is_ours and self._tx.tags[name].storage != "mesh_wide":
                del self._tx.tags[name][self._members]


def _save_history(tx: Transaction, part: Any, tags: _Tags, lost: list[str]) -> None:
    stored, nodes = tx.parts[part.Name], part.Nodes
    for name in _historical(part):
        if not (key := readable(km.Node(1, 0, 0, 0), name, lost)):
            continue
        dtype, shape = _form(key)
        if shape is not None:
            stored.add_history(name, shape, dtype)
        for age in range(stored.buffer_depth if len(nodes) else 0):
            values: Any
            if real_shape(key) is not None:
                values = _collect(_ADAPTORS.HistoricalVariableTensorAdaptor(nodes, key, age))
            else:
                values = [_encode(key, node.GetSolutionStepValue(key, age)) for node in nodes]
            if shape is None:
                tags.write(f"{name}:{age}", (dtype, None), slice(None), values)
            else:
                stored.history(name, age)[:] = values


def _save_fixity(stored: ModelPart, part: Any, nodes: Handles) -> None:
    names = _scalars(_historical(part))
    if names and len(nodes):
        fixed = _collect(_ADAPTORS.FixityTensorAdaptor(part.Nodes, list(map(variable, names))))
        for name, column in zip(names, fixed.T, strict=True):
            if not np.array_equal(old := stored.fixed(name), nodes[column]):
                stored.free(name, old)
                stored.fix(name, nodes[column])


def _save_plain(
    part: Any, entities: Any, tags: _Tags, historical: list[str], lost: list[str]
) -> None:
    # Kratos 10.4 looks at all entities when told not to, and otherwise only at the first.
    names = [part.GetNonHistoricalVariablesNames(entities, is_full) for is_full in (False, True)]
    for name in sorted(set.union(*names)):
        if not (key := readable(entities.back(), name, lost)):
            continue
        tag = f"{name}:plain" if name in historical else name
        if real_shape(key) is not None and _passes(
            it := _ADAPTORS.VariableTensorAdaptor(entities, key)
        ):
            tags.write(tag, _form(key), slice(None), _collect(it))
        else:
            has = np.array([entity.Has(key) for entity in entities])
            values = [_encode(key, one.GetValue(key)) for one in entities if one.Has(key)]
            tags.write(tag, _form(key), has, values)
    if (_collect(_ADAPTORS.FlagsTensorAdaptor(entities, km.ALL_DEFINED)) >= 0).any():
        for name, flag in FLAGS.items():
            states = _collect(_ADAPTORS.FlagsTensorAdaptor(entities, flag))
            if (has := states >= 0).any():
                tags.write(name + FLAG, (np.bool_, ()), has, states[has])


def save(tx: Transaction, part: Any, members: Listing, lost: list[str]) -> None:
    """Saves all values on the members of a root."""
    for kind in _KINDS:
        tags, historical = _Tags(tx, members[kind]), _historical(part) if kind == "nodes" else []
        if kind == "nodes":
            _save_history(tx, part, tags, lost)
            _save_fixity(tx.parts[part.Name], part, members[kind])
            current = positions(part.Nodes, km.Configuration.Current)
            if current.tobytes() != positions(part.Nodes, km.Configuration.Initial).tobytes():
                tags.write(_MOVED, (np.float64, (3,)), slice(None), current)
        if len(members[kind]):
            _save_plain(part, container(part, kind), tags, historical, lost)
            tags.clear_others(historical)


def add_variables(stored: ModelPart, part: Any) -> None:
    """Adds the historical variables, which must come before any node."""
    for name in [*stored.historical_variables(), *stored.values.get(_VARYING, "").split()]:
        part.AddNodalSolutionStepVariable(variable(name))


def _load_nodes(stored: ModelPart, part: Any, members: Handles, ids: Array) -> None:
    nodes, order = part.Nodes, np.argsort(np.argsort(members, kind="stable"), kind="stable")
    rows = slice(None) if (np.diff(order) == 1).all() else order
    for name in stored.historical_variables():
        key = variable(name)
        for age in range(stored.buffer_depth):
            values = stored.history(name, age)[rows]
            if real_shape(key) is not None:
                _store(_ADAPTORS.HistoricalVariableTensorAdaptor(nodes, key, age), values)
            else:
                for node, value in zip(nodes, values.tolist(), strict=True):
                    node.SetSolutionStepValue(key, age, value)
    for name, reaction in map(str.split, stored.values.get(_DOFS, "").splitlines()):
        reactions = [] if reaction == "NONE" else [variable(reaction)]
        km.VariableUtils().AddDof(variable(name), *reactions, part)
    for name in _scalars(stored.historical_variables()):
        key = variable(name)
        for number in ids[np.isin(members, stored.fixed(name))].tolist():
            nodes[number].Fix(key)


def _load_tag(mesh: Mesh, name: str, entities: Any, members: Handles, ids: Array) -> None:
    base, _, suffix = name.partition(":")
    is_flag, key = name.endswith(FLAG), find_variable(base)
    if not (is_flag or name == _MOVED or key):
        return
    has = np.isin(members, mesh.tags[name].entities())
    if not has.any():
        return
    values = mesh.tags[name][members[has]]
    if name == _MOVED:
        _store(_ADAPTORS.NodePositionTensorAdaptor(entities, km.Configuration.Current), values)
    elif is_flag:
        states = np.full(len(members), -1)
        states[has] = values
        _store(_ADAPTORS.FlagsTensorAdaptor(entities, FLAGS[base]), states)
    elif has.all() and real_shape(key) is not None:
        _store(_ADAPTORS.VariableTensorAdaptor(entities, key), values)
    else:
        for number, value in zip(ids[has].tolist(), values, strict=True):
            if suffix.isdigit():
                entities[number].SetSolutionStepValue(key, int(suffix), _decode(key, value))
            else:
                entities[number].SetValue(key, _decode(key, value))


def load(mesh: Mesh, part: Any, members: Listing) -> None:
    """Undoes `save`."""
    stored = mesh.parts[part.Name]
    for kind in [kind for kind in _KINDS if len(members[kind])]:
        ids, historical = mesh.ids(members[kind]), []
        if kind == "nodes":
            _load_nodes(stored, part, members[kind], ids)
            historical = stored.historical_variables()
        for name in set(mesh.tags) - set(historical):
            _load_tag(mesh, name, container(part, kind), members[kind], ids)
