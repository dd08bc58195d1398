"""Priors stated as ranges, by a user or by the ID files of CMSY and AMSY."""

from typing import Any

from bayesbdm.arguments import number, sequence, whole
from bayesbdm.data import StockRecord
from bayesbdm.errors import InputError, warn
from bayesbdm.priors import Prior, named

Range = tuple[float, float]
STAGES = ("start", "intermediate", "end")  # the times at which CMSY takes a range of depletion

_MAX_DEPLETION = 1.5


def as_range(name: str, value: Any, upper_bound: float = float("inf")) -> Range:
    """Return a positive pair of limits. A prior stands for its 95% interval."""
    if isinstance(value, Prior):
        value = [float(f"{limit:.12g}") for limit in value.interval(0.95)]
    limits = sequence(f"{name}, a range such as (0.2, 0.6),", value)
    if len(limits) != 2:
        raise InputError(f"{name} must be a pair of limits, such as (0.2, 0.6), not {value!r}.")
    lower = number(f"The lower limit of {name}", limits[0], 0, upper_bound, "(]")
    return lower, number(f"The upper limit of {name}", limits[1], lower, upper_bound, "(]")


def depletion_range(name: str, value: Any) -> Range:
    """Return a checked range of B/K."""
    return as_range(f"{name}, which is B/K,", value, _MAX_DEPLETION)


def given_depletions(given: dict[str, Any], years: Any) -> dict[str, Any]:
    """Return those of `STAGES` that were given, checked, with any ``intermediate_year``."""
    found: dict[str, Any] = {}
    if (given.get("intermediate") is None) != (given.get("intermediate_year") is None):
        raise InputError("intermediate and intermediate_year act only together. Give both.")
    if (year := given.get("intermediate_year")) is not None:
        found["intermediate_year"] = whole("intermediate_year", year, years[0], years[-1])
    stated = [stage for stage in STAGES if given.get(stage) is not None]
    return found | {stage: depletion_range(stage, given[stage]) for stage in stated}


def r_range(resilience: str | None, r: Any) -> Range:
    """Return the range of r from a resilience class or from limits, whichever was given."""
    if (resilience is None) == (r is None):
        raise InputError(
            'Give either resilience ("high", "medium", "low" or "very low") or a range for r, '
            "such as r=(0.2, 0.8). There is no default, because it decides the answer."
        )
    given = resilience if r is None else r
    return as_range("r", named(given, parameter="r") if isinstance(given, str) else given, 3)


def setting(record: StockRecord, name: str) -> Any:
    """Return one cell of a stock's row in an ID file, or None."""
    cells = {header.casefold(): value for header, value in record.settings.items()}
    return cells.get(name.casefold())


def settings_together(record: StockRecord, *names: str) -> tuple[Any, ...] | None:
    """Return cells that only act together, or None unless all are filled."""
    values = tuple(setting(record, name) for name in names)
    blank = [name for name, value in zip(names, values, strict=True) if value is None]
    if 0 < len(blank) < len(names):
        warn(f"{', '.join(names)} act only together, and were not used: {blank[0]} is blank.")
    return None if blank else values


def recorded_r(record: StockRecord, resilience: str | None, r: Any) -> tuple[str | None, Any]:
    """Return the resilience and r that were given, or else those of the record."""
    if resilience is not None or r is not None:
        return resilience, r
    limits = settings_together(record, "r.low", "r.hi")
    return (None, limits) if limits else (setting(record, "Resilience"), None)


def recorded_creep(source: object, creep: float | None) -> float:
    """Return the effort creep that was given, or else a record's percentage as a share."""
    if creep is None and isinstance(source, StockRecord):
        creep = number("e.creep", setting(source, "e.creep") or 0) / 100
    return number("creep, a share such as 0.02 for 2% a year,", creep or 0.0, -0.5, 0.5)
