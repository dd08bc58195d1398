"""Time a closed loop: 200 replicates of 30 years, refitting every 3 years, on 2 workers.

Run with ``python benchmarks/mse.py``; ``--replicates`` and ``--stock`` make it shorter. The stocks
are a simulated one of 50 years, and quarterly skipjack. The times include starting the workers.
It fails if the yearly stock takes 2 minutes at full size, or if the workers' memory grows.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import bayesbdm as bdm
from bayesbdm.management import Iotc1602, OperatingModel, evaluate

REPLICATES, YEARS, WORKERS = 200, 30, 2
LIMIT_SECONDS = 120
MAX_GROWTH_MB = 50


def yearly_model():
    """Simulate a stock with r = 0.4 and K = 100,000 t, fished down and then eased off."""
    rng, curve = np.random.default_rng(1), bdm.Hybrid(phi=0.4)
    depletion, rows = 1.0, []
    for year, rate in enumerate(np.interp(range(50), [0, 35, 50], [0.02, 0.27, 0.15]), 1973):
        rows.append((year, 1e5 * rate * depletion, depletion * rng.lognormal(0, 0.2)))
        depletion += curve.surplus(depletion, 0.4) - rate * depletion
        depletion *= rng.lognormal(0, 0.08)
    table = pd.DataFrame(rows, columns=["year", "catch", "cpue"])
    stock = bdm.Stock.from_frame(table, name="simulated", unit="t")
    return bdm.Model(stock, r=bdm.priors.LogNormal(median=0.4, sdlog=0.3))


def with_peak_memory(work, peaks):
    """Run a task in a worker, and note the worker's peak memory so far, in MB."""
    outcome = work()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peaks.append(peak / (2**20 if sys.platform == "darwin" else 2**10))
    return outcome


class WatchedPool(ProcessPoolExecutor):
    def __init__(self, peaks):
        super().__init__(WORKERS, mp_context=multiprocessing.get_context("spawn"))
        self.peaks = peaks

    def submit(self, work):
        return super().submit(with_peak_memory, work, self.peaks)


def measure(name, model, replicates):
    truth = OperatingModel(bdm.fit(model, seed=1, progress=False), implementation_sd=0.1)
    bdm.fit(model, method="laplace", seed=1)  # so that no worker has to compile
    with multiprocessing.get_context("spawn").Manager() as manager:
        peaks, started = manager.list(), time.perf_counter()
        with WatchedPool(peaks) as pool:
            size = {"years": YEARS, "replicates": replicates, "seed": 1}
            result = evaluate(truth, Iotc1602(), **size, executor=pool, progress=False)
        seconds, peaks = time.perf_counter() - started, list(peaks)
    early, late = max(peaks[: max(WORKERS, len(peaks) // 4)]), max(peaks)
    print(
        f"{name}: {replicates} replicates and {replicates * YEARS // 3} refits in {seconds:.0f} s; "
        f"{len(result.failures())} failed. A worker's peak memory: {early:.0f} MB after a quarter "
        f"of them, {late:.0f} MB after all."
    )
    print(result.estimation().round(3).to_string(index=False), flush=True)
    return seconds, late - early


def main():
    models = {"yearly": yearly_model, "skipjack": lambda: bdm.datasets.model("skipjack")}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=REPLICATES)
    parser.add_argument("--stock", choices=list(models))
    options, faults = parser.parse_args(), []
    for name in [options.stock] if options.stock else models:
        seconds, growth = measure(name, models[name](), options.replicates)
        if name == "yearly" and options.replicates == REPLICATES and seconds >= LIMIT_SECONDS:
            faults.append(f"The yearly stock is over its limit of {LIMIT_SECONDS} s.")
        if growth > MAX_GROWTH_MB:
            faults.append(f"On the {name} stock a worker grew by {growth:.0f} MB.")
    if faults:
        sys.exit(" ".join(faults))


if __name__ == "__main__":
    main()
