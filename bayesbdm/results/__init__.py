"""Fits and ensembles: their derived quantities, summaries and saved form."""

from bayesbdm.results.comparison import Comparison, compare
from bayesbdm.results.ensemble import Ensemble
from bayesbdm.results.fit import Fit
from bayesbdm.results.result import Result
from bayesbdm.results.structural import WithStructuralError

__all__ = ["Comparison", "Ensemble", "Fit", "Result", "WithStructuralError", "compare"]
