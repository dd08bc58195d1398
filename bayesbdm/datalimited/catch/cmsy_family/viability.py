"""CMSY's search for the pairs of r and K that explain a catch history, and its choice of one."""

import math
from dataclasses import dataclass, field

import numpy as np

from bayesbdm.data import Stock
from bayesbdm.datalimited.catch.cmsy_family.priors import (
    RECRUITMENT_LIMIT,
    CmsyPriors,
    smoothed_catch,
)
from bayesbdm.datalimited.catch.paths import viable_paths
from bayesbdm.datalimited.catch.series import Array
from bayesbdm.datalimited.ranges import Range

N_PAIRS = 10_000
Z_95 = 1.96

_GROWTH_SD, _CATCH_SD = 0.1, math.sqrt(math.log(1.01))
_START_BINS, _START_JITTER = 10, 0.01
_ENOUGH_PATHS, _VERY_FEW_PATHS = 1000, 50


def log_uniform(limits: Range, size: int, rng: np.random.Generator) -> Array:
    """Draw evenly on the log scale."""
    return np.exp(rng.uniform(math.log(limits[0]), math.log(limits[1]), size))


@dataclass
class Search:
    """The viable trajectories found so far, each with its r and K."""

    stock: Stock
    priors: CmsyPriors
    n_pairs: int
    rng: np.random.Generator
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.k_range = self.priors.K
        self.r, self.K = np.empty(0), np.empty(0)
        self.paths = np.empty((0, self.stock.n_steps))
        self.tried = 0
        self._catch = smoothed_catch(self.stock)
        self._limits = np.tile([0.0, np.inf], (self.stock.n_steps, 1))
        middle = self.stock.step_at(self.priors.intermediate_year)
        for step, (lower, upper) in ((middle, self.priors.intermediate), (-1, self.priors.end)):
            self._limits[step] = (
                max(lower, self._limits[step, 0]),
                min(upper, self._limits[step, 1]),
            )

    def _try(self, r_range: Range, k_range: Range, replicates: int = 3, looseness: int = 1) -> None:
        r, capacity = (log_uniform(limits, self.n_pairs, self.rng) for limits in (r_range, k_range))
        levels = np.linspace(*self.priors.start, looseness * _START_BINS + 1)
        starts = self.rng.normal(levels, _START_JITTER, (self.n_pairs, levels.size))
        errors = (looseness * _GROWTH_SD, looseness * _CATCH_SD)
        pairs, paths = viable_paths(
            self._catch,
            r,
            capacity,
            starts,
            self._limits,
            replicates,
            errors,
            RECRUITMENT_LIMIT,
            self.rng,
        )
        self.r, self.K = np.append(self.r, r[pairs]), np.append(self.K, capacity[pairs])
        self.paths = np.vstack([self.paths, paths])
        self.tried += self.n_pairs

    def begin(self) -> None:
        """Try the prior ranges, and widen a default K range whose lower bound is crowded."""
        self._try(self.priors.r, self.k_range)
        lower, upper = self.k_range
        crowding = (self.r < sum(self.priors.r) / 2) & (1.1 * lower > self.K)
        if crowding.sum() > 10 and "K" in self.priors.defaults:
            self.k_range = (lower / 2, upper)
            self.notes.append("Viable pairs crowded the lower limit of K, which was halved.")
            self._try(self.priors.r, self.k_range)

    def finish(self) -> None:
        """Search harder while few trajectories are viable, and where r is high."""
        for attempt in range(3):
            if self.r.size > _ENOUGH_PATHS:
                break
            loosened = attempt > 0 and self.r.size < _VERY_FEW_PATHS
            self._try(self.priors.r, self._narrowed(), replicates=6, looseness=1 + loosened)
            if loosened and not self.loosened:
                self.notes.append(_LOOSENED)
        upper = self.priors.r[1]
        if self.r.size and (self.r > 0.9 * upper).sum() < 5:
            self._try((float(np.quantile(self.r, 0.6)), upper), self._narrowed())

    @property
    def loosened(self) -> bool:
        """Whether the errors had to be doubled."""
        return _LOOSENED in self.notes

    def _narrowed(self) -> Range:
        """Return the range of K halfway between the prior's and that of the viable pairs."""
        if not self.r.size:
            return self.k_range
        return (self.k_range[0] + self.K.min()) / 2, (self.k_range[1] + self.K.max()) / 2


_LOOSENED = "So few trajectories were viable that the errors in growth and catch were doubled."


def _round_width(width: float) -> float:
    """Return the 1, 2 or 5 times a power of ten that R's histograms use for about this width."""
    power = 10.0 ** math.floor(math.log10(width))
    thresholds = ((1.4, 1), (2.8, 2), (7.0, 5), (math.inf, 10))
    return power * next(step for limit, step in thresholds if width / power <= limit)


def most_probable(r: Array, K: Array, prior_r: Range) -> dict[str, tuple[float, float]]:
    """Return CMSY's estimates of r, K and MSY from distinct viable pairs, each with its log SD.

    r is read from the upper part of the range that the pairs occupy, whatever their density.
    """
    log_r = np.log(r)
    reach = (r.max() - prior_r[0]) / (prior_r[1] - prior_r[0])
    classes = (12, 25, 50, 100)[int(np.searchsorted([0.3, 0.5, 0.8], reach))]
    width = _round_width(np.ptp(log_r) / classes)
    midpoints = (np.unique(np.ceil(log_r / width)) - 0.5) * width
    middle, above_middle, estimate, upper = np.percentile(midpoints, [50, 51.25, 75, 98.75])
    log_product = np.log(r * K)[log_r > middle]
    if log_product.size < 2:
        log_product = np.log(r * K)
    centre, spread = log_product.mean(), log_product.std(ddof=1)
    return {
        "r": (math.exp(estimate), (upper - estimate) / Z_95),
        "K": (math.exp(centre - estimate), (estimate - above_middle + spread) / Z_95),
        "msy": (math.exp(centre) / 4, spread),
    }
