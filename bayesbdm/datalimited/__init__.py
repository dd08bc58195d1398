"""Methods for stocks with less data than the main model needs.

Names are imported on first use, so that one family of methods does not wait for the other.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayesbdm.datalimited.catch import *  # noqa: F403
    from bayesbdm.datalimited.length import *  # noqa: F403

_HOMES: dict[str, tuple[str, ...]] = {
    "catch": (
        "AmsyFit",
        "Batch",
        "CmsyFit",
        "CmsyPlusFit",
        "CmsyPriors",
        "FishingPower",
        "LeastSquaresFit",
        "MonteCarloFit",
        "MonteCarloRetrospective",
        "RichardsBatch",
        "RichardsFit",
        "SraFit",
        "StockStatus",
        "amsy",
        "assess_each",
        "bsm",
        "bsm_model",
        "catch_rate",
        "cmsy",
        "cmsy_plus",
        "cmsy_plus_model",
        "cmsy_priors",
        "effective_effort",
        "fishing_power",
        "fmi_prior",
        "least_squares",
        "least_squares_grid",
        "read_catches",
        "rebuild_catch",
        "richards",
        "richards_many",
        "sar_prior",
        "scale_to_mean",
        "smooth_series",
        "sra",
        "stock_from_rates",
        "stock_status",
    ),
    "length": (
        "LbbFit",
        "LbbStock",
        "LbsprFit",
        "LbsprSimulation",
        "LengthIndicators",
        "Lengths",
        "StochasticLbspr",
        "depletion_assumption",
        "depletion_prior",
        "lbb",
        "lbspr",
        "length_indicators",
        "read_lbb",
        "read_lengths",
        "simulate_lbspr",
        "stochastic_lbspr",
    ),
}

__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(_import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
