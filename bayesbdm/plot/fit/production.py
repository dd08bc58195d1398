"""Figures of production curves: in theory, and as fitted."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesbdm.arguments import number, sequence
from bayesbdm.errors import InputError
from bayesbdm.model import Fletcher, Hybrid, PellaTomlinson, Production
from bayesbdm.plot import style
from bayesbdm.plot.labels import axis_label, finish_axes, short_numbers
from bayesbdm.plot.runs import as_runs, line_look, run_looks
from bayesbdm.plot.style import BLUE, INK, MUTED, RED, shade, shared_legend
from bayesbdm.results import Result

_DEPLETION = np.linspace(0.002, 1, 500)


def _by_shape(curves: Any) -> dict[float, list[Production]]:
    if curves is None:
        kinds = (PellaTomlinson, Fletcher, Hybrid)
        curves = [kind(phi) for phi in (0.3, 0.4, 0.5) for kind in kinds]
    given = [curves] if isinstance(curves, Production) else sequence("curves", curves)
    if not given or not all(isinstance(curve, Production) for curve in given):
        raise InputError("curves must be production curves, such as [Hybrid(0.4), Fox()].")
    shapes: dict[float, list[Production]] = {}
    for curve in given:
        if not isinstance(curve.phi, float):
            raise InputError(f"{curve!r} has no single shape to draw. Give its phi as a number.")
        shapes.setdefault(round(curve.phi, 3), []).append(curve)
    return shapes


def _draw_curves(curves: Any, r: float, per_capita: bool) -> Figure:
    shapes, r = _by_shape(curves), number("r", r, 0, ends="(]")
    figure, panels = style.new_panels(len(shapes), 3, (2.9, 2.8), sharex=True, sharey=True)
    looks: dict[str, dict[str, Any]] = {}
    for ax, (phi, group) in zip(panels, shapes.items(), strict=True):
        for curve in group:
            kind = "Pella-Tomlinson" if isinstance(curve, PellaTomlinson) else type(curve).__name__
            name = getattr(curve, "name", kind)
            look = looks.setdefault(name, style.series_style(len(looks)))
            values = curve.surplus(_DEPLETION, r) / (_DEPLETION if per_capita else 1)
            ax.plot(_DEPLETION, values, **look, label=style.literal(name))
        ax.axvline(phi, color=MUTED, linewidth=0.8, linestyle=":")
        ax.set_title(rf"$\phi$ = {phi:g}", loc="left", fontsize=10, color=INK)
        ax.set_xlabel(style.LABELS["depletion"])
    panels[0].set(xlim=(0, 1), ylim=(0, None))
    if per_capita:  # some curves grow without bound as the stock vanishes
        panels[0].set_ylim(top=min(panels[0].get_ylim()[1], 3 * r))
    words = "Growth per capita" if per_capita else "Production over K"
    figure.supylabel(f"{words}, at r = {r:g}", fontsize=10)
    return shared_legend(figure)


def production_curves(
    curves: Production | Sequence[Production] | None = None, *, r: float = 0.1
) -> Figure:
    """Draw surplus production against depletion, with a panel for each Bmsy/K.

    The numbers are ``curve.surplus(x, r)``.

    Parameters
    ----------
    curves : Production or list of them, optional
        By default the Pella-Tomlinson, Fletcher and hybrid curves at phi of 0.3, 0.4 and 0.5.
    r : float, default 0.1
        The intrinsic growth rate. Production is per the same period.
    """
    return _draw_curves(curves, r, per_capita=False)


def growth_curves(
    curves: Production | Sequence[Production] | None = None, *, r: float = 0.1
) -> Figure:
    """Draw growth per capita against depletion, up to 3 r. See `production_curves`."""
    return _draw_curves(curves, r, per_capita=True)


def _draw_catches(ax: Axes, result: Result) -> float:
    """Draw each year's catch against its biomass. Return the largest."""
    biomass, catch = (result.trajectory(q, by="year")["median"] for q in ("biomass", "catch"))
    catch *= result.stock.steps_per_year / pd.Series(result.stock.year).value_counts()
    ax.plot(biomass, catch, "-o", color=INK, ms=3, mfc="white", lw=0.8, label="Catch by year")
    for year, marker in ((biomass.index[0], "s"), (biomass.index[-1], "D")):
        ax.plot(biomass[year], catch[year], marker, c=RED, mec=INK, clip_on=False, label=str(year))
    b_msy = result.reference_points().loc["b_msy", "median"]
    ax.axvline(b_msy, color=MUTED, linewidth=1, linestyle=":", label=style.LABELS["b_msy"])
    return catch.max()


def production(fit: Any, *, ax: Axes | None = None, prob: float = 0.9) -> Axes:
    """Draw the fitted production curve against biomass, with each year's catch on it.

    Where a catch lies above the curve, the stock is expected to fall. A year that the data cover
    in part is raised to a whole year. The numbers are ``fit.production_curve()``,
    ``fit.reference_points()`` and ``fit.trajectory(..., by="year")``.

    Parameters
    ----------
    fit : Fit, Ensemble, Grid, Comparison, or list or mapping of Fit
        The assessment. Several runs have a curve each, and a comparison has nothing more.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    prob : float, default 0.9
        The probability within the band.
    """
    runs, tops = as_runs(fit), []
    runs.comparable(["biomass"], chosen=True)
    curve, unit = runs.results[0].production_curve(prob), runs.results[0].stock.unit
    ax = style.new_axes(ax, (8, 4.2))
    if runs.pooled is not None:
        shade(ax, curve, BLUE, f"{100 * prob:g}% interval")
        ax.plot(curve["median"], color=BLUE, lw=1.8, label="Median production")
        tops.append(min(curve["upper"].max(), 2 * curve["median"].max()))
        tops.append(_draw_catches(ax, runs.pooled))
    for name, look in run_looks(runs.named).items():
        median = runs.named[name].production_curve(prob)["median"]
        ax.plot(median, **line_look(look, [int(median.argmax())]), label=runs.label(name))
        tops.append(median.max())
    ax.set(xlim=(0, None), ylim=(0, 1.08 * max(tops)), xlabel=axis_label("biomass", unit))
    ax.set_ylabel(f"Production and catch ({style.literal(unit)} per year)")
    short_numbers(ax.xaxis)
    short_numbers(ax.yaxis)
    return finish_axes(ax, runs.title("production"), runs.converged)
