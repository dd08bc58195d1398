"""The whole command's time and memory, cold and warm, and the gain from a second core.

Cold means that nothing has been compiled by numba. It runs on Linux and macOS.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from common import conclude, warm_up

import bayesbdm as bdm


def command(*arguments, cache):
    """Return the seconds and the peak megabytes of one run."""
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "bayesbdm", *arguments],
        stdout=subprocess.DEVNULL,
        env=os.environ | {"NUMBA_CACHE_DIR": cache},
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"bayesbdm {' '.join(arguments)} failed.")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - started, megabytes


def sampling_seconds(cores):
    model, times = bdm.datasets.model("skipjack"), []
    for seed in (1, 2, 3):
        started = time.perf_counter()
        bdm.fit(model, seed=seed, cores=cores, progress=False)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def main():
    with tempfile.TemporaryDirectory() as folder:
        fit = ("fit", "skipjack", "--no-drivers", "--seed", "1", "--out", f"{folder}/results")
        cold, cold_memory = command(*fit, cache=folder)
        warm, memory = sorted(command(*fit, cache=folder) for _ in range(3))[1]
        helping = statistics.median(command("--help", cache=folder)[0] for _ in range(7))
    warm_up()
    one, two = sampling_seconds(1), sampling_seconds(2)
    conclude(
        {
            f"cold under 60 s: {cold:.1f} ({cold_memory:.0f} MB)": cold < 60,
            f"warm under 20 s: {warm:.1f}": warm < 20,
            f"warm under 1 GB: {memory:.0f} MB": memory < 1000,
            f"--help under 0.5 s: {helping:.2f}": helping < 0.5,
            f"two cores 1.6 times one: {one:.2f} s / {two:.2f} s = {one / two:.2f}": one / two
            >= 1.6,
        }
    )


if __name__ == "__main__":
    main()
