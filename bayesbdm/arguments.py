"""Checks of the arguments that every part of the package takes."""

import math
import secrets
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from bayesbdm.errors import InputError


def number(
    name: str, value: Any, lower: float = -math.inf, upper: float = math.inf, ends: str = "[]"
) -> float:
    """Return a finite number within limits. `ends` says which are included, as in "[)"."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    found = float(value)
    too_low = found < lower or (found == lower and ends[0] == "(")
    too_high = found > upper or (found == upper and ends[1] == ")")
    if too_low or too_high:
        limits = []
        if lower > -math.inf:
            limits.append(f"{'above' if ends[0] == '(' else 'at least'} {lower:g}")
        if upper < math.inf:
            limits.append(f"{'below' if ends[1] == ')' else 'at most'} {upper:g}")
        raise InputError(f"{name} must be {' and '.join(limits)}, not {found:g}.")
    return found


def whole(name: str, value: Any, lower: float = -math.inf, upper: float = math.inf) -> int:
    """Return a whole number within limits."""
    if number(name, value, lower, upper) % 1:
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    return int(value)


def sequence(name: str, value: Any) -> tuple[Any, ...]:
    """Return the items of a list, refusing what would only look like one."""
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list, not {value!r}.")
    return tuple(value)


def tail_of(prob: Any) -> float:
    """Return the probability on each side of an equal-tailed interval."""
    inside = number("prob", prob)
    if not 0 < inside < 1:
        raise InputError(f"prob must be between 0 and 1, such as 0.95, not {inside:g}.")
    return (1 - inside) / 2


def tails(prob: Any) -> tuple[float, float]:
    """Return the quantile levels of an equal-tailed interval."""
    return tail_of(prob), 1 - tail_of(prob)


def chosen_seed(seed: int | None) -> int:
    """Return a checked seed, or a new one to record."""
    return secrets.randbelow(2**31) if seed is None else whole("seed", seed, 0, 2**63 - 1)
