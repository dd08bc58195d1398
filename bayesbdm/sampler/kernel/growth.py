"""The compiled twins of `model.curves` and `model.dynamics`, with their derivatives."""

import math

import numpy as np

from bayesbdm.model.curves import FIRST_KNOT, LAST_KNOT
from bayesbdm.model.dynamics import FLOOR, FLOOR_START, PRESSURE_LIMIT, PRESSURE_SD
from bayesbdm.sampler.kernel.jit import entry, stage
from bayesbdm.sampler.kernel.layout import Table

KINDS = ("hybrid", "fletcher", "pella_tomlinson", "tabulated")
HYBRID, FLETCHER, PELLA, TABULATED = range(4)


@stage
def power_from_phi(phi: float) -> tuple[float, float]:
    """Return p = n - 1 for which phi = n^(-1/(n-1)), and its derivative by phi."""
    # In log n the equation is convex and falling, so Newton's method cannot fail.
    log_n, slope = 0.0, -0.5
    for _ in range(50):
        if abs(log_n) < 1e-4:
            value, slope = 1 - log_n / 2 + log_n**2 / 12, log_n / 6 - 0.5
        else:
            power = math.expm1(log_n)
            value = log_n / power
            slope = (1 - value * (power + 1)) / power
        change = (value + math.log(phi)) / slope
        log_n -= change
        if abs(change) < 1e-13:
            break
    return math.expm1(log_n), -math.exp(log_n) / (slope * phi)


@stage
def _pella(z: float, power: float) -> tuple[float, float, float]:
    """Return (1 - x^p) / p and its derivatives by z = log x and by p, through p = 0."""
    exponent = power * z
    if abs(exponent) < 1e-4:
        value = -z * (1 + exponent / 2 + exponent**2 / 6)
        return value, power * value - 1, -z * z * (0.5 + exponent / 3 + exponent**2 / 8)
    raised = math.exp(exponent)
    value = (1 - raised) / power
    return value, -raised, -(z * raised + value) / power


@stage
def _interpolate(z: float, knots: Table) -> tuple[float, float]:
    """Return a Catmull-Rom spline and its slope; it is level beyond the knots."""
    spacing = (LAST_KNOT - FIRST_KNOT) / (knots.size - 1)
    position = (z - FIRST_KNOT) / spacing
    if not position > 1:
        return knots[1], 0.0
    if position >= knots.size - 2:
        return knots[knots.size - 2], 0.0
    i = int(position)
    t = position - i
    rise = knots[i + 1] - knots[i]
    left, right = (knots[i + 1] - knots[i - 1]) / 2, (knots[i + 2] - knots[i]) / 2
    square, cube = 3 * rise - 2 * left - right, left + right - 2 * rise
    value = knots[i] + t * (left + t * (square + t * cube))
    return value, (left + t * (2 * square + 3 * t * cube)) / spacing


# A curve's kind, phi, p, dp/dphi, and the depletion below which recruitment is reduced.
Shape = tuple[int, float, float, float, float]


@stage
def per_capita(z: float, x: float, shape: Shape, knots: Table) -> tuple[float, float, float]:
    """Return growth per unit of biomass and of r at x = exp(z), and its gradient in z and phi."""
    kind, phi, power, power_by_phi, limit = shape
    if kind == TABULATED:
        value, by_z = _interpolate(z, knots)
        by_phi = 0.0
    elif kind == HYBRID and x <= phi:
        by_z = -x / (2 * phi)
        value, by_phi = 1 + by_z, -by_z / phi
    else:
        value, by_z, by_power = _pella(z, power)
        if kind != PELLA:
            half_n = (power + 1) / 2
            value, by_z, by_power = half_n * value, half_n * by_z, half_n * by_power + value / 2
        by_phi = by_power * power_by_phi
    if x < limit:
        share = x / limit
        return share * value, share * (value + by_z), share * by_phi
    return value, by_z, by_phi


@stage
def floor(factor: float) -> tuple[float, float]:
    """Return a factor kept smoothly above `FLOOR`, and the slope of that."""
    if factor >= FLOOR_START:
        return factor, 1.0
    slope = math.exp((factor - FLOOR_START) / (FLOOR_START - FLOOR))
    return FLOOR + (FLOOR_START - FLOOR) * slope, slope


@stage
def pressure_penalty(pressure: float) -> tuple[float, float]:
    """Return the log penalty on a catch that the stock could not give, and its log slope."""
    if pressure <= PRESSURE_LIMIT:
        return 0.0, 0.0
    excess = math.log(pressure / PRESSURE_LIMIT) / PRESSURE_SD
    return -0.5 * excess**2, -excess / PRESSURE_SD


@entry
def deterministic(
    start: float, rates: Table, removals: Table, shape: Shape, knots: Table
) -> tuple[Table, Table]:
    """Return the log depletion and the log penalty without error, by row of catch over K."""
    paths, penalties = np.empty((len(removals), rates.size + 1)), np.zeros(len(removals))
    for i in range(len(removals)):
        x = start
        paths[i, 0] = math.log(x)
        for t in range(rates.size):
            x *= floor(1 + rates[t] * per_capita(paths[i, t], x, shape, knots)[0])[0]
            penalties[i] += pressure_penalty(removals[i, t] / x)[0]
            x = max(x * floor(1 - removals[i, t] / x)[0], 1e-3)
            paths[i, t + 1] = math.log(x)
    return paths, penalties
