"""Catch-based and classical methods."""

from bayesbdm.data.catches import read_catches
from bayesbdm.datalimited._catch._amsy import AmsyFit, amsy
from bayesbdm.datalimited._catch._batch import Batch, assess_each
from bayesbdm.datalimited._catch._bsm import bsm, bsm_model
from bayesbdm.datalimited._catch._cmsy import CmsyFit, cmsy
from bayesbdm.datalimited._catch._cmsy_plus import CmsyPlusFit, cmsy_plus, cmsy_plus_model
from bayesbdm.datalimited._catch._cmsy_priors import CmsyPriors, cmsy_priors
from bayesbdm.datalimited._catch._draws import MonteCarloFit, MonteCarloRetrospective
from bayesbdm.datalimited._catch._effort import (
    FishingPower,
    catch_rate,
    effective_effort,
    fishing_power,
    scale_to_mean,
    stock_from_rates,
)
from bayesbdm.datalimited._catch._least_squares import LeastSquaresFit, least_squares
from bayesbdm.datalimited._catch._least_squares_grid import least_squares_grid
from bayesbdm.datalimited._catch._regressions import fmi_prior, sar_prior
from bayesbdm.datalimited._catch._richards import (
    RichardsBatch,
    RichardsFit,
    richards,
    richards_many,
)
from bayesbdm.datalimited._catch._smoothing import rebuild_catch, smooth_series
from bayesbdm.datalimited._catch._sra import SraFit, sra
from bayesbdm.datalimited._catch._status import StockStatus, stock_status

__all__ = [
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
]
