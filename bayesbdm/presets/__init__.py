"""Whole sets of assumptions: ours, JABBA's and SPiCT's. Each returns an ordinary `Model`."""

from bayesbdm.presets.other_tools import jabba, phi_from_shape, spict
from bayesbdm.presets.recommended_model import recommended

PRESETS = {preset.__name__: preset for preset in (recommended, jabba, spict)}

__all__ = ["jabba", "phi_from_shape", "recommended", "spict"]
