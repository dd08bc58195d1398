"""JABBA's three tables."""

from dataclasses import replace
from functools import partial

import pandas as pd

from bayesbdm.data import evidence
from bayesbdm.data.cells import FilePath
from bayesbdm.data.interpret import interpret_frame
from bayesbdm.data.limits import check_size
from bayesbdm.data.messages import listed, naming
from bayesbdm.data.roles import Columns, Declared
from bayesbdm.data.selection import Codes, Names, Selection
from bayesbdm.data.stock import Stock
from bayesbdm.data.table import read_table
from bayesbdm.data.timeline import check_unique, read_timeline
from bayesbdm.data.words import names_only_a_gear, read_heading
from bayesbdm.errors import InputError, warn


def read_jabba(
    catch: FilePath,
    cpue: FilePath | None = None,
    se: FilePath | None = None,
    *,
    name: str | None = None,
    unit: str | None = None,
    columns: Columns | None = None,
    missing: Codes | None = None,
    since: int | None = None,
    until: int | None = None,
    indices: Names | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Stock:
    """Read JABBA's tables of catch, CPUE and standard errors.

    The first column of each is the year, by which they are joined.

    Parameters
    ----------
    catch : str or path
        The catches. Several columns are fleets, and are summed, but for any total among them.
        A warning queries those that look like rival estimates of one catch.
    cpue : str or path, optional
        A column for each index.
    se : str or path, optional
        The indices' SEs on the log scale. Its columns are matched to those of `cpue` by name, or
        by position, with a warning, if the names differ. JABBA's fixed and estimated additions to
        the observation error are settings of its model, and are not in these tables.
    columns : mapping, optional
        Roles in the table of catches: "catch" for the columns to use, as in ``{"GAM": "catch"}``,
        or "ignore".
    name, unit, missing, since, until, indices, decimal, encoding : optional
        As for `read_stock`.
    """
    if se is not None and cpue is None:
        raise InputError("se= needs the table of indices that it belongs to. Give cpue= too.")
    selection = Selection(since, until, indices, missing)
    read = partial(_by_year, decimal=decimal, encoding=encoding)
    fleets = read(catch, replace(selection, missing=None))
    with naming(catch):
        parts = [_total(fleets, Declared(columns), selection)]
    roles = {}
    if cpue is not None:
        values = read(cpue, selection)
        check_size(0, values.shape[1])
        parts.append(values)
        roles = {index: f"index:{index}" for index in values}
        if se is not None:
            errors = _matched(read(se, selection), list(values))
            parts.append(errors.add_suffix("_se"))
            roles |= {f"{index}_se": f"se:{index}" for index in errors}
    frame = pd.concat(parts, axis=1).rename_axis("year")
    frame = frame[frame.index.isin(parts[0].index) | frame.notna().any(axis=1)]
    return Stock(**interpret_frame(frame, roles, selection, name=name, unit=unit))


def _by_year(
    path: FilePath, selection: Selection, decimal: str | None, encoding: str | None
) -> pd.DataFrame:
    with naming(path):
        table = read_table(path, decimal=decimal, encoding=encoding)
        year = table.position("year", "yr") or 0
        table = table.without_totals(year)
        if len(table.header) < 2 or table.header[year].isdigit():
            raise InputError("JABBA's tables have a header, the year and then the data. Check it.")
        if len({header.casefold() for header in table.header}) < len(table.header):
            raise InputError("Two columns have the same header. Rename one.")
        timeline = read_timeline(table, year)
        if timeline.steps_per_year > 1:
            raise InputError("The table must hold whole years. For seasons, use read_stock.")
        check_unique(table, timeline, selection.holds)
        table = replace(table, columns=tuple(map(selection.without_codes, table.columns)))
        table = selection.without_faults(table, timeline.periods)
        rest = [at for at in range(len(table.header)) if at != year]
        notes = [at for at in rest if read_heading(table.header[at]).kind == "notes"]
        values = {table.header[at]: table.numbers(at) for at in rest if at not in notes}
    if notes:
        warn(f"Columns not used: {listed(table.header[at] for at in notes)}.")
    frame = pd.DataFrame(values, index=timeline.periods)
    return frame[~frame.index.duplicated()]


def _total(fleets: pd.DataFrame, declared: Declared, selection: Selection) -> pd.Series:
    roles = {fleet: declared.kind(fleet) for fleet in fleets}
    declared.check_all_used()
    chosen = [fleet for fleet, role in roles.items() if role == "catch"]
    names = chosen or [fleet for fleet, role in roles.items() if not role]
    if not names or set(roles.values()) - {"", "catch", "ignore"}:
        raise InputError("columns= must leave a catch, and takes the roles 'catch' and 'ignore'.")
    wanted = fleets.index.map(selection.holds)
    for fleet in names:
        if negative := fleets.index[(fleets[fleet] < 0) & wanted].tolist():
            raise InputError(f"The catch {fleet!r} is negative in {negative[0]}. Give the catch.")
    if len(names) > 1 and not chosen:
        names = [names[at] for at in evidence.to_sum(names, fleets[names].to_numpy())]
        if not all(map(names_only_a_gear, names)):
            evidence.warn_of_rivals(names, fleets[names].to_numpy())
    for fleet in fleets:
        use = "catch" if len(names) == 1 else "part of the catch"
        declared.note(
            fleet, use if fleet in names else "not used", plain=bool(chosen or len(roles) < 2)
        )
    declared.report()
    fleets = fleets[names]
    total = fleets.sum(axis=1, min_count=1).rename("catch")
    if blank := [
        fleet for fleet in fleets if (fleets[fleet].isna() & total.notna() & wanted).any()
    ]:
        warn(f"Blank catches of {listed(blank)} were taken as zero in the sum of the fleets.")
    return total


def _matched(errors: pd.DataFrame, indices: list[str]) -> pd.DataFrame:
    spelling = {index.casefold(): index for index in indices}
    names = [spelling.get(header.casefold()) for header in errors]
    if None not in names:
        return errors.set_axis(names, axis=1)
    aligned = len(names) == len(indices) and all(
        name in (None, index) for name, index in zip(names, indices, strict=True)
    )
    if not aligned:
        raise InputError(
            f"The SE table has {listed(errors)}, but the indices are {listed(indices)}. Give "
            "the two tables the same headers."
        )
    warn("The SE table's headers differ from the CPUE table's, so they were matched by position.")
    return errors.set_axis(indices, axis=1)
