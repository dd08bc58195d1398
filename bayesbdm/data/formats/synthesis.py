"""The catches and indices in a data file of Stock Synthesis 3.30."""

import re
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesbdm.data.limits import check_size, check_table_size
from bayesbdm.data.messages import listed, quoted
from bayesbdm.data.numbers import parse_number
from bayesbdm.data.roles import Declared, Role
from bayesbdm.data.table import Table, frame_table
from bayesbdm.errors import InputError, warn

_END, _EQUILIBRIUM = -9999, -999  # in the place of a year
_NUMBERS, _BIOMASS, _SPAWNING_BIOMASS = 0, 1, 30  # the units of an index
_NORMAL = -1  # an error on the index's own scale


class _Line(NamedTuple):
    number: int
    values: list[float]
    name: str  # the first word after the numbers


class _Fleet(NamedTuple):
    name: str
    in_numbers: bool
    all_season: bool  # its CPUE is of the season's fishing, whatever month is given


def is_synthesis(text: str, suffix: str) -> bool:
    """Tell a Stock Synthesis file by its name, its version line, or its list of catches."""
    marks = r"^ *#V3\.[0-9]|#_?(?:StartYr|styr)\b|^\s*-9999\s+0\s+0\s+0\s+0"
    return suffix in (".ss", ".ss_new") or bool(re.search(marks, text, flags=re.MULTILINE))


def _lines(text: str) -> list[_Line]:
    check_table_size(rows=text.count("\n"))
    lines = []
    for number, line in enumerate(text.split("\n"), start=1):
        words = line.partition("#")[0].split()
        parsed = takewhile(lambda value: value is not None, (parse_number(w, ".") for w in words))
        values = [value for value in parsed if value is not None and np.isfinite(value)]
        if words:
            lines.append(_Line(number, values, " ".join(words[len(values) :][:1])))
    return lines


def _rows(lines: list[_Line], what: str, n_fleets: int) -> tuple[list[list[float]], list[_Line]]:
    """Return a list's rows of year, time, fleet, value and error, and the lines after its end."""
    for at, line in enumerate(lines):
        if line.values[:1] == [_END]:
            return [row.values for row in lines[:at]], lines[at + 1 :]
        if len(line.values) != 5 or abs(line.values[2]) not in range(1, n_fleets + 1):
            raise InputError(
                f"Line {line.number} should hold a year, a season or month, a fleet from 1 to "
                f"{n_fleets}, and {what} with its error. Mend it."
            )
    raise InputError(f"The list of each {what[2:].strip()} has no line of -9999 at its end.")


def synthesis_table(text: str, declared: Declared) -> tuple[Table, str]:
    """Return a table of the summed catch and each index by time, and the catch's unit."""
    lines = _lines(text)
    start = next((at for at, line in enumerate(lines) if len(line.values) == 5 and line.name), 0)
    head = [value for line in lines[:start] for value in line.values]
    if len(head) < 5 or not 1 <= head[2] <= len(head) - 4 or not 1 <= head[-1] <= len(lines):
        raise InputError(
            "This is no data file of Stock Synthesis 3.30: it has no table of fleets. Give the "
            "data file, not the control or starter file, and convert one of 3.24 with ss_trans."
        )
    first, last, n_seasons, n_fleets = (int(value) for value in (*head[:3], head[-1]))
    months, listing = head[3 : 3 + n_seasons], lines[start : start + n_fleets]
    if abs(sum(months) - 12) > 0.1:
        raise InputError(
            f"The model's years last {sum(months):g} months, so they are not calendar years, and "
            "the file does not date them. Put the series in a table by year and quarter."
        )
    if any(len(line.values) != 5 or not line.name for line in listing):
        raise InputError(f"The file announces {n_fleets} fleets, but does not list them all.")
    check_size((last - first) * n_seasons, 0)
    names = [line.name for line in listing]
    fleets = [
        _Fleet(name if names.count(name) == 1 else f"{name}_{at}", row[3] == 2, row[1] < 0)
        for at, (_, row, name) in enumerate(listing, start=1)
    ]
    rest = lines[start + n_fleets :]
    rest = rest[sum(line.values[0] == 2 for line in listing) :]  # the settings of bycatch fleets
    catches, rest = _rows(rest, "a catch", n_fleets)
    kinds = list(takewhile(lambda line: len(line.values) in (3, 4), rest))
    observations, _ = _rows(rest[len(kinds) :], "an index", n_fleets)
    years = range(first, last + 1)
    catch, unit = _catch(catches, fleets, years, months, declared)
    series = {"catch": catch} | _indices(observations, kinds, fleets, years, months, declared)
    return frame_table(pd.concat(series, axis=1).rename_axis("time").reset_index()), unit


