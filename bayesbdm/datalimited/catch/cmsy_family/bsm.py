"""BSM (Froese et al. 2017): the main model with a Schaefer curve and CMSY's priors."""

import math
from typing import Any

import numpy as np

from bayesbdm.arguments import number
from bayesbdm.data import Stock, StockRecord
from bayesbdm.datalimited.catch.cmsy_family.priors import (
    RECRUITMENT_LIMIT,
    CmsyPriors,
    catches_of,
    cmsy_priors,
    smoothed_catch,
)
from bayesbdm.datalimited.catch.cmsy_family.viability import N_PAIRS, Search
from bayesbdm.datalimited.catch.series import one_index
from bayesbdm.datalimited.ranges import Range, as_range, recorded_creep, settings_together
from bayesbdm.errors import InputError, warn
from bayesbdm.inference import fit
from bayesbdm.model import Catchability, CatchError, Model, Schaefer, StatusPrior
from bayesbdm.model.density import LIMIT_PRECISION
from bayesbdm.priors import InverseGamma, LogNormal, Uniform, Variance
from bayesbdm.results import Fit

_SOFTNESS = 0.1  # the SD of BSM's penalty on log depletion beyond a range
_DEPLETION_LIMITS = (0.011, 1.0)
SAMPLER_OPTIONS = (
    "seed",
    "draws",
    "tune",
    "chains",
    "cores",
    "progress",
    "time_limit",
    "target_accept",
    "method",
)


def _widened(limits: Range, edge_sd: float) -> Range:
    """Return the range that, with edges of this SD, holds as much probability as BSM's soft one."""
    factor = math.exp((_SOFTNESS - edge_sd) * math.sqrt(math.pi / 2))
    return limits[0] / factor, limits[1] * factor


def _within(year: int, limits: Range) -> StatusPrior:
    return StatusPrior("depletion", year, Uniform(*limits), edge=_SOFTNESS)


def lognormal_over(limits: Range) -> LogNormal:
    """Return the lognormal that has a range as two SDs each way."""
    return LogNormal(median=math.sqrt(math.prod(limits)), sdlog=math.log(limits[1] / limits[0]) / 4)


def _above(lower: float, median: float) -> LogNormal:
    """Return the lognormal whose median is four SDs above a lower limit."""
    return LogNormal(median=median, sdlog=math.log(median / lower) / 4)


def _recent(stock: Stock, priors: CmsyPriors) -> tuple[int, int]:
    """Return the last 6 or 11 years: of the catches, or of an index that ends before those."""
    reach, last = 10 if sum(priors.r) / 2 < 0.5 else 5, int(stock.year[-1])
    indexed = stock.year[~np.isnan(stock.index_values[:-1, 0])]
    if indexed.size and indexed[-1] < last - reach:
        last = int(indexed[-1])
        warn(f"The index ends in {last}, so the prior for q rests on {last - reach} to {last}.")
    return last - reach, last


def _q_range(stock: Stock, priors: CmsyPriors, creep: float, years: Any) -> Range:
    """Return the range of q that would make recent catches about sustainable."""
    first_year, last_year = as_range("q_years", _recent(stock, priors) if years is None else years)
    period = (stock.year >= first_year) & (stock.year <= last_year)
    index, catch = stock.index_values[:-1, 0], smoothed_catch(stock)
    if np.isnan(index[period]).all() or not catch[period].any():
        raise InputError(
            f"The prior for q needs catch and index values from {first_year:g} to {last_year:g}. "
            "Choose other years with q_years=(first, last), or give a range as q=."
        )
    index = index / (1 + creep) ** (stock.year - stock.year[~np.isnan(index)][0])
    ratio = np.nanmean(index[period]) / catch[period].mean()
    if sum(priors.end) / 2 >= 0.5:
        ratio /= 2
    return ratio * math.sqrt(math.prod(priors.r)) / 2, ratio * priors.r[1]


