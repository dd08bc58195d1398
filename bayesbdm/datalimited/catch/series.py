"""Checks on yearly series, and on tables of them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesbdm.data import Stock, StockRecord
from bayesbdm.data.limits import LAST_YEAR
from bayesbdm.data.messages import listed, quoted
from bayesbdm.errors import InputError, warn

Array = NDArray[np.float64]

_YEAR = ("year", "yr", "period")


def years_text(years: Any) -> str:
    """Return the first few of some years, for a message."""
    return listed((str(year) for year in years), quote=False)


def _years(name: str, labels: pd.Index) -> pd.Index:
    years = np.asarray(pd.to_numeric(labels.to_flat_index().astype(str), errors="coerce"), float)
    wrong = ~((years >= 0) & (years <= LAST_YEAR) & (np.floor(years) == years))
    if wrong.any():
        raise InputError(
            f"{name} must be indexed by year, but has {quoted(str(labels[wrong][0]))}. "
            "Put whole years in its index."
        )
    index = pd.Index(years.astype(int), name="year")
    if index.has_duplicates:
        repeated = years_text(index[index.duplicated()].unique())
        raise InputError(f"{name} repeats {repeated}. Keep one value a year.")
    return index


def amounts(name: str, values: pd.Series) -> Array:
    """Return values that may be missing, but not negative, infinite or text."""
    numbers = pd.to_numeric(values, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    wrong = (np.isnan(numbers) & values.notna().to_numpy()) | np.isinf(numbers) | (numbers < 0)
    if wrong.any():
        at = int(wrong.argmax())
        raise InputError(
            f"{name} holds {quoted(str(values.iloc[at]))} at {values.index[at]}. "
            "Give a number that is zero or more, or leave it blank."
        )
    return numbers


def yearly(name: str, values: object) -> pd.Series:
    """Return a Series with every year from its first to its last, NaN where one is missing."""
    if not isinstance(values, pd.Series):
        raise InputError(
            f"{name} must be a pandas Series indexed by year, not a {type(values).__name__}."
        )
    if values.empty:
        raise InputError(f"{name} is empty. Give a value for each year.")
    years = _years(name, values.index)
    series = pd.Series(amounts(name, values), index=years, name=values.name)
    return series.reindex(pd.RangeIndex(years.min(), years.max() + 1, name="year"))


def by_year(name: str, table: object) -> pd.DataFrame:
    """Return a table indexed by year, whether the years were its index or a column."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"{name} must be a DataFrame with a row for each year, not a {type(table).__name__}."
        )
    if table.columns.has_duplicates:
        repeated = listed(map(str, table.columns[table.columns.duplicated()]))
        raise InputError(f"{name} has more than one column called {repeated}. Keep one.")
    keys = [column for column in table.columns if str(column).casefold() in _YEAR]
    indexed = table.set_index(keys[0]) if keys else table
    if indexed.empty:
        raise InputError(f"{name} is empty. Give a row for each year and a column for each series.")
    if not keys and indexed.index.name is None and indexed.index[0] == 0:
        raise InputError(f"{name} has no years. Add a column 'year', or index it by year.")
    return indexed.set_axis(_years(name, indexed.index)).sort_index()


def yearly_table(name: str, table: object) -> pd.DataFrame:
    """Return `yearly` of each column of a table."""
    indexed = by_year(name, table)
    return pd.DataFrame(
        {column: yearly(f"{name}[{column!r}]", indexed[column]) for column in indexed}
    )


def yearly_stock(stock: object, method: str) -> Stock:
    """Return a stock with yearly steps, made from a record, a Series or seasonal catches."""
    if isinstance(stock, StockRecord):
        stock = stock.stock
    if isinstance(stock, pd.Series):
        catch = yearly("catch", stock)
        name = None if stock.name in (None, "catch") else str(stock.name)
        stock = Stock.from_frame(catch.rename("catch").reset_index(), name=name)
    if not isinstance(stock, Stock):
        raise InputError(
            f"{method} needs a Stock or a Series of catch by year, not a {type(stock).__name__}."
        )
    if stock.steps_per_year == 1:
        return stock
    years = pd.Series(stock.catch, pd.Index(stock.year, name="year"), name="catch").groupby("year")
    if partial := [year for year, steps in years.size().items() if steps < stock.steps_per_year]:
        raise InputError(
            f"{method} works on yearly catches, but the data cover only part of "
            f"{years_text(partial)}. Keep whole years, with select(since=, until=)."
        )
    warn(f"{method} works on yearly data, so the catches were summed by year.")
    return Stock.from_frame(years.sum().reset_index(), name=stock.name, unit=stock.unit)


def one_index(stock: Stock, index: str | None, method: str) -> Stock:
    """Return the stock with just the index that a single-index method is to use."""
    if not stock.index_names:
        raise InputError(f"{method} needs an index or effort, but the stock has catches only.")
    if index is None and len(stock.index_names) > 1:
        raise InputError(
            f"{method} uses one index. Choose it with index=, from {listed(stock.index_names)}."
        )
    return stock if index is None else stock.select(indices=[index])
