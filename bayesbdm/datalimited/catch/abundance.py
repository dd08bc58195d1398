"""Status from an index of abundance and resilience, after AMSY (Froese et al. 2020)."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesbdm.arguments import chosen_seed, number, whole
from bayesbdm.data import Stock, StockRecord
from bayesbdm.datalimited.catch.cmsy_family.priors import RECRUITMENT_LIMIT
from bayesbdm.datalimited.catch.monte_carlo import MonteCarloFit, reference_points, status_series
from bayesbdm.datalimited.catch.series import Array, one_index, yearly, years_text
from bayesbdm.datalimited.ranges import (
    Range,
    depletion_range,
    r_range,
    recorded_creep,
    recorded_r,
    setting,
    settings_together,
)
from bayesbdm.errors import ConvergenceWarning, InputError, unknown_name, warn
from bayesbdm.model import Schaefer, dynamics
from bayesbdm.priors import LogNormal

DEPLETIONS = {
    "near unexploited": (0.75, 1.0),
    "more than half": (0.5, 0.85),
    "about half": (0.35, 0.65),
    "small": (0.15, 0.4),
    "very small": (0.01, 0.2),
}

_N_PAIRS, _MAX_DRAWS = 20_000, 4000
_MIN_PAIRS, _FEW_PAIRS = 20, 400
_MIN_YEARS = 5
_TOLERANCE = 2.0  # standard errors by which a filter's limit may be passed


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AmsyFit(MonteCarloFit):
    """An assessment from an index alone. See `MonteCarloFit` for its tables.

    K, MSY, biomass and catch are in the index's unit, being multiplied by an unknown catchability.
    The last year has no harvest rate, since that needs the next year's index.

    Attributes
    ----------
    index : pandas.Series
        The index by year, corrected for effort creep.
    sigma_obs : float
        The log-scale SD of the index about abundance.
    viable_share : float
        The share of the prior's pairs of r and K that passed the filters.
    """

    method = "AMSY"
    recruitment_limit = RECRUITMENT_LIMIT

    index: pd.Series
    sigma_obs: float
    viable_share: float

    def _refit(self, year: int) -> "AmsyFit":
        return amsy(self.index.loc[:year].rename(self.name), **self._options)

    def _remarks(self) -> list[str]:
        return [f"{self.viable_share:.0%} of the pairs of r and K are viable"]


def _index_of(source: object, name: str | None) -> tuple[str, pd.Series]:
    if isinstance(source, Stock):
        if source.steps_per_year != 1:
            raise InputError("AMSY works on yearly data. Average the index by year first.")
        stock = one_index(source, name, "AMSY")
        years = np.append(stock.year, stock.year[-1] + 1)
        label, values = stock.name, pd.Series(stock.index_values[:, 0], years)
    elif name is not None:
        raise InputError("index= chooses among the indices of a Stock. Omit it here.")
    elif isinstance(source, StockRecord):
        label, values = str(setting(source, "Stock")), source.index
    else:
        label, values = str(getattr(source, "name", None) or "stock"), source
    known = yearly("The index", values).dropna()
    if (known == 0).any():
        zeros = years_text(known.index[known == 0])
        raise InputError(f"The index is zero in {zeros}. Leave those years blank.")
    if known.size < _MIN_YEARS:
        raise InputError(f"AMSY needs {_MIN_YEARS} index values, and there are {known.size}.")
    return label, yearly("The index", known).rename("index")


def _depletion_range(depletion: Any) -> Range:
    if not isinstance(depletion, str):
        return depletion_range("depletion", depletion)
    words = depletion.casefold().replace("_", " ").replace("-", " ")
    if words not in DEPLETIONS:
        raise unknown_name("depletion", depletion, DEPLETIONS)
    return DEPLETIONS[words]


def smooth_abundance(
    log_index: Array, step_sds: Array, observation_sds: Array
) -> tuple[Array, Array, float]:
    """Return the mean and covariance of log abundance, as a random walk seen with error.

    The SDs are the likeliest of the candidates, and that of the observations is returned too.
    Missing years are bridged.
    """
    seen, centre = np.isfinite(log_index), np.nanmean(log_index)
    values = np.nan_to_num(log_index - centre)
    differences = np.diff(np.eye(log_index.size), axis=0)
    roughness = differences.T @ differences

    def precision(step_sd: float, sd: float) -> Array:
        return np.diag(seen / sd**2) + roughness / step_sd**2

    def log_likelihood(sds: tuple[float, float]) -> float:
        matrix, pull = precision(*sds), values / sds[1] ** 2
        misfit = pull @ (values - np.linalg.solve(matrix, pull)) + np.linalg.slogdet(matrix)[1]
        return -misfit / 2 - len(differences) * np.log(sds[0]) - seen.sum() * np.log(sds[1])

    step_sd, sd = max(itertools.product(step_sds, observation_sds), key=log_likelihood)
    covariance = np.linalg.inv(precision(step_sd, sd)).astype(np.float64)
    return centre + covariance @ values / sd**2, covariance, float(sd)


def _candidate_sds(max_r: float, process_sd: float, sigma_obs: Any) -> tuple[Array, Array]:
    """Return the SDs to try. Swings beyond what productivity allows are put down to the index."""
    step_sds = np.geomspace(0.2, 1, 10) * np.hypot(process_sd, max_r / 2)
    if sigma_obs is None:
        return step_sds, np.geomspace(0.1, 1.5, 20)
    return step_sds, np.array([number("sigma_obs", sigma_obs, 0.001, 2)])


def _implied_catch(abundance: Array, r: Array, capacity: Array) -> Array:
    """Return the catch that, with Schaefer growth, takes each year's abundance to the next."""

    def growth(x: Array) -> Array:
        return Schaefer().surplus(x, r[:, None], recruitment_limit=RECRUITMENT_LIMIT) / x

    unfished = dynamics.step(abundance[..., :-1] / capacity[:, None], growth, 0.0).depletion
    return unfished * capacity[:, None] - abundance[..., 1:]


