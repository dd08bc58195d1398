"""Least-squares fits across curves, error models and initial depletions."""

import itertools
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bayesbdm.data import Stock
from bayesbdm.datalimited.catch.classical.least_squares import (
    LeastSquaresFit,
    curve_from,
    least_squares,
)
from bayesbdm.datalimited.catch.classical.objective import ERRORS
from bayesbdm.errors import ConvergenceWarning, InputError
from bayesbdm.model import Production

_REPORTED = ("msy", "log_msy_se", "r", "K", "q", "replacement_yield", "final_biomass", "r_squared")
_DEPLETIONS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)


def _axis(name: str, values: Any) -> list[Any]:
    several = isinstance(values, Iterable) and not isinstance(values, str)
    items = list(values) if several else [values]
    if not items:
        raise InputError(f"{name} is empty. Give at least one.")
    return items


def _row(fit: LeastSquaresFit, *, bootstrapped: bool) -> dict[str, Any]:
    row = {name: getattr(fit, name) for name in _REPORTED}
    if bootstrapped:
        msy = fit.summary().loc["msy"]
        row |= {f"msy_{name}": msy.get(name, np.nan) for name in ("lower", "upper", "cv")}
        row["share_at_limit"] = fit.replicates["at_limit"].mean() if fit.converged else np.nan
    return row | {"converged": fit.converged, "problem": fit.problem or ""}


def least_squares_grid(
    stock: Stock,
    *,
    production: Iterable[Production | str] = ("fox", "schaefer", "pella_tomlinson"),
    error: Iterable[str] = ERRORS,
    initial_depletion: Iterable[float] = _DEPLETIONS,
    **options: Any,
) -> pd.DataFrame:
    """Fit every combination of curve, error model and initial depletion.

    Parameters
    ----------
    stock : Stock
        Catches, with an index or effort.
    production, error, initial_depletion : list
        The values to try: by default Fox, Schaefer and Pella-Tomlinson with Bmsy/K 0.4, all three
        error models, and depletions from 0.1 to 1.
    **options
        The other arguments of `least_squares`.

    Returns
    -------
    pandas.DataFrame
        A row a fit, as in Tables 2 to 4 of Karim et al. Where ``converged`` is false the estimates
        are NaN and ``problem`` says why. A bootstrap adds 90% limits and the CV of MSY, and the
        share of its fits that ran to a limit of the search.
    """
    combinations = itertools.product(
        [curve_from(curve) for curve in _axis("production", production)],
        _axis("error", error),
        _axis("initial_depletion", initial_depletion),
    )
    rows = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the table says it
        for curve, model, start in combinations:
            fit = least_squares(
                stock, production=curve, error=model, initial_depletion=start, **options
            )
            label = repr(curve).removesuffix("()")
            settings = {"production": label, "error": model, "initial_depletion": start}
            rows.append(settings | _row(fit, bootstrapped=bool(options.get("bootstrap"))))
    return pd.DataFrame(rows)
