"""Figures of a stock's history."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesbdm.model.quantities import SERIES
from bayesbdm.plot import style
from bayesbdm.plot.labels import axis_label, chosen_names, finish_axes, finish_figure, short_numbers
from bayesbdm.plot.runs import MAX_NAMED, Runs, as_runs, line_look, run_looks
from bayesbdm.plot.style import BLUE, INK, MUTED, RED, shade
from bayesbdm.results import Result
from bayesbdm.results.statistics import interval
from bayesbdm.results.wording import rate_symbol

_DEFAULTS = ("biomass", "depletion", "b_over_bmsy", "h_over_hmsy")
_MAX_LINEAR_BAND = 3  # biomass has a log axis if its band exceeds this times the highest median
_MAX_BANDS = 3
_AT_MSY = {"biomass": "b_msy", "harvest_rate": "h_msy", "surplus_production": "msy"}
_RATIOS = ("b_over_bmsy", "h_over_hmsy")


def _reference(result: Result, quantity: str, per: str) -> float | None:
    """Return the median of what a quantity would be at MSY, if it has such a value."""
    if quantity in _AT_MSY:
        return result.reference_points(per=per).loc[_AT_MSY[quantity], "median"]
    if quantity == "depletion":
        return interval(result.msy_depletion(), 0.9, result.draw_weights)["median"]
    return 1.0 if quantity in _RATIOS else None


def draw_history(
    ax: Axes, result: Result, quantity: str, prob: float, by: str, per: str
) -> pd.DataFrame:
    """Draw a quantity's median, band and reference point. Return its table."""
    table = result.trajectory(quantity, prob=prob, by=by, per=per)
    shade(ax, table, BLUE, f"{100 * prob:g}% interval")
    ax.plot(table["median"], color=BLUE, linewidth=1.6 if len(table) < 100 else 1, label="Median")
    if (reference := _reference(result, quantity, per)) is not None:
        ax.axhline(reference, color=RED, linewidth=1, label="At MSY")
    return table


def _draw_runs(ax: Axes, runs: Runs, quantity: str, prob: float, by: str, per: str) -> pd.DataFrame:
    """Draw each run's median, over their pooled band or with their own. Return their tables."""
    tables, band = [], f"{100 * prob:g}% interval"
    if runs.pooled is not None:
        tables.append(pooled := runs.pooled.trajectory(quantity, prob=prob, by=by, per=per))
        shade(ax, pooled, MUTED, f"Pooled {band}")
        ax.plot(pooled["median"], color=MUTED, linewidth=3, alpha=0.7, label="Pooled median")
    looks = run_looks(runs.named)
    banded = list(looks)[0 if len(looks) <= _MAX_BANDS else -1 :] if runs.pooled is None else []
    for name, look in looks.items():
        tables.append(table := runs.named[name].trajectory(quantity, prob=prob, by=by, per=per))
        label = runs.label(name) if len(looks) <= MAX_NAMED else None
        ax.plot(table["median"], **line_look(look), label=label)
        if name in banded:
            shade(ax, table, look["color"], f"{style.literal(name)}, {band}", 0.13)
    if quantity in _RATIOS:
        ax.axhline(1, color=INK, linewidth=0.7, zorder=1)
    return pd.concat(tables)


def history_label(result: Result, quantity: str, by: str, per: str) -> str:
    """Return the name and unit of a trajectory."""
    unit = result.unit_of(quantity, per)
    return axis_label(quantity, result.stock.unit if (quantity, by) == ("catch", "year") else unit)


def _draw_panel(ax: Axes, runs: Runs, quantity: str, prob: float, by: str, per: str) -> None:
    if runs.named:
        table = _draw_runs(ax, runs, quantity, prob, by, per)
    else:
        table = draw_history(ax, runs.results[0], quantity, prob, by, per)
    if quantity == "biomass" and table["upper"].max() > _MAX_LINEAR_BAND * table["median"].max():
        ax.set_yscale("log")
    elif quantity == "process_deviation":
        ax.axhline(0, color=INK, linewidth=0.8)
    elif quantity != "surplus_production":
        ax.set_ylim(bottom=0)
    ax.margins(x=0.015)
    ax.set_ylabel(history_label(runs.results[0], quantity, by, per))
    style.mark_years(ax)
    short_numbers(ax.yaxis)


def trajectory(
    fit: Any,
    quantity: str = "depletion",
    *,
    ax: Axes | None = None,
    prob: float = 0.9,
    by: str = "step",
    per: str = "year",
    rate: str | None = None,
) -> Axes:
    """Draw one quantity through time, with its median value at MSY.

    A very uncertain biomass has a logarithmic axis. The numbers are ``fit.trajectory(...)`` and
    ``fit.reference_points()``.

    Parameters
    ----------
    fit : Fit, Ensemble, Grid, Comparison, or list or mapping of Fit
        The assessment. Several runs have a line each; of over three compared, the last has a band.
    quantity, prob, by, per
        As in `Fit.trajectory`.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    rate : {"H", "F"}, optional
        As in `kobe`.
    """
    runs = as_runs(fit)
    runs.results[0].trajectory(quantity, prob=prob, by=by, per=per)  # to refuse bad arguments
    runs.comparable([quantity], chosen=True)
    rate, ax = rate_symbol(runs, rate), style.new_axes(ax, (8, 3.4))
    _draw_panel(ax, runs, quantity, prob, by, per)
    text = "process deviations" if quantity == "process_deviation" else "history"
    return finish_axes(ax, runs.title(text), runs.converged, rate)


def trajectories(
    fit: Any,
    quantities: str | Sequence[str] = _DEFAULTS,
    *,
    prob: float = 0.9,
    by: str = "step",
    per: str = "year",
    rate: str | None = None,
) -> Figure:
    """Draw several quantities through time, a panel for each. See `trajectory`."""
    runs = as_runs(fit)
    names = runs.comparable(
        chosen_names("quantity", quantities, SERIES), quantities is not _DEFAULTS
    )
    runs.results[0].trajectory(names[0], prob=prob, by=by, per=per)
    rate, height = rate_symbol(runs, rate), 2.6 if len(names) > 2 else 3.2
    figure, panels = style.new_panels(len(names), size=(4.4, height), sharex=True)
    for ax, name in zip(panels, names, strict=True):
        _draw_panel(ax, runs, name, prob, by, per)
    return finish_figure(figure, runs.title("history"), runs.converged, rate)


def process_deviations(
    fit: Any, *, ax: Axes | None = None, prob: float = 0.9, by: str = "step"
) -> Axes:
    """Draw the log-scale process deviations, whose long runs tell of a change in productivity.

    The arguments are those of `trajectory`, and the numbers are
    ``fit.trajectory("process_deviation")``.
    """
    return trajectory(fit, "process_deviation", ax=ax, prob=prob, by=by)
