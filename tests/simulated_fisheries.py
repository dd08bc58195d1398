"""Simulated Schaefer stocks with a chosen history of fishing, and their true final status."""

import numpy as np
import pandas as pd

import bayesbdm as bdm


def fishery(pressure, index_sd, seed, r=0.4, start=1.0, process_sd=0.08, rho=0.0, until=0.0):
    """Return a stock fished at `pressure` times Hmsy in each year, and its B/Bmsy and H/Hmsy.

    The data end early if B/K falls to `until`.
    """
    rng, biomass, error, rows = np.random.default_rng(seed), 1000.0 * start, 0.0, []
    for year, multiple in enumerate(pressure, 1981):
        multiple *= rng.lognormal(0, 0.1)
        error = rho * error + np.sqrt(1 - rho**2) * rng.normal(0, index_sd)
        rows.append((year, multiple * r / 2 * biomass, biomass * np.exp(error)))
        truth = biomass / 500, multiple
        if biomass <= 1000 * until:
            break
        biomass += biomass * r * (1 - biomass / 1000 - multiple / 2)
        biomass *= rng.lognormal(0, process_sd)
    table = pd.DataFrame(rows, columns=["year", "catch", "survey"])
    return bdm.Stock.from_frame(table, name="simulated", unit="t"), truth


def lightly_fished(seed, years=40, index_sd=0.3, **options):
    """At a fifth of Hmsy throughout, with a flat and noisy index."""
    return fishery(np.full(years, 0.2), index_sd, seed, start=0.9, **options)


def fished_down(seed, years=30, peak=2.2, index_sd=0.05, **options):
    """Fished harder for some years and then at `peak`, to a tenth of K, with a precise index."""
    pressure = np.interp(np.arange(200), [0, years], [0.2, peak])
    return fishery(pressure, index_sd, seed, process_sd=0.04, until=0.1, **options)
