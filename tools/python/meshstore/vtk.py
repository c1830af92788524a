"""Plays a store, an archive or a job's folder in VTK, and in ParaView as a plugin.

    reader = meshstore.vtk.Reader("run.mstore")
    reader.UpdateTimeStep(0.5)
    grid = reader.GetOutput()

`python -m meshstore.vtk` says how to load this file into ParaView.
"""

# ruff: noqa: E402
import importlib.util
import os
import sys
import warnings
import weakref
from typing import Any

_FILE = os.path.realpath(__file__)

# This comes before VTK is imported, since only ParaView's own Python may have that.
if __name__ == "__main__":
    print(f"""\
In ParaView, choose Tools > Manage Plugins > Load New, pick

    {_FILE}

and tick Auto Load. File > Open then takes a store, an archive or a job's folder.
In pvpython, call LoadPlugin({_FILE!r}, ns=globals()).
ParaView's Python must be 3.11 or later. Debian 12's ParaView loads no Python plugin until
its Python shell has run: import inspect; inspect.getargspec = inspect.getfullargspec""")
    sys.exit()

#: ParaView runs this file by itself, in a Python that may not know where the package is.
_IS_PLUGIN = not __package__
if _IS_PLUGIN and "meshstore" not in sys.modules:
    _package = os.path.join(os.path.dirname(_FILE), "__init__.py")
    _spec: Any = importlib.util.spec_from_file_location("meshstore", _package)
    sys.modules["meshstore"] = importlib.util.module_from_spec(_spec)
    _spec.loader.exec_module(sys.modules["meshstore"])

import numpy as np
from vtkmodules.util import numpy_support
from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonCore import vtkDataArraySelection, vtkOutputWindow, vtkPoints, vtkVersion
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkDataObject, vtkUnstructuredGrid
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as _Pipeline

from meshstore import _native
from meshstore.errors import ConversionWarning, Error

__all__ = ["Reader"]

_VERSION = (vtkVersion.GetVTKMajorVersion(), vtkVersion.GetVTKMinorVersion())
#: A mask takes a byte for every point or cell, so more than this many start out unticked.
_MASKS_TICKED = 32
_PLACES = ("PointData", "CellData", "FieldData")


def _vtk_array(values: Any, name: str | None = None) -> Any:
    """The VTK array that shows, and keeps alive, a NumPy array."""
    array = numpy_support.numpy_to_vtk(values)
    array.SetName(name)
    return array


def _cell_array(offsets: Any, items: Any) -> Any:
    cells = vtkCellArray()
    cells.SetData(_vtk_array(offsets), _vtk_array(items))
    # Older versions take the memory and let go of the arrays that kept it alive.
    cells.GetOffsetsArray()._meshstore_memory = offsets
    cells.GetConnectivityArray()._meshstore_memory = items
    return cells


def _set_cells(grid: Any, arrays: dict[str, Any]) -> None:
    types = _vtk_array(arrays["Types"])
    cells = _cell_array(arrays["Offsets"], arrays["Connectivity"])
    if "FaceOffsets" not in arrays:
        grid.SetCells(types, cells)
        return
    bounds, corners, firsts = (
        arrays[name] for name in ("FaceOffsets", "FaceConnectivity", "PolyhedronOffsets")
    )
    if hasattr(grid, "SetPolyhedralCells"):
        faces_of_cells = _cell_array(firsts, arrays["PolyhedronToFaces"])
        grid.SetPolyhedralCells(types, cells, faces_of_cells, _cell_array(bounds, corners))
        return
    # Before VTK 9.4, each polyhedron is its number of faces, and then each face after its length.
    counts = np.diff(firsts)
    starts = (bounds + np.arange(len(bounds)))[firsts[:-1][counts > 0]]
    stream = np.insert(np.insert(corners, bounds[:-1], np.diff(bounds)), starts, counts[counts > 0])
    places = np.full(len(counts), -1, np.int64)
    places[counts > 0] = starts + np.arange(len(starts))
    lists = (numpy_support.numpy_to_vtkIdTypeArray(it, deep=True) for it in (places, stream))
    grid.SetCells(types, cells, *lists)


def _ticked(selection: Any, ticked: bool) -> list[str]:
    names = map(selection.GetArrayName, range(selection.GetNumberOfArrays()))
    return [name for name in names if bool(selection.ArrayIsEnabled(name)) == ticked]


