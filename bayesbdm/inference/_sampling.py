"""NUTS, run again with more care for as long as it falls short and the budget lasts."""

import abc
import dataclasses
import time
from typing import Any

import numpy as np

from bayesbdm.errors import LOG
from bayesbdm.model import Model
from bayesbdm.results import Fit
from bayesbdm.results.convergence import LEAST_ESS, MOST_R_HAT
from bayesbdm.results.record import Record
from bayesbdm.sampler.chains import Chains
from bayesbdm.sampler.kernel.layout import Table
from bayesbdm.sampler.nodes import name_outputs
from bayesbdm.sampler.space import Draws
from bayesbdm.sampler.tables import Kind, kind_of
from bayesbdm.sampler.tuning import Trial, retuned_space, tuned_space

MOST_VALUES = 200_000_000  # draws times time steps: 1.6 GB for each trajectory
DEFAULTS: dict[str, Any] = {"chains": 4, "tune": 200, "draws": 1000, "target_accept": 0.8}
TARGETS = (0.9, 0.98, 0.995, 0.999)  # of a further run, if the one before diverged
MOST_RUNS = 6  # an extension counts as one
MOST_DRAWS = 16_000
MOST_GRADIENTS = 1_500_000  # no further run starts once this many have been spent on draws
_LAST_GRADIENT = 2_000_000  # no extension is planned beyond this, and no further run takes more
_WORTH_REFITTING = 300_000  # the gradients that an extension would take


def named_draws(model: Model, draws: Draws, chains: int) -> dict[str, Any]:
    """Return draws under the names that a fit stores, by chain and draw."""
    named = name_outputs(model, draws.values, draws.log_depletion, draws.log_catch_error, np)
    return {
        name: np.ascontiguousarray(values).reshape(chains, -1, *values.shape[1:])
        for name, values in named.items()
    }


def _outcome(fit: Fit) -> dict[str, Any]:
    found = {criterion.name: criterion.value for criterion in fit._criteria}
    return found | {"divergences": int(found["divergences"]), "converged": fit.converged}


def _shortfall(fit: Fit) -> float:
    """Return about how many times its draws a run needs to pass with some room."""
    found = {criterion.name: criterion.value for criterion in fit._criteria}
    by_ess = LEAST_ESS / min(found["ess_bulk"], found["ess_tail"])
    return 1.5 * float(np.nanmax([1, by_ess, (found["r_hat"] - 1) / (MOST_R_HAT - 1)]))


