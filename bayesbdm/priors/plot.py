"""A prior's picture of itself."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

_MAX_LINEAR_RATIO = 1e3
_LOG_AXIS_LIMITS = (1e-30, 1e30)


def plot_prior(prior: Any, label: str, ax: Axes | None) -> Axes:
    """Draw a prior's density, shading its 95% interval and marking its median."""
    if ax is None:
        _, ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
    lower, upper = prior.interval(0.95)
    logarithmic = prior.support[0] >= 0 and upper > _MAX_LINEAR_RATIO * lower
    start, end = prior.interval(0.998)
    if logarithmic:
        start, end = np.clip([start, end], *_LOG_AXIS_LIMITS)
        x = np.geomspace(start, end, 500)
        ax.set_xscale("log")
    else:
        margin = (end - start) / 500  # keeps clear of a density that is infinite at a limit
        x = np.linspace(start + margin, end - margin, 500)
    density = np.exp(prior.logpdf(x) + (np.log(x) if logarithmic else 0))

    (line,) = ax.plot(x, density, label=label)
    colour = line.get_color()
    inside = ((x >= lower) & (x <= upper)).tolist()
    ax.fill_between(x, density, where=inside, color=colour, alpha=0.2, linewidth=0)
    if start <= prior.median <= end:
        height = np.interp(prior.median, x, density)
        ax.vlines(prior.median, 0, height, color=colour, linestyle="--", linewidth=1)
    ax.set_xlabel("Value (median dashed, 95% interval shaded)")
    ax.set_ylabel("Density of the natural log" if logarithmic else "Density")
    ax.set_ylim(0, 1.05 * ax.dataLim.ymax)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize="small")
    return ax
