"""Catch-based and classical methods."""

from bayesbdm.data.catches import read_catches
from bayesbdm.datalimited.catch.abundance import AmsyFit, amsy
from bayesbdm.datalimited.catch.batch import Batch, assess_each
from bayesbdm.datalimited.catch.classical.grid import least_squares_grid
from bayesbdm.datalimited.catch.classical.least_squares import LeastSquaresFit, least_squares
from bayesbdm.datalimited.catch.classical.richards import (
    RichardsBatch,
    RichardsFit,
    richards,
    richards_many,
)
from bayesbdm.datalimited.catch.cmsy_family.bsm import bsm, bsm_model
from bayesbdm.datalimited.catch.cmsy_family.cmsy import CmsyFit, cmsy
from bayesbdm.datalimited.catch.cmsy_family.cmsy_plus import CmsyPlusFit, cmsy_plus, cmsy_plus_model
from bayesbdm.datalimited.catch.cmsy_family.priors import CmsyPriors, cmsy_priors
from bayesbdm.datalimited.catch.effort import (
    FishingPower,
    catch_rate,
    effective_effort,
    fishing_power,
    scale_to_mean,
    stock_from_rates,
)
from bayesbdm.datalimited.catch.monte_carlo import MonteCarloFit, MonteCarloRetrospective
from bayesbdm.datalimited.catch.regressions import fmi_prior, sar_prior
from bayesbdm.datalimited.catch.smoothing import rebuild_catch, smooth_series
from bayesbdm.datalimited.catch.status_plots import StockStatus, stock_status
from bayesbdm.datalimited.catch.stock_reduction import SraFit, sra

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
