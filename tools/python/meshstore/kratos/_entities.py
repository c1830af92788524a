"""Nodes, cells, properties and sub model parts. Kratos lists each kind in the order of its ids."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import KratosMultiphysics as km
import numpy as np

from .._arrays import Array, Handles
from .._handles import handles, types
from .._mesh import Mesh
from .._model import Cells, Members, ModelPart
from .._transaction import Transaction
from ..errors import Error, NotFoundError
from . import _values

#: For each kind, the handles of a root's members in Kratos's order.
Listing: TypeAlias = dict[Members, Handles]

_CELLS: list[Cells] = ["elements", "conditions", "geometries"]
_KINDS: list[Members] = ["nodes", *_CELLS, "properties"]
_SHAPES = {
    "Point": "vertex",
    "Linear": "edge",
    "Triangle": "tri",
    "Quadrilateral": "quad",
    "Tetrahedra": "tet",
    "Pyramid": "pyramid",
    "Prism": "prism",
    "Hexahedra": "hex",
}
#: Kratos lists nodes as we do, but for those on the faces of a hex.
_HEX_27 = [*range(20), 21, 22, 23, 24, 20, 25, 26]


def container(part: Any, kind: Members) -> Any:
    return getattr(part, kind.capitalize())


def _ids(entities: Any) -> Array:
    """Kratos's own list has 32 bits."""
    if hasattr(entities, "back") and len(entities) and entities.back().Id < 2**31:
        return np.asarray(entities.IdsList(), np.int64)
    return np.array([entity.Id for entity in entities], np.int64)


def positions(nodes: Any, configuration: Any) -> Array:
    adaptor = km.TensorAdaptors.NodePositionTensorAdaptor(nodes, configuration)
    adaptor.CollectData()
    return np.asarray(adaptor.data)


def _numbered(part: Any, kind: Members) -> Any:
    """The members that have ids, which a geometry with a name has not."""
    if kind != "geometries":
        return container(part, kind)
    return [
        it
        for it in part.Geometries
        if not it.IsIdGeneratedFromString() and not it.IsIdSelfAssigned()
    ]


@dataclass
class _Cells:
    """The cells of one type."""

    shape: str
    ids: Array
    #: A row of ids for each, in our order.
    nodes: Array

    def equals(self, other: "_Cells") -> bool:
        return np.array_equal(self.ids, other.ids) and np.array_equal(self.nodes, other.nodes)


def _describe(name: str, cells: Any, has_small_ids: bool) -> _Cells:
    are_geometries = isinstance(cells, list)
    first = cells[0] if are_geometries else cells.back().GetGeometry()
    shape = _SHAPES.get(first.GetGeometryFamily().name.removeprefix("Kratos_"))
    if shape is None:
        raise Error(f"the geometry of {name} has no shape in a store")
    if are_geometries or not has_small_ids:
        rows = cells if are_geometries else (cell.GetGeometry() for cell in cells)
        nodes = np.array([[node.Id for node in row] for row in rows], np.int64)
    else:
        adaptor = km.TensorAdaptors.ConnectivityIdsTensorAdaptor(cells)
        adaptor.CollectData()
        nodes = np.asarray(adaptor.data, np.int64)
    return _Cells(shape, _ids(cells), nodes[:, _HEX_27] if nodes.shape[1] == 27 else nodes)


class _Census:
    """What only a look at each cell tells."""

    def __init__(self, part: Any) -> None:
        self.cells: dict[tuple[Cells, str], _Cells] = {}
        #: For elements and conditions, the id of each one's properties, or -1.
        self.assigned: dict[Cells, Array] = {}
        has_small_ids = not part.NumberOfNodes() or part.Nodes.back().Id < 2**31
        name_of = km.CompareElementsAndConditionsUtility.GetRegisteredName
        for kind in _CELLS:
            cells = _numbered(part, kind)
            if kind == "geometries":
                names = [cell.GetGeometryType().name.removeprefix("Kratos_") for cell in cells]
            else:
                names, assigned = [], []
                for cell in cells:
                    names.append(name_of(cell))
                    assigned.append(-1 if (own := cell.Properties) is None else own.Id)
                self.assigned[kind] = np.array(assigned, np.int64)
            groups = dict.fromkeys(names, cells)
            if len(groups) > 1:
                groups = defaultdict(type(cells))
                for name, cell in zip(names, cells, strict=True):
                    groups[name].append(cell)
            self.cells |= {(kind, it): _describe(it, groups[it], has_small_ids) for it in groups}


