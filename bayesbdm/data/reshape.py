"""Long tables to one row a time step."""

from dataclasses import replace

from bayesbdm.data.cells import spelt_alike
from bayesbdm.data.header import split_unit
from bayesbdm.data.limits import check_table_size
from bayesbdm.data.messages import listed, quoted
from bayesbdm.data.numbers import is_missing
from bayesbdm.data.roles import Declared, Role
from bayesbdm.data.selection import Selection
from bayesbdm.data.table import ABSENT, Table
from bayesbdm.data.timeline import Timeline
from bayesbdm.data.words import ERROR_KINDS, UNIT_WORDS, names_stocks, read_heading, words_of
from bayesbdm.errors import InputError, warn

_FLEET_WORDS = {"fleet", "gear", "fishery", "sector", "country", "flag", "metier"}
_SERIES_WORDS = {"series", "variable", "name", "type", "indicator", "key", "index", "survey"}
_VALUE_WORDS = {"value", "values", "obs", "observation", "val", "amount"}


def _is_value(header: str, declared: Declared) -> bool:
    if kind := declared.kind(header):
        return kind == "value"
    return bool({*words_of(split_unit(header)[0])} & _VALUE_WORDS)


def catch_rows(table: Table, declared: Declared) -> list[int]:
    """Return the rows that hold a catch, in a column of catches or under that name."""

    def is_catch(text: str) -> bool:
        kind = declared.kind(text) if declared.mentions(text) else read_heading(text).kind
        return kind in ("catch", "fleet catch", "total")

    rows: set[int] = set()
    is_long = any(_is_value(header, declared) for header in table.header)
    for at, (header, cells) in enumerate(zip(table.header, table.columns, strict=True)):
        if is_catch(header):
            rows.update(row for row, cell in enumerate(cells) if not is_missing(cell))
        elif is_long and table.is_text(at):
            names = set(filter(is_catch, set(cells)))
            rows.update(row for row, cell in enumerate(cells) if cell in names)
    return sorted(rows)


def check_one_stock(
    table: Table, timeline: Timeline, keys: dict[int, str], declared: Declared
) -> None:
    """Refuse a long table of several stocks, or of fleets whose catches differ in unit."""
    if len(set(timeline.periods)) == len(timeline.periods):
        return
    by_fleet = set(keys.values()) == {"fleet"}
    for header, cells in zip(table.header, table.columns, strict=True):
        divides = names_stocks(header) or (by_fleet and {*words_of(header)[:1]} <= UNIT_WORDS)
        names = list(dict.fromkeys(spelt_alike(cell for cell in cells if not is_missing(cell))))
        if divides and len(names) > 1 and not declared.is_stated(header):
            raise InputError(
                f"Times are repeated, since {quoted(header)} holds {listed(names, limit=4)}. "
                f"Choose one, as with where={{{header!r}: {names[0]!r}}}."
            )


def telling_apart(table: Table, one: int, other: int) -> str:
    """Return the remedy for two rows of the same time: a column of labels in which they differ."""
    labels = [
        (not table.is_text(at), at)
        for at, cells in enumerate(table.columns)
        if cells[one] != cells[other]
        and read_heading(table.header[at]).kind in ("unknown", "other", "gear")
        and (table.is_text(at) or 2 * len(set(cells)) <= len(cells))
    ]
    if not labels:
        return "Keep one row for each."
    at = min(labels)[1]
    header, value = table.header[at], table.columns[at][one]
    return (
        f"They differ in {quoted(header)}: choose one, as with where={{{header!r}: {value!r}}}. "
        f"Only if they are parts of one catch, sum them with columns={{{header!r}: 'fleet'}}."
    )


def key_columns(table: Table, timeline: Timeline, declared: Declared) -> dict[int, str]:
    """Return the columns that name each row's "fleet" or "series"; none for a wide table."""
    repeats = len(set(timeline.moments())) < len(timeline.periods)
    is_long = repeats or any(_is_value(header, declared) for header in table.header)
    keys = {}
    for column, header in enumerate(table.header):
        kind, words = declared.kind(header), {*words_of(split_unit(header)[0])} - {"id", "code"}
        if not kind and is_long and words and not table.is_empty(column):
            if words - {"name", "type"} and words - {"name", "type"} <= _FLEET_WORDS:
                kind = "fleet"
            elif words <= _SERIES_WORDS and table.is_text(column):
                kind = "series"
        if kind in ("fleet", "series"):
            keys[column] = kind
    return keys


