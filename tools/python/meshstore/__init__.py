"""A persistent, memory-mapped, crash-safe mesh database for simulation.

Start with `open`, `import_file` or `from_meshio`:

    with meshstore.open("run.mstore", "r+") as store:
        hottest = store.point_data["T"][:].max()
        with store.transaction() as tx:
            tx.point_data["T"][:10] = hottest
"""

import importlib

from . import errors, mpi
from ._adjacency import Adjacency, Graph, Sides
from ._archive import Archiver, ArchiveReport, archive, copy, thin
from ._attributes import Attributes
from ._checkpoints import Checkpoint, Checkpoints
from ._dataset import Dataset
from ._fields import CellData, Cells, EdgeData, FaceData, FieldData, PointData
from ._files import from_meshio, import_file
from ._handles import handles, indices, types
from ._links import LinkCollection, LinkCollections
from ._mesh import Mesh
from ._model import ModelPart, ModelParts
from ._native import VERSION as __version__
from ._ragged import Ragged
from ._series import Series
from ._sets import EntitySet, Groups
from ._spatial import Locations, Spatial
from ._store import Snapshot, Store, open
from ._stored_arrays import ArrayDataset, Arrays
from ._tags import Tag, Tags
from ._transaction import Transaction
from ._values import Properties, Values
from .errors import Error

__all__ = [
    "Adjacency",
    "ArchiveReport",
    "Archiver",
    "ArrayDataset",
    "Arrays",
    "Attributes",
    "CellData",
    "Cells",
    "Checkpoint",
    "Checkpoints",
    "Dataset",
    "EdgeData",
    "EntitySet",
    "Error",
    "FaceData",
    "FieldData",
    "Graph",
    "Groups",
    "LinkCollection",
    "LinkCollections",
    "Locations",
    "Mesh",
    "ModelPart",
    "ModelParts",
    "PointData",
    "Properties",
    "Ragged",
    "Series",
    "Sides",
    "Snapshot",
    "Spatial",
    "Store",
    "Tag",
    "Tags",
    "Transaction",
    "Values",
    "__version__",
    "archive",
    "copy",
    "errors",
    "from_meshio",
    "handles",
    "import_file",
    "indices",
    "mpi",
    "open",
    "thin",
    "types",
]


def __getattr__(name: str) -> object:
    # It needs VTK, which takes long to import and may not be there.
    if name == "vtk":
        return importlib.import_module(".vtk", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
