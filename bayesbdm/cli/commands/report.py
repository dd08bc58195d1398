"""The command that runs a whole assessment and writes its report."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from bayesbdm.cli.assessment import SETTINGS_FILE, Assessment
from bayesbdm.cli.commands import projection as management
from bayesbdm.cli.commands import strategy, studies
from bayesbdm.cli.commands.projection import SavedFit, projection_flags
from bayesbdm.cli.common import DEFAULT_OUT, Out, finish, prepare, with_options
from bayesbdm.cli.compared_runs import Compared
from bayesbdm.cli.flags import assessment_flags, option, stated
from bayesbdm.cli.workers import Workers, worker_flags
from bayesbdm.errors import InputError
from bayesbdm.files import together

if TYPE_CHECKING:
    from bayesbdm.results import Ensemble, Fit

DOCUMENTS = ("report.html", "report.docx")
FIT_FILE, TABLES_FOLDER, FIGURES_FOLDER = "fit.nc", "tables", "figures"
DEFAULT_PEELS = 5

# The keys of [report] that turn a section on or off, and those sections.
SWITCHES = {
    "grid": "grid",
    "retro": "retrospective",
    "jackknife": "jackknife",
    "project": "projection",
    "advise": "advice",
    "mse": "evaluation",
}
_SLOW = ("grid", "retro", "jackknife", "mse")
_STYLE = ("body", "prob", "rate", "biomass")


def _here(text: str) -> Any:
    return option("Report", text)


def report_flags(
    quick: Annotated[bool, _here("Leave out every study that refits the model.")] = False,
    grid: Annotated[bool | None, _here("The sensitivity grid.")] = None,
    retro: Annotated[bool | None, _here("The retrospective and the hindcast.")] = None,
    jackknife: Annotated[bool | None, _here("The fits without each index.")] = None,
    project: Annotated[bool | None, _here("The projections.")] = None,
    advise: Annotated[bool | None, _here("Catch advice, if there is a rule.")] = None,
    mse: Annotated[bool | None, _here("The evaluation, if the TOML file has one.")] = None,
    ensemble: Annotated[bool | None, _here("Base the report on the grid's fits, pooled.")] = None,
    peels: Annotated[int | None, _here("The most years to remove; by default 5.")] = None,
    rule: Annotated[str | None, _here("A rule for catch advice, as in the advise command.")] = None,
    compare: Annotated[
        list[Path] | None, _here("A saved fit or a TOML file to set beside this run; repeatable.")
    ] = None,
    bridge: Annotated[bool | None, _here("Go from the first of those, a change at a time.")] = None,
    body: Annotated[str | None, _here("Whose summary to open with: iotc, iccat or ices.")] = None,
    prob: Annotated[float | None, _here("Within intervals; by default the body's, or 0.9.")] = None,
    rate: Annotated[str | None, _here("The rate's symbol: H or F.")] = None,
    biomass: Annotated[str | None, _here("start (default) or end of the last year.")] = None,
    title: Annotated[str | None, _here("The report's title.")] = None,
    figure_format: Annotated[str | None, _here("png (default), svg or pdf.")] = None,
) -> dict[str, Any]:
    """Return the flags about the report that were given."""
    flags = stated(**locals())
    return (dict.fromkeys(_SLOW, False) if flags.pop("quick") else {}) | flags


def _apply(assessment: Assessment, flags: dict[str, Any], scenarios: dict[str, Any]) -> None:
    """Put the flags in their tables, refusing any that is for a section left out."""
    table = assessment.table("report")
    elsewhere = ("peels", "rule", "compare", "bridge")
    table.update({key: value for key, value in flags.items() if key not in elsewhere})
    assessment.table("compare").update(management.pick(flags, ("bridge",)))
    if paths := flags.get("compare"):
        runs = {str(path.with_suffix("")): str(path.expanduser().absolute()) for path in paths}
        assessment.table("compare")["runs"] = runs
    if "jackknife" in assessment.table("retro"):
        table.setdefault("jackknife", assessment.table("retro")["jackknife"])
    for key in (*SWITCHES, "ensemble"):
        if not isinstance(table.get(key, False), bool):
            raise InputError(f"{key} in [report] must be true or false, not {table[key]!r}.")
    meant = {
        "retro": management.pick(flags, ("peels",)),
        "advise": management.pick(flags, ("rule",)),
        "project": scenarios,
    }
    for key, given in meant.items():
        if table.get(key) is False and (idle := [k for k in given if k not in management.LIMITS]):
            flag = idle[0].replace("_", "-")
            raise InputError(f"--{flag} cannot act, since {key} is off. Add --{key}, or drop it.")
        groups = (management.SCENARIOS, management.REFERENCES, management.BIOMASS_LIMITS)
        management.override(assessment.table(key), given, *groups)
    if table.get("ensemble") and table.get("grid") is False:
        raise InputError("The ensemble is the grid's fits, so it needs the grid. Add --grid.")


class _Plan:
    """Which sections to run. One that was asked for must work; a default one may be left out."""

    def __init__(self, assessment: Assessment) -> None:
        self._switches = assessment.table("report")
        self._asked = {key for key in SWITCHES if self._switches.get(key) or assessment.table(key)}
        if self._switches.get("ensemble"):
            self._asked.add("grid")
        self.parts: dict[str, Any] = {}
        self.left_out = {
            section: f"It was left out of this run; --{key} adds it."
            for key, section in SWITCHES.items()
            if self._switches.get(key) is False and self._usual(key)
        }

    def asked(self, key: str) -> bool:
        """Return whether a flag or the TOML file called for a section."""
        return key in self._asked

    def _usual(self, key: str) -> bool:
        return key in self._asked or key not in ("advise", "mse")

    def attempt(self, key: str, work: Callable[[], Any]) -> Any:
        """Return what some work for a section gives, or None if the section is left out."""
        if SWITCHES[key] in self.left_out or not self._usual(key):
            return None
        try:
            return work()
        except InputError as error:
            if key in self._asked:
                raise
            self.left_out[SWITCHES[key]] = str(error)
            print(f"No {SWITCHES[key]}: {error}", flush=True)
            return None

    def run(self, key: str, work: Callable[[], Any]) -> Any:
        """Run a section's work, and keep and return the result."""

        def announced() -> Any:
            print(f"Running the {SWITCHES[key]}.", flush=True)
            return work()

        self.parts[SWITCHES[key]] = self.attempt(key, announced)
        return self.parts[SWITCHES[key]]