def _most_draws(fit: Fit) -> int:
    return min(MOST_DRAWS, MOST_VALUES // (fit._chains * fit.stock.n_steps))


def _harder(fit: Fit, settings: dict[str, Any]) -> dict[str, Any]:
    """Return the settings of a new run that answer the last one's faults."""
    draws = min(2 * DEFAULTS["draws"], _most_draws(fit))
    harder = settings | {"tune": settings["tune"] + 200, "draws": draws}
    if any(c.name == "divergences" and c.verdict == "fail" for c in fit._criteria):
        harder["target_accept"] = next(
            (t for t in TARGETS if 1 - t < (1 - settings["target_accept"]) / 1.9), TARGETS[-1]
        )
    return harder


def _longer(fit: Fit, draws: int, spent: int) -> int:
    """Return the draws to which a run should be carried on, within the memory and the budget."""
    affordable = 1 + (_LAST_GRADIENT - spent) / fit._statistics["n_steps"].sum()
    return int(min(draws * min(round(_shortfall(fit)), 8, affordable), _most_draws(fit)))


def _faults(fit: Fit, given: dict[str, Any]) -> set[str]:
    """Return the criteria that a run fails, and that the settings left to us could meet."""
    faults = {criterion.name for criterion in fit._criteria if criterion.verdict == "fail"}
    if fit._chains == 1:
        faults -= {"r_hat"}
    if fit._record.attempts[-1]["refitted"]:  # only other coordinates raise it, and have not
        faults -= {"e_bfmi"}
    if "draws" in given and fit._chains * given["draws"] < 2000:  # few draws were asked for
        faults -= {"r_hat", "ess_bulk", "ess_tail", "e_bfmi"}
    return faults


def _worth_extending(fit: Fit, last_chance: bool) -> bool:
    """Return whether a run is sound, and more draws promise more than new coordinates."""
    verdicts = {criterion.name: criterion.verdict for criterion in fit._criteria}
    sound = "fail" not in (verdicts["divergences"], verdicts["e_bfmi"])
    further = (_shortfall(fit) - 1) * fit._statistics["n_steps"].sum()
    return sound and (last_chance or further < _WORTH_REFITTING or _shortfall(fit) < 2.5)


class Sampler(abc.ABC):
    """Runs chains on one posterior, and makes a fit of each of its stocks."""

    chains: Chains
    points: Table  # of the last run, by chain and draw
    statistics: dict[str, Table]
    budget = np.inf  # the gradients at which a run is cut short
    refitted = False  # whether its coordinates now follow an earlier run

    @abc.abstractmethod
    def _new_chains(self, **settings: Any) -> Chains:
        """Return chains that have yet to warm up."""

    @abc.abstractmethod
    def _fits(self, record: Record) -> list[Fit]:
        """Return the last run as fits."""

    def run(
        self, record: Record, *, draws: int, tune: int, target_accept: float, **settings: Any
    ) -> list[Fit]:
        """Sample from the start."""
        self.chains = self._new_chains(**settings)
        self.chains.gradients_left = self.budget
        self.chains.warm_up(tune, target_accept)
        self.points, self.statistics = self.chains.draw(draws)
        return self._fits(record)

    def extend(self, record: Record, draws: int) -> list[Fit]:
        """Carry each chain of the last run on to ``draws``."""
        self.chains.gradients_left = self.budget
        points, more = self.chains.draw(draws - self.points.shape[1])
        self.points = np.hstack([self.points, points])
        self.statistics = {name: np.hstack([self.statistics[name], more[name]]) for name in more}
        return self._fits(record)


class Kernel(Sampler):
    """Samples a plain model, in coordinates that are refitted after each run."""

    last: Trial | None = None

    def __init__(self, model: Model, cores: int | None) -> None:
        self.model, self.cores, self.space = model, cores, tuned_space(model, cores)
        self.failed: list[Kind] = []

    def _new_chains(self, **settings: Any) -> Chains:
        if self.last is not None:
            self.failed.append(kind_of(self.space.tables))
            self.space = retuned_space(self.model, self.last, self.cores, self.failed)
            self.refitted = True
        return self.space.chains(**settings)

    def _fits(self, record: Record) -> list[Fit]:
        self.last = Trial(self.space, self.space.read(self.points), self.statistics)
        named = named_draws(self.model, self.last.draws, len(self.points))
        return [Fit(self.model, named, self.statistics, record)]


def sample(
    sampler: Sampler, seed: int, given: dict[str, Any], cores: int | None, progress: bool
) -> list[Fit]:
    """Run a sampler until the check accepts its fits, or the budget is spent."""
    settings = DEFAULTS | given
    record, gradients = Record("nuts", seed, given), 0
    histories: dict[int, tuple[dict[str, Any], ...]] = {}
    kept = 0  # the draws that each chain carries over from the run before
    seeds = np.random.SeedSequence(seed).generate_state(MOST_RUNS).tolist()
    for attempt, run_seed in enumerate(seeds, start=1):
        started = time.perf_counter()
        if kept:
            fits = sampler.extend(record, settings["draws"])
        else:
            fits = sampler.run(record, seed=run_seed, cores=cores, progress=progress, **settings)
        settings = settings | {"draws": sampler.points.shape[1]}
        sampler.budget = np.inf if given.keys() & {"draws", "tune"} else _LAST_GRADIENT
        spent = int(fits[0]._statistics["n_steps"][:, kept:].sum())
        cost: dict[str, Any] = {"gradients": spent, "seconds": time.perf_counter() - started}
        how = {"refitted": sampler.refitted, "extended": kept > 0}
        for i, fit in enumerate(fits):
            histories[i] = (*histories.get(i, ()), settings | how | _outcome(fit) | cost)
            fit._record = dataclasses.replace(fit._record, attempts=histories[i])
        gradients += spent
        short = next((fit for fit in fits if _faults(fit, given)), None)
        exhausted = gradients >= MOST_GRADIENTS or sampler.chains.gradients_left <= 0
        if attempt == MOST_RUNS or short is None or exhausted:
            break
        longer = given.get("draws") or _longer(short, settings["draws"], gradients)
        if longer > settings["draws"] and _worth_extending(short, attempt >= MOST_RUNS - 2):
            kept, settings = settings["draws"], settings | {"draws": longer}
        else:
            kept, settings = 0, _harder(short, settings) | given
        unmet = ", ".join(sorted(_faults(short, given)))
        step = "extending it" if kept else "running again"
        LOG.info("%s: run %d fell short (%s); %s", short.stock.name, attempt, unmet, step)
    return fits
