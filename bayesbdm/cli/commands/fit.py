"""The commands that read a stock and fit it."""

import bayesbdm as bdm
from bayesbdm.cli.flags import only
from bayesbdm.cli.run import Run, command
from bayesbdm.cli.settings import ASSESSMENT, REPORT, STOCK
from bayesbdm.errors import warn

_DRIVERS = ("drivers.csv", "drivers.png")


@command(ASSESSMENT, only(REPORT, "drivers"))
def fit(run: Run) -> bool:
    """Fit a stock, and write its summary, checks, Kobe plot, draws and drivers."""
    tested = run.assessment.switch("report", "drivers") is not False
    run.prepare("summary.csv", "checks.csv", "kobe.png", "fit.nc", *_DRIVERS * tested)
    print(run.assessment.model, end="\n\n", flush=True)

    from bayesbdm.results.result import POINTER
    from bayesbdm.results.standing import Standing

    result = bdm.fit(run.assessment.model, **run.assessment.sampler)
    checks = bdm.check(result)
    run.write({"fit.nc": result})  # first, so that the draws outlive a failure in the rest
    run.write({"summary.csv": Standing(result).summary(0.9), "checks.csv": checks.table})
    run.write({"kobe.png": bdm.plot.kobe(result)})
    shown = result.display()
    if tested and result.converged:
        found = bdm.drivers(result, progress=run.assessment.sampler.get("progress"))
        run.write(dict(zip(_DRIVERS, (found.runs, bdm.plot.drivers(found)), strict=True)))
        remarks = [found.sentence() if line == POINTER else line for line in shown.remarks]
        shown = shown._replace(remarks=remarks)
    elif (run.out / _DRIVERS[0]).exists():
        warn(f"{' and '.join(_DRIVERS)} in {run.out} are from an earlier run.")
    print(shown.as_text(), checks, sep="\n\n")
    return checks.passed


@command(STOCK)
def data(run: Run) -> None:
    """Print a stock's table as it was understood, as CSV."""
    from bayesbdm.tables import print_csv

    print_csv(run.assessment.stock.to_frame())
