"""Distributions of PyMC, PreliZ and SciPy, as priors.

Each is known by its log density alone. If that is one of our families, whole or truncated, it
becomes that prior exactly. Any other is tabulated. Either way it is saved without code.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bayesbdm.compat import quiet_import
from bayesbdm.errors import InputError
from bayesbdm.priors.base import Array, Prior
from bayesbdm.priors.families.bounded import Beta, LogUniform, Uniform
from bayesbdm.priors.families.gamma import Exponential, Gamma, InverseGamma
from bayesbdm.priors.families.normal import HalfNormal, LogNormal, Normal
from bayesbdm.priors.tabulated import Tabulated

Density = Callable[[Array], Any]
_LEVELS = np.r_[1e-4, 1e-3, np.linspace(0.01, 0.99, 41), 1 - 1e-3, 1 - 1e-4]


def _short(value: float) -> float:
    """Round away the error of a fit or a search."""
    return float(f"{value:.9g}")


def _bound(logpdf: Density, inside: float, direction: int) -> float:
    """Return where a density stops being positive, on one side of a value."""
    # Zero is tried before the far tail, where some densities underflow.
    if inside * direction < 0 and not logpdf(np.array([direction * 1e-300]))[0] > -np.inf:
        outside = 0.0
        if logpdf(np.array([inside * 1e-2]))[0] > -np.inf:
            tiny = inside * np.geomspace(1e-2, 1e-12, 41)
            heights = logpdf(tiny)
            if np.all(heights > -np.inf) or heights[heights > -np.inf][-1] < heights[0] - 20:
                return 0.0
    else:
        tried = inside + direction * max(abs(inside), 1e-12) * np.geomspace(1e-6, 1e12, 200)
        heights = logpdf(tried)
        if np.all(heights > -np.inf) or heights[heights > -np.inf].min(initial=0) < -500:
            return direction * math.inf
        outside = tried[np.argmin(heights > -np.inf)]
    for _ in range(10):
        tried = np.linspace(inside, outside, 101)
        first = max(int(np.argmin(np.append(logpdf(tried[:-1]) > -np.inf, False))), 1)
        inside, outside = tried[first - 1], tried[first]
    return _short(inside)


def _from_pymc(distribution: Any) -> tuple[str, Density, Array, tuple[float, float]]:
    pm, pytensor = quiet_import("pymc"), quiet_import("pytensor")
    value = pytensor.tensor.dvector()
    if distribution.ndim or not distribution.dtype.startswith("float"):
        raise InputError("A prior must be the continuous distribution of one number.")
    try:
        graph = pm.logp(distribution, value, warn_rvs=False)
        logpdf = pytensor.function([value], graph, mode="FAST_COMPILE")
        draws = np.sort(pm.draw(distribution, 200, 0, mode="FAST_COMPILE"))
    except (NotImplementedError, RuntimeError, ValueError) as error:
        raise InputError(f"This PyMC distribution cannot serve as a prior: {error}") from error
    if any(hasattr(node.op, "ndim_supp") for node in logpdf.maker.fgraph.apply_nodes):
        raise InputError(
            "This prior depends on another random variable. Give it to Model.to_pymc, inside "
            "the PyMC model that has that variable."
        )
    name = getattr(distribution.owner.op, "_print_name", ["distribution"])[0]
    bounds = _bound(logpdf, draws[100], -1), _bound(logpdf, draws[100], 1)
    return f"PyMC {name}", logpdf, draws, bounds


def _from_scipy(distribution: Any) -> tuple[str, Density, Array, tuple[float, float]]:
    """Read a PreliZ distribution, or one of either of SciPy's kinds."""
    if hasattr(distribution, "dist") and hasattr(distribution, "kwds"):
        stated = [*map(str, distribution.args), *(f"{k}={v}" for k, v in distribution.kwds.items())]
        name = f"SciPy {distribution.dist.name}({', '.join(stated)})"
    else:
        name = f"{type(distribution).__module__.partition('.')[0]} {type(distribution).__name__}"
    try:
        support = distribution.support
        lower, upper = map(float, support() if callable(support) else support)
        typical = getattr(distribution, "ppf", None) or distribution.icdf
        values = np.array(typical(_LEVELS), dtype=float)
        if not np.isfinite(distribution.logpdf(values)).all() or len(set(values)) < len(values) / 2:
            raise ValueError("its density is not continuous")
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"A prior must be the continuous distribution of one number, with its parameters "
            f"given. {name} is not: {error}."
        ) from error
    # PreliZ gives a lower bound of zero as a tiny positive number.
    return name, distribution.logpdf, values, (0.0 if abs(lower) < 1e-15 else lower, upper)


