"""Age-structured equilibrium theory, for many life histories at once.

Schedules have a row for each age, from 1 with no plus group, and a column for each life history.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesbdm.priors.base import Array


class Recruitment(NamedTuple):
    """A stock-recruit curve, in terms of its unfished state."""

    max_steepness: float
    # Steepness to recruits per spawner at the origin, relative to the unfished stock's.
    compensation: Callable[[Array], Array]
    # Compensation and spawning potential ratio to equilibrium spawning depletion.
    depletion: Callable[[Array, Array], Array]


RECRUITMENT = {
    "beverton_holt": Recruitment(
        max_steepness=1.0,
        compensation=lambda steepness: 4 * steepness / (1 - steepness),
        depletion=lambda compensation, ratio: (compensation * ratio - 1) / (compensation - 1),
    ),
    "ricker": Recruitment(
        max_steepness=np.inf,
        compensation=lambda steepness: (5 * steepness) ** 1.25,
        depletion=lambda compensation, ratio: np.log(compensation * ratio) / np.log(compensation),
    ),
}


def growth_rate(spawning: Array, compensation: Array) -> Array:
    """Solve the Euler-Lotka equation, given unfished spawning biomass per recruit at age.

    The equation's logarithm is convex and falling in r, so Newton's method from zero climbs to
    the root without overshooting.
    """
    ages = np.arange(1.0, len(spawning) + 1)
    offspring = compensation * spawning / spawning.sum(axis=0)
    r = np.zeros(offspring.shape[1])
    for _ in range(100):
        discounted = offspring * np.exp(-np.outer(ages, r))
        total = discounted.sum(axis=0)
        generation_time = ages @ discounted / total
        step = np.log(total) / generation_time
        r += step
        if np.all(np.abs(step) < 1e-12):
            return r
    raise ArithmeticError("The Euler-Lotka equation did not converge.")


class Fishery(NamedTuple):
    """Stocks that spawn at the start of each year and are fished straight afterwards."""

    spawning: Array  # unfished spawning biomass per recruit, at age
    exploitable: Array  # unfished exploitable biomass per recruit, at age
    selectivity: Array
    compensation: Array
    recruitment: Recruitment

    def depletion(self, harvest_rate: Array) -> Array:
        """Return equilibrium exploitable biomass as a share of its unfished level."""
        escaped = np.ones_like(harvest_rate)
        spawning, exploitable = np.zeros_like(harvest_rate), np.zeros_like(harvest_rate)
        for age in range(len(self.spawning)):
            spawning += escaped * self.spawning[age]
            exploitable += escaped * self.exploitable[age]
            escaped *= 1 - harvest_rate * self.selectivity[age]
        # At or below this ratio the stock cannot replace itself, and its equilibrium is zero.
        ratio = np.maximum(spawning / self.spawning.sum(axis=0), 1 / self.compensation)
        recruits = np.maximum(self.recruitment.depletion(self.compensation, ratio), 0) / ratio
        return recruits * exploitable / self.exploitable.sum(axis=0)

    def harvest_rate_at_msy(self) -> Array:
        """Return the peak of the yield curve, found on a grid and refined by halving the step."""
        step = 1 / 16
        grid = np.outer(np.arange(0, 1 + step / 2, step), np.ones_like(self.compensation))
        best = self._best(grid)
        while step > 1e-7:
            step /= 2
            best = self._best(np.clip([best - step, best, best + step], 0, 1))
        return best

    def _best(self, rates: Array) -> Array:
        depletion = self.depletion(rates)
        yields = np.where(depletion > 1e-12, rates * depletion, -1)
        return rates[yields.argmax(axis=0), np.arange(rates.shape[1])]
