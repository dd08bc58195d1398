"""A model as a generative PyMC model, built from the equations in `model`."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayesbdm.compat import quiet_import
from bayesbdm.errors import InputError, unknown_name
from bayesbdm.inference.transforms import Coordinates, StockGraph
from bayesbdm.model import Model, density, quantities, simulate
from bayesbdm.model.effects import Parameter
from bayesbdm.model.indices import standard_errors
from bayesbdm.priors import LogNormal, Normal, Prior
from bayesbdm.sampler.given import values_at
from bayesbdm.sampler.tuning import tuned_space

pm = quiet_import("pymc")

Values = dict[str, Any]
_FREE_Q_SD = 1.0  # of the stand-in that a catchability with a flat prior is drawn from


class _Builder:
    """Adds a stock's variables to the PyMC model on the context stack, each after its parents."""

    def __init__(self, graph: StockGraph) -> None:
        self.graph, self.model, self.design = graph, graph.model, graph.model.design
        self.centre = values_at(graph.model, graph.space, np.zeros(graph.space.size))
        self.values: Values = {}

    def dims(self, *names: str) -> tuple[str, ...] | None:
        return tuple(self.graph.scope.name_for(name) for name in names) or None

    def derived(self, name: str, value: Any) -> None:
        dims = self.dims(*quantities.dimensions(self.model, name))
        self.values[name] = pm.Deterministic(name, pt.as_tensor(value), dims=dims)

    def random(
        self,
        name: str,
        parents: list[str],
        log_density: Callable[[Values], Any],
        draw: Callable[[Values, np.random.Generator], Any],
    ) -> None:
        """Add a random variable. `draw` takes one row of values, as the simulator does."""
        parents = [parent for parent in parents if parent in self.values]
        inputs = [pt.as_tensor(self.centre[name]), *(self.values[parent] for parent in parents)]
        cores = [f"(d{i})" if given.ndim else "()" for i, given in enumerate(inputs)]

        def logp(value: Any, _: Any, *given: Any) -> Any:
            return log_density(dict(zip(parents, given, strict=True)) | {name: value})

        def random(centre: Any, *given: Any, rng: Any, size: Any) -> Any:
            row = {key: np.asarray(v, float)[None] for key, v in zip(parents, given, strict=True)}
            with np.errstate(all="ignore"):
                return np.reshape(draw(row, rng), np.shape(centre))

        def support_point(_rv: Any, _size: Any, centre: Any, *_: Any) -> Any:
            marked = centre.copy()
            marked.tag.at_centre = True
            return marked

        self.values[name] = pm.CustomDist(
            name,
            *inputs,
            logp=logp,
            random=random,
            support_point=support_point,
            signature=f"{','.join(cores)}->{cores[0]}",
            dims=self.dims(*quantities.dimensions(self.model, name)),
            default_transform=Coordinates(self.graph, name),
        )

    def _draw(self, members: list[Parameter], _: Values, rng: np.random.Generator) -> list[Any]:
        drawn = []
        for parameter in members:
            value = parameter.value
            if value is None:
                typical = quantities.value_of(self.model, self.centre, parameter)
                value = LogNormal(median=float(typical), sdlog=_FREE_Q_SD)
            drawn.append(value.sample((), seed=rng) if isinstance(value, Prior) else value)
        return drawn

    def _log_prior(self, members: list[Parameter], values: Values) -> Any:
        return sum(
            density.log_prior(parameter, quantities.value_of(self.model, values, parameter), pt)
            for parameter in members
            if not isinstance(parameter.value, float)
        )

    def parameters(self, expressions: Mapping[str, Any]) -> None:
        model = self.model
        for name in sorted(self.design.variables, key=lambda name: name == "K"):
            members = [parameter for parameter in self.design.parameters if parameter.name == name]
            if name in expressions:
                if expressions[name].name == self.graph.scope.name_for(name):
                    self.values[name] = expressions[name]
                else:
                    self.derived(name, expressions[name])
            elif name not in self.graph.slots:
                self.derived(name, self.centre[name])
            elif name == "K" and model.msy is not None:
                log_density = partial(density.log_capacity, model, xp=pt)
                self.random(name, ["r", "phi"], log_density, partial(simulate.capacities, model))
            else:
                log_density = partial(self._log_prior, members)
                self.random(name, [], log_density, partial(self._draw, members))

    def catch(self) -> None:
        model, dims = self.model, self.dims("time")
        data = pm.Data(self.graph.data_name, np.array(model.stock.catch), dims=dims)
        self.values["reported_catch"] = pt.specify_shape(data, model.stock.n_steps)
        if "catch" in self.graph.slots:
            log_density = partial(density.log_catch, model, xp=pt)
            self.random(
                "catch",
                ["reported_catch", "sigma_catch"],
                log_density,
                partial(simulate.true_catches, model),
            )

    def path(self) -> None:
        model, last = self.model, self.model.stock.n_steps
        on_r = [term.name for term in self.design.on_r]
        core = ["r", "K", "sigma_process", "phi", "initial_depletion", "rho", *on_r]
        parents = [*dict.fromkeys(core), "catch" if "catch" in self.values else "reported_catch"]
        if not self.design.noisy.any():
            known = {name: self.values[name] for name in parents if name in self.values}
            path = self.graph.mapped({}, known)[0]
            for name in quantities.PATH:
                self.derived(name, path[name])
            pm.Potential("catch_penalty", density.catch_penalty(model, self.values, pt))
            return

        def draw_next(values: Values, rng: np.random.Generator) -> Any:
            values["next_depletion"] = np.ones(1)
            start = values["depletion"][:, -1], quantities.process_deviations(model, values)[:, -2]
            return simulate.run_from(model, values, rng, range(last - 1, last), *start).depletion[
                -1
            ]

        def log_density(values: Values) -> Any:
            states = density.log_process(model, values | {"next_depletion": pt.ones(())}, pt)
            return states[:-1].sum() + density.catch_penalty(model, values, pt)

        self.random(
            "depletion",
            parents,
            log_density,
            lambda values, rng: simulate.simulate_paths(model, values, rng)[0]["depletion"],
        )
        self.random(
            "next_depletion",
            [*parents, "depletion"],
            lambda values: density.log_process(model, values, pt)[-1],
            draw_next,
        )

    def status(self) -> None:
        model, values = self.model, dict(self.values)
        best = quantities.h_msy_over_r(model, values, pt)
        found = quantities.reference_points(model, values, best, pt)
        found |= quantities.status(model, values, best, xp=pt)
        if model.stock.index_names:
            found["q"] = quantities.q_by_index(model, values, pt)
        for name in [name for name in found if name != "depletion"]:
            self.derived(name, found[name])
        for name, log_density in density.log_beliefs(model, values, pt).items():
            pm.Potential(name.replace("/", " "), log_density)
        if model.fishing is not None:
            pm.Potential("fishing", density.log_fishing(model, values, pt))
        for number, series in enumerate(model.auxiliary):
            mean, sd = density.auxiliary_lognormal(model, values, number, pt)
            pm.LogNormal(series.name, mean, sd, observed=list(series.values.values()))

    def indices(self) -> None:
        model, seen = self.model, self.design.observations
        location = quantities.log_location(model, self.values, pt)
        sd = quantities.observation_sd(model, self.values)
        data = {"observed": self.design.observations.value, "dims": self.dims("observation")}
        if not (seen.df + seen.persistence).any():
            pm.LogNormal("abundance", mu=location, sigma=sd, **data)
            return

        def logp(value: Any, location: Any, sd: Any) -> Any:
            terms = density.log_indices(model, pt.log(value), location, sd, pt)
            return terms.sum() if joint else terms

        def random(location: Any, sd: Any, rng: Any, size: Any) -> Any:
            return np.exp(location + sd * standard_errors(model, (), rng))

        joint = seen.persistence.any()
        signature = "(n),(n)->(n)" if joint else "(),()->()"
        pm.CustomDist(
            "abundance", location, sd, logp=logp, random=random, signature=signature, **data
        )


