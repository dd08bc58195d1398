"""The prior ranges of CMSY and BSM, and the rules of Froese et al. (2017) for their defaults."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesbdm.data import Stock, StockRecord
from bayesbdm.datalimited.catch.series import Array, yearly_stock
from bayesbdm.datalimited.ranges import (
    STAGES,
    Range,
    as_range,
    given_depletions,
    r_range,
    recorded_r,
    settings_together,
)
from bayesbdm.datalimited.saved import part
from bayesbdm.errors import InputError

RECRUITMENT_LIMIT = 0.25

_HIGH, _MEDIUM, _LOW = (0.5, 0.9), (0.2, 0.6), (0.01, 0.4)
_ENDS = 3  # years at each end that the intermediate rule ignores


@part
@dataclass(frozen=True, repr=False)
class CmsyPriors:
    """The ranges that CMSY and BSM work within.

    Attributes
    ----------
    r, K : pair of float
        Per year, and in the catch's unit.
    start, intermediate, end : pair of float
        B/K at the start of the first year, of `intermediate_year`, and of the last year.
    intermediate_year : int
        The year of the intermediate range.
    defaults : tuple of str
        The ranges that came from the default rules.
    """

    r: Range
    K: Range
    start: Range
    intermediate: Range
    intermediate_year: int
    end: Range
    defaults: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """Return each range's ``lower`` and ``upper`` limit, and its ``source``."""
        rows = {}
        for name in ("r", "K", *STAGES):
            label = f"{name} ({self.intermediate_year})" if name == "intermediate" else name
            rows[label] = (*getattr(self, name), "default" if name in self.defaults else "given")
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["lower", "upper", "source"])
        return table.rename_axis("prior")

    def __repr__(self) -> str:
        return self.to_frame().to_string(float_format="{:,.7g}".format)


def smoothed_catch(stock: Stock) -> Array:
    """Return the mean of each year's catch and the two before it, as far as there are any."""
    catch = stock.catch
    return np.array([catch[max(t - 2, 0) : t + 1].mean() for t in range(catch.size)])


def _default_intermediate(years: Any, catch: Array, start: Range) -> tuple[int, Range]:
    if catch.min() / catch.max() > 0.6:
        return int(years[0] + years[-1]) // 2, start
    inner = catch[_ENDS:-_ENDS]
    trough, peak = _ENDS + int(inner.argmin()), _ENDS + int(inner.argmax())
    year = int(years[max(trough, peak) - 1])
    early_high = start[0] >= 0.5 and year - years[0] < years[-1] - year
    contrast = catch[trough] / catch[peak] if catch[peak] else 1.0
    if trough > peak:
        return year, _MEDIUM if early_high and contrast > 0.3 else _LOW
    steep = (1 - contrast) / max(peak - trough, 1) > 0.04
    return year, _HIGH if early_high or steep else _MEDIUM


def _default_end(last_reported: float, catch: Array) -> Range:
    if catch[-1] / catch.max() > 0.8:
        return 0.4, 0.8
    share = last_reported / catch.max()
    if share >= 0.5:
        return _MEDIUM
    ceilings = ((0.35, 0.4), (0.15, 0.3), (0.05, 0.2), (0.0, 0.1))
    return 0.01, next(ceiling for threshold, ceiling in ceilings if share >= threshold)


def _default_capacity(largest: float, r: Range, end: Range) -> Range:
    if sum(end) / 2 <= 0.5:
        return largest / r[1], 4 * largest / r[0]
    return 2 * largest / r[1], 12 * largest / r[0]


def catches_of(source: object) -> Stock:
    """Return the yearly stock in what `cmsy` takes first."""
    stock = yearly_stock(source, "CMSY")
    if stock.n_steps <= 2 * _ENDS:
        raise InputError(f"CMSY needs at least 7 years of catch, and there are {stock.n_steps}.")
    return stock


def with_recorded(source: object, ranges: dict[str, Any]) -> dict[str, Any]:
    """Return the ranges that were given, with those of an ID file's row in place of the rest."""
    if not isinstance(source, StockRecord):
        return ranges
    found = dict(ranges)
    found["resilience"], found["r"] = recorded_r(source, ranges.get("resilience"), ranges.get("r"))
    for name, prefix in (("start", "stb"), ("end", "endb")):
        if found.get(name) is None:
            found[name] = settings_together(source, f"{prefix}.low", f"{prefix}.hi")
    unset = found.get("intermediate") is None and found.get("intermediate_year") is None
    if unset and (cells := settings_together(source, "int.yr", "intb.low", "intb.hi")):
        found["intermediate_year"], found["intermediate"] = cells[0], cells[1:]
    return found


def cmsy_priors(
    stock: Stock | StockRecord | pd.Series,
    *,
    resilience: str | None = None,
    r: Any = None,
    K: Any = None,
    start: Any = None,
    intermediate: Any = None,
    intermediate_year: int | None = None,
    end: Any = None,
) -> CmsyPriors:
    """Return the prior ranges of CMSY and BSM, with defaults from the pattern of the catches.

    Each range is a pair of limits, or a prior whose 95% interval is taken.

    Parameters
    ----------
    stock : Stock, StockRecord or pandas.Series
        Yearly catches. A record from `read_cmsy` also supplies any range that is not given here.
    resilience : {"high", "medium", "low", "very low"}, optional
        The FishBase class, which sets the range of r. Give this or `r`.
    r : pair of float, optional
        The intrinsic growth rate, per year.
    K : pair of float, optional
        The carrying capacity, in the catch's unit.
    start, end : pair of float, optional
        B/K at the start of the first year and of the last.
    intermediate : pair of float, optional
        B/K at the start of `intermediate_year`.
    intermediate_year : int, optional
        A year between the first and the last.
    """
    given = {"K": K, "start": start, "intermediate": intermediate, "end": end}
    others = {"resilience": resilience, "r": r, "intermediate_year": intermediate_year}
    given = with_recorded(stock, given | others)
    data = catches_of(stock)
    years, catch = data.year, smoothed_catch(data)
    rates = r_range(given["resilience"], given["r"])
    found = given_depletions(given, years)
    first = found.setdefault("start", _HIGH if years[0] < 1960 else _MEDIUM)
    last = found.setdefault("end", _default_end(data.catch[-1], catch))
    year, middle = _default_intermediate(years, catch, first)
    found.setdefault("intermediate_year", year)
    found.setdefault("intermediate", middle)
    largest = float(catch.max())
    capacity = _default_capacity(largest, rates, last) if K is None else as_range("K", K)
    if capacity[1] < largest:
        raise InputError(f"K lies below the largest catch, {largest:g}. Give it in the same unit.")
    defaults = tuple(name for name in ("K", *STAGES) if given[name] is None)
    return CmsyPriors(rates, capacity, **found, defaults=defaults)
