"""Beliefs about status from management scores and from trawling, after Ovando et al. (2021)."""

import functools
import math
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesbdm.arguments import number
from bayesbdm.data import Stock, StockRecord
from bayesbdm.datalimited.catch.series import yearly_stock
from bayesbdm.errors import InputError, unknown_name, warn
from bayesbdm.model import StatusPrior
from bayesbdm.priors import LogNormal

SCORES = ("research", "management", "enforcement", "socioeconomics")
WEAKNESS = (
    "Management scores and trawling are weak evidence: among assessed stocks they explain under "
    "a third of the variance in status."
)
_RECENT_YEARS = 5


@functools.cache
def coefficients() -> dict[str, Any]:
    """Return the fitted coefficients that the package ships."""
    return tomllib.loads(Path(__file__).with_name("coefficients.toml").read_text(encoding="utf-8"))


def _predicted(name: str, stock: Any, quantity: str, predictors: dict[str, float]) -> StatusPrior:
    """Return a regression's predictive distribution, with the error of its coefficients."""
    fits = coefficients()[name]
    if quantity not in fits:
        raise unknown_name("quantity", quantity, fits)
    data = yearly_stock(stock, "This prior")
    if not data.catch.any():
        raise InputError("Every catch is zero, and this prior needs recent over largest catch.")
    fit, recent = fits[quantity], data.catch[-_RECENT_YEARS:].mean() / data.catch.max()
    for (label, value), (lowest, highest) in zip(predictors.items(), fit["ranges"], strict=True):
        if not lowest <= value <= highest:
            warn(
                f"{label} = {value:g} is outside the {lowest:.2g} to {highest:.2g} of the stocks "
                "behind this prior, which is then an extrapolation."
            )
    x = np.array([1.0, *predictors.values(), recent])
    sd = math.sqrt(fit["residual_sd"] ** 2 + x @ np.array(fit["covariance"]) @ x)
    prior = LogNormal(median=math.exp(x @ fit["coefficients"]), sdlog=sd)
    return StatusPrior(quantity, int(data.year[-1]), prior)


def fmi_prior(
    stock: Stock | StockRecord | pd.Series,
    *,
    research: float,
    management: float,
    enforcement: float,
    socioeconomics: float,
    quantity: str = "h_over_hmsy",
) -> StatusPrior:
    """Return a belief about final status from the fisheries management index, as sraplus does.

    It is weak. The regression explains 10% of the variance of log H/Hmsy among assessed stocks,
    none of them tunas, and 25% of that of log B/Bmsy. The prior has its whole predictive spread.

    Parameters
    ----------
    stock : Stock, StockRecord or pandas.Series
        The catches. The mean of the last five years' over the largest is a predictor too.
    research, management, enforcement, socioeconomics : float
        The fishery's scores, from 0 to 1.
    quantity : {"h_over_hmsy", "b_over_bmsy"}
        What the belief is about.
    """
    given = zip(SCORES, (research, management, enforcement, socioeconomics), strict=True)
    scores = {name: number(f"The {name} score", value, 0, 1) for name, value in given}
    return _predicted("fmi", stock, quantity, scores)


def sar_prior(
    stock: Stock | StockRecord | pd.Series, sar: float, *, quantity: str = "h_over_hmsy"
) -> StatusPrior:
    """Return a belief about a trawled stock's final status from the swept-area ratio.

    It is weak. The regression explains 28% of the variance of log H/Hmsy among assessed stocks,
    and 12% of that of log B/Bmsy. The prior has its whole predictive spread.

    Parameters
    ----------
    stock : Stock, StockRecord or pandas.Series
        The catches. The mean of the last five years' over the largest is a predictor too.
    sar : float
        The area trawled in a year, over the region's area.
    quantity : {"h_over_hmsy", "b_over_bmsy"}
        What the belief is about.
    """
    return _predicted("sar", stock, quantity, {"sar": number("sar", sar, 0, 100)})


def regression_belief(
    stock: Stock, fmi: Mapping[str, float] | None, sar: float | None
) -> StatusPrior:
    """Return the belief about final H/Hmsy from either source, or from both on the log scale."""
    beliefs: list[Any] = [] if sar is None else [sar_prior(stock, sar)]
    if fmi is not None:
        if not hasattr(fmi, "keys") or set(fmi.keys()) != set(SCORES):
            raise InputError(f"fmi must map each of {', '.join(SCORES)} to a score from 0 to 1.")
        scores: dict[str, Any] = dict(fmi)
        beliefs.append(fmi_prior(stock, **scores))
    precisions = np.array([belief.prior.sdlog**-2 for belief in beliefs])
    centre = np.average([belief.prior.meanlog for belief in beliefs], weights=precisions)
    prior = LogNormal(median=math.exp(centre), sdlog=precisions.sum() ** -0.5)
    return StatusPrior("h_over_hmsy", beliefs[0].time, prior)
