"""The stocks that have an independent answer, and those of the CMSY++ study, as our own objects."""

import argparse
import sys
import time
from functools import partial
from typing import NamedTuple

import loky
import numpy as np
import pandas as pd
from common import SHARED, warm_up

import bayesbdm as bdm
from bayesbdm.errors import quietly
from bayesbdm.studies import runner

FOLDER = SHARED / "data" / "truth"
SETS = ("survey", "perfect", "simulated")


class Case(NamedTuple):
    """A stock, what a user would know of it, and its true final B/Bmsy and F/Fmsy."""

    stock: bdm.Stock
    species: str
    resilience: str
    traits: dict
    b: float = np.nan
    f: float = np.nan


def _resilience(row):
    """Return the stated class, or else one from the growth rate."""
    if isinstance(row["resilience"], str):
        return row["resilience"].lower().replace(" ", "_")
    return ("very_low", "low", "medium", "high")[
        np.searchsorted([0.05, 0.16, 0.3], row["k"], "right")
    ]


def cases(which):
    """Return one of `SETS`, by the stock's name."""
    folder = FOLDER / "simulated" if which == "simulated" else FOLDER
    if not folder.is_dir():
        sys.exit(f"This benchmark needs the reference data in {SHARED}.")
    stocks, series = pd.read_csv(folder / "stocks.csv"), pd.read_csv(folder / "series.csv")
    if which == "perfect":
        perfect = pd.read_csv(FOLDER / "ices_perfect_index.csv")
        series = series[series["stock"].isin(perfect["stock"])].merge(perfect, how="left")
        series["index"] = series["exploitable_biomass"]
    found = {}
    for name, table in series.groupby("stock"):
        row = stocks.set_index("stock").loc[name]
        with quietly():
            columns = {"year": "year", "catch": "catch", "index": "index"}
            stock = bdm.Stock.from_frame(table[list(columns)], name=name, columns=columns)
        traits = {"age_at_maturity": row.get("age_mat"), "order": row.get("order")}
        traits = {key: value for key, value in traits.items() if pd.notna(value)}
        truth = table[["true_b_bmsy", "true_f_fmsy"]].iloc[-1]
        found[name] = Case(stock, row.get("species", name), _resilience(row), traits, *truth)
    return found


def cmsy_cases():
    """Return the stocks of Froese et al. (2023) that have an index."""
    folder = SHARED / "data" / "native" / "cmsypp"
    with quietly():
        records = bdm.data.read_cmsy(
            folder / "Train_Catch_9e.csv", folder / "Train_ID_9e_nocomments.csv"
        )
    return {
        name: Case(record.stock, name, record.settings["Resilience"].lower().replace(" ", "_"), {})
        for name, record in records.items()
        if record.stock.index_names
    }


MODELS = {
    "plain": lambda case: bdm.Model(case.stock, r=case.resilience),
    "recommended": lambda case: bdm.presets.recommended(case.stock, case.resilience, **case.traits),
    "jabba": lambda case: bdm.presets.jabba(case.stock, case.resilience),
    "spict": lambda case: bdm.presets.spict(
        case.stock,
        case.resilience,
        production=bdm.Schaefer(),
        initial_depletion=bdm.priors.LogNormal(median=0.6, sdlog=0.5),
        sigma_process=bdm.priors.LogNormal(median=0.1, sdlog=0.4),
        sigma_fishing=bdm.priors.LogNormal(median=0.2, sdlog=0.4),
        sigma_catch=bdm.priors.LogNormal(median=0.1, sdlog=0.2),
        sigma_obs=bdm.priors.LogNormal(median=0.25, sdlog=0.5),
    ),
}

RATIOS = ("b_over_bmsy", "h_over_hmsy")
KEPT = (*RATIOS, "msy", "phi", "initial_depletion", "fishing_level")
LEVELS = (0.05, 0.5, 0.95)


def _one(method, case, how, seed):
    """Fit a case on one core, and return what the benchmarks need of the fit."""
    started = time.process_time()
    with quietly():
        model = MODELS[method](case)
        fit = bdm.fit(model, seed=seed, cores=1, progress=False, method=how)
        seconds, draws, last = time.process_time() - started, fit.draws(), fit.attempts.iloc[-1]
        rough = bdm.fit(model, seed=seed, method="laplace") if method == "plain" else fit
    return {
        "limits": draws[list(RATIOS)].quantile(LEVELS).to_numpy().T,
        "draws": draws.reindex(columns=KEPT).to_numpy(),
        "converged": fit.converged,
        "divergences": last.get("divergences", 0),
        "runs": len(fit.attempts),
        "cpu_s": seconds,
        "flagged": bool(fit.caveats()),
        "laplace_passed": rough.converged,
        "laplace_error": (rough.kobe() - fit.kobe()).abs().max(),
    }


def arguments(description, methods):
    """Return the command line's options."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--methods", nargs="+", default=methods)
    parser.add_argument(
        "--folder", help="where fits are kept, to resume or to share between scripts"
    )
    parser.add_argument("--rough", nargs="+", default=[], help="methods to fit by Laplace")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--every", type=int, default=1, help="take every nth of the CMSY++ stocks")
    return parser.parse_args()


def fitted(method, named, label, options):
    """Return the result for each case, through the study runner. One that failed is None."""
    tasks, how = [], "laplace" if method in options.rough else "nuts"
    for name, case in named.items():
        with quietly():
            inputs = runner.model_inputs(MODELS[method](case))
        work = partial(_one, method, case, how)
        tasks.append(runner.Task(f"{label} {method} {how} {name}", work, inputs))
    pool = loky.get_reusable_executor(options.workers, initializer=warm_up, timeout=600)
    outcomes = runner.run(tasks, seed=1, folder=options.folder, executor=pool, label=label)
    for outcome in (outcome for outcome in outcomes if outcome.failed):
        print(f"{outcome.name} failed: {outcome.error}")
    return {name: outcome.value for name, outcome in zip(named, outcomes, strict=True)}
