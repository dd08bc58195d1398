"""The pair of files that the LBB script of Froese et al. (2018) reads."""

import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from bayesbdm.arguments import number
from bayesbdm.data.cells import FilePath, label_key
from bayesbdm.data.messages import listed, naming
from bayesbdm.data.numbers import is_missing
from bayesbdm.data.table import Table, read_table
from bayesbdm.datalimited.length.lengths import Lengths
from bayesbdm.datalimited.length.reading.bins import edges_from_labels, resolution
from bayesbdm.errors import InputError, unknown_name, warn
from bayesbdm.priors import Normal

_MM_PER_CM = 10
# A year with this many occupied classes shows how wide they are.
_ENOUGH_CLASSES = 8
_PILE = {0: False, 1: True}


@dataclass(frozen=True)
class LbbStock:
    """One stock of a pair of LBB files. Fit it with ``lbb(stock.lengths, **stock.options)``.

    Attributes
    ----------
    name, species : str
        As in the ID file.
    lengths : Lengths
        The years and gears that the ID file selects, in cm (in mm if ``mm.user`` is TRUE).
    options : dict
        The ID file's settings, as arguments of :func:`lbb`.
    l50 : float or None
        The length at maturity, ``Lm50``.
    year : int or None
        The year to report, ``Year.select``.
    lengths_file : Path
        The file that the lengths came from.
    """

    name: str
    species: str
    lengths: Lengths
    options: dict[str, Any]
    l50: float | None
    year: int | None
    lengths_file: Path


class _Settings:
    """One row of an ID file."""

    def __init__(self, row: Table) -> None:
        self._row = row

    def text(self, name: str) -> str:
        column = self._row.position(name)
        cell = "" if column is None else self._row.columns[column][0]
        return "" if is_missing(cell) else cell

    def number(self, name: str) -> float | None:
        return float(self._row.numbers(self._row.find(name))[0]) if self.text(name) else None

    def flag(self, name: str) -> bool:
        cell = self.text(name).upper()
        if cell not in ("TRUE", "T", "1", "FALSE", "F", "0", ""):
            raise InputError(f"{name} is {cell!r}. Write TRUE or FALSE.")
        return cell in ("TRUE", "T", "1")

    def items(self, name: str) -> list[str]:
        return [item.strip() for item in re.split("[,;]", self.text(name)) if item.strip()]


