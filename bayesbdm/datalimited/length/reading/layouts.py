"""The layouts in which length data come: raw or counted, wide or long."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bayesbdm.data.messages import listed
from bayesbdm.datalimited.length.reading import bins as _bins
from bayesbdm.datalimited.length.reading import extras
from bayesbdm.datalimited.length.reading.bins import Array
from bayesbdm.errors import InputError, unknown_name, warn

# Edges, counts by bin and year, and years.
Parts = tuple[Array, Array, list[Hashable]]

LAYOUTS = ("counts", "raw")
_UNITS = ("mm", "cm", "m", "in", "inch", "inches")
_ROLES = {
    "length": "length lengths len l tl fl sl size totallength forklength standardlength midpoint "
    "mid lengthmid midlength midlengths lmid lmids lengthclass class bin lengthbin lngtclass",
    "lower": "lower from lowerbound lengthlower",
    "upper": "upper to upperbound lengthupper",
    "year": "year yr years",
    "count": "count counts n number numbers freq frequency catchno catch numberoffish nooffish "
    "nfish fishcount numberatlength",
}
# Rows that differ in these must not be added together unasked.
_STOCK_COLUMNS = ("stock", "species")
_RANGE = re.compile(r"\s*[\[(]?\s*(\d+\.?\d*)\s*(?:-|\u2013|to|,\s)\s*(\d+\.?\d*)\s*[\])]?\s*")
_MIN_ROWS_OF_COUNTS = 3
_MAX_ROWS_IN_ORDER_BY_CHANCE = 5
_NEARLY_IN_ORDER = 0.8


@dataclass(frozen=True)
class Bins:
    """What the user said about the bins."""

    label: str
    width: float | None
    edges: ArrayLike | None

    def __post_init__(self) -> None:
        if self.label not in _bins.LABELS:
            raise unknown_name("kind of label", self.label, _bins.LABELS)
        if self.width is not None and self.edges is not None:
            raise InputError("Give width= or edges=, not both.")


def role_of(name: object) -> str | None:
    """Return what a column holds, judging by its name, or None."""
    words = [word for word in _words(name) if word not in _UNITS]
    return next((role for role, names in _ROLES.items() if "".join(words) in names.split()), None)


def names_its_lengths(frame: pd.DataFrame) -> bool:
    """Return whether a column, and so not the index, holds the lengths."""
    return any(role_of(name) in ("length", "lower") for name in frame.columns)


def unit_in_header(frame: pd.DataFrame) -> str:
    """Return the unit in a name such as ``length_mm``, or an empty string."""
    names = [name for name in frame.columns if role_of(name) in ("length", "lower")]
    return next((word for name in names for word in _words(name) if word in _UNITS), "")


def from_frame(frame: pd.DataFrame, layout: str | None, bins: Bins) -> Parts:
    """Recognise the layout of a table, and count its fish."""
    if layout is not None and layout not in LAYOUTS:
        raise unknown_name("layout", layout, LAYOUTS)
    if frame.empty:
        raise InputError("The table of lengths is empty.")
    if frame.index.names == ["lower", "upper"] or role_of(frame.index.name) == "length":
        frame = frame.reset_index()
    _check_distinct(frame.columns)
    columns = _columns_by_role(frame)
    keys = [columns[role] for role in ("length", "lower", "upper") if role in columns]
    others = [name for name in frame.columns if name not in columns.values()]
    is_sample = _is_bin if "year" in columns else _is_year
    dated = [name for name in others if is_sample(name)]
    is_long = bool(keys) and bool({"year", "count"} & columns.keys())
    if not is_long and (dated or layout == "counts"):
        # With no column named for them, the first holds the lengths.
        samples = others if keys or "year" in columns else others[1:]
        labelled = [name for name in dated if len(str(name)) > 3 or "year" in columns]
        kept = extras.without_extras(frame[samples], labelled)
        frame = frame.drop(columns=[name for name in samples if name not in kept.columns])
    elif keys and "count" not in columns and layout != "raw" and (is_long or len(others) == 1):
        counts = extras.column_of_counts(frame, keys[0], others, stated=layout == "counts")
        columns |= {} if counts is None else {"count": counts}
    if not keys and "year" in columns and layout != "raw":
        return _from_rows_of_years(frame, columns["year"], bins)
    if not keys:
        return _from_unnamed(frame, layout, bins)
    others = [name for name in frame.columns if name not in keys]
    if "count" in columns:
        if layout == "raw":
            raise InputError(f"layout='raw' means a row a fish, but {columns['count']!r} counts.")
        return _from_long(frame, columns, bins)
    if layout is None and "year" not in columns and others:
        layout = _layout_beside_lengths(frame, keys, others)
    if layout == "counts":
        if not others or "year" in columns:
            raise InputError("layout='counts' needs a column named count, or a column a year.")
        return _count(_labels(frame, columns), frame[others], bins)
    return _from_long(frame, columns, bins)


def from_wide(counts: pd.DataFrame | pd.Series, bins: Bins) -> Parts:
    """Count fish from a table that is indexed by length."""
    if isinstance(counts, pd.Series):
        counts = counts.to_frame(1 if counts.name is None else counts.name)
    if not isinstance(counts, pd.DataFrame) or counts.empty:
        raise InputError("counts must be a DataFrame with a row a length and a column a year.")
    index = counts.index
    if index.nlevels == 1 and index.name is None and index.equals(pd.RangeIndex(len(index))):
        raise InputError(
            "The index of the counts is 0, 1, 2, ..., which looks like row numbers. Put the bin "
            "midpoints in the index and name it 'length', or use Lengths.from_raw for single fish."
        )
    if isinstance(index, pd.MultiIndex):
        if list(index.names) != ["lower", "upper"]:
            raise InputError("Index the counts by length alone, or by lower and upper.")
        labels = _labels(index.to_frame(index=False), {"lower": "lower", "upper": "upper"})
    else:
        labels = _labels(pd.DataFrame({"length": index.astype(object)}), {"length": "length"})
    return _count(labels, counts, bins)


def from_raw(samples: Any, bins: Bins) -> Parts:
    """Count single fish, given as one sample or as a sample for each year."""
    if bins.label != "midpoint":
        raise InputError("label= describes binned counts, but these are lengths of single fish.")
    if isinstance(samples, pd.DataFrame):
        _check_distinct(samples.columns)
        samples = {year: column.dropna() for year, column in samples.items()}
    elif not isinstance(samples, Mapping):
        samples = {1: samples}
    values = [_fish(sample, year) for year, sample in samples.items()]
    if not any(sample.size for sample in values):
        raise InputError("There are no lengths.")
    if bins.edges is None:
        edges = _bins.edges_from_lengths(np.concatenate(values), bins.width)
    else:
        edges = _bins.checked_edges(bins.edges)
    if bins.edges is None and bins.width is None:
        values = [_bins.sharing_ties(fish, edges) for fish in values]
    counts = [np.bincount(_bins.bin_of(fish, edges), minlength=edges.size - 1) for fish in values]
    return edges, np.column_stack(counts).astype(float), list(samples)


def numbers(column: pd.Series, what: str) -> Array:
    """Return a column as finite numbers, or raise with the first cell that is not one."""
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    bad = np.flatnonzero(~np.isfinite(values))
    if bad.size:
        cell = column.iloc[bad[0]]
        where = f"{what}, in {column.index.name or 'row'} {column.index[bad[0]]},"
        if pd.isna(cell):
            raise InputError(
                f"{where} is blank. Fill it in (0 for an empty bin) or remove the row."
            )
        raise InputError(f"{where} is {cell!r}, which is not a finite number. Correct it.")
    return values


def _words(name: object) -> list[str]:
    return re.findall(r"[^\W_]+", str(name).lower())


def _check_distinct(names: pd.Index) -> None:
    if names.has_duplicates:
        raise InputError(f"Two columns are named {names[names.duplicated()][0]!r}. Keep one.")


def _columns_by_role(frame: pd.DataFrame) -> dict[str, Hashable]:
    columns: dict[str, Hashable] = {}
    for name in frame.columns:
        role = role_of(name)
        if role in columns:
            raise InputError(f"Both {columns[role]!r} and {name!r} hold the {role}. Keep one.")
        if role is not None:
            columns[role] = name
    if ("lower" in columns) != ("upper" in columns):
        raise InputError(
            "Columns named lower and upper go together. For one edge alone, name the column "
            "length, and give label='lower' or label='upper'."
        )
    return columns


def _is_bin(name: object) -> bool:
    return re.match(r"[LlXx]?_?[\[(]?\d", str(name)) is not None


def _is_year(name: object) -> bool:
    return re.fullmatch(r"[XxYy]?\d+(\.0)?", str(name).strip()) is not None


def _layout_beside_lengths(
    frame: pd.DataFrame, keys: list[Hashable], others: list[Hashable]
) -> str:
    """Tell a column of counts for each year from other facts about single fish."""
    if all(_is_year(name) for name in others):
        return "counts"
    if frame.duplicated(keys).any() and not any(_is_year(name) for name in others):
        return "raw"
    unknown = ", ".join(repr(name) for name in others if not _is_year(name))
    raise InputError(
        f"It is not clear what these columns hold: {unknown}. Give layout='counts' if every column "
        "beside the length counts a sample, or layout='raw' if each row is one fish."
    )


def _layout_by_order(frame: pd.DataFrame) -> str:
    """Tell bins, which come in order, from single fish, which come in any."""
    steps = frame.apply(pd.to_numeric, errors="coerce").diff().iloc[1:]
    in_order = max((steps.iloc[:, 0] > 0).mean(), (steps.iloc[:, 0] < 0).mean())
    has_counts = frame.shape[1] > 1 and len(frame) >= _MIN_ROWS_OF_COUNTS
    all_sorted = len(frame) > _MAX_ROWS_IN_ORDER_BY_CHANCE and not (steps < 0).any(axis=None)
    if has_counts and in_order == 1 and not all_sorted:
        return "counts"
    if all(map(_is_year, frame.columns)) and not (has_counts and in_order > _NEARLY_IN_ORDER):
        return "raw"
    raise InputError(
        f"No column is named length: there are {listed(map(str, frame.columns))}. Rename one, or "
        "give layout='counts' if the first column holds the bins, or layout='raw' if every column "
        "holds the lengths of single fish."
    )


def _from_unnamed(frame: pd.DataFrame, layout: str | None, bins: Bins) -> Parts:
    """Read a table whose first column holds bins, or whose columns all hold single fish."""
    layout = layout or _layout_by_order(frame)
    if layout != "counts":
        return from_raw(frame, bins)
    if frame.shape[1] < 2:
        raise InputError("layout='counts' needs a column of lengths and a column of counts.")
    counts = frame.iloc[:, 1:]
    if list(frame.columns) == list(range(1, frame.shape[1] + 1)):
        counts = counts.set_axis(range(1, frame.shape[1]), axis="columns")
    return _count(_labels(frame, {"length": frame.columns[0]}), counts, bins)


def _from_rows_of_years(frame: pd.DataFrame, year: Hashable, bins: Bins) -> Parts:
    """Read a table with a row for each year and a column for each bin."""
    counts = frame.drop(columns=year).set_axis(_years(frame[year]), axis="index").T
    names = counts.index.astype(str).str.replace(r"^[LlXx]_?(?=\d)", "", regex=True)
    if counts.empty or not names.str.match(r"[\[(]?\d").all():
        raise InputError(
            f"No column is named length: there are {listed(map(str, frame.columns))}. Rename one, "
            "or head each column of counts with the length of its bin."
        )
    return from_wide(counts.set_axis(names.rename("length"), axis="index"), bins)


def _from_long(frame: pd.DataFrame, columns: dict[str, Hashable], bins: Bins) -> Parts:
    """Read a table with a row for each fish, or for each length and year."""
    _report_other_columns(frame, columns)
    if "count" in columns:
        keys = [name for role, name in columns.items() if role != "count"]
        frame = extras.without_total_rows(frame, keys)
    years = _years(frame[columns["year"]]) if "year" in columns else np.ones(len(frame), dtype=int)
    if "count" not in columns:
        if "length" not in columns:
            raise InputError("Bins with lower and upper edges need a column named count.")
        lengths = frame[columns["length"]]
        return from_raw({year: lengths[years == year] for year in pd.unique(years)}, bins)
    edges, rows = _place(_labels(frame, columns), bins)
    values = numbers(frame[columns["count"]], "The count")
    if (values < 0).any():
        row = frame.index[np.argmax(values < 0)]
        raise InputError(f"The count in {frame.index.name or 'row'} {row} is negative. Correct it.")
    positions, distinct = pd.factorize(years)
    counts = np.zeros((edges.size - 1, len(distinct)))
    np.add.at(counts, (rows, positions), values)
    return edges, counts, list(distinct)


def _report_other_columns(frame: pd.DataFrame, columns: dict[str, Hashable]) -> None:
    others = [name for name in frame.columns if name not in columns.values()]
    for name in others:
        if str(name).strip().lower() in _STOCK_COLUMNS and frame[name].nunique() > 1:
            raise InputError(
                f"The column {name!r} names {frame[name].nunique()} stocks. Keep the rows of one, "
                "or read a pair of LBB files with read_lbb."
            )
    if others:
        warn(
            f"Fish are counted by length and year alone, so these columns are not used: "
            f"{', '.join(map(str, others))}."
            + ("" if "count" in columns else " If one counts the fish, give layout='counts'.")
        )


def _years(column: pd.Series) -> NDArray[Any]:
    if column.notna().all() and pd.to_numeric(column, errors="coerce").isna().all():
        return column.astype(str).to_numpy(dtype=object)
    values = numbers(column, "The year")
    return values.astype(int) if (values % 1 == 0).all() else values


def _fish(sample: Any, year: Hashable) -> Array:
    if np.ndim(sample) != 1:
        raise InputError(f"The lengths of {year} must be a flat list, with a number for each fish.")
    values = numbers(pd.Series(sample), f"A length of sample {year}")
    if (values <= 0).any():
        raise InputError(
            f"Sample {year} has a fish of length {values.min():g}. Lengths must be above zero: "
            "leave a missing one out. If these are counts, give layout='counts'."
        )
    return values


def _labels(frame: pd.DataFrame, columns: Mapping[str, Hashable]) -> Array:
    """Return a length for each row, or a lower and an upper edge for each row."""
    if "lower" in columns:
        ends = [numbers(frame[columns[end]], f"The {end} edge") for end in ("lower", "upper")]
        return np.column_stack(ends)
    cells = frame[columns["length"]]
    if all(isinstance(cell, pd.Interval) for cell in cells):
        return np.array([(cell.left, cell.right) for cell in cells], dtype=float)
    ranges = [_RANGE.fullmatch(cell) if isinstance(cell, str) else None for cell in cells]
    if all(ranges):
        return np.array([match.groups() for match in ranges if match], dtype=float)
    values = numbers(cells, "The length")
    if (values < 0).any():
        raise InputError(f"The length {values.min():g} is negative. Correct it.")
    return values


def _place(labels: Array, bins: Bins) -> tuple[Array, NDArray[np.intp]]:
    """Return the edges of the bins, and the bin of each row."""
    if labels.ndim == 2:
        return _place_ranges(labels, bins)
    if bins.edges is None:
        edges = _bins.edges_from_labels(np.unique(labels), bins.label, bins.width)
    else:
        edges = _bins.checked_edges(bins.edges)
    if bins.label == "lower":
        labels = labels + 0.1 * np.diff(edges).min()
    return edges, _bins.bin_of(labels, edges, upper_closed=bins.label == "upper")


def _place_ranges(ranges: Array, bins: Bins) -> tuple[Array, NDArray[np.intp]]:
    if bins.width is not None or bins.edges is not None or bins.label != "midpoint":
        raise InputError("The table gives both edges of its bins: drop label=, width= and edges=.")
    distinct = np.unique(ranges, axis=0)
    apart = ~np.isclose(distinct[:-1, 1], distinct[1:, 0], rtol=1e-9, atol=0)
    if apart.any():
        at = int(np.argmax(apart))
        raise InputError(
            f"One bin ends at {distinct[at, 1]:g} and the next starts at {distinct[at + 1, 0]:g}. "
            "Make each bin start where the last one ends, with a count of 0 for an empty one."
        )
    edges = _bins.checked_edges([*distinct[:, 0], distinct[-1, 1]])
    return edges, _bins.bin_of(ranges.mean(axis=1), edges)


def _count(labels: Array, table: pd.DataFrame, bins: Bins) -> Parts:
    """Gather a table with a row for each bin and a column for each year."""
    _check_distinct(table.columns)
    distinct, repeats = np.unique(labels, axis=0, return_counts=True)
    if (repeats > 1).any():
        repeated = np.ravel(distinct[repeats > 1])[0]
        raise InputError(
            f"The length {repeated:g} has two rows of counts. Add them together, or give "
            "layout='raw' if each row is one fish."
        )
    edges, rows = _place(labels, bins)
    values = np.column_stack([numbers(table[year], f"The count for {year}") for year in table])
    if (values < 0).any():
        row, column = np.argwhere(values < 0)[0]
        raise InputError(
            f"The count for {table.columns[column]} at length {np.mean(labels[row]):g} is "
            f"{values[row, column]:g}. Counts must be zero or more."
        )
    counts = np.zeros((edges.size - 1, table.shape[1]))
    np.add.at(counts, rows, values)
    return edges, counts, list(table.columns)
