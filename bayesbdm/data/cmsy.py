"""The pairs of files that CMSY, CMSY++ and AMSY take: one of series, and one of settings."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesbdm.data.cells import FilePath, label_key
from bayesbdm.data.limits import LAST_YEAR
from bayesbdm.data.messages import listed, naming, quoted
from bayesbdm.data.numbers import is_missing, is_number
from bayesbdm.data.selection import Names, one_or_more
from bayesbdm.data.stock import Stock
from bayesbdm.data.table import Table, read_table
from bayesbdm.errors import InputError, unknown_name, warn

Setting = str | float | int | bool | None

_FLAGS = {"T": True, "TRUE": True, "F": False, "FALSE": False}


@dataclass(frozen=True, eq=False)
class StockRecord:
    """One stock of a CMSY or AMSY pair of files, from its ``StartYear`` to its ``EndYear``.

    Attributes
    ----------
    stock : Stock or None
        The catches and any index. None only from `read_amsy`, for a stock without a full series
        of catches, which AMSY does not need.
    index : pandas.Series
        The index by year, without the years that have none. It may be empty.
    settings : dict
        The stock's row of the ID file, by that file's headers, such as ``"Resilience"`` and
        ``"r.low"``. Values are text, numbers, booleans, or None where missing. Only the years and
        ``btype`` act on the data: the index is not corrected for ``e.creep``.
    """

    stock: Stock | None
    index: pd.Series
    settings: dict[str, Setting]


def read_cmsy(
    catch: FilePath,
    ids: FilePath,
    *,
    stocks: str | Iterable[str] | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> dict[str, StockRecord]:
    """Read the catch file and ID file of CMSY or CMSY++.

    Parameters
    ----------
    catch : str or path
        The file with the columns ``Stock``, ``yr``, ``ct`` and ``bt``. The index is called
        "biomass" or "cpue" after the stock's ``btype``, and is left out if that is "None".
    ids : str or path
        The file with a row of settings for each stock.
    stocks : str or iterable of str, optional
        The stocks to read: by default all those in the ID file.
    unit, decimal, encoding : str, optional
        As for `read_stock`.

    Returns
    -------
    dict of str to StockRecord
        By the stock's code, in the ID file's order or that of `stocks`.
    """
    return _all_records(
        catch, ids, stocks, needs_catch=True, unit=unit, decimal=decimal, encoding=encoding
    )


def read_amsy(
    cpue: FilePath,
    ids: FilePath,
    *,
    stocks: str | Iterable[str] | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> dict[str, StockRecord]:
    """Read the CPUE file and ID file of AMSY.

    Parameters
    ----------
    cpue : str or path
        The file with the columns ``Stock``, ``Year``, ``CPUE`` and optionally ``Catch``.
    ids, stocks, unit, decimal, encoding
        As for `read_cmsy`.

    Returns
    -------
    dict of str to StockRecord
        By the stock's code, in the ID file's order or that of `stocks`.
    """
    return _all_records(
        cpue, ids, stocks, needs_catch=False, unit=unit, decimal=decimal, encoding=encoding
    )


def record_makers(
    series: FilePath, ids: FilePath, stocks: Names | None, *, needs_catch: bool, **reading: Any
) -> dict[str, Callable[[], StockRecord]]:
    """Return a function for each stock that makes its record, or raises for that stock alone."""
    unit = reading.pop("unit")
    reading["recognise"] = _is_known_header
    with naming(ids):
        settings = _settings_by_stock(read_table(ids, **reading))
        chosen = one_or_more(settings if stocks is None else stocks)
        for code in chosen:
            if code not in settings:
                raise unknown_name("stock", code, settings)
    with naming(series):
        table = read_table(series, **reading)
        frames = _series_by_stock(table, list(settings), chosen, needs_catch=needs_catch)
    make = partial(_record, unit=unit, needs_catch=needs_catch)
    return {code: partial(make, code, frames.get(code), settings[code]) for code in chosen}


def _all_records(series: FilePath, *others: Any, **options: Any) -> dict[str, StockRecord]:
    records = {}
    for code, make in record_makers(series, *others, **options).items():
        with naming(series):
            try:
                records[code] = make()
            except InputError as error:
                raise InputError(
                    f"Stock {quoted(code)}: {error} To read the others, list them in stocks=."
                ) from None
    return records


def _is_known_header(cell: str) -> bool:
    return cell.casefold() in ("stock", "yr", "year", "ct", "cpue", "startyear", "resilience")


def _settings_by_stock(table: Table) -> dict[str, dict[str, Setting]]:
    key = table.find("Stock")
    for needed in ("StartYear", "EndYear"):
        table.find(needed)
    columns = {header: _typed(table, at) for at, header in enumerate(table.header)}
    columns[table.header[key]] = list(table.columns[key])
    settings: dict[str, dict[str, Setting]] = {}
    for row, code in enumerate(table.columns[key]):
        if not code or code in settings:
            raise InputError(
                f"The stock {quoted(code)} in {table.places[row]} is blank or repeated. Keep one "
                "row for each."
            )
        settings[code] = {header: values[row] for header, values in columns.items()}
    return settings


def _typed(table: Table, column: int) -> list[Setting]:
    """Return a column's cells as numbers, flags or text, each according to what it holds."""
    cells = table.columns[column]
    rows = [row for row, cell in enumerate(cells) if is_number(cell)]
    numbers = dict(zip(rows, table.numbers(column, rows=rows).tolist(), strict=True))
    values: list[Setting] = []
    for row, cell in enumerate(cells):
        if row in numbers:
            values.append(int(numbers[row]) if numbers[row].is_integer() else numbers[row])
        elif is_missing(cell) and cell.casefold() != "none":  # "None" is a value of btype
            values.append(None)
        else:
            values.append(_FLAGS.get(cell.upper(), cell))
    return values


