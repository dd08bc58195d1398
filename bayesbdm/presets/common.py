"""What the presets share."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesbdm.data import Stock
from bayesbdm.errors import InputError, unknown_name
from bayesbdm.model import Model


def yearly_catches(stock: Stock, preset: str) -> NDArray[np.float64]:
    """Return each calendar year's catch, refusing a stock that a preset cannot scale itself to."""
    if not isinstance(stock, Stock):
        raise InputError(
            f"presets.{preset} needs a Stock, not a {type(stock).__name__}. "
            "Make one with read_stock(path) or Stock.from_frame(df)."
        )
    if not stock.catch.any():
        raise InputError(f"Every catch is zero, so presets.{preset} has no scale. Use Model.")
    return np.bincount(stock.year - stock.year[0], weights=stock.catch).astype(float)


def has_se(stock: Stock) -> dict[str, bool]:
    """Return whether the table gives each index's standard errors."""
    columns = zip(stock.index_names, stock.index_se.T, strict=True)
    return {name: not np.isnan(errors).all() for name, errors in columns}


def built(stock: Stock, chosen: Mapping[str, Any], overrides: Mapping[str, Any]) -> Model:
    """Return the model of a preset's choices, with the user's in their place."""
    valid = [field.name for field in dataclasses.fields(Model) if field.init]
    for name in overrides:
        if name not in valid:
            raise unknown_name("model setting", name, valid)
    return Model(stock, **{**chosen, **overrides})
