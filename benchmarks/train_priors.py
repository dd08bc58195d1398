"""Fit the coefficients behind the catch methods' default priors, and write them into the package.

It prints the classifier's skill, by cross-validation over species.

Usage: python benchmarks/train_priors.py
"""

import warnings

import numpy as np
import pandas as pd
import tomli_w
from common import ROOT, SHARED
from scipy.optimize import minimize
from scipy.special import expit

import bayesbdm as bdm
from bayesbdm.datalimited.catch.cmsy_family.catch_shape import STAGES, CatchShape

TARGET = ROOT / "bayesbdm/datalimited/_catch/coefficients.toml"
HEADING = """\
# Written by benchmarks/train_priors.py.
# fmi, sar: least squares on the data of sraplus (Ovando et al. 2021; RAM Legacy database).
# cmsy_plus: logistic regressions on the 400 training stocks of CMSY++ (Froese et al. 2023).

"""
PREDICTORS = {"fmi": ["research", "management", "enforcement", "socioeconomics"], "sar": ["sar"]}
RESPONSES = {"h_over_hmsy": "u_umsy", "b_over_bmsy": "b_bmsy"}
FOLDS = 10


def short(values):
    return np.vectorize(lambda value: float(f"{value:.6g}"))(values).tolist()


def regression(name, response):
    columns = [*PREDICTORS[name], "catch_over_max"]
    data = pd.read_csv(SHARED / f"data/priors/sraplus_{name}.csv")[[*columns, response]].dropna()
    x, y = np.column_stack([np.ones(len(data)), data[columns]]), np.log(data[response])
    fitted, (squares,), *_ = np.linalg.lstsq(x, y)
    variance = squares / (len(x) - x.shape[1])
    print(f"{name}, {response}: {len(x)} rows, R squared {1 - squares / len(x) / np.var(y):.2f}")
    return {
        "coefficients": short(fitted),
        "residual_sd": short(np.sqrt(variance)),
        "covariance": short(variance * np.linalg.inv(x.T @ x)),
        "ranges": short(data[PREDICTORS[name]].agg(["min", "max"]).T),
    }


def cmsy_plus_stocks():
    """Return the records of CMSY++'s training stocks, and its published results for them."""
    files = ("Train_Catch_9e.csv", "Train_ID_9e_nocomments.csv")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bdm.InputWarning)  # about indices of zero
        records = bdm.data.read_cmsy(*(SHARED / "data/native/cmsypp" / name for name in files))
    published = SHARED / "data/published/cmsypp_400_stocks_results.csv"
    return records, pd.read_csv(published, index_col="Stock")


def known_depletion(record, shape, final):
    """Return B/K at each stage: the stated start, and the published end carried along the index."""
    limits = [record.settings[name] for name in ("stb.low", "stb.hi")]
    index, years = record.index, record.stock.year
    index = index / (1 + (record.settings["e.creep"] or 0) / 100) ** (index.index - years[0])
    middle, last = (index.loc[year - 1 : year + 1].mean() for year in years[[shape.middle, -1]])
    return np.nan if None in limits else np.mean(limits), final * middle / last, final


def training_table(records, published):
    rows = {}
    for name, record in records.items():
        shape = CatchShape.of(record.stock.catch)
        final = published.loc[name, "rel_B_BSM"] if record.index.size else np.nan
        known = known_depletion(record, shape, final)
        rows[name] = (record.settings["ScientificName"], shape, *known)
    return pd.DataFrame(rows.values(), list(rows), ["species", "shape", *STAGES])


def features(table):
    return np.array([shape.features() for shape in table["shape"]])


def classifier(table, stage):
    """Return a logistic regression for B/K > 0.5, with N(0, 1) priors on standardised slopes."""
    known = table.dropna(subset=stage)
    x, y = features(known), known[stage].to_numpy() > 0.5
    precision = x.var(axis=0)

    def loss(weights):
        odds = x @ weights
        value = np.logaddexp(0, odds).sum() - y @ odds + precision @ weights**2 / 2
        return value, (expit(odds) - y) @ x + precision * weights

    return minimize(loss, np.zeros(x.shape[1]), jac=True).x


def held_out(table, stage):
    """Return each stock's chance of B/K > 0.5, from a classifier that never saw its species."""
    species, names = pd.factorize(table["species"])
    folds = np.random.default_rng(1).permutation(len(names))[species] % FOLDS
    chances = pd.Series(np.nan, table.index)
    for fold in range(FOLDS):
        weights = classifier(table[folds != fold], stage)
        chances[folds == fold] = expit(features(table[folds == fold]) @ weights)
    return chances


def report(table, stage):
    known = table.assign(chance=held_out(table, stage)).dropna(subset=stage)
    above, called = known[stage] > 0.5, known["chance"] > 0.5
    classed = zip(known["shape"], called, strict=True)
    lower, upper = np.transpose([shape.depletion(stage, above_half=one) for shape, one in classed])
    print(
        f"{stage}: {len(known)} stocks; {(above == called).mean():.0%} classed right, against "
        f"{max(above.mean(), 1 - above.mean()):.0%} for the commoner class; "
        f"{called[above].mean():.0%} of those above 0.5 found; "
        f"{known[stage].between(lower, upper).mean():.0%} inside their range"
    )


def main():
    tables = {
        name: {quantity: regression(name, column) for quantity, column in RESPONSES.items()}
        for name in PREDICTORS
    }
    table = training_table(*cmsy_plus_stocks())
    tables["cmsy_plus"] = {stage: short(classifier(table, stage)) for stage in STAGES}
    for stage in STAGES:
        report(table, stage)
    text = tomli_w.dumps(tables, indent=0).replace(",\n", ", ").replace("[\n", "[")
    TARGET.write_text(HEADING + text.replace(", ]", "]"), encoding="utf-8")


if __name__ == "__main__":
    main()
