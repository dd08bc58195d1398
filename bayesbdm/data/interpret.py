"""A table in any layout to the fields of a stock."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from bayesbdm.data.assemble import assemble, catch_unit
from bayesbdm.data.classify import classify
from bayesbdm.data.formats.ices import as_standard
from bayesbdm.data.reshape import catch_rows, check_one_stock, key_columns, telling_apart, widen
from bayesbdm.data.roles import Columns, Declared, Role
from bayesbdm.data.selection import Selection, Where, rows_where
from bayesbdm.data.sideways import is_year, seasons_down, upright
from bayesbdm.data.table import Table, frame_table
from bayesbdm.data.timeline import check_unique, split_time
from bayesbdm.data.words import names_stocks

DEFAULT_NAME = "stock"
DEFAULT_UNIT = "catch units"


def interpret(
    table: Table,
    declared: Declared,
    selection: Selection,
    where: Where | None = None,
    *,
    name: str | None = None,
    unit: str | None = None,
    known: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """Return a stock's fields. `known` holds defaults for its name, unit and steps_per_year."""
    known = {"name": DEFAULT_NAME, "unit": DEFAULT_UNIT, "steps_per_year": 0, **(known or {})}
    table, held = rows_where(table, where)
    for header, value in held.items():
        declared.suggest(header, Role("ignore"))
        known["name"] = value if names_stocks(header) and value else known["name"]
    table = seasons_down(upright(as_standard(table, declared, selection), declared), declared)
    fished = partial(catch_rows, declared=declared)
    table, timeline = split_time(table, declared, known["steps_per_year"], fished)
    table = selection.without_faults(table, timeline.years())
    keys = key_columns(table, timeline, declared)
    check_one_stock(table, timeline, keys, declared)
    if keys:
        table, timeline = widen(table, timeline, keys, declared, selection)
    check_unique(table, timeline, selection.holds, telling_apart)
    order = sorted(range(len(timeline.periods)), key=timeline.moments().__getitem__)
    table, timeline = table.take(order), timeline.take(order)
    places = [
        place if place == label else f"{label} ({place})"
        for label, place in zip(timeline.labels(), table.places, strict=True)
    ]
    catches, indices, empty = classify(replace(table, places=places), timeline, declared, selection)
    unit = catch_unit(catches, unit)
    fields = assemble(timeline, catches, indices, selection)
    return fields | {
        "left_out": (*fields["left_out"], *empty),
        "name": known["name"] if name is None else name,
        "unit": known["unit"] if unit is None else unit,
    }


def interpret_frame(
    frame: pd.DataFrame,
    columns: Columns | None,
    selection: Selection,
    where: Where | None = None,
    *,
    name: str | None,
    unit: str | None,
) -> dict[str, Any]:
    """Return a stock's fields from a frame, which may have come from `Stock.to_frame`."""
    declared = Declared(columns)
    table = frame_table(frame)
    if _index_is_time(frame, table, declared):
        names = [level or "year" for level in frame.index.names]
        table = frame_table(frame.rename_axis(names).reset_index(allow_duplicates=True))
    known = frame.attrs.get("bayesbdm", {})
    for index in known.get("indices", ()):
        declared.suggest(index, Role("index", index))
    for index in known.get("indices", ()):
        for kind in ("se", "timing"):
            declared.suggest(f"{index}_{kind}", Role(kind, index))
    return interpret(table, declared, selection, where, name=name, unit=unit, known=known)


def _index_is_time(frame: pd.DataFrame, table: Table, declared: Declared) -> bool:
    """Tell whether a frame keeps its time in its index, and not in its columns."""
    kinds = {declared.kind_or_guess(header) for header in table.header}
    if kinds & {"year", "date"}:
        return False
    dated = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
    return dated or all(frame.index.names) or all(is_year(str(label)) for label in frame.index)
