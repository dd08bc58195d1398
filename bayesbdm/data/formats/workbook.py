"""Excel workbooks and pandas values to rows of text cells."""

import datetime
import io
import numbers
import warnings
import zipfile
from decimal import Decimal
from typing import Any

import pandas as pd

from bayesbdm.data.cells import Row, tidy
from bayesbdm.data.limits import MAX_UNPACKED_BYTES, check_table_size
from bayesbdm.data.messages import listed
from bayesbdm.data.numbers import Exact, is_number
from bayesbdm.errors import InputError, unknown_name


def is_workbook(data: bytes) -> bool:
    """Tell whether a file is a workbook, whatever its name. Refuse the old binary format."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "The file is an old .xls workbook, or is locked by a password. Save it as .xlsx or CSV."
        )
    return data.startswith(b"PK\x03\x04")


def as_cell(value: object) -> str:
    """Return a typed value as a cell, losing nothing."""
    if isinstance(value, str):
        return tidy(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        try:
            number = float(value)
        except (OverflowError, ValueError):
            return "inf"
        return "" if number != number else Exact(repr(number).removesuffix(".0"))
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return tidy(str(value))


def read_sheet(data: bytes, sheet: str | int | None) -> list[Row]:
    """Return the rows that hold something, from the chosen sheet or the only one with data."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. "
                "Save the sheet alone, or as CSV."
            )
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would lose on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _choose_sheet(data, sheet)
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in the zip, zlib, XML or openpyxl layer
        raise InputError(
            "The file is not a readable .xlsx workbook. Save it again as .xlsx or CSV."
        ) from error


def _choose_sheet(data: bytes, sheet: str | int | None) -> list[Row]:
    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=cached, keep_links=False)
        for cached in (True, False)
    )
    names = [page.title for page in values.worksheets]
    if sheet is not None:
        name = _sheet_name(sheet, names)
        return _sheet_rows(values[name], formulas[name])
    shown = [name for name in names if values[name].sheet_state == "visible"]
    found: dict[str, list[Row]] = {}
    for name in shown:
        rows = _sheet_rows(values[name], formulas[name])
        if len(shown) == 1 or sum(any(map(is_number, row.cells)) for row in rows) >= 2:
            found[name] = rows
        if len(found) > 1:
            break
    if len(found) != 1:
        raise InputError(f"The workbook has the sheets {listed(names)}. Choose one with sheet=.")
    return found.popitem()[1]


def _sheet_name(sheet: str | int, names: list[str]) -> str:
    for name in names:
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    if type(sheet) is int and 0 <= sheet < len(names):
        return names[sheet]
    raise unknown_name("sheet", sheet, names)


def _sheet_rows(values: Any, formulas: Any) -> list[Row]:
    for page in (values, formulas):
        page.reset_dimensions()  # some programs write a wrong extent
    rows, n_cells = [], 0
    pairs = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for number, (saved, typed) in enumerate(pairs, start=1):
        n_cells += len(saved)
        check_table_size(cells=n_cells)
        cells = [_saved_cell(cell, formula) for cell, formula in zip(saved, typed, strict=True)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
        check_table_size(rows=number, columns=len(cells))
    return rows


def _saved_cell(cell: Any, formula: object) -> str:
    if cell.value is None and cell.data_type == "n" and formula is not None:
        return "=formula with no saved value"  # must not pass for a blank
    return as_cell(cell.value)
