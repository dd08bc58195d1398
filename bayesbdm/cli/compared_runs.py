"""The runs that a report sets beside its own, as ``[compare]`` describes them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayesbdm.cli.assessment import Assessment, read_source
from bayesbdm.errors import InputError

if TYPE_CHECKING:
    from bayesbdm.results import Fit, Result
    from bayesbdm.results.comparison import Comparison


FOLDER = "compared"
_THIS = "This assessment"
_SELECTING = ("until", "indices")


class Compared:
    """The other runs, read and checked before any long work.

    Attributes
    ----------
    inputs : list of Path
        The files that they come from.
    """

    def __init__(self, assessment: Assessment) -> None:
        from bayesbdm.studies.study import variants

        self._assessment, table = assessment, assessment.table("compare")
        self._runs, self._name = table.get("runs", {}), table.get("name", _THIS)
        self._bridge = table.get("bridge", False)
        if not isinstance(self._runs, Mapping) or (any(table.values()) and not self._runs):
            raise InputError(
                '[compare] needs runs by name, as in runs = { "Last year" = "old/fit.nc" } or '
                'runs = { "Last year" = { until = 2023 } }.'
            )
        if not isinstance(self._bridge, bool):
            raise InputError(f"bridge in [compare] must be true or false, not {self._bridge!r}.")
        if not isinstance(self._name, str) or self._name in self._runs:
            raise InputError(f"name in [compare] must be text that no run has, not {self._name!r}.")
        self.inputs: list[Path] = []
        self._files = {n: self._read(run) for n, run in self._runs.items() if isinstance(run, str)}
        builders = {
            name: (_task_name(name, run), partial(_changed, assessment, run))
            for name, run in self._runs.items()
            if name not in self._files
        }
        self._variants = variants(assessment.model, builders) if builders else {}

    def _read(self, name: str) -> Fit | Assessment:
        from bayesbdm import Fit, load

        path = self._assessment.folder / Path(name).expanduser()
        if path.suffix.lower() == ".toml":
            other = read_source(str(path))
            _ = other.model  # refused now, if at all
            self.inputs += other.inputs
            return other
        if not isinstance(fit := load(path), Fit):
            raise InputError(f"{path} holds a {type(fit).__name__}. Compare a saved fit.")
        self.inputs.append(path)
        return fit

    def _kept(self, number: int, name: str, out: Path) -> Fit:
        """Return a run from a file, and keep it with the results, whose settings then name it."""
        from bayesbdm import inference

        run, path = self._files[name], out / FOLDER / f"run-{number}.nc"
        if isinstance(run, Assessment):
            run.table("fit").setdefault("seed", self._assessment.sampler["seed"])
            run = inference.fit(run.model, **run.sampler)
        source = self._assessment.folder / Path(self._runs[name]).expanduser()
        if not (path.exists() and path.samefile(source)):
            run.save(path, compact=True)
        self._assessment.table("compare")["runs"] = self._runs = {
            **self._runs,
            name: f"{FOLDER}/{path.name}",
        }
        return run

    def run(self, this: Result, out: Path, options: dict[str, Any]) -> dict[str, Comparison]:
        """Return the comparison and any bridge, which starts from the first run."""
        from bayesbdm.results import Fit
        from bayesbdm.results.comparison import Comparison
        from bayesbdm.studies import bridge
        from bayesbdm.studies.study import fit_all

        if not self._runs:
            return {}
        print("Running the comparison.", flush=True)
        fits = {n: self._kept(i, n, out) for i, n in enumerate(self._runs, 1) if n in self._files}
        if self._variants:
            sampler = dict(options)
            places = {k: sampler.pop(k, None) for k in ("seed", "folder", "executor", "progress")}
            runs, _ = fit_all(self._variants, "Comparison", **places, sampler=sampler, base=this)
            for name, run in runs.items():
                if run.fit is None:
                    raise InputError(f"The run {name!r} in [compare] failed. {run.error}")
                fits[name] = run.fit
        found = {"comparison": Comparison({n: fits[n] for n in self._runs} | {self._name: this})}
        if self._bridge:
            first, end = next(iter(self._runs)), this if isinstance(this, Fit) else None
            found["bridge"] = bridge(
                fits[first], end or self._assessment.model, name=first, **options
            )
        return found


def _task_name(name: str, run: Any) -> str:
    """Return what a run is fitted as. One that is a retrospective's peel is that same fit."""
    return (
        f"the peel to {run['until']}"
        if isinstance(run, Mapping) and set(run) == {"until"}
        else name
    )


def _changed(assessment: Assessment, run: Any) -> Any:
    from bayesbdm.model import Model
    from bayesbdm.studies.axes import selected

    if not isinstance(run, Mapping):
        raise InputError(
            f"A run in [compare] is a saved fit, a TOML file, or a table of changes, not {run!r}."
        )
    changes = {key: value for key, value in run.items() if key not in _SELECTING}
    settings = dict(assessment.table("model"))
    if str(changes.get("production")).lower() in ("schaefer", "fox"):
        settings.pop("phi", None)  # the file's phi went with the file's curve
    model = Model.from_dict(
        assessment.stock, settings | changes, library=assessment.library or None
    )
    return selected(model, {key: run[key] for key in _SELECTING if key in run})
