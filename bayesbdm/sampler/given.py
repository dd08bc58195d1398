"""The coordinates as a change of variables alone, with some of the variables given.

The PyMC model has the density itself, and takes from the kernel only where a point leads and the
Jacobian of that.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from bayesbdm.model import Model
from bayesbdm.model.quantities import PATH
from bayesbdm.sampler.kernel import layout
from bayesbdm.sampler.kernel.layout import FEATURES, LOG_K, Table, Tables
from bayesbdm.sampler.nodes import name_draws, node_parameters
from bayesbdm.sampler.space import Space
from bayesbdm.sampler.tables import state_coordinates


def slots(model: Model, tables: Tables) -> dict[str, Table]:
    """Return the coordinates of each variable that has any, in their order."""
    names, steps = np.array([p.name for p in node_parameters(model)]), tables.steps
    found = {name: tables.nodes["coordinate"][names == name] for name in names.tolist() if name}
    found |= dict(zip(PATH, np.split(state_coordinates(tables), [-1]), strict=True))
    found["catch"] = steps["catch_coordinate"]
    return {name: own[own >= 0] for name, own in found.items() if own.max() >= 0}


def _make_given(tables: Tables, row: int, coordinate: int) -> Tables:
    """Have a node take its value, or the log of that, straight from a coordinate."""
    node, settings = tables.nodes[row], tables.settings[0]
    node["coordinate"], node["lower"], node["upper"] = coordinate, -np.inf, np.inf
    node["mean"] = node["log_scale"] = node["first_term"] = node["last_term"] = 0
    node["prior"]["log"] = -node["logarithmic"]  # which cancels the Jacobian of the logarithm
    if row == settings["k_node"]:
        settings["k_origin"], node["spread"] = layout.GIVEN, 1e300
    elif row > settings["k_node"]:  # the kernel takes log K from a catchability's raw value
        log_k = settings["k_node"] + LOG_K
        term = np.array([(FEATURES * log_k, tables.nodes["spread"][log_k], 0)], layout.TERM)
        node["mean"] = tables.nodes["centre"][log_k]
        node["first_term"], node["last_term"] = len(tables.terms), len(tables.terms) + 1
        return tables._replace(terms=np.concatenate([tables.terms, term]))
    return tables


def with_known(
    model: Model, tuned: Tables, free: Collection[str], known: Collection[str]
) -> tuple[Tables, list[tuple[str, Any, bool]]]:
    """Return tables whose density is the log Jacobian, and what to add to the point for them.

    Each addition is a known variable, the index of an element in it, and whether to take its log.
    """
    tables, additions = tuned.copy(), list[tuple[str, Any, bool]]()
    tables.settings["jacobian_only"], tables.nodes["prior"] = 1, 0
    for row, parameter in enumerate(node_parameters(model)):
        if parameter.name in known:
            members = model.design.members.get(parameter.name)
            tables = _make_given(tables, row, tuned.settings["n_coordinates"][0] + len(additions))
            at = members.index(parameter) if members else ()
            additions.append((parameter.name, at, parameter.logarithmic))
    tables.settings["n_coordinates"] += len(additions)
    for name, rows in zip(PATH, (slice(-1), slice(-1, None)), strict=True):
        if name not in free:
            tables.steps["coordinate"][rows] = -1
    if "depletion" not in free:
        anchored = np.flatnonzero(tables.steps["anchor"])
        nodes = tables.steps["anchor"][anchored]
        tables.nodes["coordinate"][nodes], tables.steps["anchor"] = -1, 0
        tables.nodes["fixed"][nodes] = tables.steps["reference"][anchored]
    if "catch" not in free:
        tables.steps["catch_coordinate"] = -1
    return tables, additions


def coordinates_of(model: Model, space: Space, name: str, value: Table) -> Table:
    """Return the coordinates at which a variable has a value, with all others at their centre.

    Each element rises with its own coordinate and depends on no later one, so bisection serves.
    """
    tables, _ = with_known(model, space.tables, [name], [])
    alone, point, own = Space(tables), np.zeros(space.size), slots(model, space.tables)[name]
    names = np.array([parameter.name for parameter in node_parameters(model)])
    column = tables.steps["catch_coordinate"][1:] if name == "catch" else state_coordinates(tables)
    column = tables.nodes["coordinate"][names == name] if name in names else column
    for slot in np.sort(own):
        element = np.flatnonzero(column == slot)[0] if np.ndim(value) else ()
        low, high = -20.0, 20.0  # of the coordinate's inverse hyperbolic sine
        for _ in range(50):
            point[slot] = np.sinh(middle := (low + high) / 2)
            too_low = name_draws(model, alone.read(point), ())[name][element] < value[element]
            low, high = (middle, high) if too_low else (low, middle)
    return point[own]
