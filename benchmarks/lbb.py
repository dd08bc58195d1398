"""LBB on every stock of its authors' example file, and how soon a new process starts sampling.

Usage: python benchmarks/lbb.py [stock ...]
"""

import subprocess
import sys
import time
import warnings

import pandas as pd
from common import SHARED, conclude

from bayesbdm import datalimited as dl

IDS = SHARED / "data/native/lbb/Example_ID.csv"
UNTIL_SAMPLING = f"""
import os, time, warnings
warnings.simplefilter("ignore")
from bayesbdm import datalimited as dl
from bayesbdm.sampler.chains import Chains
Chains.warm_up = lambda *_, **__: (print(time.process_time(), flush=True), os._exit(0))
stock = dl.read_lbb({str(IDS)!r}, "RPG_GSA22")
dl.lbb(stock.lengths, **stock.options)
"""


def main(*names):
    warnings.simplefilter("ignore", UserWarning)
    rows = {}
    for name in names or pd.read_csv(IDS, encoding="latin1")["Stock"]:
        stock, started = dl.read_lbb(IDS, name), time.process_time()
        fit = dl.lbb(stock.lengths, **stock.options, seed=1, cores=1)
        rows[name] = {"converged": fit.converged, "seconds": time.process_time() - started}
        rows[name] |= fit.check().table["value"].to_dict()
        print(name, *(f"{key} {value:.4g}," for key, value in rows[name].items()), flush=True)
    table = pd.DataFrame(rows.values())
    run = subprocess.run([sys.executable, "-c", UNTIL_SAMPLING], capture_output=True, check=True)
    wait = float(run.stdout)
    print(f"CPU s a stock: median {table.seconds.median():.1f}, most {table.seconds.max():.1f}")
    conclude(
        {
            f"{table.converged.sum()} of {len(table)} stocks converge": table.converged.all(),
            f"A second run starts sampling after {wait:.1f} CPU s (at most 5)": wait <= 5,
        }
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
