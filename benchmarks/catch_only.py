"""The catch-only methods against full assessments of real stocks, in their final year.

With e = ln(estimate / assessment): error is the median of |e|, bias the median of e, cover the
share of 90% intervals that hold the assessment's value, and rank Spearman's correlation. CMSY++'s
classifier is trained afresh for each stock, without that stock's species.

Usage: python benchmarks/catch_only.py [method ...]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from common import SHARED
from scipy.special import expit
from train_priors import classifier, cmsy_plus_stocks, training_table

import bayesbdm as bdm
from bayesbdm import datalimited as dl
from bayesbdm.datalimited.catch.cmsy_family.catch_shape import STAGES, CatchShape

TRUTHS = {"b_over_bmsy": "last_b_bmsy", "h_over_hmsy": "last_f_fmsy"}
LIMITS = ["median", "lower", "upper"]
TRAINING = training_table(*cmsy_plus_stocks())


def resilience(row):
    by_growth = ["very low", "low", "medium", "high"][np.searchsorted([0.05, 0.16, 0.3], row["k"])]
    return row["resilience"] if isinstance(row["resilience"], str) else by_growth


def cmsy(catch, row):
    return dl.cmsy(catch, resilience=resilience(row), seed=1).status()


def cmsy_plus(catch, row):
    """By the approximation alone. Every estimate is scored, converged or not."""
    shape, others = CatchShape.of(catch.to_numpy()), TRAINING[TRAINING.species != row["species"]]
    chances = {stage: expit(shape.features() @ classifier(others, stage)) for stage in STAGES}
    ranges = {stage: shape.depletion(stage, above_half=p > 0.5) for stage, p in chances.items()}
    ranges["intermediate_year"] = catch.index[shape.middle]
    options = {"resilience": resilience(row), "method": "laplace", "seed": 1}
    return dl.cmsy_plus(catch, **options, **ranges).status()


def sra(catch, row):
    """With the simple rule of sraplus, which reads depletion from the first and last catches."""
    first, last = catch.iloc[[0, -1]] / catch.max()
    beliefs = {
        "initial_depletion": bdm.priors.LogNormal(median=0.7 if first < 0.2 else 0.4, cv=0.2),
        "final_depletion": bdm.priors.LogNormal(median=0.6 if last > 0.5 else 0.2, cv=0.2),
    }
    return dl.sra(catch, r=resilience(row), **beliefs, draws=400, seed=1).status()


def richards(catch, row):
    """Return the median of its cases, which has no interval."""
    cases = dl.richards(catch, k=row["k"], b=3).summary()
    return cases[list(TRUTHS)].median().to_frame("median").reindex(columns=LIMITS)


def always_1(catch, row):
    return pd.DataFrame({"median": 1.0}, list(TRUTHS)).reindex(columns=LIMITS)


def scores(estimates, truth):
    table = estimates.join(truth.rename("truth")).dropna(subset=["median", "truth"])
    errors = np.log(table["median"].clip(lower=1e-6) / table["truth"])
    held = table["truth"].between(table["lower"], table["upper"])
    return {
        "stocks": len(table),
        "error": errors.abs().median(),
        "bias": errors.median(),
        "cover": held.mean() if table["lower"].notna().any() else np.nan,
        "rank": table["median"].corr(table["truth"], method="spearman"),
    }


def main(*chosen):
    warnings.simplefilter("ignore")
    stocks = pd.read_csv(SHARED / "data/truth/stocks.csv", index_col="stock")
    series = pd.read_csv(SHARED / "data/truth/series.csv", index_col=["stock", "year"])
    for method in (always_1, cmsy_plus, cmsy, richards, sra):
        if chosen and method.__name__ not in chosen:
            continue
        found = {}
        for name, row in stocks.iterrows():
            try:
                found[name] = method(series.loc[name, "catch"], row)[LIMITS]
            except bdm.InputError as error:
                print(f"{method.__name__}, {name}: {str(error)[:70]}")
        table = pd.concat(found)
        rows = {q: scores(table.xs(q, level=1), stocks[column]) for q, column in TRUTHS.items()}
        print(method.__name__, pd.DataFrame(rows).T.round(2), "", sep="\n", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
