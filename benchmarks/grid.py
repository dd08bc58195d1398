"""Time the 3 x 3 skipjack grid of Edwards (2020), from a fresh process.

Run with ``python benchmarks/grid.py``. It fails if the whole takes 90 s or more, if a cell does
not converge, or if the grid compiles anything that a fit of another stock has not. The first run
after installing also compiles the kernel, which later runs load from disk.
"""

import sys
import time

from numba.core import event

import bayesbdm as bdm
from bayesbdm.sampler.limits import available_cores

LIMIT_SECONDS = 90.0


def compilations(recorder):
    return sum(happened.is_start for _, happened in recorder.buffer)


def main():
    started = time.perf_counter()
    with event.install_recorder("numba:compile") as first:
        bdm.fit(bdm.datasets.model("pomfret"), seed=1, progress=False)
    ready = time.perf_counter()
    with event.install_recorder("numba:compile") as later:
        model = bdm.datasets.model("skipjack")
        grid = bdm.grid(model, r_mean=[0.5, 0.6, 0.7], phi=[0.3, 0.4, 0.5], seed=1)
    ended = time.perf_counter()

    print(grid.table().to_string(float_format="{:,.2f}".format))
    summary = grid.summary()
    least_ess = summary[["ess_bulk", "ess_tail"]].min().min()
    print(f"\nLargest R-hat {summary['r_hat'].max():.3f}, least ESS {least_ess:.0f}")
    print(f"Start-up and a small fit: {ready - started:.1f} s, {compilations(first)} compiled")
    print(f"Nine skipjack fits: {ended - ready:.1f} s, {compilations(later)} compiled")
    print(f"In all: {ended - started:.1f} s on {available_cores()} cores")
    if not grid.converged:
        sys.exit("A cell did not converge.")
    if compilations(later):
        sys.exit("The grid compiled code of its own.")
    if ended - started >= LIMIT_SECONDS:
        sys.exit(f"The grid is over its limit of {LIMIT_SECONDS:g} s.")


if __name__ == "__main__":
    main()
