"""Prior distributions, a library of named ones, and priors from life history."""

from bayesbdm.priors._base import Prior
from bayesbdm.priors._bounded import Beta, LogUniform, Uniform
from bayesbdm.priors._gamma import Exponential, Gamma, InverseGamma
from bayesbdm.priors._life_history import LifeHistory
from bayesbdm.priors._normal import HalfNormal, LogNormal, Normal
from bayesbdm.priors._serial import from_dict, to_dict
from bayesbdm.priors._variance import Variance
from bayesbdm.priors.foreign import from_distribution
from bayesbdm.priors.named_priors import library, named

__all__ = [
    "Beta",
    "Exponential",
    "Gamma",
    "HalfNormal",
    "InverseGamma",
    "LifeHistory",
    "LogNormal",
    "LogUniform",
    "Normal",
    "Prior",
    "Uniform",
    "Variance",
    "from_dict",
    "from_distribution",
    "library",
    "named",
    "to_dict",
]
