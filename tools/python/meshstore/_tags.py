"""Tags of every kind, read and written by handle."""

from types import EllipsisType
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._arrays import Array, Handles, exact, flat, shaped, stored_type
from ._attributes import Attributes
from ._handles import Selection, ascending, is_one, select
from ._named import Named, Source
from .errors import InvalidInputError, TypeMismatchError

_NUMPY_TYPES = {"reference": "int64", "text": "uint8", "bytes": "uint8"}


def _encode(name: str, kind: str, components: int | None, value: Any) -> Array:
    """One value as the native module takes it."""
    if kind in ("text", "bytes"):
        wanted = str if kind == "text" else bytes
        if not isinstance(value, wanted):
            raise TypeMismatchError(f"{name}: expected {wanted.__name__}, got {value!r}")
        data = value.encode().ljust(components or 0, b"\0") if isinstance(value, str) else value
        array = np.frombuffer(data, np.uint8)
    else:
        array = flat(exact(value, _NUMPY_TYPES.get(kind, kind), name))
    if components not in (None, array.size):
        raise InvalidInputError(f"{name}: expected {components} components, got {array.size}")
    return array


class Tag:
    """Values by entity: `tag[entities]` reads a copy, and can be assigned to or deleted.

    Numbers of fixed length come as one array. Text, bytes and values of variable length come as a
    list. Reading an entity that has no value gives the default, or raises `NotFoundError`.
    """

    def __init__(self, view: Source, name: str) -> None:
        self._view, self.name = view, name
        #: `value_type` is the name of a NumPy type, or "reference", "text" or "bytes".
        #: `components` is `None` if the length varies. `storage` is "dense", "sparse", "bits" or
        #: "mesh_wide".
        self.value_type, self.components, self.storage, _ = view().tag_info(name)
        self.dtype = np.dtype(_NUMPY_TYPES.get(self.value_type, self.value_type))
        self._is_list = self.components is None or self.value_type in ("text", "bytes")
        self._tail = (self.components,) if self.components and self.components > 1 else ()

    @property
    def attrs(self) -> Attributes:
        """The tag's attributes, which are those of the field of its name."""
        return Attributes(self._view, ("field", self.name))

    def _encode(self, value: Any) -> Array:
        return _encode(self.name, self.value_type, self.components, value)

    def _decode(self, value: Array) -> Any:
        if self.value_type == "text":
            return value.tobytes().rstrip(b"\0").decode()
        if self.value_type == "bytes":
            return value.tobytes()
        return value[0] if self.components == 1 else value

    def __getitem__(self, entities: Selection) -> Any:
        view = self._view()
        rows = select(view, entities)
        values, ends = view.tag_get(self.name, rows)
        if is_one(entities):
            return self._decode(values)
        if not self._is_list:
            return values.reshape(len(rows), *self._tail)
        if self.components:
            return [self._decode(row) for row in values.reshape(-1, self.components)]
        return [self._decode(value) for value in np.split(values, ends)[:-1]]

    def __setitem__(self, entities: Selection, values: Any) -> None:
        view = self._view()
        rows = select(view, entities)
        if not self._is_list:
            array = shaped(
                exact(values, self.dtype, self.name), (len(rows), *self._tail), self.name
            )
            rows, array = ascending(rows, array)
            view.tag_set(self.name, rows, flat(array))
            return
        if is_one(entities) or isinstance(values, str | bytes):
            values = [values] * len(rows)
        if len(values) != len(rows):
            raise InvalidInputError(f"{self.name}: expected {len(rows)} values, got {len(values)}")
        view.tag_set_each(self.name, rows, [self._encode(value) for value in values])

    def __delitem__(self, entities: Selection) -> None:
        view = self._view()
        view.tag_remove(self.name, select(view, entities))

    def entities(self, value: ArrayLike | None = None) -> Handles:
        """The entities that have a value of their own, or that have just this one."""
        wanted = None if value is None else self._encode(value)
        return self._view().tagged(self.name, wanted).handles()

    def __repr__(self) -> str:
        size = self.components or "any number"
        return f"<meshstore.Tag {self.name!r}: {self.storage}, {size} of {self.value_type}>"


class Tags(Named[Tag]):
    """All tags by name, the fields of `point_data` and `cell_data` among them."""

    __slots__ = ()

    def _names(self) -> list[str]:
        return self._view().tag_names()

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self._view().has_tag(name)

    def __getitem__(self, name: str) -> Tag:
        return Tag(self._view, name)

    def __delitem__(self, name: str) -> None:
        self._view().tag_delete(name)

    def create(
        self,
        name: str,
        dtype: DTypeLike = np.float64,
        components: int | EllipsisType | None = ...,
        *,
        storage: Literal["dense", "sparse", "bits", "mesh_wide"] = "dense",
        bits: int = 1,
        default: Any = None,
    ) -> Tag:
        """Makes a tag, which takes no space until it has values.

        `dtype` is a NumPy type, `str`, `bytes`, or "reference" for references that are emptied when
        their entity is deleted. `components` is the length of a value, or `None` to let it vary;
        unless given, it is 1 for numbers and varies for text and bytes. The storage "bits" packs
        one number of `bits` bits for each entity, whatever `dtype` is.
        """
        if dtype is str or dtype is bytes:
            kind = "text" if dtype is str else "bytes"
            usual = None
        else:
            is_reference = isinstance(dtype, str) and dtype == "reference"
            kind = "reference" if is_reference else stored_type(np.empty(0, dtype))
            usual = 1
        components = usual if components is ... else components
        kind = "uint8" if storage == "bits" else kind
        fill = None if default is None else _encode(name, kind, components, default)
        self._view().tag_create(name, kind, components, (storage, bits), fill)
        return self[name]

    def rename(self, name: str, new_name: str) -> None:
        """Gives a tag another name."""
        self._view().tag_rename(name, new_name)
