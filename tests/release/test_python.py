"""The names and signatures of the Python package."""

import importlib.util
import inspect
import sys
import types

from surface import Surface, assert_kept

import meshstore


def load_without_its_library(folder):
    """Imports another copy of the package over today's native module, whose names may differ."""
    native = sys.modules["released._native"] = types.ModuleType("released._native")
    native.__getattr__ = lambda name: getattr(meshstore._native, name, object)
    spec = importlib.util.spec_from_file_location("released", folder / "__init__.py")
    package = sys.modules["released"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    return package


def add_call(surface, path, function):
    is_operator = path.endswith("__") and not path.endswith("__init__")
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        if is_operator and one.default is one.empty:
            one = one.replace(name=f"operand_{place}")
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            surface.offer(path, one.kind.description)
            continue
        if one.kind != one.KEYWORD_ONLY:
            surface.offer(path, f"{one.name} as argument {place}")
        if one.kind != one.POSITIONAL_ONLY:
            surface.offer(path, f"{one.name} by name")
        if one.default is one.empty:
            surface.demand(path, one.name)
        else:
            surface.offer(path, f"{one.name}={one.default!r}")


def add_class(surface, path, kind):
    for base in kind.__mro__:
        if not base.__name__.startswith("_") and base.__name__ not in ("Named", "Generic", "ABC"):
            surface.offer(path, f"is a {base.__name__}")
        for name in [*vars(base).get("__annotations__", ()), *vars(base).get("__slots__", ())]:
            if not name.startswith("_"):
                surface.offer(f"{path}.{name}")
    for name, member in inspect.getmembers_static(kind):
        is_special = name.endswith("__") and inspect.isfunction(member)
        # Only the package can call a constructor that takes one of its views.
        if name == "__init__" and is_special and "view" in inspect.signature(member).parameters:
            continue
        if is_special or not name.startswith("_"):
            add(surface, f"{path}.{name}", member)


def add(surface, path, value):
    surface.offer(path)
    if inspect.ismodule(value):
        own = (n for n, it in vars(value).items() if inspect.isclass(it) and n[0] != "_")
        for name in getattr(value, "__all__", own):
            if name == "__version__":
                surface.offer(f"{path}.{name}")
            else:
                add(surface, f"{path}.{name}", getattr(value, name))
    elif inspect.isclass(value):
        add_class(surface, path, value)
    elif inspect.isfunction(value):
        add_call(surface, path, value)
    elif isinstance(value, property):
        surface.offer(path, "is read without a call")
        if value.fset:
            surface.offer(path, "can be assigned")
    return surface


def test_every_name_and_argument_is_kept(release):
    old = load_without_its_library(release / "tools/python/meshstore")
    old, new = (add(Surface(), "meshstore", package) for package in (old, meshstore))
    assert ("meshstore.open", "mode='r'") in old.offers
    assert_kept(old, new, added="meshstore.Checkpoints.current")
