"""The criteria by which a set of draws has converged."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

MAX_R_HAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT = 0.001
MIN_BFMI = 0.3
MIN_EFFECTIVE = 100  # draws of an approximation, once they are weighted by the exact density


class Criterion(NamedTuple):
    """One row of a check. The verdict is "pass", "caution" or "fail"."""

    name: str
    verdict: str
    value: float
    limit: str
    remedy: str


def judge(
    name: str, value: float, limit: str, good: bool, remedy: str, bad: str = "fail"
) -> Criterion:
    """Return a criterion, with its remedy only where that is needed."""
    return Criterion(name, "pass" if good else bad, float(value), limit, "" if good else remedy)


def _worst(column: pd.Series, largest: bool) -> tuple[str, float]:
    if column.isna().all():
        return "", np.nan
    name = column.idxmax() if largest else column.idxmin()
    return str(name), float(column[name])


def _r_hat(table: pd.DataFrame) -> Criterion:
    name, value = _worst(table["r_hat"], largest=True)
    remedy = (
        f"The chains disagree about {name}. Take more draws. If they still do, the data support "
        "two different stories: compare the indices, or narrow the priors on r and K."
        if name
        else "R-hat compares chains, so it needs two or more that move."
    )
    return judge("r_hat", value, f"at most {MAX_R_HAT}", value <= MAX_R_HAT, remedy)


def _ess(table: pd.DataFrame, column: str, what: str) -> Criterion:
    name, value = _worst(table[column], largest=False)
    remedy = f"Too few independent draws to trust the {what} of {name}. Take more draws."
    return judge(column, value, f"at least {MIN_ESS}", value >= MIN_ESS, remedy)


def _divergences(diverging: Any) -> Criterion:
    count, share = int(np.sum(diverging)), float(np.mean(diverging))
    remedy = (
        f"{count} of {np.size(diverging)} draws met a wall that the sampler could not follow, "
        "usually where the catches nearly exhaust the stock or a prior has a hard edge. "
    )
    serious = share > MAX_DIVERGENT
    remedy += "Raise target_accept, or soften that prior." if serious else "So few do little harm."
    limit = f"at most {MAX_DIVERGENT:.1%} of draws"
    return judge("divergences", count, limit, count == 0, remedy, "fail" if serious else "caution")


def _bfmi(energy: Any) -> Criterion:
    with np.errstate(all="ignore"):
        value = np.min(np.mean(np.diff(energy, axis=1) ** 2, axis=1) / np.var(energy, axis=1))
    remedy = "The sampler explores the tails slowly. Narrow any vague prior, or take more draws."
    return judge("e_bfmi", value, f"at least {MIN_BFMI}", value >= MIN_BFMI, remedy)


def sampling_criteria(mixing: pd.DataFrame, statistics: Mapping[str, Any]) -> list[Criterion]:
    """Judge a NUTS run by its quantities' ESS and R-hat, and its statistics by chain and draw."""
    return [
        _r_hat(mixing),
        _ess(mixing, "ess_bulk", "median"),
        _ess(mixing, "ess_tail", "interval"),
        _divergences(np.asarray(statistics["diverging"])),
        _bfmi(np.asarray(statistics["energy"])),
    ]


def approximation_criteria(attempt: Mapping[str, Any]) -> list[Criterion]:
    """Judge a Laplace approximation by how well it matches the exact density."""
    remedy = 'The approximation is poor for this model. Fit it with method="nuts".'
    effective, limit = attempt["effective"], f"at least {MIN_EFFECTIVE} effective draws"
    return [judge("approximation", effective, limit, effective >= MIN_EFFECTIVE, remedy)]
