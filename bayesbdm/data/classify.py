"""Decide which columns of a wide table are the catch, the indices and their errors."""

import re
from collections import Counter
from dataclasses import replace
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from bayesbdm.data import evidence
from bayesbdm.data.columns import Column, Index, example, headers, stacked
from bayesbdm.data.dates import attach_dates, find_dates
from bayesbdm.data.limits import check_size
from bayesbdm.data.messages import listed, quoted
from bayesbdm.data.roles import Declared
from bayesbdm.data.selection import Selection
from bayesbdm.data.table import Table
from bayesbdm.data.timeline import Timeline
from bayesbdm.data.words import ERROR_KINDS, mass_unit, names_only_a_gear, words_of
from bayesbdm.errors import InputError, warn

_ENDS = {"low", "high", "inf", "sup", "lb", "ub"}
_CATCHES = ("catch", "fleet catch", "total")


def classify(
    table: Table, timeline: Timeline, declared: Declared, selection: Selection
) -> tuple[list[Column], list[Index], list[str]]:
    """Return the catch's columns, the indices, and the empty columns. Warn of all left out."""
    columns = [Column(table, at, declared.role(name)) for at, name in enumerate(table.header)]
    declared.check_all_used()
    cells = (c.cells if c.kind in _CATCHES else selection.without_codes(c.cells) for c in columns)
    table = replace(table, columns=tuple(cells))
    columns = [Column(table, c.position, c.role) for c in columns if c.kind != "ignore"]
    for header, count in Counter(column.header.casefold() for column in columns).items():
        if count > 1:
            raise InputError(f"{count} columns are called {quoted(header)}. Rename or remove one.")
    for column in columns:
        if column.kind not in _CATCHES[:2] and table.is_empty(column.position):
            column.kind = "empty"
    find_dates(columns, timeline)
    for column in columns:
        _set_aside_if_unfit(column)
    catches = _catches(columns)
    _set_aside_bounds(columns)
    _settle_unknown(columns, np.nansum(stacked(catches), axis=1), timeline)
    indices = _indices(columns, catches)
    check_size(0, len(indices))
    _attach_errors(columns, indices)
    attach_dates(columns, indices, timeline)
    _account(columns, catches, indices, declared)
    return catches, indices, [column.name for column in columns if column.kind == "empty"]


def _set_aside_if_unfit(column: Column) -> None:
    table, position = column.table, column.position
    if column.kind in ("value", "fleet", "series"):
        raise InputError(
            f"Column {quoted(column.header)} needs a column that names each row's series. Give "
            "that one the role 'series' with columns=."
        )
    if column.kind in ("unknown", "gear", "total") and table.is_text(position):
        column.kind = "notes"
    elif column.kind == "unknown" and column.heading.subject[0] == "column":
        raise InputError(
            f"The {column.header} has numbers but no header. Give it one, or a role, as with "
            f"{example([column], 'ignore')}."
        )


def _catches(columns: list[Column]) -> list[Column]:
    if given := [column for column in columns if column.kind == "catch" and column.role]:
        if len(given) > 2 and len(given[0].cells) >= evidence.MIN_ROWS:
            for at in evidence.totals(stacked(given)):
                warn(f"{quoted(given[at].header)} equals a sum of other catches, but was added.")
        return given
    whole, fleets, totals = ([c for c in columns if c.kind == kind] for kind in _CATCHES)
    named_total = [column for column in whole if {"total", "tot"} & {*words_of(column.header)}]
    whole = named_total or whole or totals
    if len(whole) == 1:
        is_total = bool(named_total) or whole[0].kind == "total"
        if not fleets or is_total or _sums_to(fleets, whole[0].values):
            return whole
    if whole:
        rivals = whole + fleets
        raise InputError(
            f"Several columns could be the catch: {headers(rivals)}. Name the one to use, or all "
            f"those to sum, as with {example(rivals[:1], 'catch')}."
        )
    return _summed(fleets) if fleets else _total_of_unknown(columns)


def _sums_to(parts: list[Column], total: NDArray[np.float64]) -> bool:
    """Tell whether some columns, less any subtotals among them, make up a total."""
    values = stacked(parts)
    leaves = np.delete(values, evidence.totals(values), axis=1)
    return evidence.adds_up(values, total) or evidence.adds_up(leaves, total)


def _summed(fleets: list[Column]) -> list[Column]:
    if len(fleets) > 1:
        fleets = [fleets[at] for at in evidence.to_sum([c.header for c in fleets], stacked(fleets))]
    if len(fleets) > 1:
        warn(
            f"The catch is the sum of {headers(fleets)}. Confirm with {example(fleets, 'catch')}; "
            "if they are rival estimates of one catch, give only one that role."
        )
    return fleets