def _settle_grid(assessment: Assessment) -> None:
    """Fill in the default axes, or check those given."""
    from bayesbdm.studies.axes import checked_axes
    from bayesbdm.studies.weights import cell_weights

    table = assessment.table("grid")
    if not table.keys() - {"weights"}:
        if not (axes := studies.default_axes(assessment)):
            raise InputError(
                "By default phi and the mean of a lognormal r are varied, and this model has "
                "neither. List what to vary under [grid] in a TOML file."
            )
        table |= axes
    weights = table.get("weights")
    cell_weights(checked_axes(assessment.model, studies.grid_axes(assessment)), weights)
    if weights is not None and not assessment.table("report").get("ensemble"):
        print("The grid's weights count only with --ensemble.")


def _peels(assessment: Assessment) -> int:
    """Return the peels asked for; by default 5, or as many as a short series allows."""
    from bayesbdm.studies.peels import LEAST_YEARS, peeled_models

    years = len(set(assessment.stock.year))
    usual = min(DEFAULT_PEELS, max(years - LEAST_YEARS, 1))
    peels = assessment.table("retro").get("peels", usual)
    peeled_models(assessment.model, peels)
    return peels


def _check(assessment: Assessment, plan: _Plan) -> None:
    """Refuse bad settings before the long work, and find the studies that the data rule out."""
    from bayesbdm.management.limits import biomass_limit
    from bayesbdm.reporting.contents import checked_notes, checked_style
    from bayesbdm.reporting.page import checked_format
    from bayesbdm.studies.omission import omissions

    table, limits = assessment.table("report"), management.projection_limits(assessment)
    if not isinstance(table.get("title", ""), str):
        raise InputError(f"title in [report] must be text, not {table['title']!r}.")
    checked_notes(table.get("notes", {}))
    checked_format(table.get("figure_format", "png"))
    checked_style(**management.pick(table, _STYLE))
    biomass_limit(limits.get("b_limit"), limits.get("depletion_limit"))
    plan.attempt("grid", lambda: _settle_grid(assessment))
    plan.attempt("retro", lambda: _peels(assessment))
    plan.attempt("jackknife", lambda: omissions(assessment.model))
    plan.attempt("advise", lambda: strategy.advice_rule(assessment))
    plan.attempt("mse", lambda: strategy.procedures_from(assessment))


