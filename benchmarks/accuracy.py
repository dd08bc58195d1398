"""Compare final status with that of full assessments, and with simulated truth."""

import itertools

import numpy as np
import pandas as pd
from common import conclude
from truth import FOLDER, KEPT, LEVELS, MODELS, arguments, cases, fitted

from bayesbdm.priors import Beta, LogNormal
from bayesbdm.results.structural import SDS

EXTREMES = {"B": (0.5, 1.8), "F": (0.4, 1.5)}
# Cross-validation chooses again among these multiples of the preset's prior centres.
MULTIPLES = {
    "msy": (0.7, 1, 1.4),
    "phi": (0.88, 1, 1.14),
    "initial_depletion": (0.7, 1, 1.4),
    "fishing_level": (0.85, 1, 1.18),
    "r": (0.8, 1, 1.25),
}
STRUCTURAL = np.arange(0, 0.81, 0.05)  # and among these SDs
HELD, HELD_EXTREMES = 0.9, 0.75  # the smallest that holds these shares


def judged(draws, true, weights=None):
    """Return the CRPS of log draws, the truth's quantile among them, and their median's error.

    `weights` may have several rows, and each result then has as many.
    """
    order = np.argsort(draws)
    x, w = draws[order], np.ones(len(draws)) if weights is None else weights[..., order]
    w = w / w.sum(axis=-1, keepdims=True)
    below = w.cumsum(axis=-1)
    crps = w @ abs(x - true) - (w * (2 * below - w - 1)) @ x
    return np.array([crps, w @ (x < true), x[(below < 0.5).sum(axis=-1)] - true]).T


def logs(result, column, sd=0.0):
    """Return the log draws of one ratio, with a structural error of this SD."""
    draws = np.log(np.maximum(result["draws"][:, column], 1e-6))
    return draws + sd * np.random.default_rng(column).standard_normal(len(draws))


def truths(named, column):
    """Return the log truth of the stocks that have one, and whether each is extreme."""
    true = pd.Series({name: (case.b, case.f)[column] for name, case in named.items()})
    true, (low, high) = true[true > 0], list(EXTREMES.values())[column]
    return np.log(true), ((true < low) | (true > high)).to_numpy()


def _held(rows):
    return abs(rows[..., 1] - 0.5) <= 0.45


def summary(named, rows_for):
    """Return each measure, from a function of a ratio's column and truths that gives `judged`."""
    found = {}
    for column, ratio in enumerate(EXTREMES):
        true, extreme = truths(named, column)
        rows = np.array(rows_for(column, true))
        found |= {
            (ratio, "n"): len(rows),
            (ratio, "CRPS"): rows[:, 0].mean(),
            (ratio, "error"): np.median(abs(rows[:, 2])),
            (ratio, "bias"): np.median(rows[:, 2]),
            (ratio, "held"): _held(rows).mean(),
            (ratio, "extremes"): _held(rows)[extreme].mean(),
        }
    return found


def scores(named, results, sds=(0, 0)):
    def rows(column, true):
        return [judged(logs(results[name], column, sds[column]), y) for name, y in true.items()]

    return summary({name: named[name] for name in named if results[name]}, rows)


def climate(named):
    """Score the spread of the other stocks' answers, as if it were each stock's posterior."""
    return summary(named, lambda _, true: [judged(true.drop(n).values, y) for n, y in true.items()])


def _moved(prior, times):
    if isinstance(prior, Beta):
        return Beta(mean=times * prior.mean, sd=prior.sd, lower=prior.lower, upper=prior.upper)
    whole = prior if isinstance(prior, LogNormal) else prior._whole
    return LogNormal(median=times * whole.median, sdlog=whole.sdlog)


def _weights(case, result):
    """Return the weights that give a fit's draws each combination of `MULTIPLES`."""
    draws, priors = pd.DataFrame(result["draws"], columns=KEPT), MODELS["edition 2"](case).priors
    ratios = [
        [_moved(priors[k], m).logpdf(draws[k]) - priors[k].logpdf(draws[k]) for m in own]
        for k, own in MULTIPLES.items()
    ]
    return np.exp([sum(parts) for parts in itertools.product(*ratios)])