def _candidates(x: Array, heights: Array, lower: float, upper: float) -> Iterator[Callable]:
    """Yield ways to make the prior of each family that best matches a log density."""

    def fit(*columns: Array) -> list[float]:
        design = np.column_stack([np.ones(len(x)), *columns])
        if not np.isfinite(design).all():
            return [math.nan] * len(columns)
        scale = np.abs(design).max(axis=0)
        return (np.linalg.lstsq(design / scale, heights, rcond=None)[0] / scale)[1:].tolist()

    def normal(values: Array, extra: float = 0.0) -> tuple[float, float]:
        centre = float(values.mean())
        linear, square = fit(values - centre, (values - centre) ** 2)
        sd = (-0.5 / square) ** 0.5 if square < 0 else math.nan
        mean = centre + (linear + extra) * sd**2
        return _short(mean) if abs(mean) > 1e-9 * sd else 0.0, _short(sd)

    log = np.log(x)
    yield lambda: Uniform(lower, upper)
    yield lambda: LogUniform(lower, upper)
    yield lambda: Exponential(rate=_short(-fit(x)[0]))
    yield lambda: HalfNormal(normal(x)[1])
    yield lambda: Normal(*normal(x))
    yield lambda: LogNormal(**dict(zip(("meanlog", "sdlog"), normal(log, 1.0), strict=True)))
    yield lambda: Gamma(_short(fit(log, x)[0] + 1), _short(-fit(log, x)[1]))
    yield lambda: InverseGamma(_short(-fit(log, 1 / x)[0] - 1), _short(-fit(log, 1 / x)[1]))
    ends = np.log(x - lower), np.log(upper - x)
    yield lambda: Beta(*(_short(power + 1) for power in fit(*ends)), lower=lower, upper=upper)


def is_foreign(value: Any) -> bool:
    """Return whether something looks like another library's distribution."""
    library = type(value).__module__.partition(".")[0]
    return library == "pytensor" or (not isinstance(value, Prior) and hasattr(value, "logpdf"))


def from_distribution(distribution: Any) -> Prior:
    """Return the prior that another library's distribution stands for.

    A `Model` and its options do this themselves, wherever they take a prior.

    Parameters
    ----------
    distribution : PyMC, PreliZ or frozen SciPy distribution
        Such as ``pm.Gamma.dist(9, 30)``. One outside our families has its log density tabulated,
        to about 0.001 over its central 99%.

    Examples
    --------
    >>> from scipy import stats
    >>> from_distribution(stats.gamma(9, scale=1 / 30))
    Gamma(shape=9, rate=30)
    """
    if not is_foreign(distribution):
        raise InputError(f"{distribution!r} is no distribution of PyMC, PreliZ or SciPy.")
    read = _from_pymc if hasattr(distribution, "owner") else _from_scipy
    with np.errstate(all="ignore"):
        name, logpdf, x, (lower, upper) = read(distribution)
        x = x[(x > lower) & (x < upper)]
        heights = np.asarray(logpdf(x), dtype=float)
        for make in _candidates(x, heights, lower, upper):
            with contextlib.suppress(InputError, np.linalg.LinAlgError):
                prior = make()
                if prior.support[0] < lower:
                    prior = prior.truncated(lower=lower)
                if prior.support[1] > upper:
                    prior = prior.truncated(upper=upper)
                if np.allclose(prior.logpdf(x), heights, rtol=1e-6, atol=1e-5):
                    return prior
    return Tabulated._of(name, logpdf, x, lower, upper)
