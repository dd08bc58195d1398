"""Length data from a file."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesbdm.data.cells import FilePath
from bayesbdm.data.messages import naming
from bayesbdm.data.numbers import is_missing, is_number, parse_number
from bayesbdm.data.table import Table, read_table
from bayesbdm.datalimited.length.lengths import Lengths
from bayesbdm.datalimited.length.reading.layouts import role_of
from bayesbdm.errors import InputError

_YEARS = range(1800, 2201)


def read_lengths(
    path: FilePath,
    *,
    layout: str | None = None,
    header: bool | None = None,
    label: str = "midpoint",
    width: float | None = None,
    edges: ArrayLike | None = None,
    unit: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Lengths:
    """Read lengths from delimited text or a workbook.

    The table may hold counts, as a column for each year beside the lengths, a column for each
    length beside the years, or columns named length, count and year. It may hold single fish, as
    a column for each year, or columns named length and year. Years are optional. Columns named
    lower and upper, or ranges such as 10-15, give unequal bins. A column of counts under another
    name is known by its evenly spaced lengths. Totals and remarks are left out, with a warning.

    Parameters
    ----------
    path : str or path
        The file.
    layout : {"counts", "raw"}, optional
        Whether the numbers count fish or measure them, where the table leaves that open.
    header : bool, optional
        Whether the first row names the columns, where a row of numbers leaves that open.
    label : {"midpoint", "lower", "upper"}
        What the length of a bin stands for.
    width, edges : optional
        The width of equal bins, or the edges of unequal ones. Single fish need neither.
    unit : str, optional
        The unit of length, if no header such as ``length_mm`` names it. Nothing is converted.
    sheet, decimal, encoding : optional
        As for :func:`bayesbdm.read_stock`.
    """
    read = partial(read_table, path, sheet=sheet, decimal=decimal, encoding=encoding)
    with naming(path):
        table = read(has_header=header is not False, recognise=_is_known)
        if header is not False and _has_numbers_for_names(table):
            plain = read(has_header=False)
            _refuse_a_blank_year(plain, header)
            header = _starts_with_years(table) if header is None else header
            table = _with_unnamed_lengths(table, plain) if header else plain
        for at, name in enumerate(table.header):
            if at == 0 or role_of(name) in ("length", "lower", "year"):
                table = table.without_totals(at)
        frame = _to_frame(table, named=header is not False)
        return Lengths.from_frame(
            frame, layout=layout, label=label, width=width, edges=edges, unit=unit
        )


def _is_known(name: str) -> bool:
    return role_of(name) is not None


def _has_numbers_for_names(table: Table) -> bool:
    """Tell whether the first row could be data, perhaps with a flaw in its first cell."""
    first, *others = table.header
    if not others:
        return is_number(first)
    if _is_known(first) or not any(map(is_number, table.header)):
        return False
    return all(is_number(name) or is_missing(name) or name.startswith("column ") for name in others)


def _starts_with_years(table: Table) -> bool:
    """Tell a first row of years from a first row of data, or raise if it could be either."""
    first_row = [_whole_number(name) for name in table.header if is_number(name)]
    if all(value in _YEARS for value in first_row):
        if not is_number(table.header[0]):
            return True
        cells = np.concatenate([table.numbers(at) for at in range(len(table.header))])
        if not (cells > _YEARS[0] / 2).any():
            return True
    elif len(first_row) < 2 or first_row != list(range(1, len(first_row) + 1)):
        return False
    raise InputError(
        f"The first row ({', '.join(table.header[:4])}) could be years or data. Give header=True "
        "if it names the columns, and header=False if not."
    )


def _refuse_a_blank_year(plain: Table, header: bool | None) -> None:
    """Refuse a first row of one year and a blank, which the header's search passes over."""
    first_row = [column[0] for column in plain.columns]
    years = [cell for cell in first_row if _whole_number(cell) in _YEARS]
    if header is None and len(first_row) == 2 and len(years) == 1 and "" in first_row:
        raise InputError(
            f"The first row has {years[0]} and a blank, so a column seems to lack its name. "
            "Name it, or give header=False if that row is data."
        )


def _with_unnamed_lengths(table: Table, plain: Table) -> Table:
    """Put back a first column of lengths that has no name, and so passed for row numbers."""
    if len(plain.columns) != len(table.columns) + 1:
        return table
    cells = plain.columns[0][-len(table.places) :]
    if cells[0] in ("0", "1"):
        return table
    return replace(table, header=("length", *table.header), columns=(cells, *table.columns))


def _to_frame(table: Table, *, named: bool) -> pd.DataFrame:
    """Return the table with numbers where they are needed, indexed by the file's row numbers."""
    roles = [role_of(name) for name in table.header]
    is_long = "length" in roles and ("count" in roles or "year" in roles)
    columns = []
    for at, role in enumerate(roles):
        if table.is_text(at):
            columns.append(np.array([None if is_missing(c) else c for c in table.columns[at]]))
        else:
            doubtful = is_long and role is None  # a column that may go unused must not be refused
            columns.append(_numbers_if_clear(table, at) if doubtful else table.numbers(at))
    rows = [place.removeprefix("row ") for place in table.places]
    frame = pd.DataFrame(dict(enumerate(columns, start=1)), index=rows)
    return frame.set_axis(list(map(_name, table.header)), axis="columns") if named else frame


def _numbers_if_clear(table: Table, column: int) -> np.ndarray:
    try:
        return table.numbers(column)
    except InputError:
        return np.array(table.columns[column], dtype=object)


def _name(header: str) -> Hashable:
    """Return a year as a number, also in the form X2010 that R gives it."""
    if header.startswith("X") and _whole_number(header[1:]) in _YEARS:
        header = header[1:]
    year = _whole_number(header)
    return header if year is None else year


def _whole_number(cell: str) -> int | None:
    value = parse_number(cell, ".")
    return int(value) if value is not None and value.is_integer() else None
