"""Priors as plain tables, which JSON and TOML can hold."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from bayesbdm.errors import InputError, unknown_name
from bayesbdm.priors.base import Prior, Truncated
from bayesbdm.priors.families.bounded import Beta, LogUniform, Uniform
from bayesbdm.priors.families.gamma import Exponential, Gamma, InverseGamma
from bayesbdm.priors.families.normal import HalfNormal, LogNormal, Normal
from bayesbdm.priors.families.variance import Variance
from bayesbdm.priors.life_history import UNCERTAIN, LifeHistory
from bayesbdm.priors.tabulated import Tabulated

_T = TypeVar("_T")

_FAMILIES: dict[str, type[Prior]] = {
    "lognormal": LogNormal,
    "normal": Normal,
    "uniform": Uniform,
    "loguniform": LogUniform,
    "beta": Beta,
    "gamma": Gamma,
    "inverse_gamma": InverseGamma,
    "exponential": Exponential,
    "halfnormal": HalfNormal,
    "tabulated": Tabulated,
}
_NAMES = {family: name for name, family in _FAMILIES.items()}
_DISTRIBUTIONS = [*_FAMILIES, "variance", "life_history"]


def to_dict(prior: Prior) -> dict[str, Any]:
    """Return a prior as a table that JSON and TOML can hold, and `from_dict` restores exactly.

    Examples
    --------
    >>> to_dict(LogNormal(mean=0.57, sdlog=0.2))
    {'distribution': 'lognormal', 'mean': 0.57, 'sdlog': 0.2}
    """
    if isinstance(prior, Truncated):
        return to_dict(prior._whole) | {"truncated": dict(prior.given_arguments)}
    if isinstance(prior, Variance):
        return {"distribution": "variance", "prior": to_dict(prior.prior)}
    if type(prior) not in _NAMES:
        raise InputError(f"{prior!r} cannot be saved. Use one of the priors in bayesbdm.priors.")
    table = {"distribution": _NAMES[type(prior)], **prior.given_arguments}
    if "interval" in table:
        table["interval"] = list(table["interval"])
    return table


def from_table(table: object, parameter: str | None = None) -> Prior:
    """Build the prior that a table describes, for the parameter that it is wanted for."""
    if not isinstance(table, Mapping):
        raise InputError(
            f"{table!r} does not describe a prior. Write a table such as "
            '{distribution = "lognormal", median = 0.3, sdlog = 0.4}.'
        )
    arguments = dict(table)
    name = _distribution(arguments)
    limits = arguments.pop("truncated", None)
    if name == "life_history":
        prior = _from_life_history(arguments, parameter or "r")
    else:
        prior = _untruncated(name, arguments)
    if limits is None:
        return prior
    if not isinstance(limits, Mapping):
        raise InputError(f"truncated must be a table such as {{lower = 0}}, not {limits!r}.")
    check_keys("truncated", limits, ["lower", "upper"])
    return prior.truncated(**limits)


def check_keys(owner: str, table: Mapping[str, Any], valid: Iterable[str]) -> None:
    """Refuse a key that would have no effect."""
    valid = list(valid)
    for key in table:
        if key not in valid:
            raise unknown_name(f"{owner} key", key, valid)


def _distribution(arguments: dict[str, Any]) -> str:
    """Take the distribution's name out of a table, ignoring its case and punctuation."""
    if "distribution" not in arguments:
        raise InputError(
            f"A prior needs the key 'distribution', but has only {list(arguments)}. "
            f"Set it to one of: {', '.join(_DISTRIBUTIONS)}."
        )
    stated = arguments.pop("distribution")
    letters = str(stated).lower().translate(str.maketrans("", "", "-_ "))
    for name in _DISTRIBUTIONS:
        if letters == name.replace("_", ""):
            return name
    raise unknown_name("distribution", stated, _DISTRIBUTIONS)


def _untruncated(name: str, arguments: dict[str, Any]) -> Prior:
    if name == "variance":
        check_keys("variance prior", arguments, ["prior", "truncated"])
        if "prior" not in arguments:
            raise InputError("A variance prior needs the key 'prior': the variance's own table.")
        return Variance(from_table(arguments["prior"], "a variance"))
    family = _FAMILIES[name]
    parameters = inspect.signature(family).parameters
    check_keys(f"{name} prior", arguments, [*parameters, "interval", "prob", "truncated"])
    if "interval" in arguments or "prob" in arguments:
        return _from_interval(family, arguments)
    return _build(family, arguments)


def _build(kind: Callable[..., _T], arguments: dict[str, Any]) -> _T:
    """Call a constructor, leaving it to explain any required argument that is missing."""
    parameters = inspect.signature(kind).parameters
    required = [key for key, item in parameters.items() if item.default is item.empty]
    return kind(**dict.fromkeys(required) | arguments)


def _from_life_history(arguments: dict[str, Any], parameter: str) -> Prior:
    if parameter not in ("r", "phi"):
        raise InputError(
            f"A life history gives a prior for r or phi, not for {parameter}. "
            "Choose another distribution."
        )
    option_names = ["draws", "seed", *(["selectivity"] if parameter == "phi" else [])]
    valid = [*inspect.signature(LifeHistory).parameters, *option_names, "truncated"]
    check_keys("life_history prior", arguments, valid)
    options = {name: arguments.pop(name) for name in option_names if name in arguments}
    seed = options.get("seed", 0)
    if not isinstance(seed, int) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}.")
    for name in UNCERTAIN:
        if isinstance(arguments.get(name), Mapping):
            try:
                arguments[name] = from_table(arguments[name], name)
            except InputError as error:
                raise InputError(f"In the life history's {name}: {error}") from None
    history = _build(LifeHistory, arguments)
    return history.r_prior(**options) if parameter == "r" else history.phi_prior(**options)


def _from_interval(family: type[Prior], arguments: dict[str, Any]) -> Prior:
    interval = arguments.pop("interval", None)
    if not isinstance(interval, list | tuple) or len(interval) != 2:
        raise InputError(
            f"interval must be two numbers, such as [0.2, 0.8], not {interval!r}; "
            "prob is the probability between them."
        )
    prob = arguments.pop("prob", 0.95)
    if arguments:
        raise InputError(
            f"A prior has both interval and {', '.join(arguments)}. Keep one or the other."
        )
    return family.from_interval(interval[0], interval[1], prob)
