"""Per-recruit theory by length, for von Bertalanffy growth at equilibrium.

Time is measured in units of 1/K and mortality in units of K, so that K itself is never needed.
Functions that take ``xp`` work on NumPy arrays and on PyTensor's. Cells of length run from
``lower`` to ``upper``, along the last axis.
"""

from typing import Any

import numpy as np

LOG_19 = float(np.log(19))
# Stands in for the zero distance between Linf and itself, which takes for ever to cover.
_NO_DISTANCE = 1e-100


def ogive(lower: Any, upper: Any, l50: Any, spread: Any, xp: Any = np) -> Any:
    """Return the mean, over each cell, of a logistic curve that is 0.95 at ``l50 + spread``."""
    slope = LOG_19 / spread
    rise = xp.logaddexp(0.0, slope * (upper - l50)) - xp.logaddexp(0.0, slope * (lower - l50))
    return rise / (slope * (upper - lower))


def growth_times(lower: Any, upper: Any, linf: Any, xp: Any = np) -> Any:
    """Return the time that a fish takes to grow through each cell; zero for cells beyond Linf."""
    start, end = (xp.maximum(1 - edge / linf, _NO_DISTANCE) for edge in (lower, upper))
    return xp.log(start / end)


def standing_numbers(mortality: Any, times: Any, xp: Any = np) -> Any:
    """Return the fish in each cell, for one recruit entering the first cell per unit of time."""
    hazard = mortality * times
    entering = xp.exp(hazard - xp.cumsum(hazard, axis=-1))
    return -entering * xp.expm1(-hazard) / mortality


def optimal_length(linf: Any, m_over_k: Any) -> Any:
    """Return the length at which an unfished cohort weighs most (Beverton, 1992)."""
    return linf * 3 / (3 + m_over_k)


def relative_recruitment(spr: Any, steepness: float) -> Any:
    """Return equilibrium recruitment over its unfished value, on a Beverton-Holt curve."""
    if steepness == 1:
        return np.ones_like(spr)
    collapse = (1 - steepness) / (4 * steepness)
    return (1 - collapse / np.maximum(spr, collapse)) / (1 - collapse)