def read_lbb(
    ids: FilePath,
    stock: str | None = None,
    *,
    lengths_file: FilePath | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> LbbStock:
    """Read one stock from the ID file and the length file of the LBB script.

    The length file has the columns Stock, Year, Length (the lower edge of a class, in mm) and
    CatchNo. Rows for the same year and length are added together.

    Parameters
    ----------
    ids : str or path
        The file with a row of settings for each stock.
    stock : str, optional
        Which stock, if there are several.
    lengths_file : str or path, optional
        The length file. By default it is the one that the ID file names, in the same folder.
    decimal, encoding : optional
        As for :func:`bayesbdm.read_stock`, for both files.
    """
    with naming(ids):
        settings = _settings_of(read_table(ids, decimal=decimal, encoding=encoding), stock)
        options = _options(settings)
        if lengths_file is None:
            if not settings.text("File"):
                raise InputError("The column File names no length file. Give lengths_file=.")
            lengths_file = Path(ids).parent / PureWindowsPath(settings.text("File")).name
        l50, year = settings.number("Lm50"), settings.number("Year.select")
    with naming(lengths_file):
        table = read_table(lengths_file, decimal=decimal, encoding=encoding)
        lengths = _to_lengths(_select_years(_rows_of(table, settings), settings), settings)
    name, species = settings.text("Stock"), settings.text("Species")
    chosen = None if year is None else int(year)
    return LbbStock(name, species, lengths, options, l50, chosen, Path(lengths_file).expanduser())


def _settings_of(table: Table, stock: str | None) -> _Settings:
    if table.position("CatchNo") is not None:
        raise InputError("This is LBB's length file. Give its ID file, which names this one.")
    names = list(table.columns[table.find("Stock")])
    if stock is None and len(names) > 1:
        raise InputError(f"There are {len(names)} stocks. Choose one from: {', '.join(names)}.")
    stock = names[0] if stock is None else stock
    if stock not in names:
        raise unknown_name("stock", stock, names)
    if names.count(stock) > 1:
        raise InputError(f"The stock {stock!r} has {names.count(stock)} rows. Keep one.")
    return _Settings(table.take([names.index(stock)]))


def _options(settings: _Settings) -> dict[str, Any]:
    """Return the settings as arguments, with the spreads that the script gives them."""
    if settings.flag("GausSel"):
        raise InputError("GausSel is TRUE, but only logistic selectivity can be fitted.")
    options: dict[str, Any] = {}
    if (pile := settings.number("Pile")) is not None:
        if pile not in _PILE:
            raise InputError(f"Pile is {pile:g}. Write 1 to allow for pile-up, or 0 not to.")
        options["pile_up"] = _PILE[int(pile)]
    spreads = {"linf": {"cv": 0.01}, "lc": {"cv": 0.05}, "m_over_k": {"sd": 0.075}}
    for name, column in (("linf", "Linf.user"), ("lc", "Lc.user"), ("m_over_k", "MK.user")):
        if (value := settings.number(column)) is not None:
            options[name] = Normal(number(column, value, 0, ends="(]"), **spreads[name])
    if (cut := settings.number("Lcut.user")) is not None:
        options["min_length"] = cut
    if settings.flag("MergeLF"):
        warn("MergeLF is not applied: each year keeps its own fish. Lengths.pooled() joins years.")
    if settings.text("Lstart.user"):
        warn("Lstart.user is not used, because Linf is estimated with the other parameters.")
    return options


def _rows_of(table: Table, settings: _Settings) -> pd.DataFrame:
    stocks = table.columns[table.find("Stock")]
    wanted_key = label_key(settings.text("Stock"))
    rows = [row for row, name in enumerate(stocks) if label_key(name) == wanted_key]
    if not rows:
        raise unknown_name("stock", settings.text("Stock"), dict.fromkeys(stocks))
    table = table.take(rows)
    if wanted := settings.items("Gears.user"):
        gears = table.columns[table.find("Gear")]
        for gear in wanted:
            if gear not in gears:
                raise unknown_name("gear", gear, dict.fromkeys(gears))
        table = table.take([row for row, gear in enumerate(gears) if gear in wanted])
    frame = pd.DataFrame({c: table.numbers(table.find(c)) for c in ("Year", "Length", "CatchNo")})
    bad = np.flatnonzero(~(frame >= 0).all(axis="columns"))
    if bad.size:
        raise InputError(
            f"Year, Length or CatchNo is blank or negative in {table.places[bad[0]]}. Correct or "
            "remove that row."
        )
    return frame


def _select_years(frame: pd.DataFrame, settings: _Settings) -> pd.DataFrame:
    first, last = settings.number("StartYear"), settings.number("EndYear")
    frame = frame[frame["Year"].between(first or -np.inf, last or np.inf)]
    if wanted := " ".join(settings.items("Years.user")).split():
        if not all(year.isdecimal() for year in wanted):
            raise InputError(f"Years.user must list whole years, not {listed(wanted)}.")
        frame = frame[frame["Year"].isin([int(year) for year in wanted])]
    with_fish = frame.loc[frame["CatchNo"] > 0, "Year"].unique()
    if not with_fish.size:
        raise InputError("No fish are left in the years that the ID file selects. Widen them.")
    empty = sorted({*frame["Year"], *map(float, wanted)} - {*with_fish})
    if empty:
        years = listed((f"{year:g}" for year in empty), quote=False)
        warn(f"These years have no fish within the ID file's limits, and are left out: {years}.")
    return frame[frame["CatchNo"] > 0]


def _to_lengths(frame: pd.DataFrame, settings: _Settings) -> Lengths:
    """Count the fish in classes as wide as those of the most coarsely measured year."""
    in_mm = settings.flag("mm.user")
    frame = frame.assign(Length=frame["Length"] / (1 if in_mm else _MM_PER_CM))
    classes = np.unique(frame["Length"])
    by_year = [np.unique(lengths) for _, lengths in frame.groupby("Year")["Length"]]
    samples = [classes, *(year for year in by_year if year.size >= _ENOUGH_CLASSES)]
    steps = [resolution(sample) if sample.size > 1 else None for sample in samples]
    if steps[0] is None:
        raise InputError("The lengths do not form classes of equal width. Round them to classes.")
    width, coarsest = max(zip(steps, samples, strict=True), key=lambda pair: pair[0] or 0)
    assert width is not None
    first = coarsest[0] - width * np.ceil((coarsest[0] - classes[0]) / width - 1e-6)
    last = first + width * np.floor((classes[-1] - first) / width + 1e-6)
    edges = edges_from_labels(np.array([first, last]), "lower", width)
    return Lengths.from_frame(frame, label="lower", edges=edges, unit="mm" if in_mm else "cm")