def _total_of_unknown(columns: list[Column]) -> list[Column]:
    """Return the column that is the sum of others, where no header names a catch."""
    numeric = [column for column in columns if column.kind in ("unknown", "gear")]
    if len(numeric) > 2 and len(numeric[0].cells) >= evidence.MIN_ROWS:
        whole = numeric[int(np.nansum(stacked(numeric), axis=0).argmax())]
        if _sums_to([column for column in numeric if column is not whole], whole.values):
            warn(f"The catch is {quoted(whole.header)}, which equals the sum of other columns.")
            whole.kind = "catch"
            return [whole]
    roles = {column.header: "ignore" if at else "catch" for at, column in enumerate(numeric[:8])}
    remedy = "columns=" + str(roles or {"<header>": "catch"})
    if len(numeric) > 1:
        remedy += f"; or, only if they are fleets to be summed, with {example(numeric, 'catch')}"
    raise InputError(
        f"There is no column 'catch' beside the time, only {headers(columns) or 'nothing'}. "
        f"Name the catch, and any rival estimates to ignore, as with {remedy}."
    )


def _set_aside_bounds(columns: list[Column]) -> None:
    """Leave out pairs of columns that are an interval about a third."""
    with_errors = {column.heading.subject for column in columns if column.kind in ERROR_KINDS}
    series = [column for column in columns if column.kind in ("index", "unknown")]
    check_size(0, len(series) // 3)
    words = {column: words_of(column.name) for column in series}
    free = [column for column in series if not column.role and words[column] not in with_errors]
    for middle in series:
        named = [column for column in free if {*words[column]} > {*words[middle]}][:6]
        for column in named:
            if {*words[column]} - {*words[middle]} <= _ENDS:
                column.kind = "bound"
        near = [column for column in free if 0 < abs(column.position - middle.position) <= 2]
        for low, high in permutations(dict.fromkeys(named + near), 2):
            trio = (low, middle, high)
            is_named = low in named and high in named
            is_serial = all(words[c][-1:] and words[c][-1] in "0123456789" for c in trio)
            if any(c.kind == "bound" for c in trio) or is_serial:
                continue
            if not is_named and (~np.isnan(middle.values)).sum() <= evidence.MIN_ROWS:
                continue
            skew = 2 if is_named else 1.25 if low.kind == high.kind == "index" else 1.6
            if evidence.brackets(*(c.values for c in trio), skew=skew):
                low.kind = high.kind = "bound"


def _settle_unknown(columns: list[Column], catch: NDArray[np.float64], timeline: Timeline) -> None:
    """Take columns of unknown name as indices, unless they behave like catches or labels."""
    with_errors = {column.heading.subject for column in columns if column.kind in ERROR_KINDS}
    unknown = [column for column in columns if column.kind in ("unknown", "gear")]
    for column in unknown:
        if words_of(column.name) in with_errors:
            column.kind = "index"
    unknown = [column for column in unknown if column.kind != "index"]
    check_size(0, len(unknown))
    shares = [column for column in unknown if not (column.values > catch * 1.001).any()]
    are_fleets = bool(shares) and _sums_to(shares, catch)
    doubtful, has_named_index = [], any(column.heading.kind == "index" for column in columns)
    for column in unknown:
        seen = ~np.isnan(column.values)
        values = column.values[seen]
        is_slight = np.median(values) < 0.001 * np.median(catch[seen])
        is_fleet = column in shares and not is_slight and (are_fleets or column.kind == "gear")
        is_constant = values.size > 2 and np.ptp(values) == 0
        counts_time = values.size > 2 and np.ptp(values - np.array(timeline.periods)[seen]) == 0
        is_rival = values.size > evidence.MIN_ROWS and evidence.are_rivals(
            column.values, catch, correlation=0.95, ratio=4
        )
        if is_fleet or is_constant or counts_time or is_rival or mass_unit(column.heading.unit):
            column.kind = "other"
            continue
        column.kind = "index"
        # Catch and effort are seldom all of these: tiny beside the catch, fractional and patchy.
        unlike_catch = is_slight and (values % 1).any() and (~seen & (catch > 0)).any()
        if has_named_index or names_only_a_gear(column.name) or not unlike_catch:
            doubtful.append(column)
    if doubtful:
        warn(
            f"Read as an abundance index: {headers(doubtful)}. Confirm with "
            f"{example(doubtful, 'index')}; if it is a fleet's catch, effort or anything else, "
            "give it the role 'catch', 'effort' or 'ignore'."
        )


def _indices(columns: list[Column], catches: list[Column]) -> list[Index]:
    series = [column for column in columns if column.kind == "index"]
    shared_names = Counter(column.name.casefold() for column in series)
    indices = [
        Index(column.name if shared_names[column.name.casefold()] == 1 else column.header, column)
        for column in series
    ]
    efforts = [column for column in columns if column.kind == "effort"]
    for effort in efforts:
        if series and not effort.role:
            continue
        fleet = effort.heading.subject if effort.heading.kind == "effort" else ()
        own = [c for c in columns if c.heading.kind == "fleet catch" and c.heading.subject == fleet]
        if not own and (len(efforts) > 1 or (fleet and not effort.role)):
            if effort.role:
                raise InputError(
                    f"Column {quoted(effort.header)} has no catch of its own. Pair the columns by "
                    "name, as in catch_trawl and effort_trawl, or give the CPUE itself."
                )
            continue
        name = "_".join(("cpue", *fleet)) if own else "cpue"
        if effort.role and effort.role.name:
            name = effort.role.name
        elif any(name.casefold() == index.name.casefold() for index in indices):
            name = f"catch_per_{effort.name}"
        indices.append(Index(name, effort, catches=own or catches))
    return indices


def _attach_errors(columns: list[Column], indices: list[Index]) -> None:
    for error in (column for column in columns if column.kind in ERROR_KINDS):
        index = _owner(error, columns, indices)
        if index is None:
            continue
        if error.kind == "sd":
            raise InputError(
                f"Column {quoted(error.header)} does not say its scale. If it is the SE of the "
                f"log index, give {example([error], 'se:' + index.name)}; otherwise divide it by "
                f"the index and call it {quoted(index.name + '_cv')}."
            )
        if index.error is not None:
            raise InputError(
                f"Both {headers([index.error, error])} give the error of {quoted(index.name)}. "
                f"Keep one, as with {example([error], 'ignore')}."
            )
        index.error = error


def _owner(error: Column, columns: list[Column], indices: list[Index]) -> Index | None:
    """Return the index that an SE or CV belongs to; None if it belongs to an unused column."""
    named = error.role.name if error.role else ""
    subject = error.heading.subject if error.heading.kind in ERROR_KINDS else ()
    subject = words_of(named) if named else subject
    beside = [index for index in indices if index.column.position == error.position - 1]
    rules = (
        [index for index in indices if named in (index.name, index.column.header)],
        [index for index in indices if f"{index.name}_{error.kind}" == error.header],
        [index for index in indices if subject and words_of(index.name) == subject],
        [index for index in indices if subject and words_of(index.column.header) == subject],
        [index for index in indices if subject and index.column.heading.subject == subject],
        indices if not subject else [],
        beside if not subject and error is not columns[-1] else [],
    )
    for matches in rules:
        if len(matches) == 1:
            return matches[0]
    if subject == ("catch",) or any(words_of(column.name) == subject for column in columns):
        return None
    raise InputError(
        f"Column {quoted(error.header)} looks like the error of an index, but of no single one "
        f"among {listed(index.name for index in indices) or 'none'}. Give it a role with "
        "columns=: 'se:<index>', 'cv:<index>', 'index' or 'ignore'."
    )


def _account(
    columns: list[Column], catches: list[Column], indices: list[Index], declared: Declared
) -> None:
    """Note what each column was taken to be, and warn of those left out."""
    uses: dict[Column | None, str] = {}
    for index in indices:
        uses |= dict.fromkeys(index.catches, f"catch, for the CPUE {index.name!r}")
        uses[index.column] = f"effort, for the CPUE {index.name!r}" if index.catches else "index"
        uses[index.dates] = f"timing of {index.name!r}"
        uses[index.error] = f"{index.error and index.error.kind.upper()} of {index.name!r}"
    uses |= dict.fromkeys(catches, "catch" if len(catches) == 1 else "part of the catch")
    standard = {"catch", "effort", "cpue", "index", "survey"}
    standard.update(index.name.lower() for index in indices if index.error)
    for column in columns:
        stem = re.sub("_(se|cv|timing)$", "", column.heading.name.lower())
        plain = column in uses and stem in standard
        declared.note(column.header, uses.get(column, "not used"), plain=plain)
    declared.report()
    unused = [column for column in columns if column not in uses]
    if empty := [column for column in unused if column.kind == "empty"]:
        warn(f"Columns with no values were left out: {headers(empty)}.")
    if rest := [column for column in unused if column.kind != "empty"]:
        warn(
            f"Columns not used: {headers(rest)}. Confirm with {example(rest, 'ignore')}, or "
            "give the role 'index', 'catch' or 'effort'."
        )
