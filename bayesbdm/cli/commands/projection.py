"""The command that projects a stock, and what the management commands share."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayesbdm.cli.assessment import Assessment
from bayesbdm.cli.common import DEFAULT_OUT, Out, finish, with_options
from bayesbdm.cli.flags import assessment_flags, option, stated
from bayesbdm.errors import InputError, warn

if TYPE_CHECKING:
    from bayesbdm.management import Projection
    from bayesbdm.management.population import Source
    from bayesbdm.results import Fit

SavedFit = Annotated[
    Path | None,
    typer.Option("--fit", help="A saved fit of this same model, to use without refitting."),
]
SCENARIOS = ("catch", "relative_catch", "harvest_rate", "h_over_hmsy", "schedule")
REFERENCES = ("reference_catch", "reference_years")
BIOMASS_LIMITS = ("b_limit", "depletion_limit")
LIMITS = (*BIOMASS_LIMITS, "h_limit")


def numbers(flag: str, texts: list[str] | None) -> list[float] | None:
    """Return the numbers of a flag that is repeated, or that lists them between commas."""
    parts = [part.strip() for text in texts or [] for part in text.split(",")]
    if any(len(part) == 3 and part.isdecimal() and part[0] == "0" for part in parts):
        raise InputError(f"In {flag}, commas part the values. Write 400000, not 400,000.")
    for text in texts or []:
        if re.fullmatch(r"[0-9]{1,3}(,[0-9]{3})+", text.strip()):
            warn(
                f"In {flag}, commas part the values, so {text} was read as "
                f"{' and '.join(text.split(','))}. For one value, write {text.replace(',', '')}."
            )
    try:
        return [float(part) for part in parts] or None
    except ValueError:
        raise InputError(f"{flag} takes numbers such as 100,200, not {texts}.") from None


def override(table: dict[str, Any], flags: dict[str, Any], *groups: tuple[str, ...]) -> None:
    """Apply flags to a table. A flag displaces the file's other ways to say the same thing."""
    for group in groups:
        if flags.keys() & set(group):
            for key in group:
                table.pop(key, None)
    table.update(flags)


def pick(table: dict[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    """Return those of some settings that a table has."""
    return {key: table[key] for key in keys if key in table}


def load_fit(assessment: Assessment, saved: Path, table: str) -> Fit:
    """Load the model's fit, and record its settings. A seed that it cannot use goes to `table`."""
    from bayesbdm import Fit, load

    fit = load(saved)
    if not isinstance(fit, Fit) or fit.model != assessment.model:
        raise InputError(
            f"{saved} is not a fit of these data and settings. Give the assessment.toml that was "
            "written beside it as SOURCE, or leave --fit out to fit again."
        )
    sampler = assessment.table("fit")
    used = {"method": fit.method, **fit.record.settings}
    for key in ("method", "draws", "tune", "chains", "target_accept"):
        if key in sampler and sampler[key] != used.get(key):
            raise InputError(f"{key} cannot act on a saved fit. Leave out that or --fit.")
    if sampler.get("seed", fit.seed) != fit.seed:
        assessment.table(table)["seed"] = sampler["seed"]
    sampler.update(used, seed=fit.seed)
    return fit


def start(
    assessment: Assessment, saved: Path | None, table: str, out: Path, names: list[str]
) -> Fit:
    """Check that the results can be written, and return the saved fit or a new one."""
    from bayesbdm import inference

    loaded = None if saved is None else load_fit(assessment, saved, table)
    assessment.prepare(out, names)
    fit = loaded or inference.fit(assessment.model, **assessment.sampler)
    for caveat in fit.caveats():
        print(f"CAUTION: {caveat}")
    return fit


def projection_from(assessment: Assessment, fit: Source) -> Projection:
    """Return the projection that ``[project]`` describes. Its seed is the fit's by default."""
    from bayesbdm.management import project

    settings = {"seed": assessment.sampler["seed"]} | assessment.table("project")
    return project(fit, **{key: settings[key] for key in settings if key not in LIMITS})


def projection_limits(assessment: Assessment) -> dict[str, Any]:
    """Return the limits in ``[project]``. Without one on biomass, take that of ``[mse]``."""
    own = pick(assessment.table("project"), LIMITS)
    return (
        own
        if own.keys() & set(BIOMASS_LIMITS)
        else own | pick(assessment.table("mse"), BIOMASS_LIMITS)
    )


def _flag_here(text: str) -> Any:
    return option("Projection", text)


Interim = Annotated[
    list[str] | None, option("Interim", "The catch of each year between the data and management.")
]
BLimit = Annotated[float | None, option("Limits", "As a multiple of Bmsy; by default 0.5.")]
DepletionLimit = Annotated[float | None, option("Limits", "That limit as a share of K instead.")]


def projection_flags(
    catch: Annotated[list[str] | None, _flag_here("Constant yearly catches: 100,200.")] = None,
    relative_catch: Annotated[
        list[str] | None, _flag_here("Multiples of the reference catch; by default 0.6 to 1.4.")
    ] = None,
    harvest_rate: Annotated[list[str] | None, _flag_here("Constant rates, a year.")] = None,
    h_over_hmsy: Annotated[list[str] | None, _flag_here("Multiples of Hmsy.")] = None,
    years: Annotated[int | None, _flag_here("Years after the interim; by default 10.")] = None,
    reference_catch: Annotated[float | None, _flag_here("By default the last year's.")] = None,
    reference_years: Annotated[int | None, _flag_here("Or the mean of so many years.")] = None,
    rho: Annotated[float | None, _flag_here("Autocorrelation of process error, a step.")] = None,
    interim_catch: Interim = None,
    b_limit: BLimit = None,
    depletion_limit: DepletionLimit = None,
    h_limit: Annotated[
        float | None, option("Limits", "As a multiple of Hmsy; by default 1.3.")
    ] = None,
) -> dict[str, Any]:
    """Return the flags about the projection that were given."""
    flags = stated(**locals())
    for name, value in flags.items():
        if isinstance(value, list):
            flags[name] = numbers(f"--{name.replace('_', '-')}", value)
    return flags


@with_options(assessment=assessment_flags, flags=projection_flags)
def project(
    assessment: Assessment, flags: dict[str, Any], saved: SavedFit = None, out: Out = DEFAULT_OUT
) -> None:
    """Project a stock under several scenarios, and write its Kobe II strategy matrices."""
    override(assessment.table("project"), flags, SCENARIOS, REFERENCES, BIOMASS_LIMITS)
    matrices = [
        f"matrix-{layout}.{kind}" for layout in ("iotc", "iccat") for kind in ("csv", "png")
    ]
    names = ["projection.csv", "risk.csv", "projection.png", *matrices]
    fit = start(assessment, saved, "project", out, names)

    from bayesbdm import plot
    from bayesbdm.plot.style import save
    from bayesbdm.tables import write_csv

    result = projection_from(assessment, fit)
    limits = projection_limits(assessment)
    write_csv(result.risk(**limits), out / "risk.csv")
    write_csv(result.summary(), out / "projection.csv")
    print(result)
    save(plot.projection(result), out / "projection.png")
    for layout, options in {"iotc": limits, "iccat": {}}.items():
        write_csv(result.strategy_matrix(layout, **options), out / f"matrix-{layout}.csv")
        save(plot.strategy_matrix(result, layout, **options), out / f"matrix-{layout}.png")
    finish(out, names + assessment.record(out), result.converged)
