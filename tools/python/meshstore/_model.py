"""Model parts: a solver's nodes, elements and conditions, with the history of its variables."""

from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._arrays import Array, Handles, Shape, exact, flat, positions, table
from ._attributes import Attributes
from ._dataset import Dataset
from ._handles import Selection, select, type_name
from ._named import Named, Source
from ._native import Entities
from ._values import Properties, Values
from .errors import InvalidInputError

Cells: TypeAlias = Literal["elements", "conditions", "geometries"]
Members: TypeAlias = Literal["nodes", "properties"] | Cells


def _ids(ids: ArrayLike) -> Array:
    return flat(exact(ids, np.int64, "ids"))


def _is_on_nodes(on: str) -> bool:
    known = ("nodes", *get_args(Cells))
    if on not in known:
        raise InvalidInputError(f"on: expected one of {known}, got {on!r}")
    return on == "nodes"


class ModelPart:
    """A named part of a model. Whatever is in a part is in all parts above it.

    The parts under one root share its step buffer and its process info.
    """

    def __init__(self, view: Source, name: str) -> None:
        view().part_depth(name)
        self._view, self.name = view, name

    def __repr__(self) -> str:
        classes: list[Members] = ["nodes", "elements", "conditions"]
        counts = ", ".join(f"{len(self._members(kind))} {kind}" for kind in classes)
        return f"<meshstore.ModelPart {self.name!r}: {counts}>"

    def _members(self, kind: Members) -> Entities:
        return self._view().part_members(self.name, kind)

    def members(self, kind: Members) -> Handles:
        """The nodes, elements, conditions, geometries or properties, in handle order."""
        return self._members(kind).handles()

    def cell_types(self, kind: Cells) -> dict[str, Handles]:
        """The elements, conditions or geometries, by the name of their formulation."""
        found = self._view().part_cell_types(self.name, kind)
        return {name: cells.handles() for name, cells in found}

    def get(self, kind: Members, ids: ArrayLike) -> Handles:
        """The members that have these ids, in an array of the same shape."""
        return self._view().part_find(self.name, kind, _ids(ids)).reshape(np.shape(ids))

    def add(self, kind: Members, entities: Selection) -> None:
        """Makes entities of the mesh members of this part and those above."""
        self._view().part_add(self.name, kind, select(self._view(), entities))

    def remove(self, entities: Selection) -> None:
        """Takes entities out of this part and those below. They stay in the mesh."""
        self._view().part_remove(self.name, select(self._view(), entities))

    def create_nodes(self, ids: ArrayLike, points: ArrayLike) -> Handles:
        """Makes vertices with these ids, as members."""
        return (
            self._view()
            .part_create_nodes(self.name, _ids(ids), flat(positions(points).T))
            .handles()
        )

    def create_cells(
        self, kind: Cells, shape: str, ids: ArrayLike, node_ids: ArrayLike, *, name: str = ""
    ) -> Handles:
        """Makes members from a row of node ids for each. `name` is that of their formulation."""
        cell_ids, nodes = _ids(ids), table(node_ids, np.int64, "node ids")
        if len(nodes) != len(cell_ids):
            raise InvalidInputError(f"node ids: expected {len(cell_ids)} rows, got {len(nodes)}")
        cell_type = (kind, name, type_name(shape))
        return self._view().part_create_cells(self.name, cell_type, cell_ids, flat(nodes)).handles()

    def create_properties(self, id: int) -> Properties:
        """Makes properties with no values."""
        return Properties(self._view, self._view().part_create_properties(self.name, id))

    def properties(self, id: int) -> Properties:
        """This part's properties of this id."""
        return Properties(self._view, int(self.get("properties", id)))

    def properties_of(self, cells: Selection) -> Handles:
        """The handle of each cell's properties, or 0."""
        return self._view().properties_of(select(self._view(), cells))

    @property
    def values(self) -> Values:
        """The part's own values, which have no history."""
        return Values(self._view, self.name)

    @property
    def info(self) -> Values:
        """The current process info, with `TIME` and `STEP`."""
        return self.info_at(0)

    def info_at(self, age: int) -> Values:
        """The process info as it was `age` steps ago."""
        return Values(self._view, (self.name, age))

    @property
    def buffer_depth(self) -> int:
        """How many steps are kept, the current one included. It can be assigned to."""
        return self._view().part_depth(self.name)

    @buffer_depth.setter
    def buffer_depth(self, depth: int) -> None:
        self._view().part_set_depth(self.name, depth)

    def historical_variables(self, *, on: Literal["nodes"] | Cells = "nodes") -> list[str]:
        """The names of the variables that have a history."""
        return self._view().part_variables(self.name, _is_on_nodes(on))

    def add_history(
        self,
        name: str,
        shape: Shape = (),
        dtype: DTypeLike = np.float64,
        *,
        on: Literal["nodes"] | Cells = "nodes",
        points: int = 1,
    ) -> None:
        """Starts to keep the history of a scalar, vector or matrix, at `points` points of a cell.

        The current step is the tag of this name, so it shows in `point_data` or `cell_data` too.
        """
        layout = (np.dtype(dtype).name, shape, points)
        self._view().history_add(self.name, name, layout, _is_on_nodes(on))

    def history(
        self, name: str, age: int = 0, *, on: Literal["nodes"] | Cells = "nodes"
    ) -> Dataset:
        """A variable's values `age` steps ago, with a row for each of `members(on)`."""
        view, path = self._view(), self.name
        kind, shape, points = view.history_info(path, name, age)
        return Dataset(
            name,
            self._members(on),
            (points, *shape) if points > 1 else tuple(shape),
            kind,
            lambda rows: view.history_read(path, name, age, rows),
            lambda rows, values: view.history_write(path, name, age, rows, flat(values)),
            Attributes(lambda: view, ("field", name)),
        )

    def advance(self, time: float | None = None) -> None:
        """Starts the next step, at `time` or else `DELTA_TIME` later. No values are copied."""
        self._view().part_advance(self.name, time)

    def fixed(self, dof: str) -> Handles:
        """The nodes on which a variable, or a component such as `DISPLACEMENT_X`, is fixed."""
        return self._view().part_fixed(self.name, dof).handles()

    def fix(self, dof: str, nodes: Selection) -> None:
        """Fixes a degree of freedom on some nodes."""
        self._view().part_fix(self.name, dof, select(self._view(), nodes), True)

    def free(self, dof: str, nodes: Selection) -> None:
        """Undoes `fix`."""
        self._view().part_fix(self.name, dof, select(self._view(), nodes), False)


class ModelParts(Named[ModelPart]):
    """The model parts by path, such as `"Structure.Supports"`."""

    __slots__ = ()

    def _names(self) -> list[str]:
        return self._view().part_names()

    def __getitem__(self, path: str) -> ModelPart:
        return ModelPart(self._view, path)

    def __delitem__(self, path: str) -> None:
        self._view().part_delete(path)

    def create(self, path: str) -> ModelPart:
        """Makes a part, and any parts on its path that are missing."""
        self._view().part_create(path)
        return self[path]

    def drop_variable(self, name: str) -> None:
        """Drops a variable from all parts, with its values at every step and its fixity."""
        self._view().variable_delete(name)
