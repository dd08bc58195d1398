"""The maximum-likelihood fit of the growth-type-group model to one length composition."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import kl_div

from bayesbdm.datalimited.length.reading.bins import Array
from bayesbdm.datalimited.length.spr.growth_groups import CELLS_PER_LINF, Fishing, GtgModel

ABOVE_LAST_BIN = ("empty", "included", "unrecorded")
MAX_F_OVER_M = 50.0
# The parameters are log(SL50/Linf), log((SL95 - SL50)/Linf) and log(1 + F/M).
LOWER = np.log([0.005, 1 / CELLS_PER_LINF, 1])
UPPER = np.log([1.2, 1, 1 + MAX_F_OVER_M])
# The share of the catch, per Linf of length, that may have any length at all. It keeps one
# impossible fish from deciding the fit.
_STRAYS = 1e-5
# Added to the information, so that what the data leave open gets a wide interval and no error.
_MIN_INFORMATION = 1 / 3**2
_CLASSES_FOR_DISPERSION = 20
_MIN_EXPECTED = 5
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Estimate:
    """One year's parameters, with their normal approximation."""

    parameters: Array
    covariance: Array
    dispersion: float
    converged: bool

    def standard_error(self, function: Callable[[Array], Array]) -> Array:
        """Return the delta method's standard errors for a function of the parameters."""
        jacobian = _jacobian(function, self.parameters)
        return np.sqrt(np.einsum("ij,jk,ik->i", jacobian, self.covariance, jacobian))


def to_fishing(parameters: Array, linf: float) -> Fishing:
    """Return the selectivity and F/M that the parameters stand for."""
    sl50, spread = linf * np.exp(parameters[:2])
    return Fishing(float(sl50), float(sl50 + spread), float(np.expm1(parameters[2])))


class Likelihood:
    """The multinomial likelihood of compositions in one set of bins.

    Two classes are added to the bins, for the lengths below and above them.
    """

    def __init__(self, model: GtgModel, edges: Array, above_last_bin: str) -> None:
        self._model = model
        self._linf = model.biology.linf
        self._edges = edges
        self._above_last_bin = above_last_bin
        self._limits = np.concatenate([[0], edges, [np.inf]])
        if above_last_bin == "included":
            self._limits[-2] = 1e3 * max(self._linf, edges[-1])
        widths = np.diff(self._limits) / self._linf
        self._strays = _STRAYS * np.clip(widths, 1e-9, 1)

    def predict(self, parameters: Array) -> Array:
        """Return the expected share of the sample in each class."""
        catch = self._model.catch(to_fishing(parameters, self._linf))
        shares = np.diff(self._model.share_below(catch, self._limits)) + self._strays
        if self._above_last_bin == "unrecorded":
            shares[-1] = self._strays[-1] * shares[:-1].sum()
        return shares / shares.sum()

    def maximise(self, counts: Array, start: Array | None = None) -> tuple[Array, bool]:
        """Return the best parameters, and whether the search converged below the upper limits."""
        observed = _with_ends(counts / counts.sum())

        def residuals(parameters: Array) -> Array:
            expected = self.predict(parameters)
            deviance = 2 * np.maximum(kl_div(observed, expected), 0)
            return np.sign(observed - expected) * np.sqrt(deviance)

        starts = self._starts(counts, residuals) if start is None else [start]
        searches = [
            least_squares(residuals, point, bounds=(LOWER, UPPER), ftol=1e-9) for point in starts
        ]
        best = min(searches, key=lambda search: search.cost)
        return best.x, bool(best.success and (best.x < UPPER - 1e-3).all())

    def fit(self, counts: Array, sample_size: float) -> Estimate:
        """Return the best parameters and their covariance, widened where the fit is poor."""
        parameters, converged = self.maximise(counts)
        expected = self.predict(parameters)
        jacobian = _jacobian(self.predict, parameters)
        dispersion = self._dispersion(_with_ends(counts / counts.sum()), expected, sample_size)
        information = sample_size / dispersion * jacobian.T @ (jacobian / expected[:, None])
        covariance = np.linalg.inv(information + _MIN_INFORMATION * np.eye(3)).astype(float)
        return Estimate(parameters, covariance, dispersion, converged)

    def _starts(self, counts: Array, residuals: Callable[[Array], Array]) -> list[Array]:
        """Return the best of some trial points with early selection, and the best with late."""
        cumulative = np.concatenate([[0], np.cumsum(counts)]) / counts.sum()
        starts = []
        for quantiles in ([0.03, 0.2], [0.5, 0.85]):
            sl50s = np.interp(quantiles, cumulative, self._edges) / self._linf
            trials = np.log(list(itertools.product(sl50s, [0.04, 0.15], [1.5, 5])))
            trials = np.clip(trials, LOWER + 0.01, UPPER - 0.01)
            starts.append(min(trials, key=lambda trial: np.sum(residuals(trial) ** 2)))
        return starts

    @staticmethod
    def _dispersion(observed: Array, expected: Array, sample_size: float) -> float:
        """Return Pearson's statistic over its degrees of freedom, and at least 1.

        Bins are pooled into classes of about equal expectation, so that their width matters little.
        """
        classes = min(_CLASSES_FOR_DISPERSION, int(sample_size / _MIN_EXPECTED))
        pool = np.floor(classes * (np.cumsum(expected) - expected / 2)).astype(int)
        pooled = np.bincount(pool, expected)
        used = pooled > 0
        freedom = used.sum() - 1 - LOWER.size
        if freedom < 1:
            return 1.0
        misses = (np.bincount(pool, observed) - pooled)[used]
        pearson = np.sum(misses**2 / np.maximum(pooled[used], _MIN_EXPECTED / sample_size))
        return max(1.0, float(sample_size * pearson / freedom))


def _with_ends(shares: Array) -> Array:
    return np.concatenate([[0], shares, [0]])


def _jacobian(function: Callable[[Array], Array], at: Array) -> Array:
    steps = _STEP * np.eye(at.size)
    return np.column_stack([function(at + h) - function(at - h) for h in steps]) / (2 * _STEP)
