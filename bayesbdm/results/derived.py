"""Tables that follow from a result's draws: production, Majuro zones and prior draws."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesbdm.arguments import number
from bayesbdm.model import quantities
from bayesbdm.model.simulate import prior_parameters
from bayesbdm.results.statistics import Array, interval, quadrant_shares

if TYPE_CHECKING:
    from bayesbdm.results.fit import Fit
    from bayesbdm.results.result import Result, Time

_CURVE_POINTS = 101


def _production_at(fit: Fit, biomass: Array) -> Array:
    """Return production per year, by draw and biomass, under the last step's productivity."""
    model, capacity = fit.model, fit.sampled["K"][:, None]
    return capacity * model.production.surplus(
        biomass / capacity,
        quantities.growth_rate(model, fit.sampled, [-1]),
        phi=fit.phi_draws()[:, None],
        recruitment_limit=model.recruitment_limit,
    )


def production_curve(result: Result, prob: float) -> pd.DataFrame:
    """Return the median and interval of production, at biomasses from zero to the median K."""
    capacity = interval(result.scalar_draws()["K"], prob, result.draw_weights)["median"]
    biomass = np.linspace(0, capacity, _CURVE_POINTS)
    fits: Iterable[Fit] = getattr(result, "fits", {0: result}).values()
    draws = np.concatenate([_production_at(fit, biomass) for fit in fits])
    return pd.DataFrame(
        interval(draws, prob, result.draw_weights), pd.Index(biomass, name="biomass")
    )


def majuro_shares(result: Result, time: Time, year: int | None, limit: float) -> pd.Series:
    """Return the probability of each zone of a Majuro plot."""
    limit = number("limit, a share of K,", limit, 0, 1, "()")
    status = result.status_draws(time, year)
    shares = quadrant_shares(
        status["depletion"] / limit, status["h_over_hmsy"], result.draw_weights
    )
    zones = {
        "green": shares["green"],
        "orange": shares["orange"],
        "red": shares["yellow"] + shares["red"],
    }
    return pd.Series(zones, name="probability").rename_axis("zone")


def prior_draws(fit: Fit) -> pd.DataFrame:
    """Return as many draws from each stated prior as the fit has from its posterior."""
    rng, size = fit.generator(4), len(fit.sampled["r"])
    draws = {name: prior.sample(size, seed=rng) for name, prior in fit.priors_in_force.items()}
    if "msy" in draws and not fit.record.replaced:  # K follows, and its bounds tie it to r
        values = prior_parameters(fit.model, size, rng)
        values["msy"] = values["K"] * quantities.msy_over_k(fit.model, values)
        draws |= {name: values[name] for name in (*draws, "K") if name in values}
    return pd.DataFrame(draws)