class Reader(VTKPythonAlgorithmBase):  # type: ignore[misc]
    """A source of `vtkUnstructuredGrid`, with a time step for each checkpoint.

    It only reads, so it works beside a running solver. A path that cannot be opened raises here;
    a later failure is reported through VTK's error events, and leaves the output empty.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        super().__init__(nInputPorts=0, nOutputPorts=1, outputType="vtkUnstructuredGrid")
        self._path: str | None = None
        self._player: _native.VtkPlayer | None = None
        #: Whether the run has moved on since the pipeline last asked for its steps.
        self._is_stale = False
        self._is_listing = False
        self._mesh = vtkUnstructuredGrid()
        self._arrays: dict[tuple[str, str], Any] = {}
        self._warned: set[str] = set()
        self._selections = [vtkDataArraySelection() for _ in range(3)]
        # A strong reference from VTK's side would keep the reader, and its pin, for ever.
        this = weakref.ref(self)

        def changed(*_: object) -> None:
            if (reader := this()) is not None and not reader._is_listing:
                reader.Modified()

        for selection in self._selections:
            selection.AddObserver("ModifiedEvent", changed)
        if path is not None:
            self.SetFileName(path)
            self._list()

    def SetFileName(self, path: str | os.PathLike[str]) -> None:
        """Plays another store, archive or job's folder."""
        if os.fspath(path) != self._path:
            self._path, self._player = os.fspath(path), None
            self.Modified()

    def GetFileName(self) -> str | None:
        """What is played."""
        return self._path

    def GetPointDataArraySelection(self) -> Any:
        """The arrays on points that are loaded."""
        return self._selections[0]

    def GetCellDataArraySelection(self) -> Any:
        """The arrays on cells that are loaded."""
        return self._selections[1]

    def GetGroupSelection(self) -> Any:
        """The groups to show, their sides included. With none enabled, the whole mesh shows."""
        return self._selections[2]

    def GetTimestepValues(self) -> list[float]:
        """The time of each checkpoint, in rising order. None of them if there is no checkpoint."""
        self.Refresh()
        return [] if self._path is None else self._open().times()

    def GetOutput(self) -> Any:
        """The grid of the last update."""
        return self.GetOutputDataObject(0)

    def Refresh(self) -> bool:
        """Looks for new and deleted checkpoints, and says whether the next update will differ."""
        if self._player is not None:
            self._is_stale |= self._player.refresh()
        if self._is_stale:
            self.Modified()
        return self._is_stale

    def UpdateInformation(self) -> Any:
        """Announces the checkpoints that there are now."""
        self._attempt(self.Refresh)
        return super().UpdateInformation()

    def _open(self) -> _native.VtkPlayer:
        if self._player is None:
            self._player = _native.VtkPlayer(self._path or "", _VERSION < (9, 7))
        return self._player

    def _attempt(self, work: Any, *arguments: Any) -> int:
        """Does the work of a pipeline pass, from which no exception may escape."""
        try:
            work(*arguments)
        except (Error, OSError) as error:
            self._player = None
            if self.HasObserver("ErrorEvent"):
                self.InvokeEvent("ErrorEvent", str(error))
            else:
                vtkOutputWindow.GetInstance().DisplayErrorText(f"meshstore: {error}\n")
            return 0
        return 1

    def _list(self) -> None:
        """Offers the names of arrays and groups that are new."""
        *arrays, groups = self._open().names()
        self._is_listing = True
        for selection, names in zip(self._selections, arrays, strict=False):
            masks = {name for name in names if name.startswith("group:")}
            for name in names:
                selection.AddArray(name, name not in masks or len(masks) <= _MASKS_TICKED)
        for name in groups:
            self.GetGroupSelection().AddArray(name, False)
        self._is_listing = False

    def RequestInformation(self, request: Any, inputs: Any, outputs: Any) -> int:
        """VTK's call for the time steps."""
        return self._attempt(self._announce, outputs.GetInformationObject(0))

    def _announce(self, information: Any) -> None:
        self._open().refresh()
        self._is_stale = False
        self._list()
        information.Set(self.CAN_HANDLE_PIECE_REQUEST(), 1)
        information.Remove(_Pipeline.TIME_STEPS())
        information.Remove(_Pipeline.TIME_RANGE())
        if times := self._open().times():
            information.Set(_Pipeline.TIME_STEPS(), times, len(times))
            information.Set(_Pipeline.TIME_RANGE(), [times[0], times[-1]], 2)

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        """VTK's call for the grid at a time."""
        output = vtkUnstructuredGrid.GetData(outputs)
        return self._attempt(self._fill, outputs.GetInformationObject(0), output)

    def _fill(self, information: Any, output: Any) -> None:
        def asked(key: Any, otherwise: Any) -> Any:
            return information.Get(key) if information.Has(key) else otherwise

        time, arrays, messages = self._open().frame(
            asked(_Pipeline.UPDATE_TIME_STEP(), -np.inf),
            (
                asked(_Pipeline.UPDATE_PIECE_NUMBER(), 0),
                asked(_Pipeline.UPDATE_NUMBER_OF_PIECES(), 1),
            ),
            [_ticked(selection, False) for selection in self._selections[:2]],
            _ticked(self.GetGroupSelection(), True),
        )
        if not arrays:
            self._mesh = vtkUnstructuredGrid()
        if cells := {name: values for place, name, *_, values in arrays if place == "Cells"}:
            points, self._mesh = self._mesh.GetPoints(), vtkUnstructuredGrid()
            self._mesh.SetPoints(points)
            _set_cells(self._mesh, cells)
        kept, self._arrays = self._arrays, {}
        for place, name, components, units, values in arrays:
            if place == "Points" and values is not None:
                points = vtkPoints()
                points.SetData(_vtk_array(values.reshape(-1, 3)))
                self._mesh.SetPoints(points)
            elif place in _PLACES and values is None:
                self._arrays[place, name] = kept[place, name]
            elif place in _PLACES:
                array = self._arrays[place, name] = _vtk_array(values.reshape(-1, components), name)
                if units is not None:
                    array.GetInformation().Set(array.UNITS_LABEL(), units)
        output.ShallowCopy(self._mesh)
        for (place, _), array in self._arrays.items():
            getattr(output, f"Get{place}")().AddArray(array)
        if time is not None:
            output.GetInformation().Set(vtkDataObject.DATA_TIME_STEP(), time)
        for message in messages:
            if message not in self._warned:
                self._warned.add(message)
                warnings.warn(message, ConversionWarning, stacklevel=1)


