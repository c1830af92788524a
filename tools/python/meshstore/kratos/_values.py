"""Small values: those of process info, of parts and of properties, with tables and laws."""

import contextlib
import functools
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import KratosMultiphysics as km
import numpy as np

from .._arrays import Array
from .._model import ModelPart
from .._values import Values
from ..errors import Error, NotFoundError

Tables: TypeAlias = dict[tuple[str, str], Array]

KNOWN = km.KratosGlobals
#: Ends the name under which a flag is stored.
FLAG = ":flag"
FLAGS = {
    name: flag
    for name, flag in vars(km).items()
    if type(flag) is km.Flags and not name.startswith("ALL_")
}
_LAW = "CONSTITUTIVE_LAW"
_OPAQUE = (km.ConstitutuveLawVariable, km.DoubleQuaternionVariable, km.IntegerVectorVariable)
_PLAIN = (bool, int, float, str)
_ARRAYS = {getattr(km, f"Array1DVariable{length}"): length for length in (3, 4, 6, 9)}


def find_variable(name: str) -> Any:
    """The variable of this name, if Python can have its values."""
    try:
        return KNOWN.GetVariable(name) if KNOWN.HasVariable(name) else None
    except ValueError:
        return None


def readable(holder: Any, name: str, lost: list[str]) -> Any:
    """The variable of this name, if Kratos gives its values on such a holder."""
    key = find_variable(name)
    with contextlib.suppress(TypeError):
        if key is not None and not isinstance(key, _OPAQUE):
            holder.Has(key)
            return key
    lost.append(f"{name} is not saved, as Kratos does not give its value")
    return None


def variable(name: str) -> Any:
    """As `find_variable`, for one that a store has and so must be known."""
    if (found := find_variable(name)) is None:
        raise NotFoundError(f"Kratos has no variable {name}; import the application that has it")
    return found


def real_shape(key: Any) -> tuple[int, ...] | None:
    """The shape of a variable of reals whose size is fixed."""
    if isinstance(key, km.DoubleVariable):
        return ()
    return (_ARRAYS[type(key)],) if type(key) in _ARRAYS else None


def to_python(value: Any) -> Any:
    if isinstance(value, km.Matrix):
        rows, columns = value.Size1(), value.Size2()
        return (
            np.array(value).reshape(rows, columns) if rows * columns else np.empty((rows, columns))
        )
    return value if isinstance(value, _PLAIN) else np.array(value, float)


def to_kratos(key: Any, value: Any) -> Any:
    if isinstance(key, km.MatrixVariable):
        return km.Matrix(np.ascontiguousarray(value)) if value.size else km.Matrix(*value.shape)
    if isinstance(key, km.VectorVariable):
        return km.Vector(value.tolist())
    return getattr(km, f"Array{len(value)}")(value.tolist()) if np.ndim(value) else value


def _serialized(set_value: Callable[[Any], None], trace: Any) -> bytes:
    """What Kratos's serializer makes of one value of properties, which shows more than Python."""
    model = km.Model()
    part = model.CreateModelPart("probe")
    set_value(part.CreateNewProperties(1))
    serializer = km.StreamSerializer(trace)
    serializer.Save("probe", part)
    return bytes(serializer.__getstate__()[0])


def _law_name(law: Any) -> str | None:
    """The name that a law is registered under, which need not be that of its class in Python."""
    trace = km.SerializerTraceType.SERIALIZER_TRACE_ALL
    text = _serialized(lambda properties: properties.SetValue(km.CONSTITUTIVE_LAW, law), trace)
    words = (word.decode() for word in re.findall(rb'"(\w+)"', text))
    return next(filter(KNOWN.HasConstitutiveLaw, words), None)


def _rows(table: Any) -> Array:
    """Kratos prints rows to six digits, which says where the serializer has the exact ones."""
    printed = np.array(" ".join(str(table).splitlines()[1:]).split(), float).reshape(-1, 2)
    trace = km.SerializerTraceType.SERIALIZER_NO_TRACE
    data = _serialized(lambda properties: properties.SetTable(km.TIME, km.TIME, table), trace)
    for start in reversed(range(len(data) - printed.nbytes + 1)):
        rows = np.frombuffer(data, float, printed.size, start).reshape(-1, 2)
        if all(
            math.isclose(*pair, rel_tol=1e-5) for pair in zip(rows.flat, printed.flat, strict=True)
        ):
            return rows.copy()
    raise Error("this version of Kratos does not give the rows of a table")


@functools.cache
def _variables(names: str) -> dict[str, Any]:
    """By name, all but the components of others. Importing an application changes `names`."""
    found = {name: find_variable(name) for name in names.split()}
    return {name: key for name, key in found.items() if key and " component " not in str(key)}


def _read(holder: Any, names: Iterable[str], lost: list[str]) -> dict[str, Any]:
    values = {}
    for name in names:
        if name == _LAW and (law := _law_name(holder[km.CONSTITUTIVE_LAW])):
            values[name] = law
        elif (key := readable(holder, name, lost)) and holder.Has(key):
            values[name] = to_python(holder[key])
    return values


def _printed_names(holder: Any) -> list[str]:
    """Kratos lists the values of process info and of properties only in print."""
    return [
        name for name in re.findall(r"^    (\w+) : ", str(holder), re.M) if KNOWN.HasVariable(name)
    ]


def _flags(holder: Any) -> dict[str, bool]:
    return {name + FLAG: holder.Is(flag) for name, flag in FLAGS.items() if holder.IsDefined(flag)}


