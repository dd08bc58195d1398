"""The time step of each row of a table."""

import contextlib
import datetime
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesbdm.data.calendar import (
    SPLIT_YEAR,
    Moment,
    decimal_times,
    locate,
    parse_date,
    parse_label,
    parse_season,
    parse_year,
    period_label,
    season_column,
)
from bayesbdm.data.limits import MAX_STEPS_PER_YEAR, check_size
from bayesbdm.data.messages import listed, quoted
from bayesbdm.data.numbers import is_missing
from bayesbdm.data.roles import Declared
from bayesbdm.data.table import Table
from bayesbdm.data.words import read_heading
from bayesbdm.errors import InputError, warn

MAX_HEADER_LENGTH = 200
TIME_KINDS = ("year", "date", "quarter", "month", "season")
Fished = Callable[[Table], list[int]]
_STEPS = {"quarter": 4, "month": 12}


class Timeline(NamedTuple):
    """The period of each row, how many periods make a year, and any row's share of its step."""

    periods: list[int]
    steps_per_year: int
    within: Sequence[float] = ()

    def years(self) -> list[int]:
        """Return each row's calendar year."""
        return [period // self.steps_per_year for period in self.periods]

    def moments(self) -> list[tuple[int, float]]:
        """Return each row's period and its share of it."""
        return list(zip(self.periods, self.within or [0.0] * len(self.periods), strict=True))

    def take(self, rows: Sequence[int]) -> "Timeline":
        """Return the timeline of only these rows, in this order."""
        within = [self.within[row] for row in rows if self.within]
        return Timeline([self.periods[row] for row in rows], self.steps_per_year, within)

    def labels(self) -> list[str]:
        """Return each row's label."""
        return [period_label(period, self.steps_per_year) for period in self.periods]

    def step_name(self) -> str:
        """Return "year", "quarter", "month" or "season"."""
        return "year" if self.steps_per_year == 1 else season_column(self.steps_per_year)


def split_time(
    table: Table, declared: Declared, steps_per_year: int = 0, fished: Fished | None = None
) -> tuple[Table, Timeline]:
    """Return a table without its totals, time and row numbers, and the period of each row.

    `fished` finds the rows that hold catches, which set the length of a step.
    """
    if any(len(header) > MAX_HEADER_LENGTH for header in table.header):
        raise InputError(f"A header is longer than {MAX_HEADER_LENGTH} characters. Shorten it.")
    found = _time_columns(table, declared)
    if found is None:
        raise InputError(
            f"There is no column 'year' among {listed(table.header)}. Give the table a header "
            "with one, or name it with columns={'<header>': 'year'}."
        )
    year, season = found
    table, kind = table.without_totals(year), ""
    if season is not None:
        table = table.without_totals(season)
        kind = declared.kind_or_guess(table.header[season])
    timeline = _dated(table, year, fished(table)) if fished and season is None else None
    if timeline is None:
        timeline = read_timeline(table, year, season, steps_per_year=steps_per_year, kind=kind)
    declared.note(table.header[year], "time", plain=table.header[year].lower() == "year")
    if season is not None:
        declared.note(table.header[season], kind, plain=table.header[season].lower() == kind)
    rest = [column for column in range(len(table.header)) if column not in found]
    if year > 0 and _has_old_row_numbers(table, declared):
        rest.remove(0)
    header = tuple(table.header[column] for column in rest)
    columns = tuple(table.columns[column] for column in rest)
    return replace(table, header=header, columns=columns), timeline


def _has_old_row_numbers(table: Table, declared: Declared) -> bool:
    """Tell whether the first column is the row numbers of a subset, which need not start at 1."""
    cells = table.columns[0]
    unnamed = table.header[0] == "column 1" and not declared.mentions("column 1")
    whole = all(re.fullmatch("[0-9]{1,6}", cell) for cell in cells)
    return unnamed and whole and len(set(cells)) == len(cells)


def _dated(table: Table, column: int, fished: list[int]) -> Timeline | None:
    """Return the catches' steps with the other rows dated within them, if any falls within one."""
    times = decimal_times(table.columns[column]) if 0 < len(fished) < len(table.places) else None
    if times is None or np.isnan(times).any():
        return None
    steps = _read_times(table.take(fished), column)
    with contextlib.suppress(InputError):
        if _read_times(table, column).steps_per_year == steps.steps_per_year:
            return None
    periods, within = locate(times, steps.steps_per_year)
    periods[fished], within[fished] = steps.periods, 0
    check_size(int(np.ptp(periods)), 0)
    return Timeline(periods.tolist(), steps.steps_per_year, within.tolist())


def _time_columns(table: Table, declared: Declared) -> tuple[int, int | None] | None:
    """Return the column of years and any column of seasons, or None if there are no years."""
    given = [declared.kind(header) for header in table.header]
    guessed = [
        "" if kind or table.is_empty(column) else read_heading(table.header[column]).kind
        for column, kind in enumerate(given)
    ]

    def having(*kinds: str) -> list[int]:
        chosen = [column for column, kind in enumerate(given) if kind in kinds]
        return chosen or [column for column, kind in enumerate(guessed) if kind in kinds]

    years, dates, seasons = having("year"), having("date"), having("quarter", "month", "season")
    if years and dates and not seasons and given[years[0]] != "year":
        cells = table.columns[years[0]]
        years = dates if len(set(table.columns[dates[0]])) > len(set(cells)) else years
    years = years or dates
    if not years and seasons and _looks_like_years(table.columns[seasons[0]]):
        years, seasons = seasons[:1], seasons[1:]
    if not years and table.header[0] == "column 1" and _looks_like_years(table.columns[0]):
        years = [0]
    for found in (years, seasons):
        if len(found) > 1:
            raise InputError(
                f"The columns {listed(table.header[column] for column in found)} all give the "
                f"time. Keep one, as with columns={{{table.header[found[-1]]!r}: 'ignore'}}."
            )
    return (years[0], seasons[0] if seasons else None) if years else None


def _looks_like_years(cells: Sequence[str]) -> bool:
    dated = sum(bool(re.search("(?<![0-9.])(?:18|19|20)[0-9]{2}(?![0-9])", c)) for c in cells)
    return dated >= max(len(cells) - 1, 1)


def read_timeline(
    table: Table, year: int, season: int | None = None, *, steps_per_year: int = 0, kind: str = ""
) -> Timeline:
    """Read each row's period. ``kind`` is "quarter" or "month" if the seasons are known as such."""
    timeline = _read_times(table, year)
    if season is not None:
        _check_split_years(table, year, season, kind)
        timeline = _add_seasons(table, season, timeline, _STEPS.get(kind, steps_per_year))
    # The row after the last catch may hold an index.
    check_size(max(timeline.periods) - min(timeline.periods), 0)
    return timeline


def _check_split_years(table: Table, year: int, season: int, kind: str) -> None:
    """Query seasons of a year such as 2003/04: January may come in its middle."""
    cell = table.columns[year][0]
    if SPLIT_YEAR.fullmatch(cell):
        doubt = f"Column {quoted(table.header[season])} divides split years such as {quoted(cell)}"
        if kind == "month":
            raise InputError(f"{doubt}, so its order is unclear. Give each month's calendar year.")
        warn(f"{doubt}. Its steps were taken to count from the start of each split year.")


def _not_a_time(table: Table, column: int, row: int, remedy: str) -> InputError:
    cell = table.columns[column][row]
    found = "is blank" if is_missing(cell) else f"holds {quoted(cell)}"
    return InputError(
        f"Column {quoted(table.header[column])} {found} in {table.places[row]}. {remedy}"
    )


def _read_times(table: Table, column: int) -> Timeline:
    """Read a column in the first form that fits all of it."""
    cells = table.columns[column]
    years = [parse_year(cell) for cell in cells]
    if None not in years:
        return _from_decimal_years([year or 0 for year in years], table.header[column])
    labels = [parse_label(cell) or _year_and_month(cell) for cell in cells]
    moments = [moment for moment in labels if moment]
    if len(moments) == len(cells) and len({moment.steps_per_year for moment in moments}) == 1:
        per_year = moments[0].steps_per_year or max(moment.season for moment in moments)
        if all(1 <= moment.season <= per_year <= MAX_STEPS_PER_YEAR for moment in moments):
            return Timeline([m.year * per_year + m.season - 1 for m in moments], per_year)
    readings = [[parse_date(c, day_first=order) for c in cells] for order in (True, False)]
    if whole := [[date for date in dates if date] for dates in readings if all(dates)]:
        return _from_dates(whole, table.header[column])
    forms: list[Sequence[object]] = [years, labels, *readings]
    best = max(([time is not None for time in form] for form in forms), key=sum)
    row = next((row for row, fit in enumerate(best) if not fit), 0)
    remedy = "Give every row its time, in one form: 2003, 2003/04, 2003Q1, 2003.25 or 2003-04-01."
    if re.fullmatch("[1-5][0-9]{4}", cells[row]):
        remedy = f"If that is a spreadsheet's date number, format the column as dates. {remedy}"
    raise _not_a_time(table, column, row, remedy)


def _year_and_month(cell: str) -> Moment | None:
    if match := re.fullmatch("([0-9]{4})[-/]([0-9]{2})", cell):
        return Moment(int(match[1]), int(match[2]), 12)
    if match := re.fullmatch("([0-9]{1,2})[-/]([0-9]{4})", cell):
        return Moment(int(match[2]), int(match[1]), 12)
    return None


def _from_decimal_years(times: list[float], header: str) -> Timeline:
    """Find the fewest steps a year that put every time at a step's start, or all at its middle."""
    fractions = {round(time % 1, 4) for time in times}
    if fractions == {0.1, 0.2, 0.3, 0.4}:
        return Timeline([int(time) * 4 + round(time % 1 * 10) - 1 for time in times], 4)
    for per_year in (1, 2, 3, 4, 6, 12):
        for shift in (0.0, 0.5):
            steps = (fraction * per_year - shift for fraction in fractions)
            if all(abs(step - round(step)) <= 0.0051 * per_year for step in steps):
                return Timeline([round(time * per_year - shift) for time in times], per_year)
    raise InputError(
        f"The decimal years in column {quoted(header)} are not at equal steps. Give whole years, "
        "and a column 'quarter', 'month' or 'season'."
    )


def _from_dates(readings: list[list[datetime.date]], header: str) -> Timeline:
    """Take the step from the spacing of the dates, whether day or month was written first."""
    timelines = []
    for dates in readings:
        months = [date.year * 12 + date.month - 1 for date in dates]
        if len(set(months)) == len(set(dates)):
            length = math.gcd(12, *(month - months[0] for month in months))
            timeline = Timeline([month // length for month in months], 12 // length)
            if timeline not in timelines:
                timelines.append(timeline)
    if not timelines:
        raise InputError(
            f"Column {quoted(header)} has several dates in one month. Sum the catches by month, "
            "quarter or year."
        )
    if len(timelines) > 1:
        raise InputError(
            f"The dates in column {quoted(header)} can be read day first or month first. Write "
            "them as 2003-04-01."
        )
    return timelines[0]


def _add_seasons(table: Table, column: int, times: Timeline, steps_per_year: int) -> Timeline:
    years = times.years()
    seasons = []
    for row, cell in enumerate(table.columns[column]):
        label = parse_label(cell)
        season = label[1:] if label and label.year == years[row] else parse_season(cell)
        if season is None:
            raise _not_a_time(table, column, row, "Number the steps of each year from 1.")
        seasons.append(season)
    stated = steps_per_year or max(per_year for _, per_year in seasons)
    per_year = stated or min(max(number for number, _ in seasons), MAX_STEPS_PER_YEAR) or 1
    for row, (number, implied) in enumerate(seasons):
        if not 1 <= number <= per_year or implied not in (0, per_year):
            raise _not_a_time(table, column, row, f"Number the steps from 1 to {per_year}.")
    periods = [year * per_year + n - 1 for year, (n, _) in zip(years, seasons, strict=True)]
    if times.steps_per_year == per_year > 1 and periods != times.periods:
        row = next(row for row, period in enumerate(periods) if period != times.periods[row])
        raise _not_a_time(table, column, row, "Make it agree with the row's date.")
    return Timeline(periods, per_year)


def check_unique(
    table: Table,
    timeline: Timeline,
    is_wanted: Callable[[int], bool],
    remedy: Callable[[Table, int, int], str] = lambda *_: "Keep one row for each.",
) -> None:
    """Raise if two rows of a wanted year have the same time. `remedy` is given those rows."""
    seen: dict[tuple[int, float], int] = {}
    for row, (moment, year) in enumerate(zip(timeline.moments(), timeline.years(), strict=True)):
        if (first := seen.setdefault(moment, row)) != row and is_wanted(year):
            raise InputError(
                f"The {timeline.step_name()} {timeline.labels()[row]} is repeated, in "
                f"{table.places[first]} and {table.places[row]}. {remedy(table, first, row)}"
            )