def _series_by_stock(
    table: Table, known: list[str], chosen: list[str], *, needs_catch: bool
) -> dict[str, pd.DataFrame]:
    key, wanted = table.find("Stock"), set(chosen)
    positions = {
        "year": table.find("yr", "year"),
        "catch": (table.find if needs_catch else table.position)("ct", "catch"),
        "index": (table.position if needs_catch else table.find)("cpue", "bt"),
    }
    spellings = {label_key(code): code for code in known} | {code: code for code in known}
    codes = [
        spellings.get(cell) or spellings.get(label_key(cell), "") for cell in table.columns[key]
    ]
    rows = [row for row, code in enumerate(codes) if code in wanted]
    found = {name: table.numbers(at, rows=rows) for name, at in positions.items() if at is not None}
    frame = pd.DataFrame(found).reindex(columns=list(positions))
    used = (key, *positions.values())
    if unused := [header for at, header in enumerate(table.header) if at not in used]:
        warn(f"Columns that are no part of this format were not used: {listed(unused)}.")
    return dict(list(frame.groupby(np.array([codes[row] for row in rows], dtype=object))))


def _setting(settings: dict[str, Setting], name: str) -> Setting:
    values = (value for key, value in settings.items() if key.casefold().replace(" ", "") == name)
    return next(values, None)


def _assessed_years(frame: pd.DataFrame | None, settings: dict[str, Setting]) -> pd.DataFrame:
    """Return a row for each year from StartYear to EndYear."""
    if frame is None:
        raise InputError("It has no rows. Check that the two files spell it alike.")
    first, last = _setting(settings, "startyear"), _setting(settings, "endyear")
    if not (isinstance(first, int) and isinstance(last, int) and 0 <= first <= last <= LAST_YEAR):
        raise InputError(f"StartYear {first} and EndYear {last} are no span of years. Mend them.")
    years = frame["year"]
    if bad := years[years.duplicated() | (years % 1 != 0)].tolist():
        raise InputError(f"The year {bad[0]:g} is repeated or is no year. Keep one row a year.")
    return frame.set_index("year").reindex(pd.RangeIndex(first, last + 1, name="year"))


def _record(
    code: str, rows: Any, settings: dict[str, Setting], unit: str | None, needs_catch: bool
) -> StockRecord:
    frame = _assessed_years(rows, settings)
    kind = str(_setting(settings, "btype") or "").casefold()
    index = frame["index"].dropna().rename("biomass" if kind == "biomass" else "cpue")
    if kind == "none":
        index = index.iloc[:0]
    if unusable := [str(year) for year in index.index[index <= 0]]:
        years = listed(unusable, quote=False)
        warn(f"Stock {quoted(code)}: the index is not positive in {years}, and was left out there.")
        index = index[index > 0]
    if not needs_catch and frame["catch"].isna().any():
        return StockRecord(None, index, settings)
    if missing := [str(year) for year in frame.index[frame["catch"].isna()]]:
        raise InputError(
            f"The catch is missing in {listed(missing, quote=False)}. Give it, or change "
            "StartYear and EndYear."
        )
    table = frame[["catch"]] if index.empty else frame[["catch"]].join(index)
    return StockRecord(Stock.from_frame(table, name=code, unit=unit), index, settings)
