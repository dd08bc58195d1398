"""The sampler's coordinates, as the Transforms of a stock's random variables.

The coordinates are joint: K's depends on r, and the path's on all else. PyMC gives a Transform
only its own variable's parents, and making r a parent of K would be false: an intervention on r
would then draw K afresh. So the Transforms share a `JointMap`, which knows the model's variables.

``pm.do`` and its like copy a model, and give its Transforms no link to the copy. There each
variable is mapped alone, given its parents: the posterior is as exact, and sampling is slower.
"""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op

from bayesbdm.compat import quiet_import
from bayesbdm.inference.pymc_model.kernel_op import KernelMap
from bayesbdm.model import Model, quantities
from bayesbdm.sampler import given
from bayesbdm.sampler.nodes import name_draws, node_parameters
from bayesbdm.sampler.tables import state_coordinates
from bayesbdm.sampler.tuning import tuned_space

pm = quiet_import("pymc")


class JointMap:
    """The map from a stock's tuned coordinates to its variables. Making it runs the pilots.

    Attributes
    ----------
    root, variables
        The PyMC model, and the stock's variables in it.
    slots, centre : dict
        The coordinates of each variable that has any, and its value where all are zero.
    """

    def __init__(self, model: Model, root: Any, variables: Mapping[str, Any]) -> None:
        self.model, self.root, self.variables = model, root, variables
        self.space = tuned_space(model)
        self.slots = given.slots(model, self.space.tables)
        self.centre = name_draws(model, self.space.read(np.zeros(self.space.size)), ())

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

    def together(self, name: str) -> tuple[Any, Any]:
        """Return a variable of the model itself, and the whole log Jacobian if it is the first."""
        root, free, known = self.root, {}, {}
        for key in (*self.model.design.variables, *self.slots, "reported_catch"):
            variable = self.variables[key]
            if getattr(root.rvs_to_transforms.get(variable), "joint", None) is self:
                free[key] = root.rvs_to_values[variable]
            else:
                known[key] = root.replace_rvs_by_values([variable])[0]
        values, jacobian = self.mapped(free, known)
        return values[name], jacobian if name == next(iter(free)) else pt.zeros(())

    def alone(self, name: str, coordinates: Any, parents: Mapping[str, Any]) -> tuple[Any, Any]:
        """Return a variable and its own log Jacobian, given nothing but its parents.

        The kernel's Jacobian leaves out what is known. So every parameter whose Jacobian could
        vary with this variable or its parents is passed as known, at its central value.
        """
        if name == "next_depletion":  # a standard process error, after the last step
            values = {**parents, name: pt.ones(())}
            sd = quantities.process_sd(self.model, values)[-1]
            log = sd * coordinates - quantities.process_deviations(self.model, values, pt)[-1]
            return pt.exp(log), log + pt.log(sd)
        names = [key for key in self.slots if key in self.model.design.variables]
        if name in names:
            names, parents = names[names.index(name) + 1 :], {}
        known = {key: pt.as_tensor(self.centre[key]) for key in names} | dict(parents)
        if "K" in parents and "catchability" in known:  # the indices then imply the same depletion
            known["catchability"] *= self.centre["K"] / parents["K"]
        values, jacobian = self.mapped({name: coordinates}, known)
        return values[name], jacobian


class _Inverse(Op):
    """From a variable to its coordinates, with those of the others at their centre."""

    def __init__(self, joint: JointMap, name: str) -> None:
        self.model, self.space, self.variable = joint.model, joint.space, name
        self.size = len(joint.slots[name])

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, [pt.as_tensor(inputs[0])], [pt.vector(shape=(self.size,))])

    def perform(self, node: Any, inputs: Any, output_storage: Any) -> None:
        output_storage[0][0] = given.coordinates_of(
            self.model, self.space, self.variable, inputs[0]
        )


class Coordinates(pm.logprob.transforms.Transform):  # type: ignore[name-defined]
    """One variable's share of its stock's coordinates."""

    name = "tuned"

    def __init__(self, joint: JointMap, variable: str, parents: list[str]) -> None:
        self.joint, self.variable, self.parents = joint, variable, parents

    def forward(self, value: Any, *inputs: Any) -> Any:
        """Return the coordinates of a starting value, with the other variables at their centre."""
        value = pt.as_tensor(value)
        found: Any = pt.zeros(len(self.joint.slots[self.variable]))
        if not getattr(value.tag, "at_centre", False):
            found = _Inverse(self.joint, self.variable)(value)
        return found if value.ndim else found[0]

    def _mapped(self, value: Any, inputs: tuple[Any, ...]) -> tuple[Any, Any]:
        if (value := pt.as_tensor(value)) in self.joint.root.values_to_rvs:
            return self.joint.together(self.variable)
        parents = dict(zip(reversed(self.parents), reversed(inputs), strict=False))
        return self.joint.alone(self.variable, value, parents)

    def backward(self, value: Any, *inputs: Any) -> Any:
        """Return the value at some coordinates."""
        return self._mapped(value, inputs)[0]

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        """Return the log Jacobian of that."""
        return self._mapped(value, inputs)[1]
