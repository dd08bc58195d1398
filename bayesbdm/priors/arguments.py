"""Checks on the arguments of priors."""

from collections.abc import Sequence

from bayesbdm.arguments import number
from bayesbdm.errors import InputError


def finite(owner: str, name: str, value: object) -> float:
    """Return an argument as a float, or say why it is not a finite number."""
    if value is None:
        raise InputError(f"{owner} needs {name}. Give it as a number.")
    return number(f"{owner}: {name}", value)


def positive(owner: str, name: str, value: object) -> float:
    """Return an argument that must be above zero."""
    found = finite(owner, name, value)
    if found <= 0:
        raise InputError(f"{owner}: {name} must be above zero, not {found:g}.")
    return found


def ordered(owner: str, lower: object, upper: object) -> tuple[float, float]:
    """Return two finite limits, the first below the second."""
    low, high = finite(owner, "lower", lower), finite(owner, "upper", upper)
    if low >= high:
        raise InputError(f"{owner}: lower ({low:g}) must be below upper ({high:g}).")
    return low, high


def one_form(owner: str, forms: Sequence[tuple[str, ...]], **arguments: object) -> dict[str, float]:
    """Return the arguments that were given, if they are exactly one of the allowed sets."""
    given = {name: value for name, value in arguments.items() if value is not None}
    if not any(set(form) == set(given) for form in forms):
        choices = "; ".join(" and ".join(form) for form in forms)
        got = ", ".join(given) or "nothing"
        raise InputError(f"{owner} was given {got}. Give exactly one of: {choices}.")
    return {name: finite(owner, name, value) for name, value in given.items()}


def all_positive(owner: str, given: dict[str, float]) -> dict[str, float]:
    """Return arguments that must all be above zero."""
    return {name: positive(owner, name, value) for name, value in given.items()}


def stated_sd(given: dict[str, float]) -> float:
    """Return the standard deviation, whether it was given directly or as a CV."""
    return given["sd"] if "sd" in given else given["cv"] * given["mean"]
