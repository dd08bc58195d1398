"""From the sampler's coordinates to parameters, with their priors and Jacobians.

A node's raw value is a mean plus a scale times its coordinate, where the mean and the log scale
are sums over features of earlier nodes. The raw value is then squeezed into the prior's support.
"""

import math
from typing import Any

from bayesbdm.sampler.kernel.jit import stage
from bayesbdm.sampler.kernel.layout import FEATURES, HELD_LOG, VALUE, Table


@stage
def softplus(a: float) -> tuple[float, float]:
    """Return log(1 + exp(a)) and its slope, the logistic function."""
    small = math.exp(-abs(a))
    return max(a, 0.0) + math.log1p(small), (1.0 if a > 0 else small) / (1 + small)


@stage
def log_prior(value: float, prior: Any, knots: Table) -> tuple[float, float]:
    """Return a prior's log density and its derivative."""
    v = value * value if prior.squared else value
    density = prior.constant + v * (prior.linear + v * prior.square)
    slope = prior.linear + 2 * v * prior.square
    if prior.log != 0 or prior.log_squared != 0:
        log = math.log(v - prior.shift)
        density += log * (prior.log + log * prior.log_squared)
        slope += (prior.log + 2 * log * prior.log_squared) / (v - prior.shift)
    if prior.inverse != 0:
        density += prior.inverse / v
        slope -= prior.inverse / (v * v)
    if prior.log_upper != 0:
        density += prior.log_upper * math.log(prior.ceiling - v)
        slope -= prior.log_upper / (prior.ceiling - v)
    if prior.last_knot:
        left, right = prior.first_knot, prior.last_knot
        while right - left > 1:
            middle = (left + right) // 2
            left, right = (middle, right) if knots[middle].value <= v else (left, middle)
        rise = knots[right].log_density - knots[left].log_density
        rise /= knots[right].value - knots[left].value
        density += knots[left].log_density + rise * (v - knots[left].value)
        slope += rise
    if prior.squared:
        return density + math.log(2 * value), 2 * value * slope + 1 / value
    return density, slope


@stage
def _confine(a: float, node: Any) -> tuple[float, float, float]:
    """Squeeze `a` softly into the node's limits. Return it, the log slope, and that one's slope."""
    sharpness = node.sharpness
    value, log_slope, curvature = a, 0.0, 0.0
    if node.lower > -math.inf:
        below, share = softplus(sharpness * (node.lower - a))
        value = node.lower + softplus(sharpness * (a - node.lower))[0] / sharpness
        log_slope -= below
        curvature += sharpness * share
    if node.upper < math.inf:
        above, share = softplus(sharpness * (a - node.upper))
        value -= above / sharpness
        log_slope += math.log1p(-math.exp(sharpness * (node.lower - node.upper))) - above
        curvature -= sharpness * share
    return value, log_slope, curvature


@stage
def set_features(j: int, raw: float, node: Any, features: Table) -> None:
    """Set what later nodes may depend on: a raw value standardised, its size, and bounded."""
    standard = (raw - node.centre) / node.spread
    size = math.sqrt(1 + standard * standard)
    features[FEATURES * j] = standard
    features[FEATURES * j + 1] = size
    features[FEATURES * j + 2] = standard / size


@stage
def set_features_reverse(j: int, nodes: Table, features: Table, d_features: Table) -> float:
    """Return the derivative by a raw value through its features."""
    i = FEATURES * j
    through = d_features[i + 1] * features[i + 2] + d_features[i + 2] / features[i + 1] ** 3
    return (d_features[i] + through) / nodes[j].spread


@stage
def shift_and_scale(
    j: int, x: Table, node: Any, terms: Table, features: Table, work: Any
) -> tuple[float, float]:
    """Return a node's raw value and the log Jacobian of that."""
    mean, log_scale = node.mean, node.log_scale
    for i in range(node.first_term, node.last_term):
        mean += terms[i].mean * features[terms[i].feature]
        log_scale += terms[i].log_scale * features[terms[i].feature]
    work.step = math.exp(log_scale)
    raw = mean + work.step * x[node.coordinate]
    set_features(j, raw, node, features)
    return raw, log_scale


@stage
def shift_and_scale_reverse(
    d_raw: float, x: Table, node: Any, terms: Table, d_features: Table, work: Any, gradient: Table
) -> None:
    """Carry the whole derivative by a raw value to its coordinate and to earlier features."""
    gradient[node.coordinate] = d_raw * work.step
    d_log_scale = 1 + d_raw * work.step * x[node.coordinate]
    for i in range(node.first_term, node.last_term):
        d_features[terms[i].feature] += d_raw * terms[i].mean + d_log_scale * terms[i].log_scale


@stage
def constrain(a: float, node: Any, knots: Table, work: Any) -> float:
    """Set a parameter from an unbounded value. Return its log prior plus the log Jacobian."""
    value, log_slope, work.jacobian_slope = _confine(a, node)
    work.by_input = math.exp(log_slope)
    if node.logarithmic:
        work.log_value = value
        work.d_log += 1
        log_slope += value
        value = math.exp(value)
    work.value = value
    density, slope = log_prior(value, node.prior, knots)
    work.d_value += slope
    return density + log_slope


@stage
def constrain_reverse(node: Any, work: Any) -> float:
    """Return the derivative by the unbounded value."""
    d_value = work.d_value * work.value + work.d_log if node.logarithmic else work.d_value
    return d_value * work.by_input + work.jacobian_slope


@stage
def set_parameters(
    first: int,
    last: int,
    offset: float,
    x: Table,
    nodes: Table,
    terms: Table,
    knots: Table,
    features: Table,
    values: Table,
) -> float:
    """Set a run of nodes, each less `offset`. Return their log priors and log Jacobians."""
    total = 0.0
    for j in range(first, last):
        node = nodes[j]
        if node.coordinate < 0:
            values[j].value = node.fixed
            if node.logarithmic:
                values[j].log_value = math.log(node.fixed)
        else:
            raw, log_scale = shift_and_scale(j, x, node, terms, features, values[j])
            total += log_scale + constrain(raw - offset, node, knots, values[j])
    return total


@stage
def set_parameters_reverse(
    first: int,
    last: int,
    x: Table,
    nodes: Table,
    terms: Table,
    features: Table,
    d_features: Table,
    values: Table,
    gradient: Table,
) -> float:
    """Fill the gradient for a run of nodes. Return the derivative by their offset."""
    d_offset = 0.0
    for j in range(last - 1, first - 1, -1):
        node = nodes[j]
        if node.coordinate >= 0:
            d_raw = constrain_reverse(node, values[j])
            d_offset -= d_raw
            d_raw += set_features_reverse(j, nodes, features, d_features)
            shift_and_scale_reverse(d_raw, x, node, terms, d_features, values[j], gradient)
    return d_offset


@stage
def linked(loading: Any, values: Table) -> float:
    """Return the value of the node that a loading reads, or its log."""
    node = values[loading.column]
    if loading.source == HELD_LOG:
        return node.log_value
    return node.value if loading.source == VALUE else math.log(node.value)


@stage
def linked_reverse(slope: float, loading: Any, values: Table) -> None:
    """Note a derivative by what `linked` returns."""
    node = values[loading.column]
    if loading.source == HELD_LOG:
        node.d_log += slope
    else:
        node.d_value += slope if loading.source == VALUE else slope / node.value
