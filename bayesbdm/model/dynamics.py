"""The population step, and the one forward simulator.

Fits, prior prediction, calibration, hindcasts, projections, operating models and stock reduction
all move a stock by these equations. `xp` is ``numpy`` or ``pytensor.tensor``.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Growth = Callable[[Any], Any]  # from depletion to the growth in a step, per unit of biomass

FLOOR_START = 0.1  # a factor above this is left as it is
FLOOR = 0.05  # and none falls below this
PRESSURE_LIMIT = 1 - FLOOR_START  # catch over available biomass, beyond which a penalty applies
PRESSURE_SD = 0.1  # of that penalty, on the log scale
MIN_DEPLETION = 1e-30  # a crashed stock stays finite


def floor(factor: Any, xp: Any = np) -> Any:
    """Return a factor on biomass, kept smoothly above `FLOOR`."""
    span = FLOOR_START - FLOOR
    shortfall = xp.minimum(factor - FLOOR_START, 0.0)
    return xp.where(factor >= FLOOR_START, factor, FLOOR + span * xp.exp(shortfall / span))


class Step(NamedTuple):
    """The outcome of a step, before process error. Masses are shares of K."""

    depletion: Any
    taken: Any  # less than the removal only where the stock could not give that
    penalty: Any  # the log density that a fit then loses


def exposed(x: Any, growth: Growth, removal: Any, midpoint: Any, xp: Any = np) -> Any:
    """Return the depletion that grows in a step, and that its harvest rate is a share of.

    `midpoint` is 0 for that at the step's start. At 1/2 it makes `step` the midpoint method for a
    stock that grows and is fished continuously.
    """
    if not np.any(midpoint):
        return x
    grown = x * floor(1 + midpoint * growth(x), xp)
    return grown * floor(1 - midpoint * removal / grown, xp)


def removal_at(rate: Any, x: Any, growth: Growth, midpoint: Any) -> Any:
    """Return the catch over K that is `rate` times the `exposed` depletion."""
    return rate * exposed(x, growth, 0.0, midpoint) / (1 + midpoint * rate)


def step(x: Any, growth: Growth, removal: Any, midpoint: Any = 0.0, xp: Any = np) -> Step:
    """Take depletion `x` through a step with this catch over K."""
    middle = exposed(x, growth, removal, midpoint, xp)
    available = x * floor(1 + (growth(x) if middle is x else growth(middle) * middle / x), xp)
    pressure = removal / available
    after = available * floor(1 - pressure, xp)
    excess = xp.log(xp.maximum(pressure / PRESSURE_LIMIT, 1.0)) / PRESSURE_SD
    taken = xp.where(pressure <= PRESSURE_LIMIT, removal, available - after)
    return Step(after, taken, -0.5 * excess**2)


def autocorrelated(previous: Any, rho: Any, sd: Any, normal: Array) -> Array:
    """Continue an AR(1) series of stationary SD `sd`. The first axis of `normal` is the step."""
    rho = np.broadcast_to(rho, normal.shape)
    series = np.sqrt(1 - rho**2) * sd * normal
    for t in range(len(series)):
        series[t] = previous = series[t] + rho[t] * previous
    return series


def simulate(
    start: Array,
    advance: Callable[[int, Array], Step],
    log_errors: Array,
) -> Step:
    """Run a stock forward, and return the outcome of every step, with the step as first axis.

    Parameters
    ----------
    start : ndarray
        The depletion at the start of the first step. It also opens the depletions returned.
    advance : callable
        Takes a step's number and its depletion, and returns what `step` gives for them.
    log_errors : ndarray
        The log process error that follows each step.
    """
    path = np.empty((len(log_errors) + 1, *np.shape(start)))
    taken, penalty = np.empty((2, *path[1:].shape))
    path[0] = np.maximum(start, MIN_DEPLETION)
    for t, error in enumerate(np.exp(log_errors)):
        expected, taken[t], penalty[t] = advance(t, path[t])
        path[t + 1] = np.maximum(expected * error, MIN_DEPLETION)
    return Step(path, taken, penalty)
