"""The commands that give catch advice and evaluate procedures."""

from __future__ import annotations

import dataclasses
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from bayesbdm.cli.assessment import Assessment
from bayesbdm.cli.commands.projection import (
    BIOMASS_LIMITS,
    BLimit,
    DepletionLimit,
    Interim,
    SavedFit,
    numbers,
    override,
    pick,
    start,
)
from bayesbdm.cli.common import DEFAULT_OUT, Out, finish, with_options, write_results
from bayesbdm.cli.flags import assessment_flags, option, stated
from bayesbdm.cli.workers import Workers, worker_flags
from bayesbdm.errors import InputError, unknown_name

if TYPE_CHECKING:
    from bayesbdm.management import Advice, Evaluation, Procedure, Rule, Tuning
    from bayesbdm.management.population import Source

_RULE_HELP = (
    "iotc1602, hockey_stick, ices_fractile, constant_catch, constant_rate, index_rule, rfb, rb or "
    'chr, with any parameters: "hockey_stick threshold=0.8 max_change=0.2".'
)
_PROCEDURE = ("every", "estimator", "draws", "previous", "strict")
_JUDGING = ("period", *BIOMASS_LIMITS)
_TUNING = ("procedure", "parameter", "between", "target", "statistic", "tolerance")
_OPERATING = (
    *("sigma_process", "rho", "productivity", "indices", "index_sd", "creep", "hyperstability"),
    *("lag", "overshoot", "implementation_sd", "max_exploitation", "interim_catch"),
    "seasonal_pattern",
)


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _as_table(given: Any) -> dict[str, Any]:
    """Return a rule's table, from that or from text such as "hockey_stick threshold=0.8"."""
    if isinstance(given, Mapping) and "rule" in given:
        return dict(given)
    if isinstance(given, str) and given.split():
        name, *pairs = given.split()
        if all("=" in pair for pair in pairs):
            split = [pair.split("=", 1) for pair in pairs]
            return {"rule": name} | {key: _value(text) for key, text in split}
    raise InputError(f"Cannot read the rule {given!r}. Give {_RULE_HELP}")


def _with_none(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Read "none", which TOML has no value for."""
    return {key: None if value in ("none", "None") else value for key, value in settings.items()}


def _rule(given: Any, others: tuple[str, ...] = ()) -> Rule:
    from bayesbdm.management.rules import RULES

    table = _with_none(_as_table(given))
    name = str(table.pop("rule")).lower().replace("-", "_")
    if name not in RULES:
        raise unknown_name("rule", name, RULES)
    kind: Any = RULES[name]
    fields = {field.name: field for field in dataclasses.fields(kind)}
    for key in table:
        if key not in (*fields, *others):
            raise unknown_name(f"parameter of {name}", key, [*fields, *others])
    for key, field in fields.items():
        if field.default is dataclasses.MISSING and key not in table:
            raise InputError(f'The rule {name} needs {key}, as in "{name} {key}=...".')
    return kind(**pick(table, tuple(fields)))


def advice_rule(assessment: Assessment) -> Rule:
    """Return the rule in ``[advise]``."""
    if "rule" not in assessment.table("advise"):
        raise InputError(f"Give --rule, or rule under [advise]: {_RULE_HELP}")
    return _rule(assessment.table("advise")["rule"])


def advice_from(assessment: Assessment, fit: Source) -> Advice:
    """Return the advice that ``[advise]`` describes. Its seed is the fit's by default."""
    from bayesbdm.management import advise

    settings = {"seed": assessment.sampler["seed"]} | assessment.table("advise")
    settings["rule"] = advice_rule(assessment)
    return advise(fit, **settings)


def procedures_from(assessment: Assessment) -> dict[str, Procedure]:
    """Return the procedures in ``[mse]``. Its `every` and `estimator` are their defaults."""
    from bayesbdm.management import Procedure

    settings, procedures = assessment.table("mse"), {}
    given = settings.get("procedures")
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"Give --rule, or a table [mse.procedures] of them by name: {_RULE_HELP}")
    for name, one in given.items():
        rule = _rule(one, _PROCEDURE)
        defaults = pick(settings, ("every", "estimator") if rule.needs_fit else ("every",))
        procedures[name] = Procedure(rule, **defaults | pick(_as_table(one), _PROCEDURE))
    if "estimator" in settings and not any(one.rule.needs_fit for one in procedures.values()):
        raise InputError("None of these rules needs an estimate. Leave the estimator out.")
    return procedures


