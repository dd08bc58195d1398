"""Compare the SPiCT preset with SPiCT, and fit its seven ICES stocks from their untouched files."""

import json
import time

import numpy as np
import pandas as pd
from common import SHARED, conclude, warm_up

import bayesbdm as bdm
from bayesbdm.errors import quietly
from bayesbdm.priors import LogNormal

REFERENCE = json.loads((SHARED / "reference/spict/with_priors.json").read_text())
KEYS = {
    "msy": "msy",
    "b_over_bmsy": "b_over_bmsy_start_of_last_year",
    "h_over_hmsy": "f_over_fmsy_middle_of_last_year",
}
SCENARIOS = {"currentF": "Current F", "Fmsy": "F = Fmsy", "ices": "ICES rule"}


def model_of(stock, r):
    return bdm.presets.spict(
        stock,
        LogNormal(median=r, sdlog=0.35),
        production=bdm.Schaefer(),
        initial_depletion=LogNormal(median=0.6, sdlog=0.5),
        sigma_process=LogNormal(median=0.1, sdlog=0.4),
        sigma_fishing=LogNormal(median=0.2, sdlog=0.4),
        sigma_catch=LogNormal(median=0.1, sdlog=0.2),
        sigma_obs=LogNormal(median=0.25, sdlog=0.5),
    )


def one_stock(name, path):
    theirs = REFERENCE.get(name, {})
    model, started = (
        model_of(bdm.read_stock(path), theirs.get("r_prior_median", 0.4)),
        time.process_time(),
    )
    fit = bdm.fit(model, seed=1, cores=1, progress=False)
    row = {"converged": fit.converged, "cpu_s": time.process_time() - started}
    row["flagged"] = bool(fit.caveats())
    for ours, key in KEYS.items() if theirs.get("converged") else ():
        row[ours] = ratio = fit.summary().loc[ours, "median"] / theirs[key]["median"]
        gap = abs(np.log(ratio)) / max(theirs[key]["sdlog"], np.log(1.12))
        row["gap"] = max(row.get("gap", 0), gap)
    if "osa" in theirs:
        found = dict(list(bdm.diagnostics.one_step_ahead(fit).groupby("series")["residual"]))
        pairs = (
            (found.pop("catch"), theirs["osa"]["catch"]),
            (*found.values(), *theirs["osa"]["index"]),
        )
        row["osa"] = min(np.corrcoef(*pair)[0, 1] for pair in pairs)
        options = bdm.management.catch_options(fit, seed=1)["catch"]
        catches = {own["name"]: own["catch"] for own in theirs["scenarios"]}
        row["options"] = max(abs(options[SCENARIOS[k]] / catches[k] - 1) for k in SCENARIOS)
    return row


def main():
    warm_up()
    paths = {name: SHARED / f"data/stocks/polacheck_{name}.csv" for name in ("albacore", "hake")}
    ices = sorted((SHARED / "data/native/spict").glob("*.Data.csv"))
    paths |= {path.name.removesuffix(".Data.csv"): path for path in ices}
    with quietly():
        table = pd.DataFrame([one_stock(*item) for item in paths.items()], list(paths))
    print(table.round(2).to_string())
    seconds = table["cpu_s"].iloc[2:].median()
    conclude(
        {
            "medians within one of SPiCT's SDs, or 12%, or the fit says why not": table["flagged"][
                table["gap"] > 1
            ].all(),
            "catch options within 10%": table["options"].max() <= 0.1,
            "residuals correlate above 0.9": table["osa"].min() > 0.9,
            f"all converge, in a median of under 10 CPU s: {seconds:.1f}": table["converged"].all()
            and seconds < 10,
        }
    )


if __name__ == "__main__":
    main()
