"""The working parties' diagnostic statistics (Carvalho et al. 2021), on plain arrays.

A residual is ln(observed) - ln(fitted). Missing values are refused, so leave out the time steps
that have no observation.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayesbdm.errors import InputError
from bayesbdm.priors import Prior

_Array = NDArray[np.float64]

# Control-chart constants for the range of two normal values: its mean in standard deviations,
# and its upper limit as a multiple of that mean.
_MEAN_RANGE = 1.128
_RANGE_LIMIT = 3.267


class RunsTest(NamedTuple):
    """The result of `runs_test`.

    Attributes
    ----------
    p_value : float
        NaN if there were too few residuals to test.
    passed : bool or None
        Whether ``p_value`` is at least 0.05; None if there were too few residuals to test.
    runs : int
        The number of stretches of residuals with one sign.
    lower, upper : float
        The three-sigma limits, in the residuals' unit; NaN for a single residual.
    """

    p_value: float
    passed: bool | None
    runs: int
    lower: float
    upper: float


def runs_test(residuals: ArrayLike, *, two_sided: bool = False) -> RunsTest:
    """Test whether the residuals' signs come in random order.

    This is the Wald-Wolfowitz test about zero, by its normal approximation. Exact zeros have no
    sign, and three signs or fewer are not tested. If all n signs agree the approximation does
    not exist, and the p-value is the chance of that, ``2**(1 - n)``.

    Parameters
    ----------
    residuals : array_like
        One index's residuals, in time order.
    two_sided : bool, default False
        Whether too many runs also count against the fit. By default only too few do.
    """
    values = _series("residuals", residuals)
    positive = values[values != 0] > 0
    runs = int(np.count_nonzero(np.diff(positive))) + (positive.size > 0)
    limit = _three_sigma(values)
    if positive.size <= 3:
        return RunsTest(math.nan, None, runs, -limit, limit)
    p_value = _runs_probability(runs, int(positive.sum()), positive.size, two_sided)
    return RunsTest(p_value, p_value >= 0.05, runs, -limit, limit)


def _runs_probability(runs: int, positives: int, count: int, two_sided: bool) -> float:
    if runs == 1:
        return 2.0 ** (1 - count)
    expected = 1 + 2 * positives * (count - positives) / count
    z = (runs - expected) / math.sqrt((expected - 1) * (expected - 2) / (count - 1))
    return math.erfc(abs(z) / math.sqrt(2)) if two_sided else math.erfc(-z / math.sqrt(2)) / 2


def _three_sigma(values: _Array) -> float:
    """Return three standard deviations, estimated from the ordinary successive differences."""
    ranges = np.abs(np.diff(values))
    if not ranges.any():
        return 0.0 if ranges.size else math.nan
    ordinary = ranges[ranges < _RANGE_LIMIT * ranges.mean()]
    return float(3 * ordinary.mean() / _MEAN_RANGE)


def rmse(residuals: ArrayLike, *, parameters: int = 0) -> float:
    """Return the root mean squared residual, as a percentage.

    Parameters
    ----------
    residuals : array_like
        Log residuals of one index, or of several pooled.
    parameters : int, default 0
        A number of parameters to take off the divisor, as JABBA's table of fit statistics does.
    """
    values = _series("residuals", residuals)
    if not 0 <= parameters < values.size:
        raise InputError(
            f"parameters must be from 0 to {values.size - 1}, fewer than the residuals, "
            f"not {parameters}."
        )
    return 100 * math.sqrt(values @ values / (values.size - parameters))


def sdnr(residuals: ArrayLike, sd: ArrayLike = 1.0) -> float:
    """Return the standard deviation about zero of the normalised residuals.

    It is near 1 when the observation error matches the scatter, and NaN for a single residual.

    Parameters
    ----------
    residuals : array_like
        Log residuals.
    sd : float or array_like, default 1
        Their observation standard deviations, on the log scale.
    """
    values = _series("residuals", residuals)
    each = np.full(values.size, sd) if np.ndim(sd) == 0 else sd
    values, scales = _paired(residuals=values, sd=each)
    _require_positive(sd=scales)
    z = values / scales
    return math.sqrt(z @ z / (z.size - 1)) if z.size > 1 else math.nan


def mase(
    observed: ArrayLike, predicted: ArrayLike, previous: ArrayLike, *, floor: float = 0.0
) -> float:
    """Return the mean absolute scaled error of hindcasts, on the log scale.

    Below 1, the model predicts better than "the same as last time". If the index never changed
    the result is infinite, or NaN when the predictions were exact too.

    Parameters
    ----------
    observed : array_like
        The hidden index values, not logged.
    predicted : array_like
        The prediction of each by the fit that did not see it.
    previous : array_like
        The last observation before each.
    floor : float, default 0
        The least that any naive log error counts for; see `adjusted_mase`.
    """
    actual, model, naive = _paired(observed=observed, predicted=predicted, previous=previous)
    _require_positive(observed=actual, predicted=model, previous=naive)
    if not 0 <= floor < math.inf:
        raise InputError(f"floor must be zero or more, such as 0.1, not {floor}.")
    error = np.abs(np.log(actual / model)).mean()
    naive_error = np.maximum(np.abs(np.log(actual / naive)), floor).mean()
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(error / naive_error)


def adjusted_mase(observed: ArrayLike, predicted: ArrayLike, previous: ArrayLike) -> float:
    """Return `mase` with each naive error raised to at least 0.1, which spares a flat index."""
    return mase(observed, predicted, previous, floor=0.1)


def peel_errors(peeled: ArrayLike, full: ArrayLike) -> _Array:
    """Return each peel's relative error, ``(peeled - full) / full``; see `mohns_rho`."""
    estimates, reference = _paired(peeled=peeled, full=full)
    if not reference.all():
        raise InputError(
            "The full fit's estimate is zero in a peel's year, so the relative error is "
            "undefined. Leave that peel out for this quantity."
        )
    return (estimates - reference) / reference


