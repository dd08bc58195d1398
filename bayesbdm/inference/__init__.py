"""From a model to draws from its posterior."""

from bayesbdm.inference.fitting import fit, fit_jointly

__all__ = ["fit", "fit_jointly"]
