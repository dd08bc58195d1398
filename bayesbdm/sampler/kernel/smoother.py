"""Laplace's method for the path: its mode given the parameters, found by Gauss-Newton steps."""

import math

import numpy as np

from bayesbdm.model.density import LIMIT_PRECISION
from bayesbdm.model.dynamics import PRESSURE_SD
from bayesbdm.sampler.kernel import beliefs, likelihood, states
from bayesbdm.sampler.kernel.forward import set_all, write_outputs
from bayesbdm.sampler.kernel.jit import entry, stage
from bayesbdm.sampler.kernel.layout import Table, blank_work, unpack

_MAX_STEPS = 6
_CLOSE = 0.03  # in log depletion: a path that moves less than this is the mode


@stage
def _moved(steps: Table, work: Table) -> float:
    distance = 0.0
    for t in range(steps.size):
        distance = max(distance, abs(work[t].z - steps[t].reference))
    return distance


@stage
def _relinearise(steps: Table, work: Table, weights: Table, lowest: float, highest: float) -> None:
    """Make the present path the reference, with the evidence's exact slope as its pull."""
    for t in range(steps.size):
        now = work[t]
        steps[t].reference, steps[t].status_pull = now.z, 0.0
        now.intercept, now.per_k = -now.sd * now.noise, 0.0
        now.slope = (1 - now.by_pressure) * (1 + now.by_z)
        now.weight, now.pull, now.d_z = weights[t], now.d_z, 0.0
        if t < steps.size - 1 and not lowest <= now.z <= highest:
            now.weight += LIMIT_PRECISION
        if now.penalty_slope != 0:
            work[t - 1].pull -= now.penalty_slope * (1 + now.by_z)
            work[t - 1].weight += ((1 + now.by_z) / PRESSURE_SD) ** 2


@entry
def smooth(points: Table, block: Table, n_outputs: int) -> tuple[Table, Table, Table]:
    """For each row of coordinates, find the path's mode and draw a path about it.

    Returns the outputs of the drawn path, the Laplace approximation to the parameters' log
    density, and the exact log density of the draw in coordinates centred on that mode.
    """
    tables = unpack(block)
    settings, observations, weights = (
        tables.settings[0],
        tables.observations,
        np.empty(tables.steps.size),
    )
    outputs = np.zeros((len(points), n_outputs))
    marginal, exact = np.empty(len(points)), np.empty(len(points))
    centre = np.zeros(points.shape[1])
    for i in range(len(points)):
        steps, whole = tables.steps.copy(), blank_work(tables)
        work, values = whole.steps, whole.values
        prior, k, shape, _, _ = set_all(points[i], tables, whole)
        likelihood.observe(settings, steps, observations, tables.on_q, values, work, whole.seen)
        for t in range(steps.size):
            weights[t] = work[t].weight
        states.backward_filter(k, steps, work)
        found = False
        for step in range(_MAX_STEPS + 1):
            x = points[i] if found else centre
            total = prior + states.build_path(
                x, settings, steps, shape, tables.knots, values, work, whole.middle
            )
            total += beliefs.log_beliefs(settings, tables, shape, whole)
            total += likelihood.log_likelihood(settings, observations, work, whole.seen)
            if found:
                exact[i] = total
                break
            marginal[i] = total
            # The first path rests on an approximate linear form, so it is never the last.
            found = step == _MAX_STEPS - 1 or (step > 0 and _moved(steps, work) < _CLOSE)
            if not found:
                _relinearise(steps, work, weights, settings.lowest, settings.highest)
                states.backward_filter(k, steps, work)
        write_outputs(values, work, outputs[i])
        if not math.isfinite(marginal[i] + exact[i]):
            marginal[i] = exact[i] = -math.inf
    return outputs, marginal, exact
