"""The commands that fit a model many times: a sensitivity grid, and a retrospective."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from bayesbdm.cli.assessment import Assessment
from bayesbdm.cli.common import DEFAULT_OUT, Out, finish, with_options, write_results
from bayesbdm.cli.flags import assessment_flags, option, stated
from bayesbdm.cli.workers import Workers, worker_flags
from bayesbdm.errors import InputError, unknown_name

if TYPE_CHECKING:
    from bayesbdm.results import Fit
    from bayesbdm.studies import Grid, Jackknife, Retrospective

FITS_FOLDER = "fits"
DEFAULT_PHI = (0.3, 0.4, 0.5)
DEFAULT_R_MULTIPLES = (0.8, 1.0, 1.2)

# The model's flags that take several values in `grid`, with each one's axis and type.
_AXIS_FLAGS: dict[str, tuple[str, type]] = {
    "r_mean": ("r_mean", float),
    "r_median": ("r_median", float),
    "r_sdlog": ("r_sdlog", float),
    "r_prior": ("r", str),
    "production": ("production", str),
    "phi": ("phi", float),
    "sigma_obs": ("sigma_obs", float),
    "sigma_process": ("sigma_process", float),
    "initial_depletion": ("initial_depletion", float),
}


def _values(flag: str, kind: type, texts: list[str] | None) -> list[Any]:
    try:
        return [kind(part.strip()) for text in texts or [] for part in text.split(",")]
    except ValueError:
        name = flag.replace("_", "-")
        raise InputError(f"--{name} takes numbers such as 0.3,0.4, not {texts}.") from None


def grid_flags(indices: list[str] | None, **arguments: Any) -> Assessment:
    """Return the source's settings with every flag applied. Several values make an axis."""
    given = {flag: _values(flag, kind, arguments[flag]) for flag, (_, kind) in _AXIS_FLAGS.items()}
    for flag, values in given.items():
        # r has no default, so the model that is varied takes the first of its values.
        single = len(values) == 1 or (values and flag.startswith("r_"))
        arguments[flag] = values[0] if single else None
    assessment = assessment_flags(**arguments)
    table = assessment.table("grid")
    if indices:
        table["indices"] = [_values("indices", str, [names]) for names in indices]
    for flag, values in given.items():
        axis = _AXIS_FLAGS[flag][0]
        if len(values) > 1:
            table[axis] = values
        elif values:
            table.pop(axis, None)
    if not table.keys() - {"weights"}:
        table |= default_axes(assessment)
        if given["phi"]:
            table.pop("phi", None)
    return assessment


def _with_lists(signature: inspect.Signature) -> inspect.Signature:
    parameters = [
        p.replace(annotation=Annotated[list[str] | None, *p.annotation.__metadata__])
        if p.name in _AXIS_FLAGS
        else p
        for p in signature.parameters.values()
    ]
    text = "One set of indices, as cpue,survey; repeat for more."
    annotation = Annotated[list[str] | None, option("Grid", text)]
    kind = inspect.Parameter.KEYWORD_ONLY
    indices = inspect.Parameter("indices", kind, default=None, annotation=annotation)
    return signature.replace(parameters=[*parameters, indices])


vars(grid_flags)["__signature__"] = _with_lists(inspect.signature(assessment_flags))


def default_axes(assessment: Assessment) -> dict[str, list[float]]:
    """Return the axes of a grid for which none were given."""
    from bayesbdm.model.production import Shaped
    from bayesbdm.priors import LogNormal

    model, axes = assessment.model, {}
    if isinstance(model.production, Shaped):
        axes["phi"] = list(DEFAULT_PHI)
    if isinstance(model.r, LogNormal):
        axes["r_mean"] = [float(f"{model.r.mean * times:.2g}") for times in DEFAULT_R_MULTIPLES]
    return axes


def _setting(assessment: Assessment, axis: str, value: Any) -> Any:
    """Return the argument of `Model` that a value stands for, as it would under [model]."""
    from bayesbdm.model.settings import from_settings
    from bayesbdm.studies.axes import SHORTHANDS

    if axis in SHORTHANDS and axis != "phi":
        return value
    settings, written = {axis: value}, assessment.table("model")
    shaped = isinstance(value, str) and value.lower() not in ("schaefer", "fox")
    if axis == "production" and shaped and "phi" in written:
        settings["phi"] = written["phi"]
    arguments = from_settings(
        settings, list(assessment.model.arguments()), assessment.library or None
    )
    return arguments["production"].phi if axis == "phi" else arguments[axis]


def grid_axes(assessment: Assessment) -> dict[str, Any]:
    """Return the axes in ``[grid]``, as arguments of `bayesbdm.grid`."""
    from bayesbdm.arguments import sequence
    from bayesbdm.studies.axes import SHORTHANDS, labelled

    valid = [*SHORTHANDS, *(name for name in assessment.model.arguments() if name != "stock")]
    axes: dict[str, Any] = {}
    for axis, values in assessment.table("grid").items():
        if axis == "weights":
            continue
        if axis not in valid:
            raise unknown_name("key in [grid]:", axis, [*valid, "weights"])
        if isinstance(values, Mapping) or all(
            isinstance(value, str | int | float) for value in sequence(f"The axis {axis}", values)
        ):
            by_label = labelled(axis, values)
            axes[axis] = {k: _setting(assessment, axis, value) for k, value in by_label.items()}
        else:
            axes[axis] = [_setting(assessment, axis, value) for value in values]
    return axes


def run_options(assessment: Assessment, folder: Path | None, executor: Any) -> dict[str, Any]:
    """Return the keywords that every study takes."""
    return assessment.sampler | {"folder": folder, "executor": executor}


