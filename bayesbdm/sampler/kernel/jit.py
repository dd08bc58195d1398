"""Compilation with a disk cache that notices a change in any file of the kernel."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba import types
from numba.core.caching import FunctionCache, NullCache
from numba.core.ccallback import CFunc

from bayesbdm.model import curves, density, dynamics

# numba checks only the file that defines a function, not the files of those it calls.
_CONSTANTS = [
    (name, value)
    for module in (curves, density, dynamics)
    for name, value in vars(module).items()
    if name.isupper() and isinstance(value, float)
]
_SOURCE = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
DIGEST = hashlib.sha256(_SOURCE + repr(_CONSTANTS).encode()).hexdigest()[:8]

# An exception inside a callback would abort the sampler, so division by zero gives inf or NaN.
# The fast-math flags are those that leave inf and NaN alone.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}

_NUMBERS = types.CPointer(types.float64)
# A log density as a C function of the dimension, the point, room for the gradient, and any data.
DENSITY = types.float64(types.int64, _NUMBERS, _NUMBERS, types.voidptr)


class _ForgivingCache(FunctionCache):
    """A cache that is only ever a saving: a damaged one is rebuilt, and a full disk ignored."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        # numba would compile again whenever the file's date changes, as it does under git.
        source = Path(function.__code__.co_filename).read_bytes()
        self._cache_file._source_stamp = hashlib.sha256(source).digest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling raises many kinds
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def _cache(function: Any) -> Any:
    function.__qualname__ += f"_{DIGEST}"
    try:
        return _ForgivingCache(function)
    except RuntimeError:  # no folder can be written to
        return NullCache()


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls."""
    cache = _cache(function)
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    compiled._cache = cache
    return compiled


def stage(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function that only compiled code calls, which spares it a Python wrapper."""
    bare: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**bare, **_OPTIONS | options)(function)


def summing(function: Callable[..., Any]) -> Any:
    """Compile a `stage` whose sums may be taken in any order, and so several terms at once."""
    return stage(function, fastmath=_OPTIONS["fastmath"] | {"reassoc"})


def callback(signature: Any, function: Callable[..., Any]) -> Any:
    """Compile a function that the sampler calls through a C pointer."""
    cache = _cache(function)
    compiled = CFunc(function, (signature.args, signature.return_type), {}, dict(_OPTIONS))
    compiled._cache = cache
    compiled.compile()
    return compiled