def _tuning_settings(assessment: Assessment, procedures: Mapping[str, Any]) -> dict[str, Any]:
    given = assessment.table("mse").get("tune", {})
    if not isinstance(given, Mapping):
        raise InputError("tune must be a table, headed [mse.tune].")
    for key in given:
        if key not in _TUNING:
            raise unknown_name("key in [mse.tune]:", key, _TUNING)
    if given and not set(_TUNING[:4]) <= set(given):
        raise InputError("[mse.tune] needs procedure, parameter, between and target.")
    if given and str(given["procedure"]) not in procedures:
        raise unknown_name("procedure to tune", given["procedure"], procedures)
    return dict(given)


def evaluation_options(assessment: Assessment) -> dict[str, Any]:
    """Return the period and limit in ``[mse]``, for an evaluation's performance.

    Without a limit there, it is that of ``[project]``.
    """
    own = pick(assessment.table("mse"), _JUDGING)
    if own.keys() & set(BIOMASS_LIMITS):
        return own
    return own | pick(assessment.table("project"), BIOMASS_LIMITS)


def evaluation_from(
    assessment: Assessment, fit: Source, *, folder: Path | None = None, executor: Any = None
) -> tuple[Evaluation, Tuning | None]:
    """Return the evaluation that ``[mse]`` describes, after any tuning, and that tuning."""
    from bayesbdm.arguments import whole
    from bayesbdm.management import OperatingModel, evaluate, tune
    from bayesbdm.management.evaluation import checked_period
    from bayesbdm.management.limits import biomass_limit

    settings, procedures = assessment.table("mse"), procedures_from(assessment)
    operating = OperatingModel(fit, **_with_none(pick(settings, _OPERATING)))
    managed = range(operating.start, operating.start + whole("years", settings.get("years", 30), 1))
    checked_period(settings.get("period"), managed)  # before the long work, not after it
    biomass_limit(settings.get("b_limit"), settings.get("depletion_limit"))
    run = {"seed": assessment.sampler["seed"]} | pick(settings, ("years", "replicates", "seed"))
    run |= {"folder": folder, "executor": executor, **pick(assessment.sampler, ("progress",))}
    tuning = None
    if wanted := _tuning_settings(assessment, procedures):
        name = str(wanted.pop("procedure"))
        tuning = tune(
            operating, procedures[name], **wanted, **evaluation_options(assessment), **run
        )
        procedures[name] = tuning.procedure
    return evaluate(operating, procedures, **run), tuning


def advice_flags(
    rule: Annotated[str | None, option("Advice", _RULE_HELP)] = None,
    years: Annotated[int | None, option("Advice", "The years of advice; by default 3.")] = None,
    previous: Annotated[
        float | None, option("Advice", "The limit in force; by default the last catch.")
    ] = None,
    interim_catch: Interim = None,
) -> dict[str, Any]:
    """Return the flags about the advice that were given."""
    interim = numbers("--interim-catch", interim_catch)
    return stated(rule=rule, years=years, previous=previous, interim_catch=interim)


@with_options(assessment=assessment_flags, flags=advice_flags)
def advise(
    assessment: Assessment, flags: dict[str, Any], saved: SavedFit = None, out: Out = DEFAULT_OUT
) -> None:
    """Apply a harvest control rule to a stock, and write the catch limits and their risks."""
    assessment.table("advise").update(flags)
    advice_rule(assessment)
    names = ["advice.csv", "rule.png"]
    fit = start(assessment, saved, "advise", out, names)

    from bayesbdm import plot

    advice = advice_from(assessment, fit)
    print(advice)
    write_results(out, {"advice.csv": advice.summary(), "rule.png": plot.control_rule(advice)})
    finish(out, names + assessment.record(out), advice.converged)


