"""The first half of the density: all parameters from their coordinates, and the reverse of that."""

import math
from typing import Any

import numpy as np

from bayesbdm.sampler.kernel import crash, ridge
from bayesbdm.sampler.kernel.growth import Shape, power_from_phi
from bayesbdm.sampler.kernel.jit import stage
from bayesbdm.sampler.kernel.layout import (
    CRASH,
    FIRST_Q,
    LEVEL,
    LEVEL_SPREAD,
    LOG_K,
    PHI,
    RIDGE,
    Table,
    Tables,
    Work,
)
from bayesbdm.sampler.kernel.parameters import (
    constrain,
    constrain_reverse,
    set_features,
    set_features_reverse,
    set_parameters,
    set_parameters_reverse,
    shift_and_scale,
    shift_and_scale_reverse,
)


@stage
def curve_shape(settings: Any, nodes: Table, values: Table) -> Shape:
    """Return the production curve at the present phi."""
    phi, power, power_by_phi = values[PHI].value, settings.power, 0.0
    if nodes[PHI].coordinate >= 0:
        power, power_by_phi = power_from_phi(phi)
    return settings.curve, phi, power, power_by_phi, settings.recruitment_limit


@stage
def set_all(
    x: Table, tables: Tables, work: Work
) -> tuple[float, float, Shape, ridge.Form, ridge.Derivatives]:
    """Set all that K's ridge depends on, then K, then the catchabilities.

    Returns their log density, k, the curve, and what the reverse pass needs.
    """
    settings, steps, nodes, terms = tables.settings[0], tables.steps, tables.nodes, tables.terms
    values, features, knots, j = work.values, work.features, tables.prior_knots, settings.k_node
    total = set_parameters(np.int64(0), j, 0.0, x, nodes, terms, knots, features, values)
    total += ridge.linearise(x, tables, values, work.steps)
    form = ridge.integrate(settings, steps, work.steps)
    shape = curve_shape(settings, nodes, values)
    raw, log_scale = shift_and_scale(j, x, nodes[j], terms, features, values[j])
    origin, distance, log_slope, derivatives = 0.0, raw, 0.0, (1.0, 0.0, 0.0, 0.0)
    if settings.k_origin == CRASH:
        origin, by_origin = crash.log_capacity(x, tables, shape, work)
        distance, slope, jacobian_slope = crash.distance_above(raw)
        log_slope, derivatives = math.log(slope), (slope, jacobian_slope, origin, by_origin)
    elif settings.k_origin == RIDGE:
        height, width = ridge.peak(form)
        origin = settings.reference_log_k - math.log(width)
        distance, log_slope, derivatives = ridge.distance_along(raw, height, settings)
    total += log_scale + log_slope + constrain(origin + distance, nodes[j], knots, values[j])
    log_k = values[j].log_value
    if settings.k_origin == CRASH and origin + distance < settings.min_log_k:
        total = -math.inf
    k = math.exp(settings.reference_log_k - log_k)
    level, level_spread = ridge.level(form, k)
    set_features(j + LEVEL, level, nodes[j + LEVEL], features)
    set_features(j + LEVEL_SPREAD, level_spread, nodes[j + LEVEL_SPREAD], features)
    set_features(j + LOG_K, log_k, nodes[j + LOG_K], features)
    first, last = j + FIRST_Q, nodes.size
    total += set_parameters(first, last, log_k, x, nodes, terms, knots, features, values)
    return total, k, shape, form, derivatives


@stage
def set_all_reverse(
    x: Table,
    tables: Tables,
    work: Work,
    k: float,
    d_k: float,
    form: ridge.Form,
    derivatives: ridge.Derivatives,
    gradient: Table,
) -> None:
    """Fill the gradient for the parameters and the catch errors."""
    settings, steps, nodes, terms = tables.settings[0], tables.steps, tables.nodes, tables.terms
    values, features, j = work.values, work.features, settings.k_node
    d_features = np.zeros(features.size)
    d_log_k = set_parameters_reverse(
        j + FIRST_Q, nodes.size, x, nodes, terms, features, d_features, values, gradient
    )
    d_log_k += set_features_reverse(j + LOG_K, nodes, features, d_features)
    d_spread = set_features_reverse(j + LEVEL_SPREAD, nodes, features, d_features)
    d_level = set_features_reverse(j + LEVEL, nodes, features, d_features)
    values[j].d_log += d_log_k - (d_k - d_level * form[3] / form[4]) * k
    d_distance = constrain_reverse(nodes[j], values[j])
    d_raw = d_distance * derivatives[0] + derivatives[1]
    d_raw += set_features_reverse(j, nodes, features, d_features)
    shift_and_scale_reverse(d_raw, x, nodes[j], terms, d_features, values[j], gradient)
    d_height = d_log_width = 0.0
    if settings.k_origin == CRASH:
        crash.log_capacity_reverse(
            d_distance, derivatives[2], derivatives[3], x, steps, work, gradient
        )
    elif settings.k_origin == RIDGE:
        d_height, d_log_width = d_distance * derivatives[2] + derivatives[3], -d_distance
    d_form = ridge.form_reverse(form, k, d_height, d_log_width, d_level, d_spread)
    ridge.integrate_reverse(d_form, steps, work.steps)
    ridge.linearise_reverse(x, tables, values, work.steps, gradient)
    set_parameters_reverse(np.int64(0), j, x, nodes, terms, features, d_features, values, gradient)


@stage
def write_outputs(values: Table, work: Table, outputs: Table) -> None:
    """Write each node's value, each state's log depletion, and each catch's log error."""
    for i in range(values.size):
        outputs[i] = values[i].value
    for t in range(work.size):
        outputs[values.size + t] = work[t].z
        outputs[values.size + work.size + t] = work[t].log_catch_error