def _viable(mean: Array, covariance: Array, r: Array, capacity: Array, sigma_process: float) -> Any:
    """Tell which pairs never need a catch below zero or above the stock, within the errors."""
    abundance, variance = np.exp(mean), np.diag(covariance)
    step_variance = variance[1:] + variance[:-1] - 2 * np.diag(covariance, 1) + sigma_process**2
    slack = _TOLERANCE * np.sqrt(step_variance) * abundance[1:]
    catch = _implied_catch(abundance, r, capacity)
    possible = ((catch > -slack) & (catch < abundance[:-1] + slack)).all(axis=1)
    peak_lower_bound = np.exp(mean - _TOLERANCE * np.sqrt(variance + sigma_process**2)).max()
    return possible & (capacity > peak_lower_bound)


def _recorded_depletion(source: object, depletion: Any, year: int | None) -> tuple[Any, Any]:
    if isinstance(source, StockRecord):
        if depletion is None:
            limits = settings_together(source, "Bk.pr.low", "Bk.pr.hi")
            depletion = limits or setting(source, "Bk.pr")
        year = setting(source, "Bk.yr") if year is None else year
    if depletion is None or year is None:
        raise InputError(
            "An index alone does not tell how depleted a stock is. Give B/K in one year, such as "
            'depletion=(0.35, 0.65) or depletion="about half", with year=.'
        )
    return depletion, year


