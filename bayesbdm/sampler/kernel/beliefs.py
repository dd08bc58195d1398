"""Densities on derived quantities: priors and limits, the course of fishing, auxiliary series.

Such a quantity is a product of powers of the model's own, or a sum of such products. Its log is
therefore data, a list of `LOADING`s, and one derivative serves them all.
"""

import math
from typing import Any

from bayesbdm.model.density import LIMIT_PRECISION
from bayesbdm.sampler.kernel.growth import Shape, per_capita
from bayesbdm.sampler.kernel.jit import stage
from bayesbdm.sampler.kernel.layout import (
    LOG_CATCH_ERROR,
    LOG_DEPLETION,
    LOG_EXPOSED,
    LOG_RATE,
    PEAK_GROWTH,
    PHI,
    Table,
    Work,
)
from bayesbdm.sampler.kernel.likelihood import log_error
from bayesbdm.sampler.kernel.parameters import linked, linked_reverse, log_prior


@stage
def peak_growth(shape: Shape, knots: Table) -> tuple[float, float]:
    """Return Hmsy over r, and its derivative by phi."""
    phi = shape[1]
    growth, by_z, by_phi = per_capita(math.log(phi), phi, shape, knots)
    return growth, by_z / phi + by_phi


@stage
def derive(products: Table, factors: Table, log_peak: float, work: Work) -> None:
    """Set the log of each product, and of each quantity, which is the sum of a run of them."""
    derived, steps = work.derived, work.steps
    for i in range(products.size):
        derived[i].product, derived[i].d_log = products[i].offset, 0.0
    for i in range(factors.size):
        factor = factors[i]
        if factor.source == LOG_DEPLETION:
            value = steps[factor.column].z
        elif factor.source == LOG_CATCH_ERROR:
            value = steps[factor.column].log_catch_error
        elif factor.source == LOG_RATE:
            value = steps[factor.column].log_multiplier
        elif factor.source == LOG_EXPOSED:
            value = work.middle[factor.column].log
        else:
            value = log_peak if factor.source == PEAK_GROWTH else linked(factor, work.values)
        derived[factor.row].product += factor.weight * value
    for i in range(products.size):
        own, quantity = derived[i].product, derived[products[i].first]
        if products[i].first == i:
            quantity.log = own
        else:
            quantity.log += math.log1p(products[i].sign * math.exp(own - quantity.log))


@stage
def derive_reverse(products: Table, factors: Table, peak_slope: float, work: Work) -> None:
    """Carry the derivatives by the quantities to the path and the parameters."""
    derived, steps = work.derived, work.steps
    for i in range(products.size):
        quantity = derived[products[i].first]
        gap = derived[i].product - quantity.log
        derived[i].d_product = quantity.d_log * products[i].sign * (math.exp(gap) if gap else 1.0)
    for i in range(factors.size):
        factor = factors[i]
        slope = factor.weight * derived[factor.row].d_product
        if factor.source == LOG_DEPLETION:
            steps[factor.column].d_z += slope
        elif factor.source == LOG_CATCH_ERROR:
            steps[factor.column].d_log_catch_error += slope
        elif factor.source == LOG_RATE:
            steps[factor.column].d_log_multiplier += slope
        elif factor.source == LOG_EXPOSED:
            work.middle[factor.column].d_log += slope
        elif factor.source == PEAK_GROWTH:
            work.values[PHI].d_value += slope * peak_slope
        else:
            linked_reverse(slope, factor, work.values)


@stage
def _log_errors(errors: Table, values: Table, derived: Table) -> float:
    total = 0.0
    for i in range(errors.size):
        error = errors[i]
        node, own, last = values[error.sd_node], derived[error.quantity], derived[error.previous]
        variance = error.variance + (error.scale * node.value) ** 2
        root = 1 / math.sqrt(variance)
        gap = own.log - error.persistence * last.log - error.offset - error.mean_shift * variance
        density, slope = log_error(gap * root, error.df)
        total += density + math.log(root)
        own.d_log += slope * root
        last.d_log -= error.persistence * slope * root
        d_variance = -0.5 * (slope * gap * root + 1) / variance - error.mean_shift * slope * root
        node.d_value += 2 * error.scale**2 * node.value * d_variance
    return total


@stage
def _soft_prior(log_value: float, belief: Any, knots: Table) -> tuple[float, float]:
    """Return a prior's log density with its edges softened, and the slope in log value."""
    inside = min(max(log_value, belief.lower), belief.upper)
    value = math.exp(inside)
    density, slope = log_prior(value, belief.prior, knots)
    excess = log_value - inside
    if excess == 0:
        return density + belief.of_log * log_value, slope * value + belief.of_log
    slope, fall = belief.lower_slope if excess < 0 else belief.upper_slope, excess / belief.edge**2
    density += excess * (slope - 0.5 * fall) + belief.of_log * log_value
    return density, slope - fall + belief.of_log


@stage
def log_beliefs(settings: Any, tables: Any, shape: Shape, work: Work) -> float:
    """Return the log density of all the beliefs, errors and limits, and note its derivatives."""
    total, derived, steps = 0.0, work.derived, work.steps
    if tables.products.size:
        peak, peak_slope = peak_growth(shape, tables.knots)
        derive(tables.products, tables.factors, math.log(peak), work)
        total += _log_errors(tables.errors, work.values, derived)
        for i in range(tables.beliefs.size):
            quantity = derived[tables.beliefs[i].quantity]
            density, slope = _soft_prior(quantity.log, tables.beliefs[i], tables.prior_knots)
            total += density
            quantity.d_log += slope
        derive_reverse(tables.products, tables.factors, peak_slope / peak, work)
    if settings.lowest > -math.inf or settings.highest < math.inf:
        for t in range(steps.size - 1):  # not the state after the last catch
            excess = steps[t].z - min(max(steps[t].z, settings.lowest), settings.highest)
            total -= 0.5 * LIMIT_PRECISION * excess * excess
            steps[t].d_z -= LIMIT_PRECISION * excess
    return total
