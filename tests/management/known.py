"""Fits whose draws are chosen, so that what follows from them can be worked out by hand."""

import numpy as np
import pandas as pd

import bayesbdm as bdm
from bayesbdm.results.record import Record

LAST_YEAR = 2022
PRIOR = bdm.priors.LogNormal(median=0.4, sdlog=0.3)


class ChosenFit(bdm.Fit):
    converged = True


def stock(catch=(50,) * 5 + (80, 100, 150), per_year=1, index=1.0, name="test", short=0):
    """A stock that ends in 2022, or `short` steps before that year does."""
    periods = np.arange(-len(catch), 0) + (LAST_YEAR + 1) * per_year - short
    table = {"year": periods // per_year, "catch": catch, "cpue": index}
    if per_year > 1:
        table["quarter"] = periods % per_year + 1
    return bdm.Stock.from_frame(pd.DataFrame(table), name=name, unit="t")


def known(depletion=0.5, r=0.4, K=1000.0, sigma=0.0, draws=1, data=None, values=None, **options):
    """A Schaefer fit by default, whose path is level at `depletion` and whose q is 2/K."""
    data = data or stock()
    options = {"production": bdm.Schaefer(), "sigma_process": sigma} | options
    model = bdm.Model(data, r=PRIOR, **options)
    draws = max(draws, *(np.size(value) for value in (depletion, r, K)))
    scalars = {"r": r, "K": K, "sigma_process": sigma, "next_depletion": depletion}
    chosen = {name: np.broadcast_to(value, draws).astype(float) for name, value in scalars.items()}
    chosen["depletion"] = np.repeat(chosen["next_depletion"][:, None], data.n_steps, axis=1)
    blocks = len(model.design.observations.qs)
    chosen["catchability"] = np.repeat(2 / chosen["K"][:, None], blocks, axis=1)
    for name, value in (values or {}).items():
        chosen[name] = np.broadcast_to(value, (draws, *np.shape(value)[1:])).astype(float)
    by_chain = {name: value[None] for name, value in chosen.items()}
    return ChosenFit(model, by_chain, {}, Record("laplace", 1))


def simulated_model(years=40, seed=3):
    """A Schaefer stock with r = 0.4 and K = 1000 that is fished down and then recovers."""
    rng = np.random.default_rng(seed)
    rates = np.interp(np.arange(years), [0, 0.6 * years, years], [0.03, 0.33, 0.1])
    biomass, rows = 1000.0, []
    for year, rate in enumerate(rates, LAST_YEAR + 1 - years):
        rows.append((year, rate * biomass, biomass / 500 * rng.lognormal(0, 0.15)))
        biomass += biomass * (0.4 * (1 - biomass / 1000) - rate)
        biomass *= rng.lognormal(0, 0.06)
    table = pd.DataFrame(rows, columns=["year", "catch", "cpue"])
    data = bdm.Stock.from_frame(table, name="simulated", unit="t")
    return bdm.Model(data, r=PRIOR, production=bdm.Schaefer(), sigma_obs=0.15)
