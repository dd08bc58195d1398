"""Speed and accuracy of LBSPR, and how it differs from the R package.

Usage: python benchmarks/lbspr.py [FOLDER]

FOLDER holds the R package's results (fit.json and counts_*.csv); without it that table is left
out. The exit status is 1 if a fit takes over 0.1 s a year, or misses the true SPR by over 0.01.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from bayesbdm import InputWarning
from bayesbdm.datalimited import Lengths, lbspr, read_lengths, simulate_lbspr

LIFE = {"linf": 100, "m_over_k": 1.5, "l50": 66, "l95": 70}
STOCK = simulate_lbspr(**LIFE, sl50=50, sl95=65, f_over_m=1)
YEARS = 200
MAX_SECONDS = 0.1
MAX_ERROR = 0.01


def by_bin_width():
    """Fit the expected catch, and many simulated samples of 1,000 fish, in each width of bin."""
    rows = {}
    for width in (5, 2, 1):
        edges = np.arange(0, 131, width)
        expected = Lengths(edges, np.round(1e7 * STOCK.composition(edges=edges)["catch"]))
        samples = STOCK.sample(1000, years=range(YEARS), edges=edges, seed=width)
        start = time.process_time()
        table = lbspr(samples, **LIFE).summary(0.9)
        seconds = (time.process_time() - start) / YEARS
        covered = (table["spr_lower"] < STOCK.spr) & (STOCK.spr < table["spr_upper"])
        rows[width] = {
            "true_spr": STOCK.spr,
            "from_expected": lbspr(expected, **LIFE).summary()["spr"].item(),
            "mean_of_samples": table["spr"].mean(),
            "coverage_of_90": covered.mean(),
            "cpu_s_a_year": seconds,
        }
    return pd.DataFrame(rows).T.rename_axis("bin_width")


def against_r(folder):
    """Average the estimates over the years of each of the R package's example files."""
    rows = {}
    for name, fit in json.loads((folder / "fit.json").read_text())["fits"].items():
        ours = lbspr(read_lengths(folder / f"counts_{name}.csv"), **LIFE).summary()
        theirs = pd.DataFrame(fit["raw_unrounded"])
        rows[name] = {
            "years": len(ours),
            "sl50": ours["sl50"].mean(),
            "sl50_r": theirs["SL50"].mean(),
            "f_over_m": ours["f_over_m"].mean(),
            "f_over_m_r": theirs["FM"].mean(),
            "spr": ours["spr"].mean(),
            "spr_r": theirs["SPR"].mean(),
            "spr_at_r_estimates": np.mean(
                [
                    simulate_lbspr(**LIFE, sl50=row.SL50, sl95=row.SL95, f_over_m=row.FM).spr
                    for row in theirs.itertuples()
                ]
            ),
        }
    return pd.DataFrame(rows).T


def main():
    warnings.simplefilter("ignore", InputWarning)
    widths = by_bin_width()
    print(widths.round(4).to_string())
    if len(sys.argv) > 1:
        print(against_r(Path(sys.argv[1])).round(3).to_string())
    errors = widths[["from_expected", "mean_of_samples"]].to_numpy() - STOCK.spr
    return int(widths["cpu_s_a_year"].max() > MAX_SECONDS or np.abs(errors).max() > MAX_ERROR)


if __name__ == "__main__":
    sys.exit(main())
