"""The commands that read a stock and fit it."""

from bayesbdm.cli.assessment import Assessment
from bayesbdm.cli.common import DEFAULT_OUT, Out, finish, with_options
from bayesbdm.cli.flags import assessment_flags, data_flags


@with_options(assessment=assessment_flags)
def fit(assessment: Assessment, out: Out = DEFAULT_OUT) -> None:
    """Fit a stock, and write its summary, checks, Kobe plot and draws."""
    names = ["summary.csv", "checks.csv", "kobe.png", "fit.nc"]
    assessment.prepare(out, names)
    print(assessment.model, end="\n\n", flush=True)

    from bayesbdm import diagnostics, inference, plot
    from bayesbdm.plot.style import save
    from bayesbdm.results.standing import Standing
    from bayesbdm.tables import write_csv

    result = inference.fit(assessment.model, **assessment.sampler)
    checks = diagnostics.check(result)
    print(result, checks, sep="\n\n")
    result.save(out / "fit.nc")
    write_csv(Standing(result).summary(0.9), out / "summary.csv")
    write_csv(checks.table, out / "checks.csv")
    save(plot.kobe(result), out / "kobe.png")
    finish(out, names + assessment.record(out), checks.passed)


@with_options(assessment=data_flags)
def data(assessment: Assessment) -> None:
    """Print a stock's table as it was understood, as CSV."""
    from bayesbdm.tables import print_csv

    print_csv(assessment.stock.to_frame())
