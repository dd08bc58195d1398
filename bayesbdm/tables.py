"""Tables as files that a spreadsheet opens safely."""

import io
import math
import re
import sys
from collections.abc import Mapping
from typing import Any

import pandas as pd

from bayesbdm.files import PathLike, write

_DATES = ("year", "time", "peel", "seed", "prob")


def _as_text(cell: Any) -> Any:
    """Put an apostrophe before what a spreadsheet would run. The readers take it off again."""
    starts_formula = isinstance(cell, str) and re.match(r"'*\s*[-=+@]", cell)
    return f"'{cell}" if starts_formula else cell


def flat(table: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """Return a table with its named index levels as columns."""
    frame = table.to_frame() if isinstance(table, pd.Series) else table
    named = any(name is not None for name in frame.index.names)
    return frame.reset_index(drop=not named)


def csv_bytes(table: pd.DataFrame | pd.Series, **options: Any) -> bytes:
    """Return a table as CSV in which a spreadsheet runs no formula and mangles no name."""
    frame = flat(table).rename(columns=_as_text)
    for position, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            frame.isetitem(position, frame.iloc[:, position].map(_as_text))
    text = frame.to_csv(index=False, lineterminator="\n", **options)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def write_csv(table: pd.DataFrame | pd.Series, path: PathLike) -> None:
    """Write a table. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    write(path, csv_bytes(table))


def print_csv(table: pd.DataFrame | pd.Series, **options: Any) -> None:
    """Print a table. Sent to a file or a pipe it is UTF-8, whatever the console's code page."""
    content = csv_bytes(table, **options)
    if hasattr(sys.stdout, "buffer") and not sys.stdout.isatty():
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    else:
        sys.stdout.write(content.decode("utf-8-sig"))


def _number_format(heading: str, value: float) -> str:
    """Return how a number is shown: years as they are, and the rest to three figures or more."""
    if heading in _DATES or value == 0:
        return "General"
    if abs(value) >= 100 or not value % 1:
        return "#,##0"
    decimals = 2 - math.floor(math.log10(abs(value)))
    return "0.00E+00" if abs(value) < 1e-3 else "0." + "0" * decimals


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    """Put a table on a sheet, with its text as text, its header held still and room to read."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    rows = [[str(name) for name in table.columns], *table.astype(object).to_numpy().tolist()]
    for row, values in enumerate(rows, start=1):
        for column, value in enumerate(values, start=1):
            if isinstance(value, int | float) and math.isfinite(value):
                shown = _number_format(rows[0][column - 1], value)
                sheet.cell(row, column, value).number_format = shown
            elif pd.isna(value) is not True:
                text = ILLEGAL_CHARACTERS_RE.sub("\N{REPLACEMENT CHARACTER}", str(value))
                cell = sheet.cell(row, column, text)
                cell.data_type = "s"  # openpyxl takes =1+1 for a formula, and #N/A for an error
                cell.quotePrefix = _as_text(text) != text  # it stays text when edited, too
    for position, header in enumerate(sheet[1]):
        header.font = Font(bold=True)
        texts = [row[position] for row in rows if isinstance(row[position], str)]
        width = max(map(len, texts)) + 2
        sheet.column_dimensions[header.column_letter].width = min(max(width, 12), 80)
    sheet.freeze_panes = "B2"


def write_workbook(
    tables: Mapping[str, pd.DataFrame], path: PathLike, captions: Mapping[str, str]
) -> None:
    """Write an xlsx workbook: a sheet that lists the tables, and then one for each."""
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.worksheets[0])
    contents = pd.DataFrame({"sheet": list(tables), "holds": [captions[name] for name in tables]})
    for name, table in {"contents": contents, **tables}.items():
        _fill(book.create_sheet(name), flat(table))
    book.save(buffer := io.BytesIO())
    write(path, buffer.getvalue())
