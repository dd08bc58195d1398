"""The sampler's coordinates, as the Transforms of a stock's random variables.

The coordinates are joint: K's depends on r, and the path's on all else. PyMC gives a Transform
only its own variable's parents, and making r a parent of K would be false: an intervention on r
would then draw K afresh. So each Transform looks the others up, by name, in the model that it is
part of. A variable that has been fixed or replaced there is passed to the kernel as given.
"""

import gc
import weakref
from collections.abc import Mapping
from itertools import groupby
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op

from bayesbdm.compat import quiet_import
from bayesbdm.inference.kernel_op import KernelMap
from bayesbdm.model import Model, quantities
from bayesbdm.sampler import given
from bayesbdm.sampler.nodes import node_parameters
from bayesbdm.sampler.space import Space
from bayesbdm.sampler.tables import state_coordinates

pm = quiet_import("pymc")

_SEEN: weakref.WeakSet[Any] = weakref.WeakSet()  # models found so far: the search is slow


def _seen_owner(value: Any) -> Any:
    return next((m.root for m in _SEEN if value in vars(m).get("values_to_rvs", ())), None)


class StockGraph:
    """What ties one stock's variables in a PyMC model to its `Model` and its tuned coordinates.

    Attributes
    ----------
    slots : dict
        The coordinates of each variable that has any.
    replaced : tuple of str
        The parameters that are a user's own expressions.
    own_names : frozenset of str
        The names, in the root model, of all that was made for this stock.
    """

    def __init__(self, model: Model, space: Space, scope: Any, replaced: tuple[str, ...]) -> None:
        self.model, self.space, self.scope, self.replaced = model, space, scope, replaced
        self.slots = given.slots(model, space.tables)
        self.data_name = "reported_catch" if model.design.uncertain.any() else "catch"
        self.own_names: frozenset[str] = frozenset()

    def mapped(self, free: Mapping[str, Any], known: Mapping[str, Any]) -> tuple[Any, Any]:
        """Return the variables and the log Jacobian, given some coordinates and some values.

        A variable that has neither is at the centre of its coordinates.
        """
        model, design = self.model, self.model.design
        tables, inputs = given.with_known(model, self.space.tables, list(free), list(known))
        parts = [free.get(name, np.zeros(len(slots))) for name, slots in self.slots.items()]
        parts += [pt.log(known[name][at]) if log else known[name][at] for name, at, log in inputs]
        point = pt.concatenate([pt.atleast_1d(part) for part in parts])
        order = np.argsort(
            np.concatenate([*self.slots.values(), self.space.size + np.arange(len(inputs))])
        )
        point = point[order] if np.any(np.diff(order) < 0) else point
        runs = [
            (name, len(list(own))) for name, own in groupby(p.name for p in node_parameters(model))
        ]
        n_steps, noisy = model.stock.n_steps, state_coordinates(tables) >= 0
        sizes = [size for _, size in runs] + [n_steps, 1, 1, n_steps, 1]
        catch = quantities.true_catch(model, known)
        outputs = KernelMap()(point, tables.pack(), catch, np.zeros(sum(sizes)))
        *nodes, path, after, _, errors, jacobian = pt.split(outputs, sizes, n_splits=len(sizes))
        values = {
            name: node if name in design.members else node.squeeze(0)
            for (name, _), node in zip(runs, nodes, strict=True)
            if name in design.variables
        }
        values |= {"depletion": pt.exp(path), "next_depletion": pt.exp(after.squeeze(0))}
        jacobian = jacobian.squeeze(0) + pt.sum(path * noisy[:-1]) + after.squeeze(0) * noisy[-1]
        if "catch" in free:
            values["catch"], rows = catch * pt.exp(errors), np.flatnonzero(design.uncertain)
            jacobian += pt.log(values["catch"][rows]).sum()
        return values, jacobian

    def _owner(self, value: Any) -> Any:
        """Return the model of which `value` is a value variable: ours, or a copy of it.

        ``pm.do`` and its like copy a model and keep its Transforms, with no word to them. Only the
        interpreter's list of objects leads from a copy's variable back to the copy.
        """
        if value in self.scope.root.values_to_rvs:
            return self.scope.root
        if value.owner is not None or not value.name:
            return None
        if _seen_owner(value) is None:
            _SEEN.update(item for item in gc.get_objects() if issubclass(type(item), pm.Model))
        return _seen_owner(value)

    def in_model_of(self, value: Any) -> tuple[Any, Any, list[str]] | None:
        """Return `mapped` for the model that has this value variable, and what is free in it."""
        if (owner := self._owner(value)) is None:
            return None
        names = {name: name for name in (*self.model.design.variables, *self.slots)}
        names["reported_catch"] = self.data_name
        free, known = {}, {}
        for key, name in names.items():
            variable = owner.named_vars.get(self.scope.name_for(name))
            transform = owner.rvs_to_transforms.get(variable)
            if isinstance(transform, Coordinates) and transform.graph is self:
                free[key] = owner.rvs_to_values[variable]
            elif variable is not None and key not in quantities.PATH:
                known[key] = owner.replace_rvs_by_values([variable])[0]
        return *self.mapped(free, known), list(free)


class _Inverse(Op):
    """From a variable to its coordinates, with those of the others at their centre."""

    def __init__(self, graph: StockGraph, name: str) -> None:
        self.model, self.space, self.variable = graph.model, graph.space, name
        self.size = len(graph.slots[name])

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, [pt.as_tensor(inputs[0])], [pt.vector(shape=(self.size,))])

    def perform(self, node: Any, inputs: Any, output_storage: Any) -> None:
        output_storage[0][0] = given.coordinates_of(
            self.model, self.space, self.variable, inputs[0]
        )


class Coordinates(pm.logprob.transforms.Transform):  # type: ignore[name-defined]
    """One variable's share of its stock's coordinates.

    Anything but a model's own value variable, such as a starting value, is taken to have the
    other variables at the centre of their coordinates.
    """

    name = "tuned"

    def __init__(self, graph: StockGraph, variable: str) -> None:
        self.graph, self.variable = graph, variable

    def forward(self, value: Any, *inputs: Any) -> Any:
        """Return the coordinates of a value."""
        value, size = pt.as_tensor(value), len(self.graph.slots[self.variable])
        if getattr(value.tag, "at_centre", False):
            found: Any = pt.zeros(size)
        else:
            found = _Inverse(self.graph, self.variable)(value)
        return found if value.ndim else found[0]

    def _mapped(self, value: Any) -> tuple[Any, Any, list[str]]:
        value = pt.as_tensor(value)
        found = self.graph.in_model_of(value)
        return found or (*self.graph.mapped({self.variable: value}, {}), [self.variable])

    def backward(self, value: Any, *inputs: Any) -> Any:
        """Return the value at some coordinates."""
        return self._mapped(value)[0][self.variable]

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        """Return the whole stock's log Jacobian for its first free variable, and else zero."""
        _, jacobian, free = self._mapped(value)
        return jacobian if self.variable == free[0] else pt.zeros(())
