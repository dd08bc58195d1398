"""Effective draws per CPU second, beside the same model written plainly in PyMC, Stan and JAGS.

Efficiency is the least bulk ESS among r, K, the process SD and final depletion, over the CPU time
of sampling on one core. That includes warm-up, and for bayesbdm the pilots, any further runs and
the convergence checks. It excludes compilation.

Stan and JAGS need R with rstan, rjags and jsonlite. Give ``--no-r`` to compare with PyMC alone.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED, conclude, real_model, warm_up

import bayesbdm as bdm
from bayesbdm.results.statistics import mixing

BASELINES = Path(__file__).parent / "baselines"
SEEDS = (1, 2, 3)


def ours(model, seed):
    started = time.process_time()
    fit = bdm.fit(model, seed=seed, cores=1, progress=False)
    seconds = time.process_time() - started
    draws = fit.draws()[["r", "K", "sigma_process", "depletion"]].to_numpy()
    return draws.T.reshape(4, 4, -1), seconds


def plain_pymc(model):
    """Yield a run for each seed, with nutpie's default settings."""
    import nutpie
    from plain_pymc import plain_model

    start = {
        "log_k": np.log(
            40 * model.stock.catch.max() / model.r.median * model.stock.steps_per_year / 4
        )
    }
    compiled = nutpie.compile_pymc_model(plain_model(model), initial_points=start)
    for seed in SEEDS:
        started = time.process_time()
        trace = nutpie.sample(compiled, chains=4, cores=1, seed=seed, progress_bar=False)
        seconds, posterior = time.process_time() - started, trace["posterior"]
        draws = [posterior[name] for name in ("r", "log_k", "sigma")] + [posterior["z"][..., -1]]
        yield np.array(draws), seconds


def in_r(tool, model):
    stock = model.stock
    index, step = np.nonzero(~np.isnan(stock.index_values.T))
    data = {
        "steps": stock.n_steps,
        "count": len(step),
        "indices": len(stock.index_names),
        "landed": stock.catch.tolist(),
        "log_y": np.log(stock.index_values[step, index]).tolist(),
        "when": (step + 1).tolist(),
        "index": (index + 1).tolist(),
        "phi": model.production.phi,
        "n": model.production.n,
        "r_meanlog": model.r.meanlog - np.log(stock.steps_per_year),
        "r_sdlog": model.r.sdlog,
        "log_k_lower": np.log(model.K.support[0]),
        "log_k_upper": np.log(model.K.support[1]),
        "sd_obs": model.sigma_obs,
    }
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "data.json"), Path(folder, "result.json")
        given.write_text(json.dumps(data))
        script, source = BASELINES / "run.R", BASELINES / f"centred.{tool}"
        subprocess.run(["Rscript", script, tool, source, given, found], check=True)
        result = json.loads(found.read_text())
    return np.array(result["draws"]), result["cpu_s"]


def measure(runs):
    """Return the means over runs, and efficiency as total ESS over total time."""
    rows = []
    for draws, seconds in runs:
        table = mixing(dict(zip(("r", "K", "sigma", "depletion"), draws, strict=True)))
        rows.append((seconds, table["ess_bulk"].min(), table["r_hat"].max(), np.median(draws[2])))
    row = pd.DataFrame(rows, columns=["cpu_s", "ess", "r_hat", "median_sigma"]).mean()
    return {**row, "ess_per_s": row["ess"] / row["cpu_s"]}


def main():
    from reference_cases import bdm_case

    models = {
        "skipjack": bdm.datasets.model("skipjack"),
        "albacore": bdm_case(SHARED, "albio_phi040")[0],
        "swordfish": real_model("jabba_swos", sigma_obs=0.2),
    }
    wanted = {("skipjack", "pymc"): 50}
    if "--no-r" not in sys.argv:
        wanted |= {("albacore", "jags"): 30, ("swordfish", "jags"): 30, ("skipjack", "stan"): 200}
    warm_up()
    rows, targets = {}, {}
    for (stock, tool), least in wanted.items():
        model = models[stock]
        if (stock, "bayesbdm") not in rows:
            rows[stock, "bayesbdm"] = measure(ours(model, seed) for seed in SEEDS)
        rows[stock, tool] = measure(plain_pymc(model) if tool == "pymc" else [in_r(tool, model)])
        ratio = rows[stock, "bayesbdm"]["ess_per_s"] / rows[stock, tool]["ess_per_s"]
        targets[f"{stock}: at least {least} times {tool}: {ratio:.0f}"] = ratio >= least
    print(pd.DataFrame.from_dict(rows, "index").sort_index().round(3).to_string())
    conclude(targets)


if __name__ == "__main__":
    main()
