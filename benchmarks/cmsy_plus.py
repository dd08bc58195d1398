"""CMSY++ on its 400 training stocks, with the index and without, against its published results.

Our classifier learnt from those results, so each stock's default ranges come from one that never
saw its species. A stopped run resumes, if it is given a folder.

Usage: python benchmarks/cmsy_plus.py [--stocks 30] [--workers 2] [--folder PATH] [--method laplace]
"""

import argparse
import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import conclude
from train_priors import cmsy_plus_stocks, held_out, training_table

from bayesbdm import datalimited as dl
from bayesbdm.cli.workers import Workers

PREFIXES = {"start": "stb", "intermediate": "intb", "end": "endb"}
COLUMNS = {"msy": "MSY", "r": "r", "K": "k", "depletion": "rel_B"}
IN_TONNES = {"msy": 1000, "K": 1000}


def fill_ranges(records, published):
    """Write cross-validated default ranges into the blank cells of each record."""
    table = training_table(records, published)
    for stage, prefix in PREFIXES.items():
        for name, chance in held_out(table, stage).items():
            settings, shape = records[name].settings, table.loc[name, "shape"]
            if settings[f"{prefix}.low"] is None:
                limits = shape.depletion(stage, above_half=chance > 0.5)
                settings[f"{prefix}.low"], settings[f"{prefix}.hi"] = limits
            settings["int.yr"] = int(records[name].stock.year[shape.middle])


def compare(result, published, version):
    medians, row = result.summary()["median"], {}
    for name, stem in COLUMNS.items():
        column, ours = f"{stem}_{version}", medians[name] / IN_TONNES.get(name, 1)
        ends = ("2.5th", "97.5th") if column == "rel_B_CMSY" else ("lcl", "ucl")
        lower, upper = (published[f"{end}.{column}"] for end in ends)
        row |= {name: ours / published[column], f"{name} inside": lower <= ours <= upper}
    return row


def assess(records, published, version, options):
    started, before = time.perf_counter(), sum(os.times()[:4])
    with Workers(options.workers).executor() as executor:
        batch = dl.assess_each(
            dl.cmsy_plus,
            records,
            use_index=version == "BSM",
            seed=1,
            cores=1,
            method=options.method,
            folder=options.folder and options.folder / version,
            executor=executor,
        )
    minutes, each = (time.perf_counter() - started) / 60, sum(os.times()[:4]) - before
    each /= len(records)
    rows = [compare(fit, published.loc[name], version) for name, fit in batch.results.items()]
    table = pd.DataFrame(rows, list(batch.results))
    unconverged = [name for name, fit in batch.results.items() if not fit.converged]
    converged = (len(table) - len(unconverged)) / len(records)
    print(f"\n{version}: {batch}\n{minutes:.1f} minutes; {each:.1f} CPU s a stock")
    print(f"Not converged: {unconverged}\nOurs over published")
    print(table[list(COLUMNS)].quantile([0.1, 0.5, 0.9]).round(2), flush=True)
    targets = {f"{version}: {converged:.1%} of {len(records)} converge (99%)": converged >= 0.99}
    for name in COLUMNS:
        ratio, inside = table[name].median(), table[f"{name} inside"].sum() / len(records)
        targets[f"{version} {name}: median ratio {ratio:.2f} (0.9 to 1.1)"] = abs(ratio - 1) <= 0.1
        targets[f"{version} {name}: {inside:.0%} within their limits (80%)"] = inside >= 0.8
    needed = 400 * each / 2 / 60
    targets[f"{version}: 400 stocks need {needed:.0f} minutes of two cores (20)"] = needed < 20
    return targets


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--stocks", type=int, default=400, help="the size of a random subset")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--only", type=str.upper, choices=["CMSY", "BSM"])
    parser.add_argument("--method", choices=["laplace", "nuts"], help="in place of both")
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    records, published = cmsy_plus_stocks()
    fill_ranges(records, published)
    chosen = np.random.default_rng(1).permutation(list(records))[: options.stocks].tolist()
    targets = {}
    for version in [options.only] if options.only else ["CMSY", "BSM"]:
        names = [name for name in chosen if pd.notna(published.loc[name, f"MSY_{version}"])]
        targets |= assess({name: records[name] for name in names}, published, version, options)
    conclude(targets)


if __name__ == "__main__":
    main()
