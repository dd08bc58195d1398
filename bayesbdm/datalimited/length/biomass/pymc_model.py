"""LBB (Froese et al., 2018) as a PyMC model of all the years together."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import ndtr

from bayesbdm.datalimited.length.biomass.data import Classes
from bayesbdm.datalimited.length.biomass.theory import class_shares
from bayesbdm.datalimited.length.reading.bins import Array
from bayesbdm.priors import Prior

_SHARED = ("linf", "m_over_k")


def build_model(
    classes: Classes,
    years: Sequence[Hashable],
    priors: Mapping[str, Prior | float],
    *,
    pile_up: bool,
) -> pm.Model:
    """Return the model. Linf and M/K are common to the years; the rest is each year's own."""
    with pm.Model(coords={"year": [str(year) for year in years]}) as model:
        values = {
            name: _variable(name, prior, None if name in _SHARED else len(years))
            for name, prior in priors.items()
        }
        yearly = {name: values[name][:, None] for name in values if name not in _SHARED}
        shares = class_shares(
            classes.lower_edges,
            linf=values["linf"],
            m_over_k=values["m_over_k"],
            f_over_k=yearly["f_over_k"],
            lc=yearly["lc"],
            spread=yearly["selection_range"],
            pile_up=pile_up,
            xp=pt,
        )
        pm.Potential("lengths", _log_likelihood(classes.counts.T, shares, values["concentration"]))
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
        log_slope = -pt.softplus(unbounded) - pt.softplus(-unbounded)
    else:
        value, log_slope = lower + pt.exp(unbounded), unbounded
    pm.Potential(f"{name}_prior", _log_prior(prior, value) + log_slope)
    return pm.Deterministic(name, value, dims=dims)


def _log_prior(prior: Prior, x: Any) -> Any:
    """Return the log density, up to a constant."""
    terms = prior.terms()
    v = x**2 if terms.squared else x
    log_v = pt.log(v - terms.shift)
    parts = {
        "log": log_v,
        "log_squared": log_v**2,
        "linear": v,
        "square": v**2,
        "inverse": 1 / v,
        "log_upper": pt.log(terms.ceiling - v),
    }
    total = sum(getattr(terms, key) * part for key, part in parts.items() if getattr(terms, key))
    return total + pt.log(x) if terms.squared else total
