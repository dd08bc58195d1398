"""The weights of a grid's cells, given by axis, by cell or in order."""

import itertools
import math
from collections.abc import Collection, Mapping
from typing import Any

from bayesbdm.arguments import number, sequence
from bayesbdm.errors import InputError, unknown_name
from bayesbdm.studies.axes import Label, find_label

Axes = Mapping[str, Collection[Label]]


def _numbers(name: str, weights: Any, count: int, each: str) -> list[float]:
    values = [number("A weight", weight, 0) for weight in sequence(name, weights)]
    if len(values) != count:
        raise InputError(f"Give {count} weights, one for each {each}.")
    return values


def _along(axes: Axes, axis: str, weights: Any) -> list[float]:
    if axis not in axes:
        raise unknown_name("axis in weights:", axis, axes)
    labels = axes[axis]
    if hasattr(weights, "items"):
        given = {find_label(axis, labels, key): weight for key, weight in weights.items()}
        weights = [given[label] for label in labels if label in given]
    return _numbers(f"The weights of {axis}", weights, len(labels), f"value of {axis}")


def cell_weights(axes: Axes, weights: Any) -> list[float]:
    """Return each cell's weight, with the last axis changing fastest."""
    cells = list(itertools.product(*axes.values()))
    if weights is None or hasattr(weights, "items"):
        named = {} if weights is None else dict(weights.items())
        by_cell = {key if isinstance(key, tuple) else (key,): w for key, w in named.items()}
        if set(by_cell) == set(cells):
            weights = [by_cell[cell] for cell in cells]
        elif all(isinstance(key, str) for key in named):
            given = {axis: _along(axes, axis, each) for axis, each in named.items()}
            along = [given.get(axis, [1.0] * len(labels)) for axis, labels in axes.items()]
            weights = [math.prod(factors) for factors in itertools.product(*along)]
        else:
            raise InputError(f"weights must name each cell, such as {cells[0]}, and no other.")
    values = _numbers("weights", weights, len(cells), "cell")
    if not any(values):
        raise InputError("Every weight is zero. Give some cell a weight above zero.")
    return values
