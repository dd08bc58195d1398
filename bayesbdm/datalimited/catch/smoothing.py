"""Smoothers for yearly series, and the rebuilding of catches that were under-reported."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.interpolate import make_smoothing_spline

from bayesbdm.arguments import number, sequence, whole
from bayesbdm.datalimited.catch.effort import catch_rate
from bayesbdm.datalimited.catch.series import Array, yearly, years_text
from bayesbdm.errors import InputError, unknown_name, warn

_METHODS = ("loess", "spline")
_MIN_POINTS = 5
_SPAN = 0.75


def _loess(x: Array, y: Array, at: Array, span: float) -> Array:
    """Return straight lines fitted around each of `at`, with tricube weights."""
    neighbours = min(x.size, max(int(span * x.size), _MIN_POINTS))
    fitted = np.empty(at.size)
    for i, centre in enumerate(at):
        distance = np.abs(x - centre)
        reach = 1.001 * np.sort(distance)[neighbours - 1] or 1.0
        weight = np.clip(1 - (distance / reach) ** 3, 0, None) ** 3
        mean_x, mean_y = np.average(x, weights=weight), np.average(y, weights=weight)
        spread = (weight * (x - mean_x) ** 2).sum()
        has_slope = spread > 1e-12 * reach**2
        slope = (weight * (x - mean_x) * (y - mean_y)).sum() / spread if has_slope else 0.0
        fitted[i] = mean_y + slope * (centre - mean_x)
    return fitted


def _need_enough(count: int, what: str) -> None:
    if count < _MIN_POINTS:
        raise InputError(f"Smoothing needs {_MIN_POINTS} {what}, and there are {count}.")


def smooth_series(
    series: pd.Series, *, method: str = "loess", span: float | None = None
) -> pd.Series:
    """Smooth a yearly series, for looking at its trend. Blank years stay blank.

    Do not fit a model to the result: its errors are no longer independent.

    Parameters
    ----------
    series : pandas.Series
        Catch, effort or a catch rate, by year.
    method : {"loess", "spline"}
        Local straight lines, or a cubic spline whose stiffness is cross-validated.
    span : float, optional
        For loess, the share of the years in each local fit: 0.75 by default.
    """
    if method not in _METHODS:
        raise unknown_name("smoother", method, _METHODS)
    values = yearly("series", series)
    known = values.dropna()
    _need_enough(known.size, "values")
    x, y = known.index.to_numpy(dtype=float), known.to_numpy()
    if method == "loess":
        fitted = _loess(x, y, x, _SPAN if span is None else number("span", span, 0, 1, "(]"))
    elif span is not None:
        raise InputError("span is for loess. A spline chooses its own stiffness.")
    else:
        scale = y.max() or 1.0
        fitted = scale * make_smoothing_spline(x - x[0], y / scale)(x - x[0])
    return pd.Series(fitted, index=known.index, name=series.name).reindex(values.index)


def rebuild_catch(
    catch: pd.Series, effort: pd.Series, *, years: Iterable[int], span: float = _SPAN
) -> pd.DataFrame:
    """Replace doubtful catches with effort times the catch rate that such effort gave elsewhere.

    A loess of catch rate on effort is fitted to the other years, as in Andrade (2015).

    Parameters
    ----------
    catch, effort : pandas.Series
        By year.
    years : iterable of int
        The years whose catch is doubted or missing. Each needs its effort.
    span : float, default 0.75
        The share of the trusted years in each local fit.

    Returns
    -------
    pandas.DataFrame
        By year: ``catch``, with those years replaced; ``reported``; ``effort``; ``rebuilt``, true
        in those years; and ``cpue``, which is missing in them, since a rebuilt catch says nothing
        about abundance.
    """
    reported, spent = yearly("catch", catch).align(yearly("effort", effort))
    doubted = sorted({whole("Each of years", year) for year in sequence("years", years)})
    if not doubted:
        raise InputError("years is empty. List the years whose catch is to be rebuilt.")
    if lacking := [year for year in doubted if np.isnan(spent.get(year, np.nan))]:
        raise InputError(f"There is no effort to rebuild from in {years_text(lacking)}.")
    rebuilt = reported.index.isin(doubted)
    rate = catch_rate(reported.mask(rebuilt), spent)
    trusted = rate.notna()
    _need_enough(int(trusted.sum()), "trusted years with catch and effort")
    x, at = spent[trusted].to_numpy(), spent[rebuilt].to_numpy()
    predicted = _loess(x, rate[trusted].to_numpy(), at, number("span", span, 0, 1, "(]"))
    if (predicted < 0).any():
        negative = years_text(np.array(doubted)[predicted < 0])
        raise InputError(
            f"The smoother gives a negative catch rate in {negative}, far from the trusted "
            "years' effort. Raise span, or rebuild fewer years."
        )
    if (outside := (at < x.min()) | (at > x.max())).any():
        warn(
            f"Effort in {years_text(np.array(doubted)[outside])} is outside that of the trusted "
            "years, so the catch rate there is extrapolated."
        )
    table = pd.DataFrame({"catch": reported, "reported": reported, "effort": spent})
    table.loc[rebuilt, "catch"] = predicted * at
    return table.assign(rebuilt=rebuilt, cpue=rate)