def widen(
    table: Table, timeline: Timeline, keys: dict[int, str], declared: Declared, selection: Selection
) -> tuple[Table, Timeline]:
    """Spread a long table into a column for each series."""
    moments, years = timeline.moments(), timeline.years()
    firsts = {moment: row for row, moment in enumerate(moments)}
    steps = timeline.take([firsts[moment] for moment in sorted(firsts)])
    rows = {moment: row for row, moment in enumerate(steps.moments())}
    targets = [rows[moment] for moment in moments]
    cells = zip(*(table.columns[key] for key in keys), strict=True)
    labels = spelt_alike("_".join(cell for cell in row if not is_missing(cell)) for row in cells)
    check_table_size(columns=len(set(labels)), cells=len(set(labels)) * len(rows))
    measures = _measures(table, keys, declared)
    by_fleet = "fleet" in keys.values()
    if by_fleet:
        _refuse_repeated_total(table, measures, targets)
    spread: dict[str, list[str]] = {}
    source: dict[tuple[str, int], int] = {}
    for column, kind in measures.items():
        shared = kind == "catch" and not by_fleet  # one catch, repeated beside each series
        names = {
            label: table.header[column] if shared else _name(table, column, label, measures)
            for label in dict.fromkeys(labels)
        }
        for row, cell in enumerate(table.columns[column]):
            name, target = names[labels[row]], targets[row]
            if is_missing(cell) and (shared or kind not in ("catch", "value")):
                continue
            if name not in spread:
                spread[name] = [ABSENT] * len(rows)
                check_table_size(cells=len(spread) * len(rows))
                _carry_role(declared, table.header[column], name, labels[row], kind)
            earlier = source.setdefault((name, target), row)
            clashes = earlier != row and not (shared and spread[name][target] == cell)
            if clashes and selection.holds(years[row]):
                raise InputError(
                    f"{quoted(name)} is repeated for {steps.labels()[target]}, in "
                    f"{table.places[earlier]} and {table.places[row]}. "
                    f"{telling_apart(table, earlier, row)}"
                )
            spread[name][target] = cell
    header = tuple(sorted(spread, key=str.casefold))  # so that the order of rows cannot matter
    columns = tuple(spread[name] for name in header)
    return replace(table, header=header, columns=columns, places=steps.labels()), steps


def _measures(table: Table, keys: dict[int, str], declared: Declared) -> dict[int, str]:
    """Return the kind of each column that holds a measurement, and warn of the others."""
    measures, unused = {}, []
    for column, header in enumerate(table.header):
        kind = declared.kind(header)
        if column in keys:
            declared.note(
                header, f"each row's {keys[column]}", plain=header.lower() == keys[column]
            )
        if column in keys or kind == "ignore":
            continue
        kind = kind or ("value" if _is_value(header, declared) else read_heading(header).kind)
        kind = "catch" if kind == "total" else kind
        if kind in ("value", "catch", "fleet catch", "effort", "index", *ERROR_KINDS):
            measures[column] = kind
        elif not names_stocks(header):
            unused.append(header)
            declared.note(header, "not used", plain=False)
    if unused:
        warn(f"Columns not used: {listed(unused)}. Give each a role with columns=, or 'ignore'.")
    return measures


def _name(table: Table, column: int, label: str, measures: dict[int, str]) -> str:
    """Return the header that a long table's column takes for one fleet or series."""
    header, kind = table.header[column], measures[column]
    heading = read_heading(header)
    unit = f" ({heading.unit})" if heading.unit else ""
    if kind in ERROR_KINDS:
        owners = [at for at, other in measures.items() if other in ("index", "value")]
        subjects = {at: words_of(split_unit(table.header[at])[0]) for at in owners}
        named = [at for at in owners if subjects[at] == heading.subject] or owners
        if len(named) != 1:
            raise InputError(
                f"Column {quoted(header)} belongs to no single index. Name it '<index>_{kind}'."
            )
        return f"{split_unit(_name(table, named[0], label, measures))[0]}_{kind}{unit}"
    if not label:
        return header
    n_series = sum(other in ("index", "value") for other in measures.values())
    if n_series == 1 and (kind == "value" or kind == read_heading(label).kind == "index"):
        return label
    stem = kind if kind in ("catch", "effort") and heading.kind != "fleet catch" else heading.name
    return f"{stem}_{label}{unit}"


def _carry_role(declared: Declared, header: str, name: str, label: str, kind: str) -> None:
    """Pass the role of a long table's column, or of one of its series, to the wide column."""
    if declared.kind(label) == "ignore":
        declared.suggest(name, Role("ignore"))
    elif kind == "index" or (kind == "effort" and declared.kind(header)):
        declared.suggest(name, Role(kind))
    elif kind == "catch" and name != header and read_heading(name).kind != "catch":
        declared.suggest(name, Role("fleet catch"))  # whatever its label may seem to say


def _refuse_repeated_total(table: Table, measures: dict[int, str], targets: list[int]) -> None:
    """Refuse to sum a catch that is the same for every fleet: it is the total, repeated."""
    for column in (column for column, kind in measures.items() if kind == "catch"):
        pairs = zip(targets, table.columns[column], strict=True)
        filled = [(target, cell) for target, cell in pairs if not is_missing(cell)]
        if len(set(filled)) == len({target for target, _ in filled}) < len(filled) - 1:
            raise InputError(
                f"Column {quoted(table.header[column])} is the same for every fleet, so it may be "
                "their total. If so, give the column of fleets the role 'series' with columns=."
            )
