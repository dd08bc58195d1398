"""Compare final status with that of full assessments, and with simulated truth."""

import itertools

import numpy as np
import pandas as pd
from common import conclude
from scipy import stats
from truth import FOLDER, KEPT, LEVELS, MODELS, SETS, arguments, cases, fitted

from bayesbdm.priors import Beta, LogNormal

# Cross-validation chooses again among these multiples of the preset's prior centres.
MULTIPLES = {
    "msy": (0.75, 1, 1.33),
    "phi": (0.88, 1, 1.14),
    "initial_depletion": (0.7, 1, 1.4),
    "fishing_level": (0.8, 1, 1.25),
}


def scores(limits, truth):
    """Return the four measures for each ratio, from log limits by stock, ratio and level."""
    row = {}
    for i, ratio in enumerate("BF"):
        known = np.isfinite(truth[:, i]) & ~np.isnan(limits[:, i, 1])
        (lower, median, upper), true = limits[known, i].T, truth[known, i]
        varies = np.ptp(median) > 0
        row |= {
            (ratio, "n"): known.sum(),
            (ratio, "error"): np.median(abs(median - true)),
            (ratio, "bias"): np.median(median - true),
            (ratio, "cover"): np.mean((lower <= true) & (true <= upper)) if varies else np.nan,
            (ratio, "rank"): stats.spearmanr(median, true).statistic if varies else np.nan,
        }
    return row


def _moved(prior, times):
    if isinstance(prior, Beta):
        return Beta(mean=times * prior.mean, sd=prior.sd, lower=prior.lower, upper=prior.upper)
    whole = getattr(prior, "_whole", prior)
    return LogNormal(median=times * whole.median, sdlog=whole.sdlog)


def _candidates(case, result):
    """Return the log limits under each combination of `MULTIPLES`, by reweighting the draws."""
    draws, priors = pd.DataFrame(result["draws"], columns=KEPT), MODELS["recommended"](case).priors
    ratios = [
        [
            _moved(priors[name], m).logpdf(draws[name]) - priors[name].logpdf(draws[name])
            for m in own
        ]
        for name, own in MULTIPLES.items()
    ]
    options = {"axis": 0, "method": "inverted_cdf"}
    weights = (np.exp(sum(parts)) for parts in itertools.product(*ratios))
    with np.errstate(divide="ignore"):
        return np.log(
            [np.quantile(draws.iloc[:, :2], LEVELS, weights=w, **options).T for w in weights]
        )


def cross_validated(named, results, truth):
    """Score each species with the priors that do best on all the others.

    Best is by the weighted interval score of the median and the 90% interval (Bracher et al. 2021).
    """
    limits = np.array([_candidates(named[name], results[name]) for name in named])
    lower, median, upper = np.moveaxis(limits, -1, 0)
    true = truth[:, None]
    missed = np.maximum(lower - true, 0) + np.maximum(true - upper, 0)
    loss = np.nansum(abs(median - true) / 2 + 0.05 * (upper - lower) + missed, axis=-1)
    species = np.array([case.species for case in named.values()])
    chosen = [loss[species != own].sum(axis=0).argmin() for own in species]
    return limits[np.arange(len(named)), chosen]


def table_for(which, options):
    named = cases(which)
    with np.errstate(divide="ignore"):
        truth = np.log([(case.b, case.f) for case in named.values()])
    rows = {"always 1": scores(np.zeros((len(named), 2, 3)), truth)}
    for method in options.methods:
        if which != "survey" and method not in ("plain", "recommended"):
            continue
        results = fitted(method, named, which, options)
        limits = [r["limits"] if r else np.full((2, 3), np.nan) for r in results.values()]
        with np.errstate(divide="ignore"):
            rows[method] = scores(np.log(limits), truth)
        flagged = np.mean([r["flagged"] for r in results.values() if r])
        print(f"{which}, {method}: {flagged:.0%} of fits say that their verdict rests on a bound.")
        if method == "recommended" and which != "simulated":
            rows["cross-validated"] = scores(cross_validated(named, results, truth), truth)
    peers = pd.read_csv(FOLDER / "peers.csv")
    for tool, own in peers[peers["index"] == which].groupby("tool"):
        limits = own.set_index("stock").reindex(named).filter(regex="^[bf]_").to_numpy()
        with np.errstate(divide="ignore"):
            rows[f"peer: {tool}"] = scores(np.log(limits).reshape(-1, 2, 3), truth)
    return pd.DataFrame(rows).T


def main():
    options = arguments(__doc__, list(MODELS))
    tables = {which: table_for(which, options) for which in SETS}
    for which, table in tables.items():
        print(f"\n{which}\n{table.round(2).to_string()}")
    if "recommended" not in options.methods:  # the targets are that preset's alone
        return
    ours, perfect = (tables[which].loc["cross-validated"] for which in SETS[:2])
    targets = {}
    for ratio, (error, bias, clear) in {"B": (0.35, 0.1, 0.27), "F": (0.5, 0.15, 0.35)}.items():
        own, simulated = ours[ratio], tables["simulated"][ratio, "error"]
        peers = tables["survey"].filter(like="peer", axis=0)[ratio, "rank"].max()
        targets |= {
            f"{ratio}: error at most {error}": own["error"] <= error,
            f"{ratio}: bias within {bias}": abs(own["bias"]) <= bias,
            f"{ratio}: at least 75% held": own["cover"] >= 0.75,
            f"{ratio}: rank correlation above every peer's": own["rank"] > peers,
            f"{ratio}: error with a perfect index at most {clear}": perfect[ratio, "error"]
            <= clear,
            f"{ratio}: no worse than the plain model on simulated stocks": simulated["recommended"]
            <= simulated.get("plain", np.nan),
        }
    conclude(targets)


if __name__ == "__main__":
    main()