def _stored_cells(mesh: Mesh, stored: ModelPart) -> dict[tuple[Cells, str], _Cells]:
    nodes, found = stored.members("nodes"), {}
    first = int(nodes[0]) if len(nodes) else 0
    id_of = np.zeros(int(nodes[-1]) - first + 1 if len(nodes) else 0, np.int64)
    id_of[nodes - first] = mesh.ids(nodes)
    for kind in _CELLS:
        for name, cells in stored.cell_types(kind).items():
            shape = str(types(cells[:1])[0])
            if shape == "set":
                rows = np.array([mesh.entity_set(cell).members() for cell in cells])
            else:
                rows = handles("vertex", mesh.connectivity(cells)[:])
            found[kind, name] = _Cells(shape, mesh.ids(cells), id_of[rows - first])
    return found


def _listing(mesh: Mesh, stored: ModelPart) -> tuple[Listing, dict[Members, Array]]:
    """The members of each kind in the order of their ids, and those ids."""
    listing, ids = {}, {}
    for kind in _KINDS:
        own = mesh.ids(members := stored.members(kind))
        order = np.argsort(own, kind="stable")
        listing[kind], ids[kind] = members[order], own[order]
    return listing, ids


def _save_mesh(tx: Transaction, part: Any, census: _Census | None) -> None:
    """Makes all nodes and cells anew, unless they are as they were."""
    ids, points = _ids(part.Nodes), positions(part.Nodes, km.Configuration.Initial)
    if part.Name in tx.parts:
        stored = tx.parts[part.Name]
        nodes = stored.members("nodes")
        is_same = np.array_equal(tx.ids(nodes), ids)
        if is_same and census is not None:
            old = _stored_cells(tx, stored)
            is_same = old.keys() == census.cells.keys()
            is_same = is_same and all(old[key].equals(census.cells[key]) for key in old)
        if is_same:
            rows = _rows(tx, nodes)
            if tx.points[rows].tobytes() != points.tobytes():
                tx.points[rows] = points
            return
        members = np.concatenate([stored.members(kind) for kind in _KINDS])
        del tx.parts[part.Name]
        tx.delete(members)
    stored = tx.parts.create(part.Name)
    stored.create_nodes(ids, points)
    for (kind, name), cells in (census or _Census(part)).cells.items():
        stored.create_cells(kind, cells.shape, cells.ids, cells.nodes, name=name)


def _rows(mesh: Mesh, nodes: Handles) -> Any:
    """An index of `mesh.points` for some nodes, which is a slice if it can be."""
    return slice(None) if len(nodes) == len(mesh.points) and (np.diff(nodes) == 1).all() else nodes


def _save_properties(tx: Transaction, part: Any, census: _Census | None, lost: list[str]) -> None:
    stored, live = tx.parts[part.Name], {it.Id: it for it in part.Properties}
    if census is not None:
        for kind, assigned in census.assigned.items():
            # A cell can have properties that its part does not list.
            for number in set(np.unique(assigned).tolist()) - {-1, *live}:
                cell = _ids(cells := container(part, kind))[np.argmax(assigned == number)]
                live[number] = cells[int(cell)].Properties
        members = stored.members("properties")
        tx.delete(members[~np.isin(tx.ids(members), list(live))])
    known = set(tx.ids(stored.members("properties")).tolist())
    for number, properties in live.items():
        values, tables = _values.of_properties(properties, lost)
        own = stored.properties(number) if number in known else stored.create_properties(number)
        _values.replace(own, values)
        old = own.tables()
        if not _values.are_equal(old, tables):
            for key, rows in ({key: np.empty((0, 2)) for key in old} | tables).items():
                own.set_table(*key, rows)


