"""The result of fitting one model."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesbdm.compat import as_arviz
from bayesbdm.data import Stock
from bayesbdm.errors import InputError
from bayesbdm.model import Model, quantities
from bayesbdm.model.density import log_auxiliary, log_priors
from bayesbdm.model.simulate import simulate_indices
from bayesbdm.priors import Prior
from bayesbdm.results.convergence import Criterion, approximation_criteria, sampling_criteria
from bayesbdm.results.derived import prior_draws
from bayesbdm.results.record import Record
from bayesbdm.results.result import Result, Steps
from bayesbdm.results.statistics import MIXING, Array, by_chain, interval, mixing

if TYPE_CHECKING:
    import xarray as xr

_MOST_ROWS = 20  # that one variable added in PyMC may have in the summary


class Fit(Result):
    """The posterior of one model. Get one from `bayesbdm.fit` or `bayesbdm.load`.

    Its tables are those of `Result`.

    Attributes
    ----------
    model : Model
        What was fitted.
    """

    def __init__(
        self,
        model: Model,
        values: Mapping[str, Array],
        statistics: Mapping[str, Any],
        record: Record,
        tree: xr.DataTree | None = None,
        added: xr.Dataset | None = None,
        added_groups: Mapping[str, xr.Dataset] | None = None,
    ) -> None:
        self.model = model
        self.n_chains = values["r"].shape[0]
        # Everything else is worked out from these on demand: they have one row for each draw.
        self.sampled = {name: v.reshape(-1, *v.shape[2:]) for name, v in values.items()}
        self._statistics = dict(statistics)
        self.record = record
        self._added = added  # the draws of variables that a user added in PyMC
        self._added_groups = dict(added_groups or {})  # and their data and log densities
        self._saved_tree = tree

    @property
    def stock(self) -> Stock:
        """The data."""
        return self.model.stock

    @property
    def seed(self) -> int:
        """The seed that repeats this fit."""
        return self.record.seed

    @property
    def method(self) -> str:
        """How the draws were made: "nuts", "pymc" or "laplace"."""
        return self.record.method

    @property
    def approximate(self) -> bool:
        """Whether the draws come from an approximation to the posterior."""
        return self.method == "laplace"

    @property
    def attempts(self) -> pd.DataFrame:
        """The settings and the outcome of each run of the sampler. The draws are the last one's."""
        return pd.DataFrame(list(self.record.attempts))

    @property
    def versions(self) -> dict[str, str]:
        """The versions of the packages that made the fit."""
        return dict(self.record.versions)

    @property
    def converged(self) -> bool:
        """Whether the draws pass the convergence criteria of `bayesbdm.check`."""
        return all(criterion.verdict != "fail" for criterion in self.criteria)

    @cached_property
    def idata(self) -> xr.DataTree:
        """The draws in ArviZ's schema.

        The groups are ``posterior``, ``sample_stats``, ``prior``, ``log_prior``, ``constant_data``
        and, for the indices, ``observed_data``, ``prior_predictive``, ``posterior_predictive``
        and ``log_likelihood``.
        """
        from bayesbdm.results.tree import build_tree

        return build_tree(self)

    def to_arviz(self) -> Any:
        """Return `idata` in the container that the installed ArviZ takes."""
        return as_arviz(self.idata)

    def save(self, path: str | os.PathLike[str], *, compact: bool = False) -> None:
        """Write the fit, with its data and settings, as a netCDF file that `bayesbdm.load` reads.

        An existing file is replaced only once the new one is whole.

        Parameters
        ----------
        path : path
            The file.
        compact : bool, default False
            Leave out what `load` can work out again. The file is about an eighth of the size, but
            other programs will find only the parameters and depletion in it.
        """
        from bayesbdm.results.tree import build_tree, write_tree

        write_tree(build_tree(self, compact=True) if compact else self.idata, path)

    def fitted(self, prob: float = 0.9) -> pd.DataFrame:
        """Return each index value beside what the model expects of it.

        Returns
        -------
        pandas.DataFrame
            ``index``, ``time``, ``observed``; the ``median``, ``lower`` and ``upper`` of q times
            depletion; ``predictive_lower`` and ``predictive_upper``, which add observation error;
            ``sd``, that error's log-scale SD; and ``residual``, the log of the observed value
            over the median of its predictive distribution.
        """
        if not self.stock.index_names:
            raise InputError("This stock has no index, so there are no fitted values.")
        model, values, seen = self.model, self.sampled, self.model.design.observations
        log_q = quantities.reported_log_q(model, values, np)[:, seen.q]
        expected = log_q + quantities.log_exposure(model, values, np)
        sd = np.broadcast_to(quantities.observation_sd(model, values), expected.shape)
        centre = np.median(expected + quantities.log_shift(model, sd), axis=0)
        predictive = interval(self.predictive_draws(), prob)
        return pd.DataFrame(
            {
                "index": np.array(self.stock.index_names)[seen.index],
                "time": self.observation_times(),
                "observed": seen.value,
                **interval(np.exp(expected), prob),
                "predictive_lower": predictive["lower"],
                "predictive_upper": predictive["upper"],
                "sd": np.median(sd, axis=0),
                "residual": np.log(seen.value) - centre,
            }
        )

    def prior_draws(self) -> pd.DataFrame:
        """Return draws from each parameter's own prior, without status priors or penalties."""
        return prior_draws(self)

    def observation_times(self) -> Array:
        """Return the time of each index value (internal)."""
        time, per_year = self.stock.time, self.stock.steps_per_year
        after = time[-1] + (1 if per_year == 1 else 1 / per_year)
        return np.append(time, after)[self.model.design.observations.step]

    def generator(self, purpose: int) -> np.random.Generator:
        """Return the random numbers for one purpose, the same in every call (internal)."""
        return np.random.default_rng([purpose, self.seed])

    def predictive_draws(self) -> Array:
        """Return the posterior predictive draws of the indices (internal)."""
        return simulate_indices(self.model, self.sampled, self.generator(1))

    def phi_draws(self) -> Array:
        phi = quantities.setting(self.model, self.sampled, "phi")
        return np.broadcast_to(phi, self.sampled["r"].shape)

    @cached_property
    def h_msy_over_r(self) -> Array:
        """Each draw's Hmsy over r (internal)."""
        return self.model.production.h_msy(1.0, phi=self.phi_draws())

    @cached_property
    def derived(self) -> dict[str, Array]:
        """The draws of the reference points and of q (internal)."""
        found = quantities.reference_points(self.model, self.sampled, self.h_msy_over_r)
        if self.stock.index_names:
            found["q"] = quantities.q_by_index(self.model, self.sampled, np)
        return found

    def scalar_draws(self) -> dict[str, Array]:
        found = {name: self.sampled[name] for name in ("r", "K", "sigma_process")}
        for column, index in enumerate(self.stock.index_names):
            found[f"q[{index}]"] = self.derived["q"][:, column]
        for parameter in self.model.design.parameters:
            if parameter.member is None and parameter.name in self.sampled:
                found[parameter.name] = self.sampled[parameter.name]
            elif parameter.member is not None:
                plain_q = parameter.value is None and parameter.member in self.stock.index_names
                if not plain_q and (parameter.name, parameter.value) != ("sigma_auxiliary", 0):
                    values = quantities.value_of(self.model, self.sampled, parameter)
                    found[parameter.label] = values
        found |= {name: self.derived[name] for name in quantities.REFERENCE_POINTS}
        added = by_chain(self._added, _MOST_ROWS) if self._added is not None else {}
        return found | {name: values.ravel() for name, values in added.items()}

    @property
    def priors_in_force(self) -> dict[str, Prior]:
        """The stated priors that were in force (internal)."""
        return {k: p for k, p in self.model.priors.items() if k not in self.record.replaced}

    def other_likelihoods(self) -> dict[str, Array]:
        """Return the log density of the data other than the indices, by draw (internal)."""
        found = log_auxiliary(self.model, self.sampled)
        for name, added in self._added_groups.get("log_likelihood", {}).items():
            found[str(name)] = added.to_numpy().reshape(len(self.sampled["r"]), -1)
        return found

    def log_priors(self) -> dict[str, Array]:
        """Return the log density of each prior and belief in force, by draw (internal)."""
        found = log_priors(self.model, self.sampled)
        found = {name: found[name] for name in found if name not in self.record.replaced}
        for name, added in self._added_groups.get("log_prior", {}).items():
            found[str(name)] = added.to_numpy().reshape(len(self.sampled["r"]), -1).sum(axis=1)
        return found

    def series_draws(self, quantity: str, steps: Steps) -> Array:
        model, values = self.model, self.sampled
        if quantity in quantities.STATUS:
            return quantities.status(model, values, self.h_msy_over_r, steps)[quantity]
        if quantity == "process_deviation":
            return quantities.process_deviations(model, values)[:, steps]
        if quantity == "catch":
            catch = quantities.true_catch(model, values)
            return np.broadcast_to(catch, values["depletion"].shape)[:, steps]
        return values["K"][:, None] * model.production.surplus(
            values["depletion"][:, steps],
            quantities.growth_rate(model, values, steps),
            phi=self.phi_draws()[:, None],
            recruitment_limit=model.recruitment_limit,
        )

    @cached_property
    def _mixing_table(self) -> pd.DataFrame:
        draws = self.scalar_draws() | self.status_draws()
        if self.approximate:
            return pd.DataFrame(np.nan, index=list(draws), columns=MIXING)
        return mixing({name: values.reshape(self.n_chains, -1) for name, values in draws.items()})

    def _mixing(self) -> pd.DataFrame:
        return self._mixing_table

    @cached_property
    def criteria(self) -> list[Criterion]:
        """The criteria of convergence (internal)."""
        if self.approximate:
            return approximation_criteria(self.record.attempts[-1])
        table = self._mixing()
        if self._added is not None:
            rest = {k: v for k, v in by_chain(self._added).items() if k not in table.index}
            table = pd.concat([table, mixing(rest)]) if rest else table
        return sampling_criteria(table, self._statistics)

    def unit_of(self, quantity: str, per: str) -> str:
        added = self._added is not None and quantity.partition("[")[0] in self._added
        return "" if added else quantities.unit(self.model, quantity, per)

    def heading(self) -> str:
        how = {"laplace": "approximate (Laplace)", "pymc": "NUTS in PyMC"}.get(self.method, "NUTS")
        if self.record.added_terms:
            how += f", with added terms {', '.join(self.record.added_terms)}"
        verdict = "" if self.converged else " FAILED ITS CHECKS: see bayesbdm.check."
        return f"Fit of {self.stock.name}: {len(self.sampled['r']):,} draws, {how}.{verdict}"

    def by_chain(self, values: Array) -> Array:
        """Return draws with the chain as their first axis (internal)."""
        return values.reshape(self.n_chains, -1, *values.shape[1:])

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the tree, which is large and can be built again."""
        state = {name: value for name, value in vars(self).items() if name != "idata"}
        return state | {"_saved_tree": None}
