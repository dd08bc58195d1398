"""How often each check cautions on simulated stocks: with a sound model, and with known faults.

Usage: python benchmarks/checks.py [stocks for each case]
"""

import sys

import numpy as np
import pandas as pd
from common import conclude

import bayesbdm as bdm
from bayesbdm.errors import quietly
from bayesbdm.priors import LogNormal, LogUniform

YEARS, SD = np.arange(1990, 2020), 0.15
DOWN_AND_UP = np.interp(YEARS, [1990, 2005, 2010, 2019], [0.03, 0.35, 0.1, 0.12])
SOUND = {
    "r": LogNormal(median=0.4, sdlog=0.4),
    "production": bdm.Schaefer(),
    "sigma_process": LogNormal(median=0.04, sdlog=0.3),
    "sigma_obs": SD,
}


def simulated(rng, rates=DOWN_AND_UP, start=1.0, errors=None, **settings):
    """Return a Schaefer stock with r 0.4, K 1000 and two indices, and a model of it."""
    biomass = [1000 * start]
    for rate in rates[:-1]:
        now = biomass[-1]
        biomass.append(now * (1.4 - 0.4 * now / 1000 - rate) * rng.lognormal(0, 0.04))
    logs = SD * rng.normal(size=(2, len(YEARS))) if errors is None else errors
    one, other = np.exp(logs) * biomass
    table = pd.DataFrame({"year": YEARS, "catch": rates * biomass, "cpue": one, "survey": other})
    return bdm.Model(bdm.Stock.from_frame(table, name="simulated"), **SOUND | settings)


def _normal(rng):
    return SD * rng.normal(size=(2, len(YEARS)))


# Each case, and the checks that should notice it.
CASES = {
    "sound": (simulated, []),
    "sound, t errors": (
        lambda rng: simulated(
            rng, errors=SD * rng.standard_t(4, (2, 30)), observation=bdm.ObservationError(df=4)
        ),
        [],
    ),
    "noisier": (lambda rng: simulated(rng, errors=2.5 * _normal(rng)), ["sdnr", "predictive_p"]),
    "creep": (
        lambda rng: simulated(rng, errors=_normal(rng) + np.outer([0.04, 0], YEARS - 1990)),
        ["runs_test"],
    ),
    "outlier": (
        lambda rng: simulated(rng, errors=_normal(rng) + np.outer([2, 0], YEARS == 2019)),
        ["pareto_k"],
    ),
    "unfished": (lambda rng: simulated(rng, np.full(30, 0.005)), ["k_upper_bound", "ppvr_k"]),
    "depleted": (lambda rng: simulated(rng, np.full(30, 0.25), 0.4), ["initial_depletion"]),
    "wrong r": (
        lambda rng: simulated(rng, r=LogNormal(median=1.2, sdlog=0.15)),
        ["prior_conflict"],
    ),
    "K cut": (lambda rng: simulated(rng, K=LogUniform(2000, 1e5)), ["k_lower_bound"]),
}


def rates_for(make, count):
    """Return the share of stocks on which each check does not pass."""
    verdicts = []
    for seed in range(count):
        with quietly():
            fit = bdm.fit(make(np.random.default_rng(seed)), seed=seed, cores=1, progress=False)
            verdicts.append(bdm.check(fit).table["verdict"].ne("pass"))
    return pd.DataFrame(verdicts).astype(float).mean()


def main(count=40):
    table = pd.DataFrame({name: rates_for(make, int(count)) for name, (make, _) in CASES.items()})
    print(table.round(2).to_string())
    alarms = table.filter(like="sound").max(axis=1)
    targets = {f"few false alarms: {alarms.idxmax()}, {alarms.max():.0%}": alarms.max() <= 0.25}
    for name, (_, checks) in CASES.items():
        targets |= {f"{own} finds {name}": table.loc[own, name] >= 0.5 for own in checks}
    conclude(targets)


if __name__ == "__main__":
    main(*sys.argv[1:])