def mohns_rho(peeled: ArrayLike, full: ArrayLike) -> float:
    """Return Mohn's rho, the mean relative error of the peels.

    Parameters
    ----------
    peeled : array_like
        Each peel's estimate in its own last year or, for forecast rho, in the year after.
    full : array_like
        The full fit's estimates in those same years.
    """
    return float(peel_errors(peeled, full).mean())


def ppmr(posterior: ArrayLike, prior: ArrayLike | Prior) -> float:
    """Return the posterior mean over the prior mean.

    Parameters
    ----------
    posterior : array_like
        Draws, in any shape.
    prior : array_like or Prior
        Draws, or the prior itself for exact moments.

    Returns
    -------
    float
        NaN if the prior's mean is zero or infinite.
    """
    return _ratio(_moments("posterior", posterior)[0], _moments("prior", prior)[0])


def ppvr(posterior: ArrayLike, prior: ArrayLike | Prior) -> float:
    """Return the posterior's squared CV over the prior's; near 1, the data added little.

    The arguments are those of `ppmr`. The result is NaN if either CV does not exist, or the
    prior's is zero.
    """
    posterior_mean, posterior_sd = _moments("posterior", posterior)
    prior_mean, prior_sd = _moments("prior", prior)
    return _ratio(_ratio(posterior_sd, posterior_mean), _ratio(prior_sd, prior_mean)) ** 2


def _moments(name: str, source: ArrayLike | Prior) -> tuple[float, float]:
    if isinstance(source, Prior):
        return source.mean, source.sd
    draws = _series(name, np.ravel(source))
    if draws.size < 2:
        raise InputError(f"{name} has one value. Give its draws.")
    return float(draws.mean()), float(draws.std(ddof=1))


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom != 0 and math.isfinite(bottom) else math.nan


def _series(name: str, values: ArrayLike) -> _Array:
    try:
        series = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a series of numbers.") from None
    if series.ndim != 1 or not series.size:
        raise InputError(f"{name} must be one series of values, but has shape {series.shape}.")
    if not np.isfinite(series).all():
        position = int(np.argmin(np.isfinite(series)))
        raise InputError(
            f"{name} is {series[position]} at position {position}. Leave out missing values."
        )
    return series


def _paired(**named: ArrayLike) -> list[_Array]:
    series = {name: _series(name, values) for name, values in named.items()}
    if len({values.size for values in series.values()}) > 1:
        sizes = ", ".join(f"{name} has {values.size}" for name, values in series.items())
        raise InputError(f"The series must have the same length, but {sizes}.")
    return list(series.values())


def _require_positive(**named: _Array) -> None:
    for name, values in named.items():
        if values.min() <= 0:
            raise InputError(f"{name} must be above zero, and not logged; it has {values.min():g}.")
