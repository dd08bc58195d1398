"""The data sets that come with the package."""

import tomllib as _tomllib
from pathlib import Path as _Path
from typing import TYPE_CHECKING

import pandas as _pd

from bayesbdm.data import Stock as _Stock
from bayesbdm.data import read_stock as _read_stock
from bayesbdm.errors import unknown_name as _unknown_name
from bayesbdm.resources import bundled as _bundled
from bayesbdm.resources import stock_path as _stock_path
from bayesbdm.resources import stock_settings as _stock_settings

if TYPE_CHECKING:
    from bayesbdm.model import Model

__all__ = ["describe", "load", "model", "names", "table", "table_names"]


def names() -> list[str]:
    """Return the names of the bundled stocks."""
    return sorted(path.stem for path in _bundled("datasets").glob("*.toml"))


def load(name: str, *, full: bool = False) -> _Stock:
    """Return a bundled stock.

    Parameters
    ----------
    name : str
        One of `names`.
    full : bool
        Keep every year and index, in place of those of the stock's reference case.
    """
    data = _stock_settings(name)["data"]
    stock = _read_stock(_stock_path(name), name=data["name"], unit=data["unit"])
    if full:
        return stock
    return stock.select(
        since=data.get("since"), until=data.get("until"), indices=data.get("indices")
    )


def model(name: str) -> "Model":
    """Return a bundled stock's model, with the settings of its reference case."""
    from bayesbdm.model import Model

    return Model.from_dict(load(name), _stock_settings(name)["model"])


def describe(name: str) -> str:
    """Return what a bundled stock or table holds, and whom to credit for it."""
    if name in table_names():
        found = _tomllib.loads(_table_path(name).with_suffix(".toml").read_text("utf-8"))
    else:
        found = _stock_settings(name)
    return f"{found['description'].strip()}\n\nCredit: {found['credit'].strip()}"


def table_names() -> list[str]:
    """Return the names of the bundled tables from papers."""
    return sorted(path.stem for path in (_bundled("datasets") / "tables").glob("*.toml"))


def table(name: str) -> _pd.DataFrame:
    """Return one of `table_names`, as its paper prints it. `describe` gives units and credit."""
    return _pd.read_csv(_table_path(name))


def _table_path(name: str) -> _Path:
    if name not in table_names():
        raise _unknown_name("table", name, table_names())
    return _bundled("datasets") / "tables" / f"{name}.csv"
