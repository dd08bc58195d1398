"""A model as a PyMC model: in PyMC's own parts alone, or in our sampler's tuned coordinates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayesbdm.compat import quiet_import
from bayesbdm.errors import InputError, unknown_name
from bayesbdm.inference.pymc_model.plain import PlainGraph
from bayesbdm.model import Model
from bayesbdm.priors import Normal, Prior

pm = quiet_import("pymc")

COORDINATES = ("tuned", "plain")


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


def build(model: Model, name: str, stated: Mapping[str, Any], coordinates: str = "tuned") -> Any:
    """Return the PyMC model. Its root lists the graph of each of its stocks as ``stock_graphs``."""
    if not isinstance(name, str):
        raise InputError(f"name must be text, not {name!r}.")
    if not isinstance(coordinates, str) or coordinates not in COORDINATES:
        raise InputError(f'coordinates must be "tuned" or "plain", not {coordinates!r}.')
    kind = PlainGraph
    if coordinates == "tuned":  # only this loads the kernel
        from bayesbdm.inference.pymc_model.tuned import TunedGraph

        kind = TunedGraph
    model, expressions = _expressions(model, stated)
    with pm.Model(name) as scope:
        stocks = vars(scope.root).setdefault("stock_graphs", [])
        if any(other.scope.prefix == scope.prefix for other in stocks):
            raise InputError(
                'Each stock in a PyMC model needs its own name, as in to_pymc(name="north").'
            )
        graph = kind(model, scope, expressions)
        graph.build()
    stocks.append(graph)
    return scope