def _truth(text: str) -> Any:
    return option("Operating model", text)


def mse_flags(
    rule: Annotated[list[str] | None, option("Evaluation", f"Repeatable. {_RULE_HELP}")] = None,
    years: Annotated[int | None, option("Evaluation", "By default 30.")] = None,
    replicates: Annotated[int | None, option("Evaluation", "By default 200.")] = None,
    every: Annotated[
        int | None, option("Evaluation", "Years between refits; by default 3.")
    ] = None,
    estimator: Annotated[
        str | None, option("Evaluation", "laplace (default), nuts or perfect.")
    ] = None,
    lag: Annotated[int | None, _truth("Years between data and limit; by default 1.")] = None,
    rho: Annotated[float | None, _truth("Autocorrelation of process error, a step.")] = None,
    index_sd: Annotated[float | None, _truth("The log-scale SD of new index values.")] = None,
    creep: Annotated[float | None, _truth("Yearly gain in catchability: 0.02.")] = None,
    hyperstability: Annotated[float | None, _truth("The indices' power of biomass.")] = None,
    overshoot: Annotated[float | None, _truth("Mean excess of catch over limit: 0.2.")] = None,
    implementation_sd: Annotated[float | None, _truth("Log-scale SD of that catch.")] = None,
    interim_catch: Interim = None,
    b_limit: BLimit = None,
    depletion_limit: DepletionLimit = None,
) -> dict[str, Any]:
    """Return the flags about the evaluation that were given."""
    flags = stated(**locals())
    if interim_catch:
        flags["interim_catch"] = numbers("--interim-catch", interim_catch)
    if rule:
        if len(set(rule)) < len(rule):
            raise InputError("The same --rule is given twice. Remove one.")
        flags["procedures"] = {text: text for text in flags.pop("rule")}
    return flags


def _write_evaluation(result: Evaluation, options: dict[str, Any], out: Path) -> None:
    from bayesbdm import plot

    results = {
        "performance.csv": result.performance(**options),
        "estimation.csv": result.estimation(),
        "failures.csv": result.failures(),
        "mse.csv": result.summary(),
        "tradeoff.png": plot.tradeoff(result, **options),
        "mse.png": plot.mse_trajectories(result),
        "kobe-over-time.png": plot.kobe_over_time(result),
    }
    write_results(out, results)


@with_options(assessment=assessment_flags, flags=mse_flags, workers=worker_flags)
def mse(
    assessment: Assessment,
    flags: dict[str, Any],
    workers: Workers,
    saved: SavedFit = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Test harvest control rules in a closed loop. A rerun into the same folder resumes."""
    from bayesbdm.studies.runner import study_seed
    from bayesbdm.tables import write_csv

    override(assessment.table("mse"), flags, BIOMASS_LIMITS)
    tuned = bool(_tuning_settings(assessment, procedures_from(assessment)))
    names = ["performance.csv", "estimation.csv", "failures.csv", "mse.csv"]
    names += ["tuning.csv"] * tuned + ["tradeoff.png", "mse.png", "kobe-over-time.png"]
    sampler, folder = assessment.table("fit"), out / "replicates"
    if saved is None:  # without a seed, a rerun takes the last one, and so the same fit
        sampler["seed"] = study_seed(sampler.get("seed"), folder / "fit")
    with workers.executor() as executor:
        fit = start(assessment, saved, "mse", out, names)
        result, tuning = evaluation_from(assessment, fit, folder=folder, executor=executor)
    options = evaluation_options(assessment)
    if tuning is not None:
        print(tuning, end="\n\n")
        write_csv(tuning.trials, out / "tuning.csv")
    print(result.display(**options).as_text())
    _write_evaluation(result, options, out)
    finish(
        out, names + assessment.record(out), result.converged and (not tuning or tuning.converged)
    )
