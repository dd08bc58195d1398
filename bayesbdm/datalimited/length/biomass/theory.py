"""What LBB predicts: the catch by length class, and biomass per recruit.

All fish share one Linf, and selectivity is logistic: 0.5 at ``lc`` and 0.95 at ``lc + spread``.
"""

from typing import Any

import numpy as np

from bayesbdm.datalimited.length.per_recruit import growth_times, ogive, standing_numbers
from bayesbdm.datalimited.length.reading.bins import Array

_CELLS = 50
_CELLS_OF_OPEN_CLASS = np.array([0.3, 0.6, 1.0])
# The share of the catch that may be in any class, so that a stray fish is not impossible.
STRAYS = 1e-4
FOR_EVER = 200.0  # stands for the infinite time, in units of 1/K, that growth to Linf takes
_BIOMASS_GRID = np.linspace(0, 1, 201)
_KNIFE_EDGE = 1e-4


def class_shares(
    lower_edges: Array,
    *,
    linf: Any,
    m_over_k: Any,
    f_over_k: Any,
    lc: Any,
    spread: Any,
    pile_up: bool,
    xp: Any = np,
) -> Any:
    """Return the expected share of the catch in each class, along the last axis."""
    start, stretch, owners = cells(lower_edges)
    membership = np.eye(lower_edges.size)[owners]
    lower, upper = start[:-1] + stretch[:-1] * linf, start[1:] + stretch[1:] * linf
    selectivity = ogive(lower, upper, lc, spread, xp)
    # Fish slow down as they grow, and so pile up in the longer classes. Leaving that out
    # multiplies the frequencies by Linf - L, exactly as if M/K were higher by 1.
    mortality = m_over_k + (0 if pile_up else 1) + f_over_k * selectivity
    is_last = (stretch[1:] == 1).astype(float)
    times = growth_times(lower, upper - is_last * (upper - lower), linf, xp) + is_last * FOR_EVER
    caught = xp.dot(selectivity * standing_numbers(mortality, times, xp), membership)
    shares = caught / xp.sum(caught, axis=-1, keepdims=True)
    return (1 - STRAYS) * shares + np.full(lower_edges.size, STRAYS / lower_edges.size)


def cells(lower_edges: Array) -> tuple[Array, Array, Any]:
    """Split the classes into narrow cells, whose edges are ``start + stretch * linf``.

    Returns those two, and each cell's class. Only the cells of the open class stretch.
    """
    parts = np.ceil(np.diff(lower_edges) / lower_edges[-1] * _CELLS - 1e-9).astype(int)
    owners = np.repeat(np.arange(lower_edges.size), [*parts, _CELLS_OF_OPEN_CLASS.size])
    marks = np.concatenate([[0], np.cumsum(parts)])
    fixed = np.interp(np.arange(marks[-1] + 1), marks, lower_edges)
    start = np.append(fixed, fixed[-1] * (1 - _CELLS_OF_OPEN_CLASS))
    return start, np.append(np.zeros(fixed.size), _CELLS_OF_OPEN_CLASS), owners


def relative_biomass(m_over_k: Array, f_over_k: Array, lc: Array, spread: Array) -> Array:
    """Return B/B0: exploitable biomass per recruit, over the same without fishing.

    The arguments are flat arrays, with lengths as fractions of Linf.
    """
    lower, upper = _BIOMASS_GRID[:-1], _BIOMASS_GRID[1:]
    times = growth_times(lower, upper, 1.0)
    selectivity = ogive(lower, upper, lc[:, None], spread[:, None])
    weight = selectivity * ((lower + upper) / 2) ** 3
    fished = standing_numbers(m_over_k[:, None] + f_over_k[:, None] * selectivity, times)
    unfished = standing_numbers(m_over_k[:, None], times)
    return np.sum(weight * fished, axis=1) / np.sum(weight * unfished, axis=1)


def optimal_first_capture(linf: Any, m_over_k: Any, f_over_m: Any) -> Any:
    """Return the length at first capture that makes Lopt the mean length of the catch."""
    return linf * (2 + 3 * f_over_m) / ((1 + f_over_m) * (3 + m_over_k))


def msy_proxy(m_over_k: Array) -> Array:
    """Return LBB's stand-in for Bmsy/B0: F = M, with first capture at its optimal length."""
    lc = optimal_first_capture(1.0, m_over_k, 1.0)
    return relative_biomass(m_over_k, m_over_k, lc, np.full_like(lc, _KNIFE_EDGE))