def amsy(
    stock: Stock | StockRecord | pd.Series,
    *,
    resilience: str | None = None,
    r: Any = None,
    depletion: Any = None,
    year: int | None = None,
    index: str | None = None,
    creep: float | None = None,
    sigma_obs: float | None = None,
    sigma_process: float = 0.1,
    seed: int | None = None,
) -> AmsyFit:
    """Estimate status from an index, resilience, and the depletion in one year.

    The Schaefer model is turned round to give the catch that each pair of r and K implies. Pairs
    are dropped if that catch is negative or above the stock, or the stock is well above K. The
    idea is that of Froese et al. (2020); the smoother and the filters' tolerances are not theirs.

    Parameters
    ----------
    stock : Stock, StockRecord or pandas.Series
        The index by year. Any catches play no part. A record from `read_amsy` also supplies the
        settings that are not given here.
    resilience : {"high", "medium", "low", "very low"}, optional
        The FishBase class. Give this or `r`.
    r : pair of float, optional
        The 95% range of the intrinsic growth rate, per year.
    depletion : pair of float or str
        The 95% range of B/K in `year`; or "near unexploited" (0.75-1), "more than half"
        (0.5-0.85), "about half" (0.35-0.65), "small" (0.15-0.4) or "very small" (0.01-0.2).
    year : int
        A year within the index.
    index : str, optional
        The index to use, if a Stock has several.
    creep : float, optional
        The yearly gain in catchability: 0.02 for 2%.
    sigma_obs : float, optional
        The log-scale SD of the index about abundance. By default it is estimated, at 0.1 or more.
    sigma_process : float, default 0.1
        The log-scale SD of abundance about the model.
    seed : int, optional
        Without one, a new seed is chosen and kept as the result's ``seed``.
    """
    seed = chosen_seed(seed)
    name, series = _index_of(stock, index)
    years = series.index.to_numpy()
    series = series / (1 + recorded_creep(stock, creep)) ** (years - years[0])
    if isinstance(stock, StockRecord):
        resilience, r = recorded_r(stock, resilience, r)
    depletion, year = _recorded_depletion(stock, depletion, year)
    rates, known = r_range(resilience, r), _depletion_range(depletion)
    anchor = whole("year, that of the depletion,", year, years[0], years[-1]) - years[0]
    process_sd, rng = number("sigma_process", sigma_process, 0, 1), np.random.default_rng(seed)
    candidates = _candidate_sds(rates[1], process_sd, sigma_obs)
    mean, covariance, observation_sd = smooth_abundance(np.log(series.to_numpy()), *candidates)

    paths = np.exp(rng.multivariate_normal(mean, covariance, _N_PAIRS, method="cholesky"))
    rate = LogNormal.from_interval(*rates).sample(_N_PAIRS, seed=rng)
    capacity = paths[:, anchor] / LogNormal.from_interval(*known).sample(_N_PAIRS, seed=rng)
    viable = np.flatnonzero(_viable(mean, covariance, rate, capacity, process_sd))
    problem = (
        f"Only {viable.size} of {_N_PAIRS:,} pairs of r and K are viable. The index rises faster "
        "or higher than the priors allow: check the resilience and the depletion, or raise "
        "sigma_obs if the index is noisy."
    )
    if viable.size < _MIN_PAIRS:
        raise InputError(problem)
    if viable.size < _FEW_PAIRS:
        warn(problem, ConvergenceWarning)

    kept, curve = viable[:_MAX_DRAWS], Schaefer()
    points = reference_points(curve, rate[kept], capacity[kept])
    catch = _implied_catch(paths[kept], rate[kept], capacity[kept])
    catch += paths[kept, 1:] * np.expm1(rng.normal(0, process_sd, catch.shape))
    catch = np.pad(np.maximum(catch, 0), ((0, 0), (0, 1)), constant_values=np.nan)
    if np.median(catch[:, -2]) == 0:
        warn(
            f"The index rose into {years[-1]} by more than growth explains, so H/Hmsy in "
            f"{years[-2]} comes out as zero. Judge fishing pressure from several years."
        )
    status = status_series(points, paths[kept] / capacity[kept, None], catch)
    errors = {"sigma_obs": sigma_obs, "sigma_process": sigma_process}
    again = {"r": rates, "depletion": known, "year": year, "seed": seed} | errors
    return AmsyFit(
        name=name,
        unit="index units",
        years=years,
        production=curve,
        _draws=points | status | {"catch": catch},
        _prior_draws=reference_points(curve, rate, capacity),
        converged=viable.size >= _FEW_PAIRS,
        seed=seed,
        index=series,
        sigma_obs=observation_sd,
        viable_share=viable.size / _N_PAIRS,
        _options=again,
    )
