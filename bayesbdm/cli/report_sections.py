"""The sections of a report: which of them to run, their checks, and their running."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import bayesbdm as bdm
from bayesbdm.cli import management_calls as calls
from bayesbdm.cli.assessment import Assessment
from bayesbdm.cli.commands.studies import DEFAULT_PEELS, default_axes, grid_axes
from bayesbdm.errors import InputError
from bayesbdm.studies.omission import omissions
from bayesbdm.studies.peels import MIN_YEARS, peeled_models

# The keys of [report] that turn a section on or off, and those sections.
SWITCHES = {
    "grid": "grid",
    "retro": "retrospective",
    "jackknife": "jackknife",
    "project": "projection",
    "advise": "advice",
    "mse": "evaluation",
}


class Sections:
    """The sections to run. One that was asked for must work; a default one may be left out.

    Making it refuses bad settings before the long work, and finds what the data rule out.
    """

    def __init__(self, assessment: Assessment) -> None:
        self._assessment = assessment
        on = {key: assessment.switch("report", key) for key in SWITCHES}
        self._asked = {key for key in SWITCHES if on[key] or assessment.table(key)}
        if assessment.switch("report", "ensemble"):
            if on["grid"] is False:
                raise InputError(
                    "The ensemble is the grid's fits, so it needs the grid. Add --grid."
                )
            self._asked.add("grid")
        self._usual = self._asked | SWITCHES.keys() - {"advise", "mse"}
        self.parts: dict[str, Any] = {}
        self.left_out = {
            section: f"It was left out of this run; --{key} adds it."
            for key, section in SWITCHES.items()
            if on[key] is False and key in self._usual
        }
        self._attempt("grid", self._settle_grid)
        self._attempt("retro", self._peels)
        self._attempt("jackknife", lambda: omissions(assessment.model))
        self._attempt("advise", lambda: calls.advice_rule(assessment))
        self._attempt("mse", lambda: calls.procedures(assessment))

    def _attempt(self, key: str, work: Callable[[], Any], *, announce: bool = False) -> Any:
        """Return what some work for a section gives, or None if the section is left out."""
        if SWITCHES[key] in self.left_out or key not in self._usual:
            return None
        if announce:
            print(f"Running the {SWITCHES[key]}.", flush=True)
        try:
            return work()
        except InputError as error:
            if key in self._asked:
                raise
            self.left_out[SWITCHES[key]] = str(error)
            print(f"No {SWITCHES[key]}: {error}", flush=True)
            return None

    def _settle_grid(self) -> None:
        """Fill in the default axes, or check those given."""
        table = self._assessment.table("grid")
        if not table.keys() - {"weights"}:
            if not (axes := default_axes(self._assessment.model)):
                raise InputError(
                    "By default phi and the mean of a lognormal r are varied, and this model has "
                    "neither. List what to vary under [grid] in a TOML file."
                )
            table |= axes
        grid_axes(self._assessment)
        if "weights" in table and not self._assessment.switch("report", "ensemble"):
            print("The grid's weights count only with --ensemble.")

    def _peels(self) -> int:
        """Return the peels asked for; by default 5, or as many as a short series allows."""
        years = len(set(self._assessment.stock.year))
        usual = min(DEFAULT_PEELS, max(years - MIN_YEARS, 1))
        peels = self._assessment.table("retro").get("peels", usual)
        peeled_models(self._assessment.model, peels)
        return peels

    def run(self, fit: bdm.Fit | None, out: Path, options: dict[str, Any]) -> Any:
        """Run them, the quickest first. Return the fit or, without one, the grid's ensemble."""
        assessment, model = self._assessment, self._assessment.model

        def section(key: str, work: Callable[[], Any]) -> Any:
            self.parts[SWITCHES[key]] = self._attempt(key, work, announce=True)
            return self.parts[SWITCHES[key]]

        def grid() -> Any:
            return bdm.grid(fit or model, **options, **grid_axes(assessment))

        source: Any = fit or section("grid", grid).ensemble(assessment.table("grid").get("weights"))
        section("project", lambda: calls.projection(assessment, source))
        section("advise", lambda: calls.advice(assessment, source))
        if assessment.table("catch_options"):
            settings = assessment.seeded("catch_options")
            self.parts["catch_options"] = bdm.management.catch_options(source, **settings)
        base = fit or next((one for one in source.fits.values() if one.model == model), model)
        peels = section("retro", lambda: bdm.retrospective(base, self._peels(), **options))
        if peels is not None and peels.runs["outcome"].iloc[0] != "failed":
            base = peels.full
        section("jackknife", lambda: bdm.jackknife(base, **options))
        if fit is not None and section("grid", grid) is None and "grid" not in self._asked:
            assessment.table("grid").clear()  # if recorded, default axes would count as asked for
        section("mse", lambda: calls.evaluation(assessment, source, out, options["executor"])[0])
        return source
