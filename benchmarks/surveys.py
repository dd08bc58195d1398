"""Convergence and cost on stocks with ordinary survey data, and the fast approximation's misses."""

import time

import numpy as np
import pandas as pd
from common import SHARED, conclude, warm_up
from truth import arguments, cases, cmsy_cases, fitted

import bayesbdm as bdm
from bayesbdm.errors import quietly


def cpu_seconds(model):
    started = time.process_time()
    fit = bdm.fit(model, seed=1, cores=1, progress=False)
    return time.process_time() - started, fit


def two_modes():
    """Return the swordfish model whose posterior has a second, overfished mode."""
    from bayesbdm.cli.assessment import read_source

    with quietly():
        return read_source(str(SHARED / "cases" / "swordfish_two_modes.toml")).model


def main():
    options = arguments(__doc__, ["plain", "recommended", "jabba", "spict"])
    sets = {"survey": cases("first"), "cmsy": dict(list(cmsy_cases().items())[:: options.every])}
    rows = [
        {"method": method, "set": label}
        | {k: np.asarray(v).item() for k, v in (result or {}).items() if not np.ndim(v)}
        for method in options.methods
        for label, named in sets.items()
        for result in fitted(method, named, label, options).values()
    ]
    fits = pd.DataFrame(rows).assign(converged=lambda t: t["converged"].eq(True))
    fits = fits.assign(clean=fits["divergences"] == 0, once=fits["runs"] == 1)
    groups = fits.groupby(["method", "set"])
    cost = groups["cpu_s"].describe(percentiles=[0.5, 0.95])[["count", "50%", "95%", "max"]]
    print(groups[["converged", "clean", "once"]].mean().join(cost).round(3).to_string())
    plain = fits[fits["method"] == "plain"]
    passed = plain["laplace_passed"].eq(True)
    misled = (passed & (plain["laplace_error"] > 0.07)).mean()
    warm_up()
    seconds, swordfish = cpu_seconds(two_modes())
    cpu = fits["cpu_s"]
    missed = f"the approximation passes on {passed.mean():.0%}, and while wrong on under 1%"
    conclude(
        {
            f"99% converge: {fits['converged'].mean():.1%}": fits["converged"].mean() >= 0.99,
            f"90% have no divergence: {fits['clean'].mean():.1%}": fits["clean"].mean() >= 0.9,
            f"median at most 2 CPU s: {cpu.median():.1f}": cpu.median() <= 2,
            f"95% at most 8 CPU s: {cpu.quantile(0.95):.1f}": cpu.quantile(0.95) <= 8,
            f"none over 60 CPU s: {cpu.max():.0f}": cpu.max() <= 60,
            f"two modes converge in 20 CPU s: {seconds:.0f}": swordfish.converged and seconds < 20,
            f"{missed}: {misled:.1%}": misled < 0.01,
        }
    )


if __name__ == "__main__":
    main()
