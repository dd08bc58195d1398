"""Fits of a PyMC model that holds one or more stocks, and whatever a user added to them."""

import dataclasses
from typing import Any

import numpy as np
import xarray as xr

from bayesbdm.compat import quiet_import
from bayesbdm.errors import InputError
from bayesbdm.inference.graph import Compiled
from bayesbdm.inference.sampling import Sampler
from bayesbdm.model import Model
from bayesbdm.results import Fit
from bayesbdm.results.record import Record
from bayesbdm.sampler.chains import Chains

_SAMPLE = ("chain", "draw")


def current_model(graph: Any) -> Model:
    """Return a stock's model with the catches that the PyMC model holds now."""
    model, catch = graph.model, graph.scope[graph.data_name].get_value()
    if np.array_equal(catch, model.stock.catch):
        return model
    if np.shape(catch) != model.stock.catch.shape or np.any((catch > 0) != (model.stock.catch > 0)):
        raise InputError(
            "set_data changed which steps have a catch. Make a Stock of the new catches, and a "
            "Model of that."
        )
    return model.frozen().replace(stock=dataclasses.replace(model.stock, catch=catch))


def added_terms(graph: Any) -> tuple[str, ...]:
    """Return the names of all in a PyMC model that a stock's own `Model` does not account for."""
    root = graph.scope.root
    others = [other for other in root._bayesbdm if other is not graph]
    owned = graph.own_names.union(*(other.own_names for other in others))
    added = [name for name in root.named_vars if name not in owned]
    added += [name for name in graph.replaced if not added]
    return (*added, *(other.scope.prefix or other.model.stock.name for other in others))


class Extended(Sampler):
    """Samples a PyMC model."""

    def __init__(self, root: Any) -> None:
        self.root, self.compiled = root, Compiled(root)
        owned = frozenset().union(*(graph.own_names for graph in root._bayesbdm))
        self.added = {name: v for name, v in root.named_vars.items() if name not in owned}

    def _new_chains(self, **settings: Any) -> Chains:
        return self.compiled.chains(**settings)

    def _fits(self, record: Record) -> list[Fit]:
        draws = self.compiled.read(self.points)
        posterior = xr.Dataset({k: self._labelled(k, v, _SAMPLE) for k, v in draws.items()})
        names, groups = [name for name in self.added if name in posterior], self._groups(posterior)
        fits = []
        for graph in self.root._bayesbdm:
            model = current_model(graph)
            stored = dict.fromkeys([*model.design.variables, "depletion", "next_depletion"])
            stored |= dict.fromkeys(graph.slots)
            values = {name: posterior[graph.scope.name_for(name)].to_numpy() for name in stored}
            own = dataclasses.replace(
                record, added_terms=added_terms(graph), replaced=graph.replaced
            )
            # A user's variable may itself be the stock's r, and the stock's labels are its own.
            added = posterior[[name for name in names if name not in stored]]
            fits.append(Fit(model, values, self.statistics, own, None, added or None, groups))
        return fits

    def _groups(self, posterior: xr.Dataset) -> dict[str, xr.Dataset]:
        """Return the data that were added, and the log density of each added term, by draw."""
        pm, root, terms, observed = quiet_import("pymc"), self.root, {}, {}
        for name, variable in self.added.items():
            if variable in root.observed_RVs:
                data = root.rvs_to_values[variable]
                observed[name] = self._labelled(name, data.eval(mode="FAST_COMPILE"), ())
                terms["log_likelihood", name] = pm.logp(variable, data, warn_rvs=False)
            elif variable in root.free_RVs:
                terms["log_prior", name] = pm.logp(variable, variable, warn_rvs=False)
            elif variable in root.potentials:
                terms["log_prior", name] = variable.sum()
        groups: dict[str, dict[str, Any]] = {"observed_data": observed} if observed else {}
        if terms:
            evaluate = quiet_import("pytensor").function(
                root.free_RVs, list(terms.values()), mode="FAST_COMPILE", on_unused_input="ignore"
            )
            draws = [posterior[variable.name].to_numpy() for variable in root.free_RVs]
            shape = draws[0].shape[:2]
            rows = [evaluate(*(own[at] for own in draws)) for at in np.ndindex(shape)]
            for (group, name), values in zip(terms, zip(*rows, strict=True), strict=True):
                by_chain = np.reshape(values, (*shape, *np.shape(values[0])))
                groups.setdefault(group, {})[name] = self._labelled(name, by_chain, _SAMPLE)
        return {group: xr.Dataset(variables) for group, variables in groups.items()}

    def _labelled(self, name: str, values: Any, leading: tuple[str, ...]) -> xr.DataArray:
        stated = [*self.root.named_vars_to_dims.get(name, ()), *[None] * np.ndim(values)]
        dims = [stated[i] or f"{name}_dim_{i}" for i in range(np.ndim(values) - len(leading))]
        sizes = dict(zip((*leading, *dims), np.shape(values), strict=True))
        labels = {dim: list(self.root.coords.get(dim) or range(n)) for dim, n in sizes.items()}
        return xr.DataArray(values, labels, tuple(sizes))
