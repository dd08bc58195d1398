"""Two tables of ICES's world: SPiCT's data file, and the export of stock assessment graphs."""

import numpy as np
import pandas as pd

from bayesbdm.data.calendar import locate
from bayesbdm.data.messages import listed, quoted
from bayesbdm.data.roles import Declared, Role
from bayesbdm.data.selection import Selection
from bayesbdm.data.table import Table, frame_table
from bayesbdm.data.words import mass_unit
from bayesbdm.errors import InputError, warn

SPICT_HEADERS = ("time_start", "time_end", "fleet", "obs")
_CATCH, _EFFORT = 1, 999  # SPiCT's numbers for those fleets
_GRAPHS_ONLY = ("fishstock", "stockkeylabel", "assessmentkey", "fishingpressure", "high_f")


def as_standard(table: Table, declared: Declared, selection: Selection) -> Table:
    """Return either format as a table that the general reader takes, and any other unchanged."""
    columns = {header.casefold(): at for at, header in enumerate(table.header)}
    if columns.keys() >= {*SPICT_HEADERS}:
        return _spict(table, declared, selection)
    if columns.keys() & {*_GRAPHS_ONLY} and columns.keys() & {"stocksize", "ssb", "tbiomass"}:
        return _graphs(table, columns, declared)
    return table


def _spict(table: Table, declared: Declared, selection: Selection) -> Table:
    rows = pd.DataFrame({name: table.numbers(table.find(name)) for name in SPICT_HEADERS})
    weights = table.position("stdevfac")
    rows["se"] = np.nan if weights is None else table.numbers(weights)
    if (blank := rows[[*SPICT_HEADERS[:3]]].isna().any(axis=1)).any():
        raise InputError(f"The times or the fleet are blank in {table.places[blank.argmax()]}.")
    rows["time"] = (rows["time_start"] + rows["time_end"]) / 2
    catches = rows[(rows["fleet"] == _CATCH) & np.floor(rows["time"]).map(selection.holds)]
    if catches.empty:
        raise InputError("No row of these years has fleet 1, the catch. Check the file and years.")
    lengths = catches["time_end"] - catches["time_start"]
    per_year = max(round(1 / max(lengths.max(), 1 / 12)), 1)
    series = {"catch": _by_step(catches, per_year, "catch")}
    if lengths.min() < 0.9 * lengths.max():
        warn("The catches cover intervals of several lengths, and were summed to the longest.")
    as_errors, weighted = declared.kind("stdevfac") == "se", []
    for fleet, own in rows[rows["fleet"] != _CATCH].groupby("fleet"):
        name = "effort" if fleet == _EFFORT else f"index{fleet - 1:g}"
        if unusable := ", ".join(f"{time:g}" for time in own["time"][own["obs"] <= 0][:8]):
            warn(f"{name!r} was left out in {unusable}: it is not positive.")
        own = own[own["obs"] > 0]
        if fleet == _EFFORT:
            series[name] = _by_step(own[np.floor(own["time"]).map(selection.holds)], per_year, name)
            declared.suggest(name, Role("effort", "cpue"))
            continue
        if (repeated := own["time"][own["time"].duplicated()]).size:
            raise InputError(f"Fleet {fleet:g} has two rows at {repeated.iloc[0]:g}. Keep one.")
        series[name] = own.set_index("time")["obs"]
        if as_errors:
            series[f"{name}_se"] = own.set_index("time")["se"]
        elif own["se"].nunique() > 1 and not declared.kind("stdevfac"):
            weighted.append(name)
    if weighted or catches["se"].nunique() > 1:
        warn(
            f"The relative weights of {listed(weighted or ['catch'])} in 'stdevfac' were not used. "
            "If an index's are SEs on the log scale, read them with columns={'stdevfac': 'se'}."
        )
    return frame_table(pd.concat(series, axis=1).rename_axis("time").reset_index())


def _by_step(rows: pd.DataFrame, per_year: int, name: str) -> pd.Series:
    """Sum amounts over intervals into equal steps of the calendar year, which they must fill."""
    starts = locate(rows["time"].to_numpy(), per_year)[0] / per_year
    steps = rows.assign(length=rows["time_end"] - rows["time_start"]).groupby(starts)
    first, covered = steps["time_start"].min(), steps["length"].sum()
    uneven = ((first - first.index).abs() > 0.01) | ((covered - 1 / per_year).abs() > 0.02)
    if uneven.any():
        start = uneven.idxmax()
        raise InputError(
            f"The intervals of the {name} do not fill {start:g} to {start + 1 / per_year:g} just "
            "once. They must make up whole calendar years, or equal parts of them: mend them, or "
            "leave those years out with since= or until=."
        )
    return steps["obs"].sum(min_count=1)


def _graphs(table: Table, columns: dict[str, int], declared: Declared) -> Table:
    """Give roles to the export's many columns, of which one catch and one stock size are used."""
    taken, stated = [], {declared.kind(header) for header in table.header}
    header = list(table.header)
    choices = {"catch": ("catches", "landings"), "index": ("stocksize", "ssb", "tbiomass")}
    for role, names in choices.items():
        filled = [columns[n] for n in names if n in columns and not table.is_empty(columns[n])]
        filled = [at for at in filled if not declared.mentions(header[at])]
        if filled and role not in stated:
            declared.suggest(header[filled[0]], Role(role))
            taken.append(f"{quoted(header[filled[0]])} as the {role}")
    for name in table.header:
        if name.casefold() != "year":
            declared.suggest(name, Role("ignore"))
    units = [at for name, at in columns.items() if name.startswith("catches") and "unit" in name]
    unit = mass_unit(table.columns[units[0]][0]) if units else None
    if taken:
        warn(
            f"Read as ICES's stock assessment graphs, with {' and '.join(taken)}; columns= chooses "
            "others. A stock size there is often a model's estimate, not an observation."
        )
    header = [f"{h} ({unit})" if unit and declared.kind(h) == "catch" else h for h in header]
    return Table(tuple(header), table.columns, table.places, table.decimal, table.delimiter)
