"""The sum of squares of an observation-error production model, and the search for its minimum."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from bayesbdm.datalimited.catch.paths import deterministic_paths
from bayesbdm.datalimited.catch.series import Array
from bayesbdm.datalimited.saved import part
from bayesbdm.model import Production

ERRORS = ("normal", "lognormal", "gamma")

_MIN_R = 1e-3  # per year
_K_RANGE = (0.1, 1e4)  # times the largest catch of a step
_PHI_RANGE = (0.1, 0.9)
_NEAR_LIMIT = 0.02
_STEP = 1e-7  # the step of the finite differences
_N_RATES, _N_CAPACITIES, _N_STARTS = 50, 70, 4


def residuals(error: str, observed: Array, expected: Array) -> Array:
    """Return the residuals whose squares sum to the error model's deviance."""
    if error == "normal":
        return observed - expected
    log_ratio = np.log(observed / expected)
    if error == "lognormal":
        return log_ratio
    return np.sign(log_ratio) * np.sqrt(2 * np.maximum(np.expm1(log_ratio) - log_ratio, 0))


def best_scale(error: str, observed: Array, pattern: Array) -> Array:
    """Return the multiple of each row of `pattern` that fits best."""
    if error == "normal":
        return (observed * pattern).sum(axis=-1) / (pattern**2).sum(axis=-1)
    if error == "lognormal":
        return np.exp(np.log(observed / pattern).mean(axis=-1))
    return (observed / pattern).mean(axis=-1)


@part
@dataclass(frozen=True, eq=False)
class Objective:
    """Observations that are q times effort times biomass.

    A point is log r, log K and, if it is estimated, phi. Under normal errors the observations
    are catches; otherwise they are the index itself, and effort is 1.
    """

    production: Production
    error: str
    catch: Array
    steps_per_year: int
    start: float
    timing: float
    estimate_phi: bool
    steps: NDArray[np.int64]
    observed: Array
    effort: Array

    def depletion(self, points: Array) -> Array:
        """Return a path for each row of `points`."""
        r, capacity = np.exp(points[:, 0]) / self.steps_per_year, np.exp(points[:, 1])
        phi = points[:, 2] if self.estimate_phi else None
        return deterministic_paths(self.production, self.catch, r, capacity, self.start, phi)

    def expected(self, points: Array) -> tuple[Array, Array]:
        """Return the best q at each point and the observations it predicts; NaN if it collapses."""
        paths = self.depletion(points)
        paths[np.isnan(paths[:, -1])] = np.nan
        after = paths[:, np.minimum(self.steps + 1, self.catch.size)]
        seen = (1 - self.timing) * paths[:, self.steps] + self.timing * after
        pattern = self.effort * seen * np.exp(points[:, 1:2])
        q = best_scale(self.error, self.observed, pattern)
        return q, q[:, None] * pattern

    def misfit(self, points: Array) -> Array:
        """Return the residuals at each point, free of the catch's unit."""
        scale = self.catch.mean() if self.error == "normal" else 1.0
        return residuals(self.error, self.observed, self.expected(points)[1]) / scale

    def jacobian(self, point: Array) -> Array:
        """Return the residuals' gradients, by steps towards a larger stock, which survives."""
        values = self.misfit(np.vstack([point, point + _STEP * np.eye(point.size)]))
        return np.nan_to_num((values[1:] - values[0]).T / _STEP)

    @cached_property
    def limits(self) -> Array:
        """Each parameter's lower and upper bound. Above that of r, biomass never settles at K."""
        gradient_at_k = abs(float(self.production.growth_and_gradient(1.0)[1]))
        rates = np.log([_MIN_R, 2 * self.steps_per_year / max(gradient_at_k, 0.5)])
        capacities = np.log(np.array(_K_RANGE) * self.catch.max())
        columns = [rates, capacities, _PHI_RANGE] if self.estimate_phi else [rates, capacities]
        return np.column_stack(columns)

    def limit_reached(self, point: Array) -> str | None:
        """Return which parameter ran to a limit of the search, if any did."""
        gaps = np.abs(point - self.limits) * [1, 1, 10][: point.size]
        for side, name in np.argwhere(gaps < _NEAR_LIMIT):
            return f"{('r', 'K', 'phi')[name]} ran to its {('lower', 'upper')[side]} limit"
        if self.depletion(point[None])[0, -1] < 1e-4:
            return "the last catch takes the whole stock"
        return None

    def polish(self, point: Array) -> optimize.OptimizeResult:
        """Descend from a point at which the stock survives."""
        return optimize.least_squares(
            lambda at: self.misfit(at[None])[0],
            point,
            jac=self.jacobian,
            bounds=tuple(self.limits + np.array([[-1e-6], [1e-6]])),
            ftol=1e-12,
            xtol=1e-10,
            gtol=1e-12,
            max_nfev=1000,
        )

    def search(self) -> optimize.OptimizeResult | None:
        """Return the best of the descents from a grid's valleys; None if no stock survives."""
        shapes = np.linspace(0.15, 0.85, 5) if self.estimate_phi else [None]
        optima = [self.polish(start) for phi in shapes for start in self._valleys(phi)]
        return min(optima, key=lambda optimum: optimum.cost, default=None)

    def _valleys(self, phi: float | None) -> Array:
        """Return the local minima over r of the best fit over K.

        Good fits can lie in a thin band just above the K at which the stock collapses, so the
        grid of K is measured from there.
        """
        log_r = np.linspace(self.limits[0, 0], self.limits[1, 0], _N_RATES)
        shape = [] if phi is None else [np.full(_N_RATES, phi)]
        low, high = (np.full(_N_RATES, limit) for limit in self.limits[:, 1])
        for _ in range(40):
            middle = (low + high) / 2
            lasts = self.depletion(np.column_stack([log_r, middle, *shape]))[:, -1] > 0
            low, high = np.where(lasts, low, middle), np.where(lasts, middle, high)
        grid = np.repeat(np.column_stack([log_r, high, *shape])[:, None], _N_CAPACITIES, axis=1)
        room = self.limits[1, 1] - high
        grid[..., 1] += np.outer(room, np.geomspace(1e-7, 1, _N_CAPACITIES))
        squares = (self.misfit(grid.reshape(-1, grid.shape[-1])) ** 2).sum(axis=1)
        squares = np.nan_to_num(squares, nan=np.inf).reshape(grid.shape[:2])
        profile = squares.min(axis=1)
        padded = np.pad(profile, 1, constant_values=np.inf)
        valleys = np.flatnonzero((profile <= padded[:-2]) & (profile < padded[2:]))
        best = valleys[np.argsort(profile[valleys])][:_N_STARTS]
        return grid[best, squares[best].argmin(axis=1)]

    def resampled(self, point: Array, rng: np.random.Generator) -> Self:
        """Return the objective for new observations: the fitted ones with resampled residuals."""
        fitted = self.expected(point[None])[1][0]
        inflation = np.sqrt(fitted.size / (fitted.size - point.size - 1))
        normal = self.error == "normal"
        errors = self.observed - fitted if normal else np.log(self.observed / fitted)
        drawn = rng.choice(inflation * (errors - errors.mean()), fitted.size)
        if self.error == "gamma":  # its errors have mean one, not median one
            drawn += errors.mean()
        return replace(self, observed=fitted + drawn if normal else fitted * np.exp(drawn))
