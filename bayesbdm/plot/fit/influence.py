"""The figure of what a verdict rests on."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from bayesbdm.errors import InputError
from bayesbdm.plot import style
from bayesbdm.results.standing import RATIOS, Standing
from bayesbdm.results.wording import percent, rate_symbol
from bayesbdm.studies.influence import STATES, Drivers

_LOWEST = 1e-3  # of a ratio on the log axis; a year with no catch has a rate of zero


def drivers(result: Drivers, *, rate: str | None = None) -> Figure:
    """Draw the status as fitted, without the indices, and under each alternative assumption.

    The numbers are ``result.runs``.

    Parameters
    ----------
    result : Drivers
        From `bayesbdm.drivers`.
    rate : {"H", "F"}, optional
        The rate's symbol. By default it is F only where the rate is instantaneous.
    """
    if not isinstance(result, Drivers):
        raise InputError("plot.drivers needs what bayesbdm.drivers(fit) returns.")
    runs, rate = result.runs, rate_symbol(result.fit, rate)
    kind = runs["assumption"].str.partition(" ")[0]
    places = np.arange(len(runs)) + 0.5 * (kind != kind.shift()).cumsum().to_numpy()
    figure, panels = style.new_panels(2, size=(4.4, 1.3 + 0.25 * places[-1]), sharey=True)
    own = np.arange(len(runs)) == 0
    kinds = {
        "As fitted": (own, style.INK, "s"),
        "Same verdict": (~own & ~runs["changes_verdict"], style.BLUE, "o"),
        "Another verdict": (runs["changes_verdict"], style.RED, "D"),
    }
    for ax, name, state in zip(panels, RATIOS, STATES, strict=True):
        median, lower, upper = (runs[name + end].clip(_LOWEST) for end in ("", "_lower", "_upper"))
        ax.axvspan(lower.iloc[0], upper.iloc[0], color=style.MUTED, alpha=0.12, lw=0)
        ax.axvline(1, color=style.INK, linewidth=0.9)
        for label, (rows, colour, marker) in kinds.items():
            ax.hlines(places[rows], lower[rows], upper[rows], color=colour, linewidth=1.4)
            ax.plot(median[rows], places[rows], marker, color=colour, markersize=5.5, label=label)
        ax.set(xscale="log", xlabel=f"{style.LABELS[name]}: median and 90% interval")
        wide = max(upper.max(), 1) / min(lower.min(), 1) > 100
        ax.xaxis.set_major_locator(LogLocator(subs=(1,) if wide else (1, 2, 5)))
        ax.xaxis.set_minor_formatter(NullFormatter())
        style.plain_numbers(ax.xaxis)
        chances = ax.secondary_yaxis("right")
        chances.set_yticks(places, map(percent, runs[state]), fontsize=9)
        chances.tick_params(length=0)
        chances.spines["right"].set_visible(False)
        ax.set_title(f"P({state[2:]})", loc="right", fontsize=9, x=1.1)
    notes = np.where(runs["converged"], "", " (not converged)")
    panels[0].set_yticks(places, map(style.literal, runs.index + notes))
    panels[0].set_ylim(places[-1] + 0.7, places[0] - 0.7)
    title = f"{result.fit.stock.name}: what the status in {Standing(result.fit).label} rests on"
    figure.suptitle(style.literal(title), x=0.01, ha="left", fontsize=11, color=style.INK)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    return style.with_rate(figure, rate)
