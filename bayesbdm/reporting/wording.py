"""Numbers and names as a report shows them.

Each kind of number has one form: estimates three figures, catches in full, probabilities whole
percentages, and rho and MASE two decimals.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from bayesbdm.display import rounded
from bayesbdm.results import comparison
from bayesbdm.results.wording import listed as listed
from bayesbdm.results.wording import percent

MISSING = "\N{EN DASH}"

_NAMES = {
    "r": "Growth rate, r",
    "K": "Carrying capacity, K",
    "sigma_process": "Process SD",
    "initial_depletion": "Initial depletion",
    "phi": "Bmsy/K",
    "q": "Catchability, q",
    "catchability": "Catchability",
    "sigma_extra": "Estimated observation SD",
    "sigma_fishing": "SD of the yearly change in fishing",
    "sigma_catch": "Catch SD",
    "effect": "Effect",
    "msy": "MSY",
    "b_msy": "Bmsy",
    "h_msy": "{rate}msy",
    "biomass": "Biomass, B",
    "depletion": "Depletion, B/K",
    "harvest_rate": "{fishing}, {rate}",
    "b_over_bmsy": "B/Bmsy",
    "h_over_hmsy": "{rate}/{rate}msy",
}
FISHING = {"H": "Harvest rate", "F": "Fishing mortality"}


def name(quantity: str, rate: str) -> str:
    """Return a quantity's name in words, with the rate written as "H" or "F"."""
    kind, _, member = quantity.partition("[")
    if kind not in _NAMES:
        return quantity
    named = _NAMES[kind].format(rate=rate, fishing=FISHING[rate])
    return f"{named}: {member[:-1]}" if member else named


def names(quantities: Iterable[str], rate: str) -> list[str]:
    """Return the `name` of each quantity."""
    return [name(quantity, rate) for quantity in quantities]


def figure(value: Any) -> str:
    """Return a number to three significant figures."""
    if pd.isna(value):
        return MISSING
    return "0" if value == 0 else rounded(value)


def catch(value: Any) -> str:
    """Return a catch in full, or to three figures if it is small."""
    if pd.isna(value):
        return MISSING
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def decimals(values: Iterable[Any], places: int) -> list[str]:
    """Return numbers to a fixed number of decimal places."""
    return [MISSING if pd.isna(value) else f"{value:z,.{places}f}" for value in values]


def percents(values: Iterable[Any]) -> list[str]:
    """Return probabilities as percentages that never round to certainty."""
    return [MISSING if pd.isna(value) else percent(value) for value in values]


def estimate(row: Any) -> str:
    """Return a row's median, with its interval in brackets."""
    return MISSING if pd.isna(row["median"]) else comparison.estimate(row)


def estimates(table: pd.DataFrame) -> list[str]:
    """Return the `estimate` of each row."""
    return [estimate(row) for _, row in table.iterrows()]


def units(table: pd.DataFrame) -> list[str]:
    """Return a table's units, with none for a ratio."""
    return ["" if unit == "ratio" else unit for unit in table["unit"]]


def between(low: str, high: str) -> str:
    """Return "from a to b", or "a" where they are the same."""
    return low if low == high else f"from {low} to {high}"


def spread(values: pd.Series, form: Any = figure) -> str:
    """Return "from a to b" of some values."""
    return between(form(values.min()), form(values.max()))


def shown(columns: Mapping[str, Iterable[Any]]) -> pd.DataFrame:
    """Return columns as a table of text."""
    return pd.DataFrame({name: [str(cell) for cell in cells] for name, cells in columns.items()})