def _catch(
    rows: list[list[float]],
    fleets: list[_Fleet],
    years: range,
    months: list[float],
    declared: Declared,
) -> tuple[pd.Series, str]:
    """Sum the fleets. As in Stock Synthesis, a step with no row had no catch."""
    catch, fishing, before = np.zeros((len(years), len(months))), set(), 0.0
    ignored = [fleet for fleet in fleets if declared.kind(f"catch_{fleet.name}") == "ignore"]
    for year, season, number, amount, _ in rows:
        fleet = fleets[int(abs(number)) - 1]
        if number < 0 or fleet in ignored or not amount:
            continue
        before += amount * (year == _EQUILIBRIUM)
        if year in years:
            if amount < 0:
                raise InputError(f"The catch of {quoted(fleet.name)} is negative in {year:g}.")
            seasons = [min(int(season), len(months)) - 1] if season >= 1 else range(len(months))
            catch[int(year) - years[0], seasons] += amount / len(seasons)
            fishing.add(fleet)
    counted = sorted(fleet.name for fleet in fishing if fleet.in_numbers)
    if 0 < len(counted) < len(fishing):
        roles = ", ".join(f"{'catch_' + name!r}: 'ignore'" for name in counted)
        raise InputError(
            f"The catch of {listed(counted)} is in numbers, and the other fleets' in weight, so "
            "they cannot be added. Convert it with the fleet's mean weights. Only if it is "
            f"negligible, leave it out with columns={{{roles}}}."
        )
    if before:
        warn(
            f"The file has an equilibrium catch of {before:g} before {years[0]}, which is not "
            "read. The stock was then not unfished: set initial_depletion."
        )
    if len(set(months)) > 1:
        warn("The seasons differ in length, so the catches were summed by year.")
        catch = catch.sum(axis=1, keepdims=True)
    starts = years.start + np.arange(catch.size) / catch.shape[1]
    return pd.Series(catch.ravel(), starts.round(6)), "1000 fish" if counted else "t"


def _indices(
    rows: list[list[float]],
    kinds: list[_Line],
    fleets: list[_Fleet],
    years: range,
    months: list[float],
    declared: Declared,
) -> dict[str, pd.Series]:
    """Return each index and its errors by time. A negative year or fleet switches a row off."""
    units = {line.values[0]: line.values[1:3] for line in kinds}
    edges = np.cumsum([0, *months])
    series, others, counts = {}, [], []
    for number, fleet in enumerate(fleets, start=1):
        own = [row for row in rows if row[2] == number and years.start <= row[0] <= years.stop]
        unit, error = units.get(number, (_BIOMASS, 0))
        if not own or declared.kind(fleet.name) == "ignore":
            continue
        if unit not in (_NUMBERS, _BIOMASS, _SPAWNING_BIOMASS):
            others.append(fleet.name)
            continue
        counts += [fleet.name] * (unit == _NUMBERS)
        year, month, _, value, sd = np.transpose(own)
        elapsed = np.clip(month % 1000 - 1, 0, 11.99)  # 1000 more forces the month to be used
        if fleet.all_season:
            season = np.searchsorted(edges[1:-1], elapsed, side="right")
            elapsed = np.where(month < 1000, (edges[season] + edges[season + 1]) / 2, elapsed)
        times = pd.Index(year + elapsed / 12).round(6)
        if times.has_duplicates:
            when = times[times.duplicated()][0]
            raise InputError(f"{quoted(fleet.name)} has two values at {when:g}. Keep one.")
        name = f"{fleet.name}_index" if fleet.name.lower() in ("catch", "time") else fleet.name
        kind = "cv" if error == _NORMAL else "se"
        series[name] = pd.Series(value, times)
        series[f"{name}_{kind}"] = pd.Series(sd, times) / (series[name] if kind == "cv" else 1)
        declared.suggest(name, Role("index", name))
        declared.suggest(f"{name}_{kind}", Role(kind, name))
    if others:
        warn(f"Left out, being effort, recruits or the like and not abundance: {listed(others)}.")
    if counts:
        warn(f"Indices in numbers were taken to follow the biomass: {listed(counts)}.")
    return series
