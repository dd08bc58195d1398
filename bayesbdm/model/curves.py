"""The production curves, as growth per unit of biomass and of r at depletion x.

`xp` is ``numpy`` or ``pytensor.tensor``, and p is the shape n less one.
"""

import math
from typing import Any

import numpy as np

FIRST_KNOT, LAST_KNOT = -12.0, 1.5  # the log depletions that a user's curve is tabulated between
_NEAR_ZERO = 1e-7
MIN_STOCHASTIC_POWER = 1e-5  # of n - 1, so that Fox's curve lies below it whatever the rounding


def shape_power(phi: Any, xp: Any = np) -> Any:
    """Return p = n - 1, where n solves ``phi = n ** (-1 / (n - 1))``.

    ln n is nearly linear in the logit of phi, so a few of Newton's steps finish it. p is never
    exactly zero, where the curves below would be Fox's.
    """
    log_n = 1.26 * xp.log(phi / (1 - phi) * (math.e - 1))
    for _ in range(4):
        log_n = xp.where(xp.abs(log_n) < _NEAR_ZERO, _NEAR_ZERO, log_n)
        gap = xp.log(log_n / xp.expm1(log_n) / -xp.log(phi))
        log_n = log_n - gap / (1 / log_n + 1 / xp.expm1(-log_n))
    return xp.expm1(xp.where(xp.abs(log_n) < 1e-100, 1e-100, log_n))


def pella_tomlinson(x: Any, phi: Any, p: Any, xp: Any) -> Any:
    """Return (1 - x^p) / p."""
    return -xp.expm1(p * xp.log(x)) / p


def fletcher(x: Any, phi: Any, p: Any, xp: Any) -> Any:
    """Return Pella and Tomlinson's growth, scaled so that it is 1/2 at phi."""
    return (p + 1) / 2 * pella_tomlinson(x, phi, p, xp)


def hybrid(x: Any, phi: Any, p: Any, xp: Any) -> Any:
    """Return Schaefer's growth up to phi, and Fletcher's above it."""
    return xp.where(x <= phi, 1 - x / (2 * phi), fletcher(x, phi, p, xp))


def tabulated(x: Any, knots: Any, xp: Any) -> Any:
    """Return a Catmull-Rom spline in ln x, which is level beyond the knots."""
    last = len(knots) - 2
    position = xp.clip((xp.log(x) - FIRST_KNOT) * (last + 1) / (LAST_KNOT - FIRST_KNOT), 1, last)
    i = xp.clip(xp.floor(position).astype("int64"), 1, last - 1)
    before, left, right, after = (xp.take(knots, i + offset) for offset in (-1, 0, 1, 2))
    t, rise, leaving, arriving = position - i, right - left, right - before, after - left
    square, cube = 3 * rise - leaving - arriving / 2, (leaving + arriving) / 2 - 2 * rise
    return left + t * (leaving / 2 + t * (square + t * cube))


def stochastic_factors(
    f_msy: Any, variance: Any, p: Any, mean_one: bool, xp: Any = np
) -> tuple[Any, ...]:
    """Return what a yearly process variance multiplies MSY, Bmsy and Fmsy by.

    These are the first-order terms of Pedersen and Berg (2017), for Pella and Tomlinson's curve
    with n above 1; for any other n they are 1. They assume errors of mean one. Errors of median one
    add half their variance to growth, which is the same as a curve with a higher Fmsy and K.
    """
    holds = p > MIN_STOCHASTIC_POWER
    p = xp.where(holds, p, 1.0)
    on_f = 1.0 if mean_one else 1 + variance * p / (2 * (p + 1) * f_msy)
    on_b, f_msy = on_f ** (1 / p), f_msy * on_f
    spread = variance / (f_msy * (2 - f_msy) ** 2)
    factors = (
        on_f * on_b * (1 - spread * (p + 1) * (2 - f_msy) / 2),
        on_b * (1 - spread * (1 + f_msy * (p - 1) / 2)),
        on_f * (1 - spread * p * (1 - f_msy)),
    )
    return tuple(xp.where(holds, factor, 1.0) for factor in factors)


def reduced_recruitment(x: Any, limit: float | None, xp: Any) -> Any:
    """Return what growth is multiplied by below a limiting depletion."""
    return xp.minimum(x / limit, 1.0) if limit else 1.0
