"""NUTS for LBB, across the separate peaks that a year's posterior can have.

Lengths in two groups can be read as heavy fishing of the small fish, or as light fishing with much
scatter, and NUTS seldom crosses between the two. So each year's peaks are found and laid on one
another, and each draw then goes to a peak by its exact conditional probability. This is the Warp-U
transformation: it leaves the posterior as it is, however well the peaks are described.
"""

import itertools
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import minimize
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from bayesbdm.datalimited.length.biomass import kernel
from bayesbdm.datalimited.length.biomass.inputs import Setup
from bayesbdm.datalimited.length.biomass.kernel import MAX_PEAKS, OWN, PARAMETERS, SCORES, SHARED
from bayesbdm.datalimited.length.biomass.theory import cells
from bayesbdm.datalimited.length.reading.bins import Array
from bayesbdm.priors import Prior
from bayesbdm.sampler.chains import Chains

# Where each year's search starts: the scores of lc, F/K, selection range and concentration.
_STARTS = np.array(list(itertools.product((-1.5, 0.5, 2.5), (-0.5, 2.5), (0.0,), (-2.0, 0.0))))
_NEGLIGIBLE = 9.0  # a peak whose log mass is this far below the largest's is left out
_STEP = 1e-4


def _log_quantiles(prior: Prior | float) -> Array:
    if not isinstance(prior, Prior):
        return np.full(SCORES.size, np.log(prior))
    tails = ndtr(-abs(SCORES))
    with np.errstate(all="ignore"):
        below, above = prior.tail_quantile(tails, False), prior.tail_quantile(tails, True)
    values = np.where(SCORES < 0, below, above)
    known = np.isfinite(values) & (values > 0)
    return np.interp(SCORES, SCORES[known], np.log(values[known]))