def _run(
    assessment: Assessment, plan: _Plan, fit: Fit | None, folder: Path, executor: Any
) -> Fit | Ensemble:
    """Run the sections, the quickest first. Return the fit or, without one, the grid's ensemble."""
    from bayesbdm.management import catch_options
    from bayesbdm.studies import jackknife, retrospective

    def grid() -> Any:
        return plan.run("grid", lambda: studies.grid_from(assessment, folder, executor, fit))

    source: Any = fit or grid().ensemble(assessment.table("grid").get("weights"))
    plan.run("project", lambda: management.projection_from(assessment, source))
    plan.run("advise", lambda: strategy.advice_from(assessment, source))
    options = studies.run_options(assessment, folder, executor)
    if settings := assessment.table("catch_options"):
        plan.parts["catch_options"] = catch_options(source, **{"seed": options["seed"]} | settings)
    members = [] if fit else [one for one in source.fits.values() if one.model == assessment.model]
    base = fit or next(iter(members), assessment.model)
    peels = plan.run("retro", lambda: retrospective(base, _peels(assessment), **options))
    if peels is not None and peels.runs["outcome"].iloc[0] != "failed":
        base = peels.full
    plan.run("jackknife", lambda: jackknife(base, **options))
    if fit is not None and grid() is None and not plan.asked("grid"):
        assessment.table("grid").clear()  # recorded, axes that failed would count as asked for
    places: dict[str, Any] = {"folder": folder.with_name("replicates"), "executor": executor}
    plan.run("mse", lambda: strategy.evaluation_from(assessment, source, **places)[0])
    return source


@with_options(
    assessment=assessment_flags,
    flags=report_flags,
    scenarios=projection_flags,
    workers=worker_flags,
)
def report(
    assessment: Assessment,
    flags: dict[str, Any],
    scenarios: dict[str, Any],
    workers: Workers,
    saved: SavedFit = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Fit a stock, test and project it, and write a page and a Word paper. A rerun resumes.

    By default it has a retrospective, a jackknife, a grid and projections; --quick leaves out the
    refits. The TOML file's tables for the other commands set them up, and add advice and an MSE.
    """
    _apply(assessment, flags, scenarios)
    plan, table = _Plan(assessment), assessment.table("report")
    _check(assessment, plan)
    compared = Compared(assessment)

    from bayesbdm import inference
    from bayesbdm.reporting.contents import Contents
    from bayesbdm.reporting.page import WORKBOOK, publish

    if saved is not None and table.get("ensemble"):
        raise InputError("--fit cannot act on the grid's ensemble. Leave out one or the other.")
    fit = None if saved is None else management.load_fit(assessment, saved, "project")
    fitting = fit is None and not table.get("ensemble")
    names = [*DOCUMENTS, *[FIT_FILE] * fitting]
    prepare(out, [*names, SETTINGS_FILE], compared.inputs)
    folder = studies.begin(assessment, out, [*names, f"{TABLES_FOLDER}/{WORKBOOK}"])
    _protect_inputs(assessment, out)
    if fitting:
        fit = inference.fit(assessment.model, **assessment.sampler)
        fit.save(out / FIT_FILE, compact=True)
    with workers.executor() as executor:
        source = _run(assessment, plan, fit, folder, executor)
        plan.parts |= compared.run(source, out, studies.run_options(assessment, folder, executor))
    print("Writing the report.", flush=True)
    contents = Contents(
        source,
        **plan.parts,
        **management.pick(table, ("title", "notes", *_STYLE)),
        **management.projection_limits(assessment),
        performance=strategy.evaluation_options(assessment) if plan.parts["evaluation"] else None,
        left_out=plan.left_out,
        settings=assessment.settings,
    )
    folders = out / TABLES_FOLDER, out / FIGURES_FOLDER
    paths = [out / name for name in DOCUMENTS]
    with together(out):
        recorded = assessment.record(out)
        opening = publish(contents, paths, *folders, table.get("figure_format", "png"))
    print(f"\n{opening}")
    finish(out, [*names, f"{TABLES_FOLDER}/", f"{FIGURES_FOLDER}/", *recorded], contents.converged)


def _protect_inputs(assessment: Assessment, out: Path) -> None:
    for path in assessment.inputs:
        if path.resolve().parent == (out / TABLES_FOLDER).resolve():
            raise InputError(f"The report's tables could overwrite the input {path}. Change --out.")