def cross_validated(named, results):
    """Score each species with the priors and the structural error that suit all the others."""
    species = pd.Series({name: case.species for name, case in named.items()})
    true, loss = [truths(named, column)[0] for column in (0, 1)], {}
    for name, case in named.items():
        weights, known = _weights(case, results[name]), [i for i in (0, 1) if name in true[i]]
        loss[name] = sum(
            judged(logs(results[name], i), true[i][name], weights)[:, 0] for i in known
        )
    loss = pd.DataFrame(loss).T
    chosen = {name: loss[species != own].sum().argmin() for name, own in species.items()}
    weights = {name: _weights(named[name], results[name])[chosen[name]] for name in named}

    def rows(column, true):
        tried = np.array(
            [
                [judged(logs(results[name], column, sd), y, weights[name]) for sd in STRUCTURAL]
                for name, y in true.items()
            ]
        )
        held, extreme, sds = _held(tried), truths(named, column)[1], []
        for name in true.index:
            others = (species[true.index] != species[name]).to_numpy()
            enough = held[others].mean(axis=0) >= HELD
            enough &= held[others & extreme].mean(axis=0) >= HELD_EXTREMES
            sds.append(enough.argmax() if enough.any() else -1)
        print(
            f"Structural SDs chosen: {pd.Series(STRUCTURAL[sds]).round(2).value_counts().to_dict()}"
        )
        return tried[np.arange(len(sds)), sds]

    return summary(named, rows)


def peers(named, which):
    """Score other tools' stored medians and limits, which give no CRPS."""
    stored, found = pd.read_csv(FOLDER / "peers.csv"), {}
    for tool, own in stored[stored["index"] == which].groupby("tool"):
        with np.errstate(divide="ignore"):
            limits = np.log(own.set_index("stock").filter(regex="^[bf]_").dropna())

        def rows(column, true, limits=limits):
            lower, median, upper = limits.loc[true.index].to_numpy().reshape(-1, 2, 3)[:, column].T
            inside = (lower <= true) & (true <= upper)
            return np.column_stack([np.nan * median, np.where(inside, 0.5, 0), median - true])

        found[f"peer: {tool}"] = summary({name: named[name] for name in limits.index}, rows)
    return found


def trends(named, results):
    """Print how well the ten-year change is known, beside a guess of no change."""
    for column, ratio in enumerate(EXTREMES):
        with np.errstate(divide="ignore", invalid="ignore"):
            true = np.log(
                [c.history.iloc[-1, column] / c.history.iloc[-11, column] for c in named.values()]
            )
            lower, median, upper = np.log([results[name]["change"][column] for name in named]).T
        known = np.isfinite(true + median)
        held = ((lower <= true) & (true <= upper))[known].mean()
        errors = [np.median(abs(guess - true)[known]) for guess in (median, 0)]
        print(
            f"Change in {ratio}: error {errors[0]:.2f}, against {errors[1]:.2f}; {held:.0%} held."
        )


def same_side(results, others):
    middle = LEVELS.index(0.5)
    sides = [[own["limits"][:, middle] > 1 for own in part.values()] for part in (results, others)]
    return np.equal(*sides).mean(axis=0).round(2)


def main():
    options = arguments(__doc__, ["recommended", "no index", "history known", "plain", "spict"])
    named = cases("survey")
    latest = fitted("edition 2", named, "survey", options)
    rows = {"climate": climate(named), "edition 2": scores(named, latest)}
    rows["edition 2, structural"] = scores(named, latest, SDS)
    rows["cross-validated, structural"] = cross_validated(named, latest)
    trends(named, latest)
    every = {name: case for name, case in cases("all").items() if len(case.stock.index_names) > 1}
    rows["several: the best index"] = scores(every, latest, SDS)
    rows["several: all"] = scores(every, fitted("edition 2", every, "all", options), SDS)
    for method in options.methods:
        results = fitted(method, named, "survey", options)
        rows[method] = scores(named, results)
        shares = [
            np.mean([r[key] for r in results.values() if r]) for key in ("converged", "flagged")
        ]
        print("{}: {:.0%} converged, and {:.0%} rest on a bound.".format(method, *shares))
        if method == "recommended":
            rows["recommended, structural"] = scores(named, results, SDS)
        if method == "no index":
            print(f"Shares on the same side of 1 with no index: {same_side(latest, results)}")
    rows |= peers(named, "survey")
    for which in ("perfect", "simulated"):
        own = cases(which)
        rows[f"{which}: edition 2"] = scores(own, fitted("edition 2", own, which, options))
    table = pd.DataFrame(rows).T
    print(table.round(3).to_string())
    print(f"Edition 2 converged on {sum(r['converged'] for r in latest.values())} stocks.")
    targets = {"edition 2 converges on every stock": all(r["converged"] for r in latest.values())}
    for ratio, crps in {"B": 0.35, "F": 0.39}.items():
        ours, several = table.loc["cross-validated, structural", ratio], table[ratio, "CRPS"]
        targets |= {
            f"{ratio}: 85 to 95% held": 0.85 <= ours["held"] <= 0.95,
            f"{ratio}: at least 70% of the extremes held": ours["extremes"] >= 0.7,
            f"{ratio}: CRPS at most {crps}": ours["CRPS"] <= crps,
            f"{ratio}: all indices no worse than the best": several["several: all"]
            <= several["several: the best index"],
        }
    conclude(targets)


if __name__ == "__main__":
    main()