def _expressions(model: Model, stated: Mapping[str, Any]) -> tuple[Model, dict[str, Any]]:
    """Return the model with what is a prior or a number, and apart from it what is a variable."""
    names, expressions = [p.name for p in model.design.parameters if p.member is None], {}
    context = pm.Model.get_context(error_if_none=False)
    for name, value in stated.items():
        if name not in names:
            raise unknown_name("parameter", name, names)
        if isinstance(value, pt.TensorVariable) and _is_part_of(context, value):
            if value.ndim:
                raise InputError(f"{name} must be one number. To vary r in time, use a Covariate.")
            expressions[name] = value.astype("float64")
            if name in model.design.variables and name != "sigma_process":
                continue
            # The coordinates need to know that it is estimated, and roughly where it lies.
            value = model.priors.get(name) or _roughly(name, value)
        model = model.with_parameter(name, value)
    if "K" in expressions:
        model = model.frozen().replace(msy=None)
    return model, expressions


def _is_part_of(context: Any, value: Any) -> bool:
    named = set() if context is None else set(context.root.named_vars.values())
    waiting = [value]
    while waiting and waiting[-1] not in named:
        node = waiting.pop().owner
        waiting += node.inputs if node else []
    return bool(waiting)


def _roughly(name: str, expression: Any) -> Prior:
    lower, upper = np.quantile(pm.draw(expression, 400, 0, mode="FAST_COMPILE"), [0.1, 0.9])
    limits = {"phi": (0.1, 0.9), "rho": (-1.0, 1.0)}.get(name)
    middle, sd = (lower + upper) / 2, max((upper - lower) / 2.56, 0.01)
    return Normal(middle, sd).truncated(*limits or (0.0, None))


def build(model: Model, name: str, stated: Mapping[str, Any], coordinates: str) -> Any:
    """Return the PyMC model. Its root lists its stocks' `StockGraph`s as ``_bayesbdm``."""
    if not isinstance(name, str):
        raise InputError(f"name must be text, not {name!r}.")
    model, expressions = _expressions(model, stated)
    space = tuned_space(model)
    with pm.Model(name) as scope:
        stocks, before = vars(scope.root).setdefault("_bayesbdm", []), set(scope.root.named_vars)
        if any(other.scope.prefix == scope.prefix for other in stocks):
            raise InputError(
                'Each stock in a PyMC model needs its own name, as in to_pymc(name="north").'
            )
        labels = quantities.coordinates(model)
        scope.add_coords({scope.name_for(dimension): labels[dimension] for dimension in labels})
        builder = _Builder(graph := StockGraph(model, space, scope, tuple(expressions)))
        builder.parameters(expressions)
        builder.catch()
        builder.path()
        builder.status()
        if model.stock.index_names:
            builder.indices()
    graph.own_names = frozenset(scope.root.named_vars) - before
    stocks.append(graph)
    return scope
