"""Files to stocks."""

from pathlib import Path

from bayesbdm.data.cells import FilePath, decode, read_bytes
from bayesbdm.data.formats.ices import SPICT_HEADERS
from bayesbdm.data.formats.synthesis import is_synthesis, synthesis_table
from bayesbdm.data.formats.workbook import is_workbook
from bayesbdm.data.interpret import DEFAULT_NAME, interpret
from bayesbdm.data.messages import naming
from bayesbdm.data.roles import Columns, Declared
from bayesbdm.data.selection import Codes, Names, Selection, Where
from bayesbdm.data.stock import Stock
from bayesbdm.data.table import read_table
from bayesbdm.data.timeline import MAX_HEADER_LENGTH, TIME_KINDS
from bayesbdm.data.words import read_heading
from bayesbdm.errors import InputError


def read_stock(
    path: FilePath,
    *,
    name: str | None = None,
    unit: str | None = None,
    columns: Columns | None = None,
    where: Where | None = None,
    missing: Codes | None = None,
    since: int | None = None,
    until: int | None = None,
    indices: Names | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Stock:
    """Read a stock's catches and indices from delimited text or an Excel workbook.

    The standard table has the columns ``year``; optionally ``quarter``, ``month`` or ``season``;
    ``catch``; then one column an index, with ``<index>_se`` (log scale) or ``<index>_cv`` where
    known. ``effort`` in place of an index gives CPUE. Usual synonyms, titles, units, totals, long
    tables, catch by fleet and surveys' dates are understood too, and so are the data files of
    SPiCT and Stock Synthesis 3.30, FishStat's layout and ICES's stock assessment graphs.

    Parameters
    ----------
    path : str or path
        A text file, or an .xlsx workbook.
    name : str, optional
        The stock's name: by default the file's, or that of the stock chosen with `where`.
    unit : str, optional
        The unit of the catch: by default the one in its header, as in ``catch (t)``. It is a
        label, and nothing is converted.
    columns : mapping, optional
        Roles by header, for columns whose header does not tell, as in
        ``{"Trawl": "catch", "Line": "catch", "Err": "cv:survey", "SST": "ignore"}``. The roles
        are "year" (any form of time), "quarter", "month", "season", "catch" (several are summed),
        "effort", "index", "index:<new name>", "se:<index>", "cv:<index>", "timing:<index>" and
        "ignore"; and for long tables "fleet", "series" and "value". Headers by role, as in
        ``{"catch": ["Trawl", "Line"]}``, mean the same.
    where : mapping, optional
        The rows to read, as a value or a list of values by header: ``{"stock": "Blue fish"}``.
    missing : list of float or str, optional
        Codes that stand for a blank in indices, their errors and effort, such as ``[0, -99]``.
        They never apply to the catch.
    since, until, indices : optional
        As in `Stock.select`. What they leave out is not checked, so an index may start before
        the catches.
    sheet : str or int, optional
        A sheet's name, or its position from 0. Needed if several sheets hold data.
    decimal : {".", ","}, optional
        The decimal mark. Needed if the file does not show whether 11,389 is a thousand times
        11.389.
    encoding : str, optional
        The encoding of a text file that is neither UTF-8 nor UTF-16, such as "cp1250".

    Raises
    ------
    InputError
        If the table is ambiguous or impossible. The message names the cause and the remedy.

    Warns
    -----
    InputWarning
        For each column that is left out, and each reading that rests on a guess.
    """
    declared, selection = Declared(columns), Selection(since, until, indices, missing)

    def recognise(cell: str) -> bool:
        if len(cell) > MAX_HEADER_LENGTH:
            return False
        known = (*TIME_KINDS, "catch", "index", "effort")
        is_known = cell.lower() in SPICT_HEADERS or read_heading(cell).kind in known
        return is_known or declared.mentions(cell)

    with naming(path):
        data = read_bytes(path)
        text = "" if is_workbook(data) else decode(data, encoding)[0]
        known = {"name": Path(path).stem.strip() or DEFAULT_NAME}
        if is_synthesis(text, Path(path).suffix.lower()):
            if sheet is not None or decimal == ",":
                raise InputError("sheet= and decimal= cannot act on Stock Synthesis's file.")
            table, known["unit"] = synthesis_table(text, declared)
        else:
            table = read_table(
                path, sheet=sheet, decimal=decimal, encoding=encoding, recognise=recognise
            )
        fields = interpret(table, declared, selection, where, name=name, unit=unit, known=known)
        return Stock(**fields)
