"""The commands that read a stock and fit it."""

import bayesbdm as bdm
from bayesbdm.cli.run import Run, command
from bayesbdm.cli.settings import ASSESSMENT, STOCK


@command(ASSESSMENT)
def fit(run: Run) -> bool:
    """Fit a stock, and write its summary, checks, Kobe plot and draws."""
    run.prepare("summary.csv", "checks.csv", "kobe.png", "fit.nc")
    print(run.assessment.model, end="\n\n", flush=True)

    from bayesbdm.results.standing import Standing

    result = bdm.fit(run.assessment.model, **run.assessment.sampler)
    checks = bdm.check(result)
    print(result, checks, sep="\n\n")
    run.write({"fit.nc": result})  # first, so that the draws outlive a failure in the rest
    run.write({"summary.csv": Standing(result).summary(0.9), "checks.csv": checks.table})
    run.write({"kobe.png": bdm.plot.kobe(result)})
    return checks.passed


@command(STOCK)
def data(run: Run) -> None:
    """Print a stock's table as it was understood, as CSV."""
    from bayesbdm.tables import print_csv

    print_csv(run.assessment.stock.to_frame())
