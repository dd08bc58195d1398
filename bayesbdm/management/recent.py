"""What the recent catches say of the years ahead: their level, their seasons and the interim."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bayesbdm.arguments import number, sequence, whole
from bayesbdm.data import Stock
from bayesbdm.errors import InputError, warn
from bayesbdm.management.checks import one_or_more
from bayesbdm.management.population import Array, Source
from bayesbdm.model.catches import Catches

MAX_YEARS = 500
_PATTERN_YEARS = 3


def amount(value: float, stock: Stock) -> str:
    """Return a catch as text, with its unit."""
    return f"{value:,.0f} {stock.unit}" if value >= 1000 else f"{value:.4g} {stock.unit}"


def span(years: Iterable[int]) -> str:
    """Return "2016" or "2014 to 2016"."""
    first, *rest = years
    return f"{first} to {rest[-1]}" if rest else str(first)


def whole_years(source: Any) -> pd.DataFrame:
    """Return the reported catch of each whole year that is known, with a column for each season."""
    if (table := Catches.of(source).by_season()).empty:
        raise InputError("The catches cover no whole calendar year, so none can be projected.")
    return table


def last_catch(source: Any) -> float:
    """Return the reported catch of the last whole year that is known."""
    return float(whole_years(source).iloc[-1].sum())


def reference(source: Any, catch: float | None, years: int | None) -> tuple[float, str]:
    """Return the catch that percentages are of, and what it is."""
    if catch is not None:
        if years is not None:
            raise InputError("Give reference_catch or reference_years, not both.")
        catch = number("reference_catch", catch, 0, ends="(]")
        return catch, f"{amount(catch, source.stock)}, as given"
    totals = whole_years(source).sum(axis=1)
    recent = totals.iloc[-whole("reference_years", 1 if years is None else years, 1, len(totals)) :]
    meaning = f"the {'mean ' * (len(recent) > 1)}catch of {span(recent.index)}"
    if recent.index[0] + len(recent) < next_year(source.stock):
        meaning += ", since the years whose catch is unknown are left out"
    return float(recent.mean()), f"{amount(recent.mean(), source.stock)}, {meaning}"


def seasonal_shares(source: Any, given: Any = None) -> tuple[Array, str]:
    """Return each season's share of a year's fishing, and where the shares came from."""
    stock = source.stock
    if given is None:
        table = whole_years(source)
        fished = table[table.sum(axis=1) > 0].iloc[-_PATTERN_YEARS:]
        if fished.empty:
            return np.full(stock.steps_per_year, 1 / stock.steps_per_year), "equal"
        weights, origin = fished.sum().to_numpy(), f"as in {span(fished.index)}"
    else:
        if stock.steps_per_year == 1:
            raise InputError("seasonal_pattern cannot act on yearly data. Leave it out.")
        shares = sequence("seasonal_pattern", given)
        weights = np.array([number("Each of seasonal_pattern", share, 0) for share in shares])
        origin = "as given"
        if len(weights) != stock.steps_per_year or not weights.any():
            raise InputError(
                f"seasonal_pattern needs {stock.steps_per_year} shares, one for each season, and "
                "not all zero."
            )
    return weights / weights.sum(), origin


def year_key(key: Any) -> Any:
    """Return a mapping's key as a year, which a TOML file gives as text."""
    return int(key) if isinstance(key, str) and key.isdecimal() else key


def by_year(name: str, given: Any, first: int) -> dict[int, float]:
    """Return catches that are a number, a list or a mapping by year, and that start at `first`."""
    if hasattr(given, "items"):
        pairs = [(whole(f"A year in {name}", year_key(key)), item) for key, item in given.items()]
    else:
        pairs = list(enumerate(one_or_more(name, given), first))
    years = sorted(year for year, _ in pairs)
    if years != list(range(first, first + len(years))):
        raise InputError(f"{name} must run from {first} with no gap or repeat, not {years}.")
    return {year: number(f"{name} in {year}", catch, 0) for year, catch in sorted(pairs)}


def rest_of_year(stock: Stock, pattern: Array) -> float:
    """Return the share of a year's fishing that lies after the data's last step in that year."""
    return float(pattern[stock.season[-1] :].sum())


def is_partial(stock: Stock) -> bool:
    """Return whether the data stop before their last year does."""
    return bool(stock.season[-1] < stock.steps_per_year)


def next_year(stock: Stock) -> int:
    """Return the year of the first step without a catch."""
    return int(stock.year[-1]) + (not is_partial(stock))


def interim(source: Any, given: Any, pattern: Array) -> tuple[dict[int, float], str]:
    """Return the catch of each year before management starts, and those in words.

    The catches are rates per whole year. For a year that the data stop within, the user gives
    what is taken in the rest of it.
    """
    stock = source.stock
    first, rest = next_year(stock), rest_of_year(stock, pattern)
    catches = {} if given is None else by_year("interim_catch", given, first)
    words = {year: f"{amount(catch, stock)} in {year}" for year, catch in catches.items()}
    if is_partial(stock):
        taken = catches.get(first, rest * last_catch(source))
        words[first] = f"{amount(taken, stock)} in the rest of {first}"
        if not catches:
            warn(
                f"The data stop at {stock.label(-1)}, so the recent catch goes on until the year "
                f"ends: {words[first]}. Give interim_catch to change that."
            )
        if taken and not rest:
            raise InputError(
                f"The seasonal pattern has no fishing after {stock.label(-1)}, so interim_catch "
                "cannot be taken then. Give 0 for that year, or a seasonal_pattern."
            )
        catches[first] = taken / rest if taken else 0.0
    return catches, "; ".join(words.values()) or "none"


def query_previous(source: Source, given: float | None, interim: dict[int, float]) -> None:
    """Ask for the limit in force, where it would be a catch on which an ensemble's fits differ."""
    stock = source.stock
    if given is None and not any(year > stock.year[-1] for year in interim):
        catches = [last_catch(fit) for fit in source.members()]
        if not np.isclose(min(catches), max(catches)):
            warn(
                f"The fits' last catches run from {amount(min(catches), stock)} to "
                f"{amount(max(catches), stock)}, so their weighted mean stands for the limit in "
                "force. Give that limit as previous."
            )


def previous_limit(
    source: Any, given: float | None, interim: dict[int, float]
) -> tuple[float, str]:
    """Return the limit that the first change is measured from, and what it is."""
    stock = source.stock
    if given is not None:
        return number("previous", given, 0), f"{amount(given, stock)}, as given"
    years = [year for year in interim if year > stock.year[-1]]
    if years:
        return interim[years[-1]], f"{amount(interim[years[-1]], stock)}, the catch of {years[-1]}"
    return reference(source, None, 1)
