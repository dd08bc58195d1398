"""Whole sets of assumptions: ours, JABBA's and SPiCT's. Each returns an ordinary `Model`."""

from bayesbdm.presets._others import jabba, phi_from_shape, spict
from bayesbdm.presets._recommended import recommended

__all__ = ["jabba", "phi_from_shape", "recommended", "spict"]
