"""Several fits of one model's variants: how they are run, and what all such studies offer."""

from __future__ import annotations

import copy
import html
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from types import MappingProxyType
from typing import Any, Generic, Self, TypeVar

import pandas as pd

from bayesbdm.arguments import whole
from bayesbdm.errors import ConvergenceWarning, InputError, unknown_name, warn
from bayesbdm.files import PathLike
from bayesbdm.inference.fitting import checked_limit, checked_settings, fit_quietly, specification
from bayesbdm.model import Model
from bayesbdm.results import Fit
from bayesbdm.results.record import versions_in_use
from bayesbdm.results.result import rounded
from bayesbdm.results.standing import Standing
from bayesbdm.results.storage import load
from bayesbdm.studies.runner import Storage, Task, model_inputs, run, study_seed
from bayesbdm.studies.subset import Variant, with_warnings

Key = TypeVar("Key")

MOST_FITS = 1000
MOST_VALUES = 500_000_000  # draws times time steps, over all of a study's fits: 4 GB
FITS = Storage(".nc", partial(Fit.save, compact=True), load)
_MOST_LISTED = 10
_HEADLINES = ["K", "msy", "depletion", "b_over_bmsy", "h_over_hmsy"]


@dataclass(frozen=True)
class Run:
    """One fit of a study, or the error that took its place."""

    name: str
    seed: int
    fit: Fit | None
    error: str | None = None
    notes: tuple[str, ...] = ()
    resumed: bool = False

    @property
    def outcome(self) -> str:
        """One of "converged", "unconverged" and "failed"."""
        if self.fit is None:
            return "failed"
        return "converged" if self.fit.converged else "unconverged"

    @property
    def problem(self) -> str:
        """The error, or the criteria that the fit did not meet."""
        if self.fit is None:
            return str(self.error)
        unmet = [criterion for criterion in self.fit.criteria if criterion.verdict == "fail"]
        return "; ".join(f"{c.name} is {c.value:.4g}, and should be {c.limit}" for c in unmet)


def base_model(source: Any, study: str) -> Model:
    """Return the model that a study varies, refusing one that cannot be made again."""
    if isinstance(source, Model):
        return source
    if isinstance(source, Fit):
        model, added = source.model, source.record.added_terms
    elif hasattr(source, "free_RVs"):
        model, added = specification(source, study)
    else:
        raise InputError(
            f"{study} needs a Model, not a {type(source).__name__}. "
            "Make one with Model(stock, r=...)."
        )
    if added:
        raise InputError(
            f"{study} refits a model from its settings, which do not hold the terms added in PyMC "
            f"({', '.join(added)}). Fit each variant yourself, or give the Model without them."
        )
    return model


def variants(
    model: Model, builders: Mapping[Key, tuple[str, Callable[[], Variant]]], remedy: str = ""
) -> dict[Key, tuple[str, Variant]]:
    """Build every named variant before any is fitted, and warn once of what had to change."""
    known = with_warnings(lambda: Variant(model.replace())).notes
    built, affected = {}, dict[str, list[str]]()
    for key, (name, build) in builders.items():
        try:
            variant = with_warnings(build)
        except InputError as error:
            raise InputError(f"Cannot fit {name}: {error} {remedy}".strip()) from None
        notes = tuple(note for note in variant.notes if note not in known)
        built[key] = name, Variant(variant.model, notes)
        for note in notes:
            affected.setdefault(note, []).append(name)
    if affected:
        lines = [f"{_listed(names)}: {note}" for note, names in affected.items()]
        warn("\n".join(lines))
    return built


def _listed(items: list[str]) -> str:
    more = f"; and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return "; ".join(items[:_MOST_LISTED]) + more


