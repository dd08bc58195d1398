"""Sample the generative PyMC model of each real stock, beside the kernel."""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from common import conclude, real_model, stock_names, warm_up

from bayesbdm.inference.graph import Compiled
from bayesbdm.results.statistics import mixing

NAMES = ("r", "K", "sigma_process", "depletion")


def timed(work, *arguments, **options):
    started = time.process_time()
    return work(*arguments, **options), time.process_time() - started


def largest_gap(ours, theirs):
    """Return the largest difference over three quantiles, in Monte Carlo standard errors."""
    gaps = []
    for one, other in zip(ours, theirs, strict=True):
        sizes = mixing({"one": one, "other": other})[["ess_bulk", "ess_tail"]].min(axis=1)
        for level in (0.05, 0.5, 0.95):
            error = np.sqrt(level * (1 - level) * (1 / sizes).sum())
            gaps.append(abs(np.mean(one < np.quantile(other, level)) - level) / error)
    return max(gaps)


def sampled(source, seed):
    chains = source.chains(chains=4, cores=1, seed=seed)
    chains.warm_up(200, 0.8)
    return source.read(chains.draw(1000)[0])


def one_stock(name):
    built = real_model(name).to_pymc()
    space = built.stock_graphs[0].map.space
    compiled, compiling = timed(Compiled, built)
    (values, seconds), (draws, kernel) = timed(sampled, compiled, 1), timed(sampled, space, 2)
    ours = [values[own] for own in NAMES]
    ours[-1] = ours[-1][..., -1]
    columns = [1, space.tables.settings["k_node"][0], 0]
    theirs = [*draws.values[:, columns].T, np.exp(draws.log_depletion[:, -2])]
    gap = largest_gap(ours, [own.reshape(4, -1) for own in theirs])
    row = {"gap": gap, "compile_s": compiling, "sample_s": seconds, "ratio": seconds / kernel}
    print(name, {key: round(float(value), 1) for key, value in row.items()}, flush=True)
    return row


def main():
    warnings.filterwarnings("ignore", "PyTensor could not link")
    warm_up()
    names = sys.argv[1:] or stock_names()
    table = pd.DataFrame([one_stock(name) for name in names], names)
    _, again = timed(Compiled, real_model(names[0]).to_pymc())
    gap, ratio = table["gap"].max(), table["ratio"]
    conclude(
        {
            f"within 4 Monte Carlo SEs: {gap:.1f}": gap < 4,
            f"at most 4 times the cost: {ratio.min():.1f} to {ratio.max():.1f}": ratio.max() <= 4,
            f"a repeated compilation under 15 s: {again:.0f}": again < 15,
        }
    )


if __name__ == "__main__":
    main()