def grid_from(
    assessment: Assessment, folder: Path | None = None, executor: Any = None, fit: Fit | None = None
) -> Grid:
    """Return the grid that ``[grid]`` describes. A `fit` of its model is not made again."""
    from bayesbdm import studies

    options = run_options(assessment, folder, executor)
    return studies.grid(fit or assessment.model, **options, **grid_axes(assessment))


def retrospective_from(
    assessment: Assessment, folder: Path | None = None, executor: Any = None
) -> Retrospective:
    """Return the retrospective that ``[retro]`` describes."""
    from bayesbdm import studies

    peels = assessment.table("retro").get("peels", 5)
    return studies.retrospective(
        assessment.model, peels, **run_options(assessment, folder, executor)
    )


def begin(assessment: Assessment, out: Path, names: list[str]) -> Path:
    """Settle the seed, which is the last run's unless one is given. Return the fits' folder."""
    from bayesbdm.studies.runner import study_seed

    print(assessment.model, end="\n\n", flush=True)
    sampler, folder = assessment.table("fit"), out / FITS_FOLDER
    sampler["seed"] = study_seed(sampler.get("seed"), folder)
    assessment.prepare(out, names)
    return folder


def _grid_results(study: Grid, weights: Any) -> dict[str, Any]:
    from bayesbdm import plot

    pooled, year = study.ensemble(weights), study.verdict_year()
    print(f"\n{pooled}")
    return {
        "grid-summary.csv": study.summary(year=year),
        "grid-table.csv": study.table(year=year),
        "grid-kobe.csv": study.kobe(year=year),
        "grid-ensemble.csv": pooled.summary(year=year),
        "grid-kobe.png": plot.kobe(pooled),
    }


@with_options(assessment=grid_flags, workers=worker_flags)
def grid(assessment: Assessment, workers: Workers, out: Out = DEFAULT_OUT) -> None:
    """Fit every combination of some settings, and pool the fits. A rerun resumes.

    A model flag with several values is an axis: --phi 0.3,0.4,0.5 --r-mean 0.5,0.6,0.7.
    With none, and no grid table in the TOML file, phi and the mean of r are varied.
    """
    from bayesbdm.studies.axes import checked_axes
    from bayesbdm.studies.weights import cell_weights

    table = assessment.table("grid")
    cell_weights(checked_axes(assessment.model, grid_axes(assessment)), table.get("weights"))
    tables = [f"grid-{name}.csv" for name in ("runs", "summary", "table", "kobe", "ensemble")]
    folder = begin(assessment, out, ["grid.nc", *tables, "grid-kobe.png"])
    with workers.executor() as executor:
        study = grid_from(assessment, folder, executor)
    print(study)
    study.save(out / "grid.nc")
    written = ["grid.nc", *write_results(out, {"grid-runs.csv": study.runs})]
    if study.fits:
        written += write_results(out, _grid_results(study, table.get("weights")))
    finish(out, written + assessment.record(out), study.converged)


def _retro_results(study: Retrospective) -> dict[str, Any]:
    from bayesbdm import plot

    print(study)
    results: dict[str, Any] = {"retro-runs.csv": study.runs}
    if study.runs["outcome"].iloc[0] == "failed":
        return results
    for caveat in study.full.caveats():
        print(f"CAUTION: {caveat}")
    results |= {"retro-rho.csv": study.summary(), "retro-errors.csv": study.errors()}
    results["retro.png"] = plot.retrospective(study)
    if study.model.stock.index_names:
        skill = study.hindcast()
        print(f"\n{skill}")
        results |= {"hindcast-mase.csv": skill.summary(), "hindcast.csv": skill.predictions()}
        results["hindcast.png"] = plot.hindcast(skill)
    return results


def _jackknife_results(study: Jackknife) -> dict[str, Any]:
    from bayesbdm import plot

    print(f"\n{study}")
    results: dict[str, Any] = {"jackknife-runs.csv": study.runs}
    if study.fits:
        results["jackknife.csv"] = study.summary(year=study.verdict_year())
        results["jackknife.png"] = plot.jackknife(study)
    return results


@with_options(assessment=assessment_flags, workers=worker_flags)
def retro(
    assessment: Assessment,
    workers: Workers,
    peels: Annotated[int | None, option("Retro", "The most years to remove; by default 5.")] = None,
    jackknife: Annotated[bool | None, option("Retro", "Also leave out each index in turn.")] = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Refit without the last years, for Mohn's rho and hindcast skill. A rerun resumes."""
    from bayesbdm import studies
    from bayesbdm.studies.omission import omissions

    table = assessment.table("retro")
    table.update({"peels": table.get("peels", 5)} | stated(peels=peels, jackknife=jackknife))
    if not isinstance(leave_out := table.get("jackknife", False), bool):
        raise InputError(f"jackknife in [retro] must be true or false, not {leave_out!r}.")
    names = ["retro-runs.csv", "retro-rho.csv", "retro-errors.csv", "retro.png"]
    names += ["hindcast-mase.csv", "hindcast.csv", "hindcast.png"]
    if leave_out:
        omissions(assessment.model)  # refused now, and not after the peels
        names += ["jackknife-runs.csv", "jackknife.csv", "jackknife.png"]
    folder = begin(assessment, out, names)
    with workers.executor() as executor:
        study = retrospective_from(assessment, folder, executor)
        written, converged = write_results(out, _retro_results(study)), study.converged
        if leave_out:
            base = study.fits.get(int(assessment.stock.year[-1]), assessment.model)
            omitted = studies.jackknife(base, **run_options(assessment, folder, executor))
            written += write_results(out, _jackknife_results(omitted))
            converged &= omitted.converged
    finish(out, written + assessment.record(out), converged)
