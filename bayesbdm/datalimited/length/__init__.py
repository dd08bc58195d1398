"""Methods for stocks that have length samples and little else."""

from bayesbdm.datalimited.length.biomass.files import LbbStock, read_lbb
from bayesbdm.datalimited.length.biomass.lbb import LbbFit, lbb
from bayesbdm.datalimited.length.depletion import depletion_assumption, depletion_prior
from bayesbdm.datalimited.length.files import read_lengths
from bayesbdm.datalimited.length.indicators import LengthIndicators, length_indicators
from bayesbdm.datalimited.length.lengths import Lengths
from bayesbdm.datalimited.length.spawning_ratio import LbsprFit, lbspr
from bayesbdm.datalimited.length.spr.simulate import LbsprSimulation, simulate_lbspr
from bayesbdm.datalimited.length.spr.stochastic import StochasticLbspr, stochastic_lbspr

__all__ = [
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
]