def sampler_settings(given: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return a study's further keywords, refusing any that is not a setting of the sampler."""
    valid = ("draws", "tune", "chains", "cores", "target_accept", "method", "time_limit")
    for name in given:
        if name not in valid:
            raise unknown_name("argument", name, [*valid, "seed", "folder", "executor", "progress"])
    return given


def _check_size(models: list[Model], method: str, settings: dict[str, Any]) -> None:
    draws = settings.get("draws", 1000) * (settings.get("chains", 4) if method != "laplace" else 1)
    values = draws * sum(model.stock.n_steps for model in models)
    if values > MOST_VALUES:
        raise InputError(
            f"{len(models):,} fits of {draws:,} draws would hold {values:,} values, and the limit "
            f"is {MOST_VALUES:,}. Take fewer draws, or split the study."
        )


def _stands_for(base: Any, model: Model, method: str, settings: dict[str, Any]) -> bool:
    """Return whether a fit in hand serves as a study's fit of a model."""
    if not isinstance(base, Fit) or (base.model, base.method) != (model, method):
        return False
    return base.converged or base.record.settings == settings


def fit_all(
    named: Mapping[Key, tuple[str, Variant]],
    label: str,
    *,
    seed: int | None,
    folder: PathLike | None,
    executor: Any,
    progress: bool | None,
    sampler: Mapping[str, Any],
    base: Any = None,
    known: Mapping[Key, Fit] | None = None,
) -> tuple[dict[Key, Run], int]:
    """Fit each variant, and warn of those that fall short. Return them and the study's seed.

    Those that are `known` are not fitted again; nor is the model of `base`, if that is a fit.
    """
    models = [variant.model for _, variant in named.values()]
    given = dict(sampler)
    method, cores = given.pop("method", "nuts"), given.pop("cores", None)
    seconds = checked_limit(given.pop("time_limit", None))
    settings = checked_settings(max(models, key=lambda m: m.stock.n_steps), method, **given)
    _check_size(models, method, settings)
    if cores is not None:
        cores = whole("cores", cores, 1)
    elif executor is not None:
        cores = 1  # the workers share the machine
    seed = study_seed(seed, folder)
    in_hand = {
        k: base for k, (_, v) in named.items() if _stands_for(base, v.model, method, settings)
    }
    in_hand |= known or {}
    tasks = [
        Task(
            name,
            partial(fit_quietly, variant.model, method, settings, cores, time_limit=seconds),
            [model_inputs(variant.model), method, settings, versions_in_use()],
        )
        for key, (name, variant) in named.items()
        if key not in in_hand
    ]
    outcomes = run(
        tasks,
        seed=seed,
        storage=FITS,
        folder=folder,
        executor=executor,
        progress=progress,
        label=label,
    )
    runs, waiting = {}, iter(outcomes)
    for key, (name, variant) in named.items():
        if key in in_hand:
            runs[key] = Run(name, in_hand[key].seed, in_hand[key], notes=variant.notes)
        else:
            ended = next(waiting)
            runs[key] = Run(
                name, ended.seed, ended.value, ended.error, variant.notes, ended.resumed
            )
    if troubled := [f"{r.name} ({r.outcome}: {r.problem})" for r in runs.values() if r.problem]:
        message = f"{len(troubled)} of {len(runs)} fits cannot be trusted: {_listed(troubled)}."
        warn(message, ConvergenceWarning)
    return runs, seed


class Study(ABC, Generic[Key]):
    """Fits of a model's variants.

    Attributes
    ----------
    model : Model
        The model that was varied.
    seed : int
        The seed that repeats the study. Each fit's own follows from it and the fit's name.
    """

    def __init__(self, model: Model, runs: Mapping[Key, Run], seed: int) -> None:
        self.model, self.seed = model, seed
        self.runs_by_key = dict(runs)

    @property
    def fits(self) -> Mapping[Key, Fit]:
        """The fits. One that raised an error is absent here, and listed in `runs`."""
        return MappingProxyType(
            {k: r.fit for k, r in self.runs_by_key.items() if r.fit is not None}
        )

    @property
    def runs(self) -> pd.DataFrame:
        """How each fit went, by name.

        ``outcome`` is "converged", "unconverged" or "failed", and ``problem`` says why. ``notes``
        lists the settings that had to change, and ``resumed`` whether it came from the folder.
        """
        rows = [
            (run.name, run.outcome, run.problem, " ".join(run.notes), run.seed, run.resumed)
            for run in self.runs_by_key.values()
        ]
        columns = ["fit", "outcome", "problem", "notes", "seed", "resumed"]
        return pd.DataFrame(rows, columns=columns).set_index("fit")

    @property
    def converged(self) -> bool:
        """Whether every fit ended and converged."""
        return all(run.outcome == "converged" for run in self.runs_by_key.values())

    def save(self, path: PathLike) -> None:
        """Write the study, with all its fits, as one netCDF file that `bayesbdm.load` reads."""
        from bayesbdm.studies.storage import save_study

        save_study(self, path, *self._saved_too())

    def _saved_too(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the constructor's further arguments, and any groups for other programs."""
        return {}, {}

    @classmethod
    def from_tree(cls, tree: Any) -> Self:
        """Make the study again from its saved form (internal)."""
        from bayesbdm.studies.storage import read_study

        model, runs, record = read_study(tree)
        return cls(model, {key: Run(**fields) for key, fields in runs.items()}, **record)

    def based_on(self, base: Fit) -> Self:
        """Return the study with this fit in place of its own of the same model (internal)."""
        study = copy.copy(self)
        for name in vars(self).keys() & dir(type(self)):  # what was cached
            delattr(study, name)
        study.runs_by_key = {
            key: replace(run, fit=base, seed=base.seed)
            if run.fit is not None and (run.fit.model, run.fit.method) == (base.model, base.method)
            else run
            for key, run in self.runs_by_key.items()
        }
        return study

    def verdict_year(self) -> int | None:
        """Return the year that a verdict is on (internal)."""
        self.require_fits()
        return next(iter(self.fits.values())).verdict_year()

    def _headlines(self) -> pd.DataFrame:
        """Return each run's main medians and its probability of green, in its last whole year."""
        self.require_fits()
        rows: list[dict[Any, float]] = []
        for fit in [one.fit for one in self.runs_by_key.values()]:
            if fit is None:
                rows.append({})
                continue
            standing = Standing(fit)
            medians = standing.summary(0.9).loc[_HEADLINES, "median"]
            rows.append({**medians, "p_green": standing.kobe()["green"]})
        return pd.DataFrame(rows)

    def _when(self) -> str:
        return next((f" in {Standing(fit).label}" for fit in self.fits.values()), "")

    def require_fits(self) -> None:
        """Refuse a study in which no run gave a fit (internal)."""
        if not self.fits:
            first = next(iter(self.runs_by_key.values()))
            raise InputError(f"Every fit failed, so there are no results. {first.error}")

    def _summaries(self, prob: float, per: str, year: int | None) -> dict[Key, pd.DataFrame]:
        """Return each fit's summary with its outcome. A failed fit has rows of NaN."""
        self.require_fits()
        tables = {key: fit.summary(prob, per=per, year=year) for key, fit in self.fits.items()}
        first = next(iter(tables.values()))
        blank = first[["unit"]].reindex(columns=first.columns)
        return {
            key: tables.get(key, blank).assign(outcome=run.outcome).reset_index()
            for key, run in self.runs_by_key.items()
        }

    @abstractmethod
    def overview(self) -> tuple[str, Callable[[], pd.DataFrame]]:
        """Return a heading, and a function that makes the table to show under it (internal)."""

    def _shown(self) -> tuple[str, pd.DataFrame | None, list[str]]:
        heading, make_table = self.overview()
        runs = self.runs_by_key.values()
        remarks = [
            f"{run.name}: {run.outcome.upper()}. {run.problem}" for run in runs if run.problem
        ]
        remarks += [f"{run.name}: {' '.join(run.notes)}" for run in runs if run.notes]
        count = sum(run.outcome == "converged" for run in runs)
        heading += f" {count} of {len(runs)} fits converged."
        if any(fit.approximate for fit in self.fits.values()):
            heading += " They are approximate (Laplace)."
        try:
            return heading, make_table(), remarks
        except InputError as error:
            return heading, None, [*remarks, str(error)]

    def __repr__(self) -> str:
        heading, table, remarks = self._shown()
        body = [] if table is None else [table.to_string(float_format=rounded)]
        return "\n".join([heading, *body, *remarks])

    def _repr_html_(self) -> str:
        heading, table, remarks = self._shown()
        body = "" if table is None else table.to_html(float_format=rounded)
        body += "".join(f"<p>{html.escape(remark)}</p>" for remark in remarks)
        heading = f"<strong>{html.escape(heading)}</strong>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{body}</div>'