def save(tx: Transaction, parts: list[Any], same_cells: bool, lost: list[str]) -> Listing:
    """Saves a root, which comes first in `parts`, and the members of those below it."""
    root = parts[0]
    if len(_numbered(root, "geometries")) < root.NumberOfGeometries():
        lost.append(f"{root.Name}: geometries that have a name and no id are not saved")
    if same_cells and root.Name in tx.parts:
        stored = tx.parts[root.Name]
        for kind in _KINDS[:-1]:
            own = np.sort(tx.ids(stored.members(kind)))
            same_cells = same_cells and np.array_equal(own, _ids(_numbered(root, kind)))
    census = None if same_cells and root.Name in tx.parts else _Census(root)
    _save_mesh(tx, root, census)
    _save_properties(tx, root, census, lost)
    stored = tx.parts[root.Name]
    listing, ids = _listing(tx, stored)
    for cells, assigned in census.assigned.items() if census else ():
        order = np.argsort(assigned, kind="stable")
        numbers, starts = np.unique(assigned[order], return_index=True)
        for number, places in zip(numbers.tolist(), np.split(order, starts[1:]), strict=False):
            if number >= 0:
                stored.properties(number).assign(listing[cells][places])

    paths, old = {part.FullName() for part in parts}, list(tx.parts)
    for path in reversed(old):
        if path.startswith(root.Name + ".") and path not in paths:
            del tx.parts[path]
    for part in parts[1:]:
        path = part.FullName()
        sub = tx.parts[path] if path in old else tx.parts.create(path)
        for kind in _KINDS:
            wanted = listing[kind][np.searchsorted(ids[kind], _ids(_numbered(part, kind)))]
            if not np.array_equal(has := sub.members(kind), np.sort(wanted)):
                sub.remove(np.setdiff1d(has, wanted))
                sub.add(kind, wanted)
    return listing


def _load_cells(mesh: Mesh, part: Any, listing: Listing) -> None:
    stored = mesh.parts[part.Name]
    properties = dict(zip(listing["properties"].tolist(), part.Properties, strict=True))
    rows: dict[Cells, list[Iterator[tuple[int, str, tuple[int, ...]]]]] = defaultdict(list)
    for (kind, name), cells in _stored_cells(mesh, stored).items():
        order = np.argsort(cells.ids, kind="stable")
        nodes = cells.nodes[order].T
        nodes = nodes[np.argsort(_HEX_27)] if len(nodes) == 27 else nodes
        # Rows are made one at a time, which spares the garbage collector millions of lists.
        own_rows = zip(*nodes.tolist(), strict=True)
        rows[kind].append(zip(cells.ids[order].tolist(), itertools.repeat(name), own_rows))
    for kind, of_each_type in rows.items():
        # Kratos keeps cells sorted, so any other order would take quadratic time.
        all_rows = heapq.merge(*of_each_type)
        try:
            if kind == "geometries":
                for number, name, row in all_rows:
                    part.CreateNewGeometry(name, number, row)
                continue
            create = part.CreateNewElement if kind == "elements" else part.CreateNewCondition
            assigned = map(properties.get, stored.properties_of(listing[kind]).tolist())
            for (number, name, row), own in zip(all_rows, assigned, strict=True):
                create(name, number, row, own)
        except RuntimeError as error:
            if "not registered" not in str(error):
                raise
            raise NotFoundError(
                f"Kratos has no {name}; import the application that has it"
            ) from error


def load(mesh: Mesh, part: Any) -> Listing:
    """Gives an empty root its members and its sub model parts."""
    stored = mesh.parts[part.Name]
    listing, ids = _listing(mesh, stored)
    for number in ids["properties"].tolist():
        own = stored.properties(number)
        tables = {key: rows for key, rows in own.tables().items() if len(rows)}
        _values.fill_properties(part.CreateNewProperties(number), dict(own), tables)
    create, points = part.CreateNewNode, mesh.points[_rows(mesh, listing["nodes"])]
    for number, x, y, z in zip(ids["nodes"].tolist(), *points.T.tolist(), strict=True):
        create(number, x, y, z)
    _load_cells(mesh, part, listing)

    for path in [path for path in mesh.parts if path.startswith(part.Name + ".")]:
        name = path.removeprefix(part.Name + ".")
        sub = (
            part.GetSubModelPart(name)
            if part.HasSubModelPart(name)
            else part.CreateSubModelPart(name)
        )
        for kind in _KINDS:
            numbers = np.sort(mesh.ids(mesh.parts[path].members(kind))).tolist()
            if kind == "properties":
                for number in numbers:
                    sub.AddProperties(part.GetProperties(number))
            elif numbers:
                getattr(sub, f"Add{kind.capitalize()}")(numbers)
    return listing
