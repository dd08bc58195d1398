"""The flags that describe an assessment. Each overrides the same setting in a TOML file."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bayesbdm.cli.assessment import Assessment, read_source
from bayesbdm.cli.common import with_options
from bayesbdm.errors import InputError


def option(panel: str, text: str, *names: str) -> Any:
    """Return a flag that the help lists under a heading."""
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=False)


def stated(**values: Any) -> dict[str, Any]:
    """Return the values of the flags that were given."""
    return {name: value for name, value in values.items() if value not in (None, [])}


def _roles(pairs: list[str] | None) -> dict[str, str] | None:
    if not pairs:
        return None
    if not all("=" in pair for pair in pairs):
        raise InputError("--column takes HEADER=ROLE, such as --column Trawl=catch.")
    return {header: role for header, _, role in (pair.rpartition("=") for pair in pairs)}


def rows_wanted(pairs: list[str] | None) -> dict[str, list[str]] | None:
    """Return the values of --where by header."""
    where: dict[str, list[str]] = {}
    for header, equals, value in (pair.partition("=") for pair in pairs or []):
        if not equals:
            raise InputError('--where takes HEADER=VALUE, such as --where "stock=Blue fish".')
        where.setdefault(header, []).append(value)
    return where or None


WhereFlag = Annotated[
    list[str] | None, option("Data", "HEADER=VALUE: read only those rows; repeatable.")
]


def data_flags(
    source: Annotated[
        str, typer.Argument(help="A data file, an assessment's TOML file, or a bundled data set.")
    ],
    since: Annotated[int | None, option("Data", "The first year to use.")] = None,
    until: Annotated[int | None, option("Data", "The last year to use.")] = None,
    index: Annotated[list[str] | None, option("Data", "An index to use; repeat for more.")] = None,
    name: Annotated[str | None, option("Data", "The stock's name.")] = None,
    unit: Annotated[str | None, option("Data", "The catch's unit, as a label.")] = None,
    column: Annotated[
        list[str] | None, option("Data", "HEADER=ROLE, where a header does not tell; repeatable.")
    ] = None,
    where: WhereFlag = None,
    missing: Annotated[
        list[str] | None, option("Data", "A code for a missing index value, such as 0; repeatable.")
    ] = None,
    sheet: Annotated[str | None, option("Data", "The workbook's sheet, by name.")] = None,
    decimal: Annotated[str | None, option("Data", "The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, option("Data", "The text encoding, such as cp1250.")] = None,
    cpue: Annotated[
        Path | None, option("Data", "JABBA's CPUE table. SOURCE is then its catch table.")
    ] = None,
    se: Annotated[Path | None, option("Data", "JABBA's table of standard errors.")] = None,
) -> Assessment:
    """Return the source's settings, with the flags about its data applied."""
    assessment = read_source(source)
    for key, path in stated(cpue=cpue, se=se).items():
        assessment.table("data")[key] = str(path.expanduser().absolute())
    assessment.table("data").update(
        stated(since=since, until=until, indices=index, name=name, unit=unit),
        **stated(columns=_roles(column), sheet=sheet, decimal=decimal, encoding=encoding),
        **stated(where=rows_wanted(where), missing=missing),
    )
    return assessment


