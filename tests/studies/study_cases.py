"""Simulated stocks, and tasks that worker processes can import."""

import dataclasses
import os

import numpy as np
import pandas as pd

import bayesbdm as bdm
from bayesbdm import priors
from bayesbdm.results import Fit

R = priors.LogNormal(mean=0.4, sdlog=0.2)
K = priors.LogNormal(median=1000, sdlog=0.4)
QUICK = {"method": "laplace", "seed": 1}


def simulated_frame(per_year=1, years=24, seed=0, sd=0.1):
    """A Schaefer stock with r 0.4 and K 1000, from 1990, with three indices of its biomass."""
    rng, steps = np.random.default_rng(seed), np.arange(years * per_year)
    rate = np.interp(steps / len(steps), [0, 0.6, 1], [0.03, 0.32, 0.15]) / per_year
    biomass = [1000.0]
    for harvest in rate[:-1]:
        now = biomass[-1]
        biomass.append(now * (1 + 0.4 / per_year * (1 - now / 1000) - harvest))
    frame = pd.DataFrame({"year": 1990 + steps // per_year, "catch": rate * biomass})
    if per_year == 4:
        frame.insert(1, "quarter", steps % 4 + 1)
    for name in "abd":
        frame[name] = 0.002 * np.array(biomass) * rng.lognormal(-(sd**2) / 2, sd, len(steps))
    return frame


def simulated_model(frame=None, **settings):
    frame = simulated_frame() if frame is None else frame
    roles = {name: "index" for name in frame if name not in ("year", "quarter", "catch")}
    stock = bdm.Stock.from_frame(frame, name="simulated", columns=roles or None)
    return bdm.Model(stock, **{"r": R, "K": K, "sigma_obs": 0.1} | settings)


def unconverged(fit):
    """Return the same draws, as an approximation that failed its check."""
    attempt = fit.record.attempts[-1] | {"effective": 3.0}
    values = {name: fit.by_chain(draws) for name, draws in fit.sampled.items()}
    record = dataclasses.replace(fit.record, attempts=(attempt,))
    return Fit(fit.model, values, fit._statistics, record)


def sabotage(monkeypatch, *, fail=lambda model: False, spoil=lambda model: False):
    """Have the fits of some models raise an error, and others fall short."""
    from bayesbdm.studies import study as _study

    real = _study.fit_quietly

    def fit(model, *arguments, **options):
        if fail(model):
            raise FloatingPointError("no starting point")
        result = real(model, *arguments, **options)
        return unconverged(result) if spoil(model) else result

    monkeypatch.setattr(_study, "fit_quietly", fit)


def noise(scale, seed):
    return {"x": np.random.default_rng(seed).random(3) * (1 / scale)}


def die(seed):
    os._exit(1)
