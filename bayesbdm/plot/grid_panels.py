"""Figures of a sensitivity grid, with a panel for each cell."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesbdm.errors import InputError
from bayesbdm.plot import style
from bayesbdm.plot.fit.parameters import (
    Marginals,
    draw_histogram,
    draw_update,
    histogram_edges,
    require_priors,
)
from bayesbdm.plot.fit.trajectories import draw_history, history_label
from bayesbdm.plot.labels import axis_label, chosen_names, heading, require, short_numbers
from bayesbdm.plot.style import INK, RED, WARNING, shared_legend
from bayesbdm.results import Fit
from bayesbdm.results.standing import Standing
from bayesbdm.results.wording import rate_symbol
from bayesbdm.studies import Grid
from bayesbdm.studies.axes import text

MAX_PANELS = 48
_AXES = {"phi": r"$\phi$", "r_mean": "E[r]"}


def _fits(grid: Grid) -> list[Fit]:
    require(grid, Grid, "bayesbdm.grid")
    grid.require_fits()
    if len(grid.runs_by_key) > MAX_PANELS:
        raise InputError(
            f"A panel for each of {len(grid.runs_by_key)} cells could not be read; the limit is "
            f"{MAX_PANELS}. Draw grid.ensemble(), or single fits from grid.sel."
        )
    return list(grid.fits.values())


def _cell_title(cell: Mapping[str, Any]) -> str:
    parts = [f"{_AXES.get(axis, axis)} = {style.literal(text(x))}" for axis, x in cell.items()]
    return ", ".join(parts) if len("".join(parts)) < 34 else "\n".join(parts)


def _panels(grid: Grid, words: str, height: float) -> tuple[Figure, list[tuple[Axes, Fit]]]:
    """Return a figure whose columns follow the last axis, and the panel of each fit that ended."""
    last = len(list(grid.axes.values())[-1])
    count, columns = len(grid.runs_by_key), last if 2 <= last <= 4 else 3
    figure, panels = style.new_panels(count, columns, (2.9, height), sharex=True, sharey=True)
    drawn = []
    for ax, (cell, run) in zip(panels, grid.runs_by_key.items(), strict=True):
        label = _cell_title(dict(zip(grid.axes, cell, strict=True)))
        ax.set_title(label, loc="left", fontsize=9, color=INK)
        if run.outcome != "converged":
            stamp = "FAILED" if run.fit is None else "NOT CONVERGED"
            ax.text(0.5, 0.85, stamp, transform=ax.transAxes, ha="center", c=WARNING, zorder=10)
        if run.fit is not None:
            drawn.append((ax, run.fit))
    heading(figure, f"{grid.model.stock.name}: {words}")
    return figure, drawn


def _label_bottom(figure: Figure, label: str) -> None:
    for ax in figure.axes:
        if ax.xaxis.get_major_ticks()[0].label1.get_visible():
            ax.set_xlabel(label)


def grid_trajectories(
    grid: Grid,
    quantity: str = "depletion",
    *,
    prob: float = 0.9,
    by: str = "step",
    per: str = "year",
    rate: str | None = None,
) -> Figure:
    """Draw a quantity through time in each cell, with its final median and its value at MSY.

    Biomass is on a logarithmic axis. The numbers are ``grid.trajectory(...)`` and
    ``grid.summary()``.

    Parameters
    ----------
    grid : Grid
        From `bayesbdm.grid`, with up to 48 cells.
    quantity, prob, by, per
        As in `Fit.trajectory`.
    rate : {"H", "F"}, optional
        As in `kobe`.
    """
    first, rate = _fits(grid)[0], rate_symbol(grid, rate)
    first.trajectory(quantity, prob=prob, by=by, per=per)  # to refuse bad arguments first
    figure, drawn = _panels(grid, "sensitivity of the history", 1.9)
    for ax, fit in drawn:
        final = draw_history(ax, fit, quantity, prob, by, per)["median"].iloc[-1]
        ax.axhline(final, color=RED, linewidth=1, linestyle="--", label="Final median")
        ax.margins(x=0.01)
        style.mark_years(ax)
    if quantity == "biomass":
        ax.set_yscale("log")
    elif quantity not in ("process_deviation", "surplus_production"):
        ax.set_ylim(bottom=0)
    short_numbers(ax.yaxis)
    figure.supylabel(history_label(first, quantity, by, per), fontsize=10)
    return style.with_rate(shared_legend(figure), rate)


def grid_posteriors(grid: Grid, quantity: str = "depletion", *, rate: str | None = None) -> Figure:
    """Draw a histogram of one quantity in each cell, with its median.

    The axis holds the central 99.5% of every cell. The numbers are each fit's ``draws()``.

    Parameters
    ----------
    grid : Grid
        From `bayesbdm.grid`, with up to 48 cells.
    quantity : str
        A row of every fit's summary. Status is that of the last whole year; rates are per year.
    rate : {"H", "F"}, optional
        As in `kobe`.
    """
    fits = _fits(grid)
    tables, rate = [Marginals(Standing(fit)) for fit in fits], rate_symbol(grid, rate)
    summaries = [table.summary for table in tables]
    shared = [name for name in summaries[0].index if all(name in s.index for s in summaries)]
    chosen_names("quantity", [quantity], shared)
    rows = [summary.loc[quantity] for summary in summaries]
    ends = min(row["lower"] for row in rows), max(row["upper"] for row in rows)
    edges, scale = histogram_edges(quantity, ends)
    figure, drawn = _panels(grid, f"sensitivity in {Standing(fits[0]).label}", 1.7)
    for (ax, _), table in zip(drawn, tables, strict=True):
        draw_histogram(ax, table, quantity, edges, scale)
    ax.set_ylim(0, 1.2 * max(panel.dataLim.ymax for panel, _ in drawn))
    _label_bottom(figure, axis_label(quantity, rows[0]["unit"]))
    return style.with_rate(shared_legend(figure), rate)


def grid_prior_posterior(grid: Grid, x: str = "r", y: str = "K") -> Figure:
    """Draw `prior_posterior` in each cell.

    Parameters
    ----------
    grid : Grid
        From `bayesbdm.grid`, with up to 48 cells.
    x, y : str
        Parameters that have a prior in every cell.
    """
    fits = _fits(grid)
    for fit in fits:
        require_priors(fit, x, y)
    figure, drawn = _panels(grid, "priors and posteriors", 2.1)
    for ax, fit in drawn:
        draw_update(ax, fit, x, y)
    _label_bottom(figure, axis_label(x, fits[0].unit_of(x, "year")))
    figure.supylabel(axis_label(y, fits[0].unit_of(y, "year")), fontsize=10)
    return shared_legend(figure)