def model_flags(
    preset: Annotated[
        str | None, option("Model", "recommended (best for your own data), jabba or spict.")
    ] = None,
    age_at_maturity: Annotated[
        float | None, option("Model", "In years, for the recommended preset.")
    ] = None,
    order: Annotated[
        str | None, option("Model", "The taxonomic order, for the recommended preset.")
    ] = None,
    r_mean: Annotated[
        float | None, option("Model", "The mean of r's lognormal prior, a year.")
    ] = None,
    r_median: Annotated[float | None, option("Model", "Its median, in place of the mean.")] = None,
    r_sdlog: Annotated[float | None, option("Model", "Its SD on the log scale.")] = None,
    r_prior: Annotated[
        str | None,
        option(
            "Model", "A named prior: high, medium, low, very_low...", "--r-prior", "--resilience"
        ),
    ] = None,
    library: Annotated[
        list[Path] | None, option("Model", "A TOML file of your own named priors.")
    ] = None,
    production: Annotated[
        str | None, option("Model", "hybrid (default), schaefer, fox, pella_tomlinson or fletcher.")
    ] = None,
    phi: Annotated[float | None, option("Model", "Bmsy/K; by default 0.4.")] = None,
    k_range: Annotated[
        tuple[float, float] | None, option("Model", "The ends of K's log-uniform prior.")
    ] = None,
    sigma_obs: Annotated[float | None, option("Model", "The log-scale SD of every index.")] = None,
    sigma_process: Annotated[float | None, option("Model", "Fix the process SD, a step.")] = None,
    initial_depletion: Annotated[float | None, option("Model", "B/K at the start.")] = None,
) -> dict[str, Any]:
    """Return the flags about the model that were given."""
    return stated(**locals())


def sampler_flags(
    seed: Annotated[
        int | None, option("Sampler", "By default a new one, which is recorded.")
    ] = None,
    draws: Annotated[
        int | None, option("Sampler", "Draws for each chain; by default 1000.")
    ] = None,
    tune: Annotated[int | None, option("Sampler", "Warm-up draws for each chain.")] = None,
    chains: Annotated[int | None, option("Sampler", "By default 4.")] = None,
    cores: Annotated[int | None, option("Sampler", "Chains to run at once.")] = None,
    target_accept: Annotated[float | None, option("Sampler", "By default 0.8.")] = None,
    method: Annotated[str | None, option("Sampler", "nuts (default) or laplace.")] = None,
    time_limit: Annotated[
        float | None, option("Sampler", "Seconds after which a fit is stopped; a study goes on.")
    ] = None,
    progress: Annotated[bool | None, option("Sampler", "By default, in a terminal.")] = None,
) -> dict[str, Any]:
    """Return the flags about sampling that were given."""
    return stated(**locals())


def _r_prior(flags: dict[str, Any], assessment: Assessment) -> Any:
    """Return r's prior. A centre or a spread alone changes that part of a lognormal in the file."""
    from bayesbdm import priors

    parts = {key: flags[f"r_{key}"] for key in ("mean", "median", "sdlog") if f"r_{key}" in flags}
    if not parts:
        return flags.get("r_prior")
    if "r_prior" in flags or {"mean", "median"} <= set(parts):
        raise InputError("Give --r-prior alone, or --r-sdlog with one of --r-mean and --r-median.")
    if len(parts) == 1:
        written = assessment.table("model").get("r")
        old = written and priors.from_dict(written, assessment.library or None, parameter="r")
        if not isinstance(old, priors.LogNormal):
            raise InputError("r's prior needs both --r-mean (or --r-median) and --r-sdlog.")
        centre = {"mean": old.mean} if "mean" in old.given_arguments else {"median": old.median}
        parts = (centre if "sdlog" in parts else {"sdlog": old.sdlog}) | parts
    return {"distribution": "lognormal", **parts}


@with_options(assessment=data_flags, model=model_flags, sampler=sampler_flags)
def assessment_flags(
    assessment: Assessment, model: dict[str, Any], sampler: dict[str, Any]
) -> Assessment:
    """Return the source's settings, with every flag applied."""
    settings = assessment.table("model")
    assessment.library += model.get("library", [])
    if model.get("production", "").lower() in ("schaefer", "fox"):
        settings.pop("phi", None)  # the file's phi went with the file's curve
    plain: tuple[str, ...] = (
        "production",
        "phi",
        "sigma_obs",
        "sigma_process",
        "initial_depletion",
    )
    plain += ("preset", "age_at_maturity", "order")
    settings |= stated(**{name: model.get(name) for name in plain}, r=_r_prior(model, assessment))
    if "k_range" in model:
        lower, upper = model["k_range"]
        settings["K"] = {"distribution": "loguniform", "lower": lower, "upper": upper}
    assessment.table("fit").update(sampler)
    return assessment