def _proxy(name: str, label: str, **opens: Any) -> Any:
    """The reader as ParaView knows it. `opens` says what File > Open gives it."""
    from paraview.util.vtkAlgorithm import smdomain, smhint, smproperty, smproxy

    def passing(method: str) -> Any:
        def call(self: Reader) -> Any:
            return getattr(Reader, method)(self)

        call.__name__ = method
        return call

    def SetFileName(self: Reader, path: str | None) -> None:
        if path:
            Reader.SetFileName(self, path)

    chooser = (
        "<UseDirectoryName/>" if "is_directory" in opens else '<FileChooser extensions="mstore"/>'
    )
    file_name = smdomain.filelist()(smhint.xml(chooser)(SetFileName))
    times = smproperty.doublevector(
        name="TimestepValues", information_only="1", si_class="vtkSITimeStepsProperty"
    )
    members = {
        "__module__": __name__,
        "SetFileName": smproperty.stringvector(name="FileName", default_values="")(file_name),
        "GetTimestepValues": times(passing("GetTimestepValues")),
        # ParaView asks a live source this, at the interval below.
        "GetNeedsUpdate": lambda self, *_: bool(self._attempt(self.Refresh) and self._is_stale),
    }
    for title, method in [
        ("PointArrays", "GetPointDataArraySelection"),
        ("CellArrays", "GetCellDataArraySelection"),
        ("Groups", "GetGroupSelection"),
    ]:
        members[method] = smproperty.dataarrayselection(name=title)(passing(method))
    live = smhint.xml('<LiveSource interval="1000"/>')(type(name, (Reader,), members))
    return smproxy.reader(name=name, label=label, support_reload=False, **opens)(live)


if _IS_PLUGIN:
    import vtkmodules

    paraview_plugin_name, paraview_plugin_version = "meshstore", _native.VERSION
    MeshstoreReader = _proxy(
        "MeshstoreReader", "Meshstore Reader", extensions="mstore", file_description="Meshstore"
    )
    MeshstoreFolderReader = _proxy(
        "MeshstoreFolderReader",
        "Meshstore Folder Reader",
        filename_patterns="*",
        is_directory=True,
        file_description="Meshstore archive or job",
    )

    # ParaView files a plugin under its file's name, so from now on `import vtk` finds this one.
    __path__ = vtkmodules.__path__

    def __getattr__(name: str) -> Any:
        if not name.lower().startswith("vtk"):
            raise AttributeError(name)
        return getattr(importlib.import_module("vtkmodules.all"), name)
