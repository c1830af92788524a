"""SciPy's sparse matrices as plain arrays and one attribute. SciPy is imported only to read one."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import Array
from ._attributes import RESERVED
from .errors import DamagedError

#: On the array of a matrix's values: its format, its shape, and whether it is a SciPy array.
MARK = RESERVED + "sparse"

#: The arrays of indices for each format. Those of a matrix `K` are named `K@indices` and so on.
_INDICES = {
    **dict.fromkeys(["csr", "csc", "bsr"], ("indices", "indptr")),
    **dict.fromkeys(["coo", "dok", "lil"], ("coords",)),
    "dia": ("offsets",),
}


def is_sparse(value: object) -> bool:
    scipy = sys.modules.get("scipy.sparse")
    return scipy is not None and bool(scipy.issparse(value))


def index_names(name: str, mark: dict[str, Any] | None) -> list[str]:
    return [f"{name}@{part}" for part in _INDICES.get(mark["format"], ())] if mark else []


def taken_apart(matrix: Any) -> tuple[dict[str, Any], list[Array]]:
    """The mark, and the values followed by the arrays of indices."""
    is_array = not sys.modules["scipy.sparse"].isspmatrix(matrix)
    mark = {"format": matrix.format, "shape": tuple(map(int, matrix.shape)), "array": is_array}
    parts = _INDICES[matrix.format]
    if parts != ("coords",):
        return mark, [matrix.data, *(getattr(matrix, part) for part in parts)]
    entries = matrix.tocoo()
    coordinates = (entries.row, entries.col) if entries.ndim == 2 else entries.coords
    return mark, [entries.data, np.stack(coordinates)]


def put_together(name: str, mark: dict[str, Any], read: Callable[[str], Array]) -> Any:
    """A matrix that owns its data, since SciPy sorts and sums entries in place."""
    import scipy.sparse

    form, (values, *indices) = mark["format"], map(read, [name, *index_names(name, mark)])
    try:
        built_as = "coo" if _INDICES[form] == ("coords",) else form
        build = getattr(scipy.sparse, f"{built_as}_{'array' if mark['array'] else 'matrix'}")
        if built_as == "coo":
            return build((values, tuple(indices[0])), shape=mark["shape"]).asformat(form)
        matrix = build((values, *indices), shape=mark["shape"])
        if form != "dia":
            # SciPy's compiled code trusts the indices, and its constructor may narrow their type.
            matrix.check_format(full_check=True)
            matrix.indices = matrix.indices.astype(indices[0].dtype, copy=False)
            matrix.indptr = matrix.indptr.astype(indices[1].dtype, copy=False)
    except (KeyError, TypeError, ValueError) as error:
        raise DamagedError(f"the arrays of {name!r} make no sparse matrix: {error}") from error
    return matrix
