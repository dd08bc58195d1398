"""Each prior as one of PyMC's own distributions."""

import warnings
from typing import Any

import numpy as np

from bayesbdm import priors
from bayesbdm.compat import quiet_import

pm = quiet_import("pymc")

_FAMILIES: dict[type, tuple[Any, dict[str, str]]] = {  # PyMC's argument, and our attribute
    priors.Normal: (pm.Normal, {"mu": "mean", "sigma": "sd"}),
    priors.LogNormal: (pm.LogNormal, {"mu": "meanlog", "sigma": "sdlog"}),
    priors.HalfNormal: (pm.HalfNormal, {"sigma": "scale"}),
    priors.Exponential: (pm.Exponential, {"lam": "rate"}),
    priors.Gamma: (pm.Gamma, {"alpha": "shape", "beta": "rate"}),
    priors.InverseGamma: (pm.InverseGamma, {"alpha": "shape", "beta": "scale"}),
    priors.Beta: (pm.Beta, {"alpha": "alpha", "beta": "beta"}),
}
# PyMC interpolates a density, and we its log. With steps so small in that, they agree to 1e-5.
_LOG_STEP = 0.008


def variable(name: str, prior: priors.Prior, bounds: Any = None) -> Any:
    """Return a random variable that has a prior, within any bounds.

    Where PyMC lacks the distribution, return a function of a variable that has one of PyMC's:
    ``K_log`` for a log-uniform K, ``sigma_process_squared`` for a prior on the variance, and
    ``phi_share`` for a beta that is stretched between other limits than 0 and 1.
    """
    lower, upper = bounds = np.array(prior.support if bounds is None else bounds, float)
    if (table := priors.to_dict(prior)).pop("truncated", None):
        return variable(name, priors.from_dict(table), bounds)
    if isinstance(prior, priors.Variance):
        return pm.math.sqrt(variable(f"{name}_squared", prior.prior, bounds**2))
    if isinstance(prior, priors.LogUniform):
        return pm.math.exp(pm.Uniform(f"{name}_log", *np.log(bounds)))
    if isinstance(prior, priors.Uniform):
        return pm.Uniform(name, lower, upper)
    if isinstance(prior, priors.Beta) and prior.support != (0, 1):
        width, standard = prior.upper - prior.lower, priors.Beta(prior.alpha, prior.beta)
        share = variable(f"{name}_share", standard, (bounds - prior.lower) / width)
        return prior.lower + width * share
    if type(prior) not in _FAMILIES:
        knots, heights = prior.terms().knots
        counts = 2 + np.abs(np.diff(heights)) // _LOG_STEP
        between = map(np.linspace, knots, knots[1:], counts.astype(int))
        points = np.unique(np.clip(np.concatenate([*between]), lower, upper))
        return pm.Interpolated(name, points, np.exp(prior.logpdf(points)))
    family, names = _FAMILIES[type(prior)]
    arguments = {theirs: np.float64(getattr(prior, ours)) for theirs, ours in names.items()}
    if np.allclose(bounds, prior.support, rtol=1e-14, atol=0):
        return family(name, **arguments)
    # At a bound of exactly zero, PyMC would divide by it.
    lower, upper = (bound or 1e-100 if np.isfinite(bound) else None for bound in bounds)
    with warnings.catch_warnings():  # PyMC warns of its own quantiles of an inverse gamma
        warnings.filterwarnings("ignore", "RandomVariables .* were found in the derived graph")
        return pm.Truncated(name, family.dist(**arguments), lower, upper)
