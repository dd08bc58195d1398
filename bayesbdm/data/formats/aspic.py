"""The input file of ASPIC 5."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bayesbdm.data.cells import FilePath, decode, read_bytes, tidy
from bayesbdm.data.interpret import interpret_frame
from bayesbdm.data.limits import check_size, check_table_size
from bayesbdm.data.messages import listed, naming, quoted
from bayesbdm.data.numbers import parse_number
from bayesbdm.data.selection import Codes, Names, Selection
from bayesbdm.data.stock import Stock
from bayesbdm.errors import InputError, warn

_WITH_CATCH = ("CC", "CE")
_KINDS = (*_WITH_CATCH, "I0", "I1", "I2", "B0", "B1", "B2")
_SERIES_COUNT_LINE = 11  # counted from 0; the series' weights follow it


class _Line(NamedTuple):
    number: int
    text: str


class _Series(NamedTuple):
    title: str
    kind: str
    rows: list[list[float]]


def read_aspic(
    path: FilePath,
    *,
    name: str | None = None,
    unit: str | None = None,
    missing: Codes | None = None,
    since: int | None = None,
    until: int | None = None,
    indices: Names | None = None,
    encoding: str | None = None,
) -> Stock:
    """Read the data in an ASPIC 5 ``.inp`` file.

    The catch is the sum over the CC and CE series, and each series gives an index under its
    title. A negative CPUE, effort or index is missing, as in ASPIC. An index at the end of a year
    (I2, B2) is placed at the start of the next. The run's settings and starting guesses are not
    read.

    Parameters
    ----------
    path : str or path
        The input file.
    name : str, optional
        The stock's name: by default the file's.
    unit, missing, since, until, indices, encoding : optional
        As for `read_stock`.
    """
    with naming(path):
        lines = _lines(decode(read_bytes(path), encoding)[0])
        series = _all_series(lines)
        titles = _distinct([one.title for one in series])
        values = [_index(one).rename(title) for one, title in zip(series, titles, strict=True)]
        frame = pd.concat([_catch(series), *values], axis=1).dropna(how="all").rename_axis("year")
        roles = {title: f"index:{title}" for title in titles}
        name = Path(path).stem if name is None else name
        selection = Selection(since, until, indices, missing)
        stock = Stock(**interpret_frame(frame, roles, selection, name=name, unit=unit))
    if absolute := [one.title for one in series if one.kind.startswith("B")]:
        warn(f"ASPIC takes {listed(absolute)} as absolute biomass; here it is a relative index.")
    weights = lines[_SERIES_COUNT_LINE + 1].text.split()[: len(series)]
    if len({_number(weight) for weight in weights}) > 1:
        warn("The file weights its series unequally. Weights are not read: set sigma_obs by index.")
    return stock


def _lines(text: str) -> list[_Line]:
    check_table_size(rows=text.count("\n"))
    if text.lstrip().upper().startswith("ASPIC-V7"):
        raise InputError(
            "This is ASPIC 7's format, and only version 5's is read. Put the series in a table, "
            "and use read_stock."
        )
    lines = (
        _Line(at, tidy(line.partition("##")[0])) for at, line in enumerate(text.split("\n"), 1)
    )
    return [line for line in lines if line.text]


def _number(word: str) -> float | None:
    """Read a number, with Fortran's D for the exponent too."""
    value = parse_number(re.sub("[dD]", "e", word), ".")
    return value if value is not None and math.isfinite(value) else None


def _count(line: _Line, what: str) -> int:
    if not (match := re.match(r"([1-9][0-9]{0,8})(?: |$)", line.text)):
        raise InputError(
            f"Line {line.number} should give the number of {what}, but has {quoted(line.text)}. "
            "Check that this is an ASPIC 5 input file."
        )
    return int(match[1])


def _kind(line: _Line) -> str:
    return line.text.split()[0].strip("\"'").upper()


def _all_series(lines: list[_Line]) -> list[_Series]:
    after_settings = range(_SERIES_COUNT_LINE + 3, len(lines) - 1)
    typed = (at for at in after_settings if _kind(lines[at]) in _KINDS)
    first = next((at for at in typed if lines[at + 1].text[0].isdigit()), None)
    if first is None:
        raise InputError("No data series was found. Check that this is an ASPIC 5 input file.")
    n_series = _count(lines[_SERIES_COUNT_LINE], "data series")
    n_years = _count(lines[first - 2], "years")
    check_size(n_years, n_series)
    length = n_years + 2
    starts = range(first - 1, first - 1 + n_series * length, length)
    promise = f"The file announces {n_series} series of {n_years} years"
    if len(lines) < starts.stop:
        raise InputError(f"{promise}, but ends too soon. Check those counts and the data.")
    for line in lines[starts.stop : starts.stop + 2]:
        if line.text[0].isdigit() or _kind(line) in _KINDS:
            raise InputError(f"{promise}, but goes on at line {line.number}. Check those counts.")
    return [_one_series(lines[start : start + length]) for start in starts]


def _one_series(lines: list[_Line]) -> _Series:
    title, kind = lines[0].text.strip("\"' ") or "series", _kind(lines[1])
    if kind not in _KINDS:
        raise InputError(
            f"Line {lines[1].number} should give a series' type ({', '.join(_KINDS)}), but has "
            f"{quoted(lines[1].text)}. Check the number of years."
        )
    width = 3 if kind in _WITH_CATCH else 2
    rows: list[list[float]] = []
    for line in lines[2:]:
        words = re.split("[ ,]+", line.text)
        row = [value for value in map(_number, words) if value is not None]
        if len(words) != width or len(row) != width or (rows and row[0] != rows[-1][0] + 1):
            raise InputError(
                f"Line {line.number} should hold {width} numbers, starting with the next year, "
                f"but has {quoted(line.text)}. Mend it."
            )
        rows.append(row)
    return _Series(title, kind, rows)


def _distinct(titles: list[str]) -> list[str]:
    """Add a number to each title that is repeated or would pass for another column."""
    taken = [title.casefold() for title in titles] + ["year", "quarter", "month", "season", "catch"]
    return [
        title if taken.count(title.casefold()) == 1 else f"{title} {at}"
        for at, title in enumerate(titles, start=1)
    ]


def _column(series: _Series, position: int) -> pd.Series:
    return pd.Series([row[position] for row in series.rows], [row[0] for row in series.rows])


def _catch(series: list[_Series]) -> pd.Series:
    fleets = []
    for one in (one for one in series if one.kind in _WITH_CATCH):
        fleets.append(_column(one, 2))
        if negative := [row[0] for row in one.rows if row[2] < 0]:
            raise InputError(
                f"The catch of {quoted(one.title)} is negative in {negative[0]:g}. Give the catch, "
                "or 0 if there was no fishing."
            )
    if not fleets:
        raise InputError("No series has catches. Add one of type CC or CE.")
    if len({one.rows[0][0] for one in series}) > 1:
        raise InputError("The series start in different years. Give them all the same years.")
    return pd.concat(fleets, axis=1).sum(axis=1).rename("catch")


def _index(series: _Series) -> pd.Series:
    values = _column(series, 1)
    values = values.where(values >= 0)
    if series.kind in _WITH_CATCH:
        catch = _column(series, 2)
        values = values.mask((values == 0) & (catch == 0))  # the fleet did not fish
        return catch / values if series.kind == "CE" else values
    return values.set_axis(values.index + 1) if series.kind.endswith("2") else values