def of_part(part: Any, lost: list[str]) -> dict[str, Any]:
    """A part's own values and flags."""
    known = _variables(KNOWN.Kernel.GetAllVariableNames())
    return _read(part, [name for name, key in known.items() if part.Has(key)], lost) | _flags(part)


def of_properties(properties: Any, lost: list[str]) -> tuple[dict[str, Any], Tables]:
    """Values and tables. The names of those of the sub properties 5 start with `5/`."""
    values, tables = _read(properties, _printed_names(properties), lost), {}
    if "accessor" in str(properties).lower():
        lost.append(f"the accessors of the properties {properties.Id} are not saved")
    if properties.HasTables():
        keys = [int(key) for key in re.findall(r"^Table key: (\d+)", str(properties), re.M)]
        names = KNOWN.Kernel.GetDoubleVariableNames().split()
        reals = {name: variable(name) for name in names}
        # A table's key has that of its result in its low half.
        ends = {key % 2**32 for key in keys}
        for result in [name for name, key in reals.items() if key.Key() % 2**32 in ends]:
            for argument, key in reals.items():
                if properties.HasTable(key, reals[result]):
                    tables[argument, result] = _rows(properties.GetTable(key, reals[result]))
        if len(tables) < len(keys):
            lost.append(f"some tables of the properties {properties.Id} are not saved")
    for sub in properties.GetSubProperties():
        own, own_tables = of_properties(sub, lost)
        values |= {f"{sub.Id}/{name}": value for name, value in {"": True, **own}.items()}
        tables |= {(f"{sub.Id}/{x}", y): rows for (x, y), rows in own_tables.items()}
    return values, tables


def fill(holder: Any, values: Mapping[str, Any]) -> None:
    """Sets values and flags. Other names with a colon or a slash are not the holder's own."""
    for name, value in values.items():
        if name.endswith(FLAG):
            holder.Set(FLAGS[name.removesuffix(FLAG)], value)
        elif name == _LAW:
            if not KNOWN.HasConstitutiveLaw(value):
                raise NotFoundError(
                    f"Kratos has no law {value}; import the application that has it"
                )
            holder[km.CONSTITUTIVE_LAW] = KNOWN.GetConstitutiveLaw(value).Clone()
        elif not re.search("[:/]", name):
            holder[variable(name)] = to_kratos(variable(name), value)


def fill_properties(properties: Any, values: Mapping[str, Any], tables: Tables) -> None:
    """Undoes `of_properties`."""
    fill(properties, {name: value for name, value in values.items() if "/" not in name})
    for (argument, result), rows in tables.items():
        if "/" not in argument:
            table = km.PiecewiseLinearTable()
            for row in rows.tolist():
                table.AddRow(*row)
            properties.SetTable(variable(argument), variable(result), table)
    for prefix in [name for name in values if re.fullmatch(r"\d+/", name)]:
        sub, skip = km.Properties(int(prefix[:-1])), len(prefix)
        fill_properties(
            sub,
            {
                name[skip:]: it
                for name, it in values.items()
                if name.startswith(prefix) and name[skip:]
            },
            {(x[skip:], y): rows for (x, y), rows in tables.items() if x.startswith(prefix)},
        )
        properties.AddSubProperties(sub)


def are_equal(first: Mapping[Any, Any], second: Mapping[Any, Any]) -> bool:
    """Whether two mappings have the same names, with the same bits for each."""

    def bits(values: Mapping[Any, Any]) -> dict[Any, Any]:
        return {name: (np.shape(it), np.asarray(it).tobytes()) for name, it in values.items()}

    return bits(first) == bits(second)


def replace(stored: Values, values: Mapping[str, Any]) -> None:
    """Makes `stored` equal `values`, in which a vector may have another length."""
    old = dict(stored)
    if are_equal(old, values):
        return
    for name in old:
        if name not in values or np.shape(values[name]) != np.shape(old[name]):
            del stored[name]
    stored.update(values)


def save_process_info(stored: ModelPart, info: Any, lost: list[str]) -> None:
    """Advances the store by the steps that Kratos has taken, so that older values move for free."""
    depth, infos = stored.buffer_depth, []
    for _ in range(depth):
        infos.append(_read(info, _printed_names(info), lost) | _flags(info))
        try:
            info = info.GetPreviousSolutionStepInfo()
        except RuntimeError:
            infos += infos[-1:] * (depth - len(infos))
            break

    def has_moved_by(steps: int) -> bool:
        return all(
            are_equal(stored.info_at(it), infos[it + steps]) for it in range(1, depth - steps)
        )

    for age in range(next(filter(has_moved_by, range(depth))), 0, -1):
        replace(stored.info, infos[age])
        stored.advance()
    replace(stored.info, infos[0])


def load_process_info(stored: ModelPart, part: Any) -> None:
    """Takes the steps again, while the part has no nodes."""
    before: dict[str, Any] = {}
    for age in reversed(range(stored.buffer_depth)):
        values = dict(stored.info_at(age))
        if age < stored.buffer_depth - 1:
            part.CloneTimeStep(values.get("TIME", 0.0))
        for name in {*before, "TIME", "DELTA_TIME"} - set(values):
            if name.endswith(FLAG):
                part.ProcessInfo.Reset(FLAGS[name.removesuffix(FLAG)])
            else:
                part.ProcessInfo.Erase(variable(name))
        fill(part.ProcessInfo, before := values)
