"""Find the modes of the parameters' marginal posterior, and coordinates that centre on each."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesbdm.inference.laplace.proposal import climb, k_coordinate, parameter_count
from bayesbdm.model import Model
from bayesbdm.sampler.kernel.layout import SIGMA
from bayesbdm.sampler.reference import Reference, free_catchabilities
from bayesbdm.sampler.space import Space
from bayesbdm.sampler.tuning import first_space, space_about

FINAL = -2  # the state in the last year with data
_MAX_MOVES = 5
_FAR, _BEYOND = 10.0, 1.5  # times the largest usual K: where the shelf is tried, and its start
_SETTLED = 0.05  # a climb ends once final log depletion moves less than this


class Mode(NamedTuple):
    """A mode, coordinates about it, and roughly the log of the probability near it."""

    reference: Reference
    space: Space
    log_mass: float


def _climbed(model: Model, space: Space) -> Mode:
    """Return the nearest mode. It is on K's peak, even where there is a shelf."""
    leaning = space.tables.copy()
    leaning.nodes["prior"]["log"][leaning.settings["k_node"][0]] -= 1.5  # a factor of K^-1.5
    peak = climb(Space(leaning), np.zeros(space.size), np.arange(parameter_count(space)))
    mode, height = space.smooth(peak.point[None])
    reference = Reference(mode.values[0], mode.log_depletion[0])
    about = space_about(model, space.tables.copy(), reference)
    return Mode(reference, about, height[0] + np.linalg.slogdet(peak.root)[1])


def first_mode(model: Model) -> Mode:
    """Return the mode nearest to the best deterministic run."""
    return _climbed(model, first_space(model))


def _moved(model: Model, mode: Mode, depletion: float) -> Space:
    """Return coordinates about the same trend at another level, which catchability makes up for."""
    tables, (values, path) = mode.space.tables, mode.reference
    shift, steps = np.log(depletion) - path[FINAL], tables.observations["step"]
    reached = max(np.median(steps), 1) if len(steps) else len(path)
    moved = Reference(
        np.where(free_catchabilities(tables), values / np.exp(shift), values),
        path + shift * np.minimum(np.arange(len(path)) / reached, 1),
    )
    return space_about(model, tables.copy(), moved)


def other_mode(
    model: Model, first: Mode, depletion: float, known: Callable[[float], bool]
) -> Mode | None:
    """Climb from a final depletion to a mode, unless that leads to a `known` log depletion."""
    space, level = _moved(model, first, depletion), np.log(depletion)
    for _ in range(_MAX_MOVES):
        mode = _climbed(model, space)
        space, before, level = mode.space, level, mode.reference.path[FINAL]
        if not np.isfinite(mode.log_mass) or known(level):
            return None
        if abs(level - before) < _SETTLED:
            break
    return mode


def shelf(model: Model, first: Mode, min_k: float) -> Mode | None:
    """Return the best point at a K far above `min_k`, if its prior reaches there.

    There the catches hardly matter, and process error must explain the indices.
    """
    tables, (values, path) = first.space.tables, first.reference
    k_node, values = tables.settings["k_node"][0], values.copy()
    capacity = min(_FAR * min_k, np.sqrt(min_k * model.K.interval(0.999)[1]))
    if capacity < _BEYOND * min_k:
        return None
    values[free_catchabilities(tables)] *= values[k_node] / capacity
    values[k_node] = capacity
    if tables.nodes["coordinate"][SIGMA] >= 0:
        values[SIGMA] = max(values[SIGMA], np.sqrt(np.mean(np.diff(path) ** 2)))
    reference = Reference(values, path)
    for _ in range(2):
        space = space_about(model, tables, reference, ridge=False)
        others = np.delete(np.arange(parameter_count(space)), k_coordinate(space))
        point, root = climb(space, np.zeros(space.size), others)
        found, height = space.smooth(point[None].copy())
        if not np.isfinite(height[0]):
            return None
        values = found.values[0].copy()
        values[free_catchabilities(tables)] *= values[k_node] / capacity
        values[k_node] = capacity
        reference = Reference(values, found.log_depletion[0])
    about = space_about(model, tables, reference, ridge=False)
    return Mode(reference, about, height[0] + np.linalg.slogdet(root)[1])
