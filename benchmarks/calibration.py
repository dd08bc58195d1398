"""Simulation-based calibration of NUTS: the default model, each preset, and each option.

The yearly sets and the presets have South Atlantic albacore's catches and index years. The
quarterly sets have skipjack's from 1997 to 2016. The options are those of the tests, on their
simulated stock.
"""

import argparse
from pathlib import Path

import loky
from common import conclude, real_model
from small_models import OPTIONS, small_model

import bayesbdm as bdm
from bayesbdm import priors


def models():
    skipjack, albacore = bdm.datasets.model("skipjack"), real_model("polacheck_albacore")
    sd = priors.LogNormal(median=0.1, sdlog=0.3)
    sds = dict.fromkeys(("sigma_process", "sigma_fishing", "sigma_catch", "sigma_obs"), sd)
    start = priors.LogNormal(median=0.7, sdlog=0.3)
    spict = {
        "production": bdm.Schaefer(),
        "initial_depletion": start,
        "K": priors.LogUniform(100, 1e3),
    }
    # JABBA's prior on an index's SD reaches far below what a simulated value can hold.
    extra = bdm.ObservationError(extra=sd)
    recent = skipjack.stock.select(since=1997)
    found = {
        "albacore": albacore.replace(K=priors.LogUniform(100, 5000)),
        "skipjack": skipjack.replace(stock=recent, K=priors.LogUniform(1e6, 5e7)),
        "recommended": bdm.presets.recommended(albacore.stock, albacore.r),
        "jabba": bdm.presets.jabba(albacore.stock, albacore.r, observation=extra),
        "spict": bdm.presets.spict(albacore.stock, albacore.r, **sds, **spict),
    }
    options = {name: small_model(name) for name in OPTIONS}
    # The course of fishing can be simulated only for yearly data.
    options["a year's rate"] = small_model("a year's rate", fishing=None)
    return options | found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="by default, all the models")
    parser.add_argument("--replicates", type=int, default=300)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--plots", type=Path, help="a folder for the plots of the ranks")
    options, known, targets = parser.parse_args(), models(), {}
    pool = loky.get_reusable_executor(options.workers)
    for name in options.names or known:
        calibration = bdm.calibrate(known[name], options.replicates, seed=1, executor=pool)
        print(f"\n{name}\n{calibration}", flush=True)
        targets[f"{name}: uniform ranks and right coverage"] = calibration.summary()["passed"].all()
        if options.plots:
            figure = bdm.plot.calibration(calibration)
            figure.savefig(options.plots / f"{name.replace('/', '')}.png")
    conclude(targets)


if __name__ == "__main__":
    main()