class Posterior:
    """The posterior of one LBB fit, in the coordinates that NUTS moves in."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.n_years = setup, len(setup.lengths.years)
        self.log_quantiles = np.array([_log_quantiles(setup.priors[name]) for name in PARAMETERS])
        self.centre = np.zeros(SHARED + OWN * self.n_years)
        self._place([[(0.0, np.zeros(OWN), np.eye(OWN))]] * self.n_years)
        # L-BFGS-B's matrices are tiny, and on a busy machine BLAS's threads spin for seconds.
        with threadpool_limits(1, "blas"):
            shared = self._maximise(self.density, self.centre).x[:SHARED]
            peaks = [self._peaks(year, shared) for year in range(self.n_years)]
        self.centre[:SHARED] = shared
        self._place(peaks, [self._shear(year, *found[0][1:]) for year, found in enumerate(peaks)])

    def _place(self, peaks: list[list[tuple[float, Array, Array]]], shears: Any = None) -> None:
        """Take each year's peaks, as a log mass, a centre and a Cholesky factor, and its shear."""
        self.peaks = np.zeros((self.n_years, MAX_PEAKS, kernel.PEAK_SIZE))
        self.peaks[..., kernel.WEIGHT] = -np.inf
        for year, found in enumerate(peaks):
            shear = np.zeros((OWN, SHARED)) if shears is None else shears[year]
            for k, (mass, top, factor) in enumerate(found):
                centre, volume = top - shear @ self.centre[:SHARED], np.log(factor.diagonal()).sum()
                matrices = [*factor.ravel(), *np.linalg.inv(factor).ravel()]
                self.peaks[year, k] = [*centre, *matrices, mass, volume, *shear.ravel()]
        classes = self.setup.classes
        start, stretch, owners = cells(classes.lower_edges)
        edges = np.column_stack([start, stretch, np.append(owners, 0)])
        extra = 0.0 if self.setup.pile_up else 1.0
        self.block = kernel.pack(self.log_quantiles, edges, classes.counts.T, self.peaks, extra)

    def density(self, point: Array, terms: Array | None = None) -> tuple[float, Array]:
        """Return the log density and its gradient."""
        gradient = np.empty(point.size)
        terms = np.empty((self.n_years, MAX_PEAKS)) if terms is None else terms
        return kernel.folded_density(self.block, point, gradient, terms), gradient

    @staticmethod
    def _maximise(density: Any, start: Array) -> Any:
        def loss(point: Array) -> tuple[float, Array]:
            value, gradient = density(point)
            return (-value, -gradient) if np.isfinite(value) else (1e30, np.zeros(point.size))

        return minimize(loss, start, jac=True, method="L-BFGS-B", bounds=[(-15, 15)] * start.size)

    def _peaks(self, year: int, shared: Array) -> list[tuple[float, Array, Array]]:
        def density(own: Array) -> tuple[float, Array]:
            gradient = np.empty(SHARED + OWN)
            value = kernel.year_density(self.block, year, np.append(shared, own), gradient)
            return value, gradient[SHARED:]

        found: list[tuple[float, Array, Array]] = []
        for top in sorted(
            (self._maximise(density, start) for start in _STARTS), key=lambda t: t.fun
        ):
            if any(np.linalg.norm(np.linalg.solve(f, top.x - c)) < 2 for _, c, f in found):
                continue
            changes = [density(top.x - h)[1] - density(top.x + h)[1] for h in _STEP * np.eye(OWN)]
            curvatures, axes = np.linalg.eigh(np.nan_to_num(changes) / (2 * _STEP))
            # No peak is taken to be wider than the prior.
            factor = np.linalg.cholesky(axes / np.maximum(curvatures, 1) @ axes.T)
            found.append((np.log(factor.diagonal()).sum() - top.fun, top.x, factor))
        found.sort(key=lambda peak: -peak[0])
        return [peak for peak in found if peak[0] > found[0][0] - _NEGLIGIBLE][:MAX_PEAKS]

    def _shear(self, year: int, top: Array, factor: Array) -> Array:
        """Return how a peak moves with the shared scores."""
        gradients = np.empty((2, SHARED, SHARED + OWN))
        for side, j in np.ndindex(2, SHARED):
            scores = np.append(self.centre[:SHARED], top)
            scores[j] += _STEP * (2 * side - 1)
            kernel.year_density(self.block, year, scores, gradients[side, j])
        change = np.nan_to_num(gradients[1] - gradients[0])[:, SHARED:]
        return factor @ factor.T @ change.T / (2 * _STEP)

    def _start(self, random: np.random.Generator) -> Array:
        return self.centre + random.uniform(-1, 1, self.centre.size)

    def read(self, points: Array, rng: np.random.Generator) -> dict[str, Array]:
        """Return each parameter's values, by point and year."""
        terms = np.full((len(points), self.n_years, MAX_PEAKS), -np.inf)
        for point, row in zip(points, terms, strict=True):
            self.density(point, row)
        chosen = np.argmax(terms + rng.gumbel(size=terms.shape), axis=-1)
        scores = np.empty((len(points), self.n_years, SHARED + OWN))
        scores[..., :SHARED] = points[:, None, :SHARED]
        for year, own in enumerate(np.split(points[:, SHARED:], self.n_years, axis=1)):
            peaks = self.peaks[year, chosen[:, year]]
            factors = peaks[:, kernel.FACTOR : kernel.INVERSE].reshape(-1, OWN, OWN)
            scores[:, year, SHARED:] = peaks[:, :OWN] + np.einsum("nij,nj->ni", factors, own)
            shear = peaks[0, kernel.SHEAR :].reshape(OWN, SHARED)
            scores[:, year, SHARED:] += points[:, :SHARED] @ shear.T
        logs = self.log_quantiles
        return {
            name: np.exp(np.interp(scores[..., j], SCORES, logs[j]))
            for j, name in enumerate(PARAMETERS)
        }

    def sample(
        self, *, draws: int, tune: int, target_accept: float, seed: int, **settings: Any
    ) -> xr.DataTree:
        """Return the draws of the parameters that are not fixed, and the sampler's statistics."""
        chains = Chains(kernel.density_callback(), self.block, self._start, seed=seed, **settings)
        chains.warm_up(tune, target_accept)
        points, statistics = chains.draw(draws)
        values = self.read(points.reshape(-1, self.centre.size), np.random.default_rng(seed))
        shape, dims = points.shape[:2], ("chain", "draw")
        coords = {name: np.arange(size) for name, size in zip(dims, shape, strict=True)}
        years = {"year": [str(year) for year in self.setup.lengths.years]}
        posterior = xr.Dataset(coords=coords | years)
        for j, name in enumerate(PARAMETERS):
            if isinstance(self.setup.priors[name], Prior):
                own = values[name].reshape(*shape, -1)
                posterior[name] = (dims, own[..., 0]) if j < SHARED else ((*dims, "year"), own)
        stats = xr.Dataset({name: (dims, value) for name, value in statistics.items()}, coords)
        return xr.DataTree.from_dict({"posterior": posterior, "sample_stats": stats})
