"""Compiled loops that carry a stock through its catches, on the model's own curves."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from bayesbdm.datalimited.catch.series import Array
from bayesbdm.model import Production, Schaefer
from bayesbdm.sampler.kernel import growth as curves
from bayesbdm.sampler.kernel.growth import per_capita
from bayesbdm.sampler.kernel.jit import entry, stage

_COLLAPSE = 0.01  # the depletion below which a CMSY trajectory fails

_MAX_DEPLETION, _KNOTS_PER_K = 2, 1024  # CMSY's table of surplus production, exact to 1e-6 K
_POOL = 2**14


def deterministic_paths(
    production: Production,
    catch: Array,
    r: ArrayLike,
    K: ArrayLike,
    start: float,
    phi: ArrayLike | None = None,
) -> Array:
    """Return depletion at the start of each step and after the last: a row for each (r, K).

    `r` is per step. Catches are taken in full, and a path is NaN once nothing is left.
    """
    given = np.broadcast_arrays(r, K, production.phi_values(None) if phi is None else phi)
    rates, capacities, peaks = (np.array(values, dtype=float).ravel() for values in given)
    kind = curves.KINDS.index(production.kernel_kind)
    return _deterministic(
        np.array(catch, dtype=float), rates, capacities, peaks, start, kind, production.knots()
    )


@entry
def _deterministic(
    catch: Array, r: Array, K: Array, phi: Array, start: float, kind: int, knots: Array
) -> Array:
    paths = np.full((r.size, catch.size + 1), np.nan)
    for i in range(r.size):
        shape = (kind, phi[i], curves.power_from_phi(phi[i])[0], 0.0, 0.0)
        x = paths[i, 0] = start
        for t in range(catch.size):
            # Unlike `dynamics.step`, this has no floor: least squares and the Richards method take
            # each catch in full, and look for the K at which the stock just runs out.
            x += r[i] * x * per_capita(math.log(x), x, shape, knots)[0] - catch[t] / K[i]
            if not x > 0:
                break
            paths[i, t + 1] = x
    return paths


def viable_paths(
    catch: Array,
    r: Array,
    K: Array,
    starts: Array,
    limits: Array,
    replicates: int,
    errors: tuple[float, float],
    recruitment_limit: float,
    rng: np.random.Generator,
) -> tuple[NDArray[np.int64], Array]:
    """Return the pair behind each Schaefer path that stays within the limits, and those paths.

    `starts` has a row of first depletions for each pair, `limits` a lower and an upper depletion
    for each year, and `errors` the log SDs of growth and catch. Of each start's replicates, one
    that passes is kept.

    A search takes 1e8 steps, so the curve is read from a fine table, and the errors from random
    places in shuffled pools of lognormal quantiles.
    """
    knots = np.arange(_KNOTS_PER_K * _MAX_DEPLETION + 2) / _KNOTS_PER_K
    surplus = Schaefer().surplus(knots, 1.0, recruitment_limit=recruitment_limit)
    normal = ndtri((np.arange(_POOL) + 0.5) / _POOL)
    pools = np.array([np.exp(sd * rng.permutation(normal)) for sd in errors])
    bounds = np.clip(limits, _COLLAPSE, _MAX_DEPLETION)
    return _viable(catch, r, K, starts, bounds, replicates, surplus, pools, rng)


@entry
def _viable(
    catch: Array,
    r: Array,
    K: Array,
    starts: Array,
    limits: Array,
    replicates: int,
    surplus: Array,
    pools: Array,
    rng: np.random.Generator,
) -> tuple[NDArray[np.int64], Array]:
    pairs, paths = np.empty(starts.size, dtype=np.int64), np.empty((starts.size, catch.size))
    n_runs = starts.shape[1] * replicates
    runs = np.empty((catch.size + 1, n_runs))  # a failed run is marked by a negative value
    found = 0
    for i in range(r.size):
        for run in range(n_runs):
            runs[0, run] = starts[i, run // replicates]
        alive = 0
        for t in range(catch.size):
            place = int(rng.random() * (pools.shape[1] - n_runs))
            growth_errors, catch_errors = pools[0, place:], pools[1, place:]
            lower, upper, rate, removal = limits[t, 0], limits[t, 1], r[i], catch[t] / K[i]
            now, after, alive = runs[t], runs[t + 1], 0
            for run in range(n_runs):
                x = now[run]
                inside = (x >= lower) & (x <= upper)
                # Unlike `dynamics.step`, CMSY puts its errors on growth and on catch, and has no
                # floor, since it rejects the runs that collapse.
                growth = rate * _read(surplus, x if inside else 0.0) * growth_errors[run]
                after[run] = max(x + growth - removal * catch_errors[run], 0.0) if inside else -1.0
                alive += inside
            if not alive:
                break
        if not alive:
            continue
        for first in range(0, n_runs, replicates):
            for run in range(first, first + replicates):
                if runs[-1, run] >= 0:
                    pairs[found] = i
                    for t in range(catch.size):
                        paths[found, t] = runs[t, run]
                    found += 1
                    break
    return pairs[:found].copy(), paths[:found].copy()


@stage
def _read(table: Array, x: float) -> float:
    position = x * _KNOTS_PER_K
    knot = np.uint32(position)
    return table[knot] + (position - knot) * (table[knot + np.uint32(1)] - table[knot])
