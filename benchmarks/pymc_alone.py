"""Check the kernel against pm.sample on the plain PyMC model, on albacore.

Give the names of some models to run only those. The NUTS is nutpie's, or with --own PyMC's own.
With --compile, time the compilation instead.
"""

import os
import sys

import numpy as np
import pandas as pd
from common import SHARED, conclude

import bayesbdm as bdm
from bayesbdm.compat import compiling_quietly, quiet_import
from bayesbdm.results.record import Record

pm = quiet_import("pymc")

SETTINGS = {"draws": 4000, "tune": 1000, "chains": 4, "target_accept": 0.95}


def models():
    from reference_cases import bdm_case
    from spict import model_of

    plain = bdm_case(SHARED, "albio_phi040")[0]
    return {
        "plain": plain,
        "recommended": bdm.presets.recommended(plain.stock, r=plain.r, edition=2),
        "jabba": bdm.presets.jabba(plain.stock),
        "spict": model_of(plain.stock, plain.r.median),
    }


def cpu_seconds():
    """Return the CPU time so far, with that of the C compiler."""
    return sum(os.times()[:4])


def compile_seconds(built):
    """Return the time to compile the log density and its gradient, and to call them once."""
    started = cpu_seconds()
    function = built.logp_dlogp_function(ravel_inputs=True)
    function.set_extra_values({})
    function(np.hstack(list(built.initial_point().values())))
    return cpu_seconds() - started


def compared(model, built):
    from reference_cases import largest_difference

    started, names = cpu_seconds(), built.stock_graphs[0].stored_names
    sampler = "pymc" if "--own" in sys.argv else "nutpie"
    running = {"cores": 1, "random_seed": 1, "quiet": True, "compute_convergence_checks": False}
    trace = pm.sample(model=built, nuts_sampler=sampler, var_names=names, **running, **SETTINGS)
    seconds = cpu_seconds() - started
    values = {name: trace["posterior"][name].to_numpy() for name in names}
    statistics = {name: trace["sample_stats"][name].to_numpy() for name in ("diverging", "energy")}
    theirs = bdm.Fit(model, values, statistics, Record("pymc", 1))
    ours = bdm.fit(model, seed=1, draws=5000, cores=1, progress=False)
    medians = {"PyMC": theirs.summary()["median"], "kernel": ours.summary()["median"]}
    print(pd.DataFrame(medians).to_string(float_format="%.4g"))
    found = {criterion.name: criterion.value for criterion in theirs.criteria}
    return found | {"difference": largest_difference(theirs, ours), "sample_s": seconds}


def main():
    chosen, targets = set(sys.argv[1:]) - {"--compile", "--own"}, {}
    for name, model in models().items():
        if chosen and name not in chosen:
            continue
        built = model.to_pymc(coordinates="plain")
        with compiling_quietly():
            if "--compile" in sys.argv:
                row = {"compile_s": (seconds := compile_seconds(built))}
                targets[f"{name} compiles in under 30 s: {seconds:.0f}"] = seconds < 30
            else:
                gap = (row := compared(model, built))["difference"]
                targets[f"{name} is within 4 Monte Carlo SEs: {gap:.1f}"] = gap < 4
        print(name, {key: round(float(value), 3) for key, value in row.items()}, flush=True)
    conclude(targets)


if __name__ == "__main__":
    main()
