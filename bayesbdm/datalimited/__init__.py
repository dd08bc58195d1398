"""Methods for stocks with less data than the main model needs.

The public names are those of `length` and `catch`. They are imported on first use, so that the
length methods do not wait for the catch methods to load.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayesbdm.datalimited.catch import *  # noqa: F403
    from bayesbdm.datalimited.length import *  # noqa: F403


def __getattr__(name: str) -> Any:
    names: list[str] = []
    for family in ("length", "catch"):
        module = _import_module(f"{__name__}.{family}")
        if name in module.__all__:
            return getattr(module, name)
        names += module.__all__
    if name == "__all__":
        return sorted(names)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __getattr__("__all__")