def _catchability(
    source: object, stock: Stock, priors: CmsyPriors, q: Any, years: Any, creep: float | None
) -> Catchability:
    gain = recorded_creep(source, creep)
    if q is not None and years is not None:
        raise InputError("q_years only sets the default range of q. Give q or q_years, not both.")
    if isinstance(source, StockRecord) and q is None and years is None:
        if source.index.name == "biomass":
            return Catchability(q=1.0, creep=gain)
        years = settings_together(source, "q.start", "q.end")
    if isinstance(q, int | float):
        return Catchability(q=number("q", q, 0, ends="(]"), creep=gain)
    lower, upper = _q_range(stock, priors, gain, years) if q is None else as_range("q", q)
    return Catchability(q=_above(lower, math.sqrt(lower * upper)), creep=gain)


def _k_range(stock: Stock, priors: CmsyPriors) -> Range:
    """Return the range of K after CMSY's first round, which may halve its lower limit."""
    # The seed is fixed, so that the same stock always gives the same model.
    search = Search(stock, priors, N_PAIRS, np.random.default_rng(0))
    search.begin()
    return search.k_range


def bsm_model(
    stock: Stock | StockRecord,
    *,
    index: str | None = None,
    q: Any = None,
    q_years: tuple[int, int] | None = None,
    creep: float | None = None,
    **ranges: Any,
) -> Model:
    """Return the Bayesian Schaefer model of Froese et al. (2017), as a `Model`.

    It takes the true catch to be a trailing mean of three years. Print it to see every prior.

    Parameters
    ----------
    stock : Stock or StockRecord
        Yearly catches and an index. A record from `read_cmsy` also supplies the settings that are
        not given here, and says whether the index is absolute biomass.
    index : str, optional
        The index to use, if there are several. Its SD is estimated, so its SEs are not used.
    q : pair of float, or float, optional
        The range of catchability; or its value, which is 1 for biomass in the catch's unit. By
        default the range follows from r and the recent ratio of index to catch.
    q_years : pair of int, optional
        The first and last years of that ratio: by default the last 6, or 11 if r is below 0.5.
    creep : float, optional
        The yearly gain in catchability: 0.02 for 2%.
    **ranges
        ``resilience`` or ``r``, and optionally ``K``, ``start``, ``intermediate`` with
        ``intermediate_year``, and ``end``: see `cmsy_priors`.
    """
    if isinstance(stock, Stock) and stock.steps_per_year > 1:
        raise InputError(
            f"BSM works on yearly data, but {stock.name!r} has {stock.steps_per_year} steps a "
            "year. Give yearly catches and a yearly index, or use the main model."
        )
    data, priors = one_index(catches_of(stock), index, "BSM"), cmsy_priors(stock, **ranges)
    catchability = _catchability(stock, data, priors, q, q_years, creep)
    k_low, k_high = _k_range(data, priors)
    return Model(
        data,
        production=Schaefer(),
        r=lognormal_over(priors.r),
        K=_above(k_low, k_low + 0.2 * (k_high - k_low)),
        initial_depletion=_above(priors.start[0], sum(priors.start) / 2),
        sigma_process=Variance(InverseGamma(shape=4, scale=0.01)),
        sigma_obs=Variance(InverseGamma(shape=2, scale=0.01)),
        status=[
            _within(int(data.year[0]), priors.start),
            _within(priors.intermediate_year, priors.intermediate),
            _within(int(data.year[-1]), priors.end),
        ],
        catchability={data.index_names[0]: catchability},
        catch_error=CatchError(smoothing=3),
        recruitment_limit=RECRUITMENT_LIMIT,
        depletion_limits=_widened(_DEPLETION_LIMITS, LIMIT_PRECISION**-0.5),
        harvest_limit=0.9,
        mean_correction=False,
    )


def bsm(stock: Stock | StockRecord, **options: Any) -> Fit:
    """Fit the Bayesian Schaefer model of Froese et al. (2017).

    Parameters
    ----------
    stock : Stock or StockRecord
        Yearly catches and an index.
    **options
        Those of `bsm_model`, and those of `bayesbdm.fit`, such as ``seed`` and ``draws``.

    Returns
    -------
    Fit
        An ordinary fit, which every check, figure and projection takes.
    """
    sampler = {name: options.pop(name) for name in SAMPLER_OPTIONS if name in options}
    return fit(bsm_model(stock, **options), **sampler)
