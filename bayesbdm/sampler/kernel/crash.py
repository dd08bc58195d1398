"""The smallest K with which the stock survives its catches, given its process errors.

Where the data are weak, what bounds K from below is the stock's crash, and where that lies
depends on every process error. Measuring K from there on a log scale removes the wall.
These coordinates go with an idle backward filter, so that the errors do not themselves depend on K.
"""

import math

from bayesbdm.sampler.kernel.growth import Shape, floor, per_capita
from bayesbdm.sampler.kernel.jit import stage
from bayesbdm.sampler.kernel.layout import INITIAL, PHI, RHO, Table, Tables, Work
from bayesbdm.sampler.kernel.parameters import softplus

_TINY = 1e-3  # below this depletion, and below zero, growth is proportional to biomass
BEYOND, BEYOND_SLOPE = 40.0, 0.02  # where, and how steeply, the coordinate passes the crash


@stage
def _remainder(
    k: float, start: float, steps: Table, shape: Shape, knots: Table, work: Work
) -> tuple[float, float]:
    """Return the depletion after the last catch, which may be negative, and its slope in 1/K."""
    x, by_k = start * work.crash[0].error, 0.0
    work.crash[0].x = x
    for t in range(1, steps.size):
        now, rate, seen = work.crash[t], work.steps[t].rate, max(x, _TINY)
        growth, by_z, by_phi = per_capita(math.log(seen), seen, shape, knots)
        factor, slope = floor(1 + rate * growth)
        now.by_x = factor + (slope * rate * by_z if x > _TINY else 0.0)
        now.by_rate, now.by_phi = x * slope * growth, x * slope * rate * by_phi
        catch = steps[t].sure_catch * work.steps[t].catch_error
        by_k = (by_k * now.by_x - catch) * now.error
        now.x = x = (x * factor - catch * k) * now.error
    return x, by_k


@stage
def log_capacity(x: Table, tables: Tables, shape: Shape, work: Work) -> tuple[float, float]:
    """Return the log K at which nothing remains, and the remainder's slope in log K there.

    If the prior's lower bound is higher, return that, and an infinite slope: nothing moves it.
    """
    settings, steps, knots, values = tables.settings[0], tables.steps, tables.knots, work.values
    deviation = 0.0
    for t in range(steps.size):
        deviation *= steps[t].carry * values[RHO].value
        if steps[t].coordinate >= 0:
            deviation += work.steps[t].sd * x[steps[t].coordinate]
        work.crash[t].deviation = deviation
        work.crash[t].error = math.exp(deviation + work.steps[t].shift)
    # The remainder is concave in 1/K for the usual curves. With reduced recruitment it has a step,
    # about which Newton's method can circle, so bisection takes over unless the moves shrink.
    k, survives, crashes = math.exp(-settings.reference_log_k), 0.0, math.inf
    last_move = move_before = math.inf
    for _ in range(80):
        remainder, by_k = _remainder(k, values[INITIAL].value, steps, shape, knots, work)
        if remainder > 0:
            survives = k
        else:
            crashes = k
        better = k - remainder / by_k
        if abs(better - k) < 1e-11 * k:
            if -math.log(better) < settings.min_log_k:
                break
            return -math.log(better), -k * by_k
        circling = crashes < math.inf and abs(better - k) > move_before / 2
        if circling or not survives < better < min(crashes, 3 * k):
            better = 3 * k if crashes == math.inf else (survives + crashes) / 2
        k, last_move, move_before = better, abs(better - k), last_move
    return max(-math.log(k), settings.min_log_k), math.inf


@stage
def log_capacity_reverse(
    d_log_k: float,
    log_k: float,
    by_log_k: float,
    x: Table,
    steps: Table,
    work: Work,
    gradient: Table,
) -> None:
    """Carry the derivative by that log K to all that it depends on, by the implicit function."""
    d_x, d_deviation, k = -d_log_k / by_log_k, 0.0, math.exp(-log_k)
    values = work.values
    for t in range(steps.size - 1, -1, -1):
        step, now, free = steps[t], work.steps[t], work.crash[t]
        d_log_error = d_x * free.x
        now.d_shift += d_log_error
        d_deviation += d_log_error
        if step.coordinate >= 0:
            gradient[step.coordinate] += d_deviation * now.sd
            now.d_sd += d_deviation * x[step.coordinate]
        if t == 0:
            values[INITIAL].d_log += d_log_error
            break
        values[RHO].d_value += step.carry * d_deviation * work.crash[t - 1].deviation
        d_deviation *= step.carry * values[RHO].value
        d_x *= free.error
        now.d_log_catch_error -= d_x * steps[t].sure_catch * now.catch_error * k
        now.d_rate += d_x * free.by_rate
        values[PHI].d_value += d_x * free.by_phi
        d_x *= free.by_x


@stage
def distance_above(raw: float) -> tuple[float, float, float]:
    """Turn K's raw value into log K's distance above the crash: exponential, then linear.

    Returns that, its slope, and the slope of its log slope.
    """
    above, rising = softplus(raw)
    below, falling = softplus(-raw - BEYOND)
    slope = rising + BEYOND_SLOPE * falling
    curvature = rising * (1 - rising) - BEYOND_SLOPE * falling * (1 - falling)
    return above - BEYOND_SLOPE * below, slope, curvature / slope
