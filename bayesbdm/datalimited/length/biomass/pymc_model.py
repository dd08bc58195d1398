"""LBB (Froese et al., 2018) as a PyMC model of all the years together."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import ndtr

from bayesbdm.datalimited.length.biomass.inputs import SHARED_PARAMETERS, Setup
from bayesbdm.datalimited.length.reading.bins import Array
from bayesbdm.priors import Prior


def build_model(setup: Setup) -> pm.Model:
    """Return the model. Linf and M/K are common to the years; the rest is each year's own."""
    years, counts = setup.lengths.years, setup.classes.counts.T
    with pm.Model(coords={"year": [str(year) for year in years]}) as model:
        values = {
            name: _variable(name, prior, None if name in SHARED_PARAMETERS else len(years))
            for name, prior in setup.priors.items()
        }
        shares = setup.shares({name: value[..., None] for name, value in values.items()}, pt)
        pm.Potential("lengths", _log_likelihood(counts, shares, values["concentration"]))
    return model


def _log_likelihood(counts: Array, shares: Any, concentration: Any) -> Any:
    """Return the Dirichlet-multinomial log likelihood up to a constant, for any real counts."""
    by_class = _log_rising(concentration[:, None] * shares, counts)
    return by_class.sum() - _log_rising(concentration, counts.sum(axis=1)).sum()


def _log_rising(x: Any, n: Array) -> Any:
    """Return the log of Gamma(x + n) / Gamma(x). At a large x the log gammas would cancel."""
    limit = n * pt.log(pt.maximum(x, 1) + (n - 1) / 2)
    return pt.switch(x > 1e9, limit, pt.gammaln(x + n) - pt.gammaln(x))


def _variable(name: str, prior: Prior | float, years: int | None) -> Any:
    """Add a parameter, sampled on a scale where its prior is about standard normal."""
    dims = None if years is None else "year"
    if not isinstance(prior, Prior):
        return pt.as_tensor(np.full(() if years is None else years, float(prior)))
    lower, upper = prior.support
    bounded = np.isfinite(upper)
    quantiles = prior.quantile(ndtr([-1, 0, 1]))
    free = np.log(quantiles - lower) - (np.log(upper - quantiles) if bounded else 0)
    unbounded = free[1] + (free[2] - free[0]) / 2 * pm.Flat(f"{name}_free__", dims=dims)
    if bounded:
        value = lower + (upper - lower) * pt.sigmoid(unbounded)
        log_jacobian = -pt.softplus(unbounded) - pt.softplus(-unbounded)
    else:
        value, log_jacobian = lower + pt.exp(unbounded), unbounded
    pm.Potential(f"{name}_prior", prior.log_density(value, pt) + log_jacobian)
    return pm.Deterministic(name, value, dims=dims)
