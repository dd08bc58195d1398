"""A rule as plain data, so that a saved replicate is used again only for the same rule."""

import functools
import types
from collections.abc import Mapping
from typing import Any

import numpy as np

_LIBRARIES = ("bayesbdm", "builtins", "abc", "math", "numpy", "pandas", "scipy", "statistics")
_MAX_DEPTH = 12


class OpaqueError(Exception):
    """Something that a rule depends on cannot be written down, so a change might go unseen."""


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _names(code: types.CodeType) -> set[str]:
    inner = [_names(item) for item in code.co_consts if isinstance(item, types.CodeType)]
    return set(code.co_names).union(*inner)


def _parts(value: Any) -> Any:
    """Return what decides how an object behaves."""
    if isinstance(value, types.CodeType):
        return [value.co_code.hex(), value.co_names, value.co_consts]
    if isinstance(value, types.FunctionType):
        used = sorted(_names(value.__code__) & value.__globals__.keys())
        read = {name: value.__globals__[name] for name in used}
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, read, cells]
    if isinstance(value, type):
        own = [n for n in vars(value) if n == "__call__" or not n.startswith(("__", "_abc_"))]
        return [value.__qualname__, {name: vars(value)[name] for name in own}, value.__bases__]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, property):
        return [value.fget]
    if hasattr(value, "needs_fit") and hasattr(value, "__dict__"):
        return [type(value), vars(value)]
    raise OpaqueError(f"a {type(value).__name__}")


def identity(value: Any, within: tuple[int, ...] = ()) -> Any:
    """Return a rule's parameters and, if a user wrote it, its code and the values that it reads."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        return np.asarray(value)
    if isinstance(value, types.ModuleType) and _is_library(value.__name__):
        return value.__name__
    named = isinstance(value, type | types.FunctionType | types.BuiltinFunctionType)
    if isinstance(value, np.ufunc) or (named and _is_library(value.__module__)):
        return value.__name__
    if id(value) in within:
        return "itself"
    if len(within) > _MAX_DEPTH:
        raise OpaqueError("too many layers of objects")
    within = (*within, id(value))
    if isinstance(value, Mapping):
        return [[repr(key), identity(item, within)] for key, item in value.items()]
    items = value if isinstance(value, list | tuple) else _parts(value)
    return [identity(item, within) for item in items]
