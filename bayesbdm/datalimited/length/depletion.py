"""From a length-based result to a prior on depletion."""

from collections.abc import Hashable

import numpy as np
from scipy.special import ndtr, ndtri

from bayesbdm.arguments import number
from bayesbdm.datalimited.length.biomass.lbb import LbbFit
from bayesbdm.datalimited.length.lengths import column_of
from bayesbdm.datalimited.length.per_recruit import relative_recruitment
from bayesbdm.datalimited.length.reading.bins import Array
from bayesbdm.datalimited.length.spawning_ratio import LbsprFit
from bayesbdm.datalimited.length.spr.growth_groups import GtgModel
from bayesbdm.datalimited.length.spr.likelihood import LOWER, UPPER, to_fishing
from bayesbdm.datalimited.length.spr.stochastic import StochasticLbspr
from bayesbdm.errors import ConvergenceWarning, InputError, unknown_name, warn
from bayesbdm.priors import LogNormal, Prior

LengthResult = LbbFit | LbsprFit | StochasticLbspr
_BIOMASSES = ("exploitable", "spawning")
_MIN_DEPLETION = 0.01
# A lattice of points spread evenly through the unit cube, which needs no seed.
_LATTICE = (np.outer(np.arange(251), [1, 70, 97]) % 251 + 0.5) / 251


def depletion_prior(
    result: LengthResult,
    year: Hashable | None = None,
    *,
    biomass: str = "exploitable",
    steepness: float = 1.0,
    extra_sdlog: float = 0.2,
) -> Prior:
    """Return a lognormal prior on B/K, for the main model or for CMSY.

    Lengths show how much of a recruit survives fishing, and not how many recruits there are. So
    this assumes that the stock was at equilibrium with that year's fishing, and that recruitment
    is as ``steepness`` says. :func:`depletion_assumption` words this for a report. The prior
    is cut off at 1 if its 95% interval would pass that.

    Parameters
    ----------
    result : LbbFit, LbsprFit or StochasticLbspr
        An ``LbsprFit`` takes the life history as known, and so gives the narrowest prior.
    year : optional
        The year of the lengths. The default is the last.
    biomass : {"exploitable", "spawning"}
        What stands for the production model's biomass: the fish that the gear can take, or the
        spawners. LBB has only the first.
    steepness : float
        Of a Beverton-Holt curve, for LBSPR. At 1, recruitment does not fall with the stock, which
        is the optimistic end: B/K is then biomass per recruit, or SPR itself for the spawners.
    extra_sdlog : float
        Log-scale error added in quadrature for the failure of those assumptions. The default is a
        judgement, not an estimate.
    """
    _check(result, biomass, steepness)
    extra_sdlog = number("extra_sdlog", extra_sdlog, 0)
    if isinstance(result, LbbFit):
        depletion = _from_lbb(result, year)
    else:
        spr, exploitable = _from_lbspr(result, year)
        per_recruit = spr if biomass == "spawning" else exploitable
        depletion = per_recruit * relative_recruitment(spr, steepness)
    lower, median, upper = np.quantile(depletion, ndtr([-1, 0, 1]))
    if median < _MIN_DEPLETION:
        raise InputError(
            f"At equilibrium, with steepness {steepness:g}, this fishing leaves under "
            f"{_MIN_DEPLETION:.0%} of the stock, which makes no useful prior. Either steepness "
            "is higher, or linf is too high, or the stock is far from equilibrium."
        )
    sdlog = np.hypot(np.log(upper / max(lower, _MIN_DEPLETION)) / 2, extra_sdlog)
    if sdlog < 1e-3:
        raise InputError("The result has no spread, as F/M is zero. Give extra_sdlog above 0.")
    prior = LogNormal(median=float(f"{median:.4g}"), sdlog=float(f"{sdlog:.4g}"))
    return prior.truncated(upper=1) if prior.interval(0.95)[1] > 1 else prior


def depletion_assumption(
    result: LengthResult, *, biomass: str = "exploitable", steepness: float = 1.0
) -> str:
    """Return, in words, what :func:`depletion_prior` assumes with the same arguments."""
    _check(result, biomass, steepness)
    method = "LBB" if isinstance(result, LbbFit) else "LBSPR"
    recruitment = (
        "recruitment has not fallen with the stock; if it has, the true B/K is lower"
        if steepness == 1
        else f"recruitment follows a Beverton-Holt curve with steepness {steepness:g}"
    )
    return (
        f"B/K is taken to be {method}'s {biomass} biomass over its unfished value. That assumes "
        f"that the stock is at equilibrium with the year's fishing, and that {recruitment}. "
        "Lengths lag behind changes in fishing, and a strong year class looks like depletion."
    )


def _check(result: LengthResult, biomass: str, steepness: float) -> None:
    if not isinstance(result, LengthResult):
        raise InputError(
            "A depletion prior needs the result of lbb, lbspr or stochastic_lbspr, not "
            f"{type(result).__name__}."
        )
    if biomass not in _BIOMASSES:
        raise unknown_name("kind of biomass", biomass, _BIOMASSES)
    number("steepness", steepness, 0.2, 1, "(]")
    if isinstance(result, LbbFit) and (biomass != "exploitable" or steepness != 1):
        raise InputError(
            "LBB knows nothing of maturity, so biomass= and steepness= cannot act. Use lbspr."
        )


def _from_lbb(fit: LbbFit, year: Hashable | None) -> Array:
    column = column_of(fit.lengths, year)
    if not fit.converged:
        message = "This prior comes from an LBB fit that failed its convergence checks."
        warn(message, ConvergenceWarning)
    return fit.idata["posterior"]["b_over_b0"].isel(year=column).to_numpy().ravel()


def _from_lbspr(result: LbsprFit | StochasticLbspr, year: Hashable | None) -> tuple[Array, Array]:
    """Return draws of SPR, and of exploitable biomass per recruit over its unfished value."""
    fit = result.central if isinstance(result, StochasticLbspr) else result
    column = column_of(fit.lengths, year)
    estimate = fit._estimates[column]
    if not estimate.converged:
        raise InputError(
            f"The fit to {fit.lengths.years[column]} did not converge, so it cannot give a prior. "
            "Choose another year, or pool years."
        )
    if isinstance(result, StochasticLbspr):
        draws = result._draws[result._draws["year"] == fit.lengths.years[column]]
        return draws["spr"].to_numpy(), draws["exploitable_per_recruit"].to_numpy()
    points = estimate.parameters + ndtri(_LATTICE) @ np.linalg.cholesky(estimate.covariance).T
    model, linf = GtgModel(fit._biology), fit._biology.linf
    states = [model.per_recruit(to_fishing(point, linf)) for point in points.clip(LOWER, UPPER)]
    return np.array([s.spr for s in states]), np.array([s.exploitable for s in states])
