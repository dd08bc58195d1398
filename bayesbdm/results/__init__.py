"""Fits and ensembles: their derived quantities, summaries and saved form."""

from bayesbdm.results._ensemble import Ensemble
from bayesbdm.results._fit import Fit
from bayesbdm.results.comparison import Comparison, compare
from bayesbdm.results.result import Result

__all__ = ["Comparison", "Ensemble", "Fit", "Result", "compare"]
