"""From a user's lengths and priors to what the LBB model needs."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayesbdm.arguments import number
from bayesbdm.datalimited.length.biomass.data import Classes, from_length, to_classes, usual_maximum
from bayesbdm.datalimited.length.conflict import (
    USUAL_REACH,
    check_against_linf,
    check_enough_bins,
    longer_than,
)
from bayesbdm.datalimited.length.lengths import LengthData, Lengths, as_lengths
from bayesbdm.datalimited.length.sample_size import SampleSize, counts_fish, sample_sizes
from bayesbdm.errors import InputError
from bayesbdm.priors import LogNormal, Prior

if TYPE_CHECKING:
    import pymc as pm

# Counts that are densities or shares get this total; the fitted concentration then discounts it.
_NOMINAL_SAMPLE_SIZE = 1000.0
_MOST_BEYOND_LINF = 0.01


@dataclass(frozen=True, eq=False)
class Setup:
    """The data, priors and options of one LBB fit."""

    lengths: Lengths
    classes: Classes
    priors: dict[str, Prior | float]
    pile_up: bool
    notes: tuple[str, ...]

    def to_pymc(self) -> "pm.Model":
        """Return the model to sample."""
        from bayesbdm.datalimited.length.biomass.pymc_model import build_model

        return build_model(self.classes, self.lengths.years, self.priors, pile_up=self.pile_up)


def set_up(
    counts: LengthData,
    given: dict[str, Prior | float | None],
    *,
    min_length: float | None,
    pile_up: bool,
    sample_size: SampleSize,
) -> Setup:
    """Check the inputs, form the classes, and fill in the priors that were not given."""
    if not isinstance(pile_up, bool):
        raise InputError(f"pile_up must be True or False, not {pile_up!r}.")
    priors = {name: _positive(name, prior) for name, prior in given.items() if prior is not None}
    lengths = as_lengths(counts)
    if min_length is not None:
        lengths = as_lengths(from_length(lengths, number("min_length", min_length, 0, ends="(]")))
    linf = priors.get("linf", LogNormal(median=usual_maximum(lengths), sdlog=0.1))
    central_linf = _median(linf)
    notes = _notes_on_linf(lengths, central_linf) if "linf" in priors else []

    if sample_size is None and not counts_fish(lengths):
        sample_size = _NOMINAL_SAMPLE_SIZE
    scaled = lengths.counts * sample_sizes(lengths, sample_size) / lengths.counts.sum(axis=0)
    scaled_lengths = Lengths(lengths.edges, scaled, lengths.years)
    classes = to_classes(scaled_lengths, central_linf, from_zero=min_length is None)
    check_enough_bins(classes.counts, lengths)

    priors["linf"] = linf.truncated(lower=classes.last_edge) if isinstance(linf, Prior) else linf
    lc = priors.setdefault("lc", LogNormal(median=np.median(classes.half_peak()), sdlog=0.3))
    if _median(lc) >= central_linf:
        raise InputError(f"lc ({_median(lc):g}) must be below linf ({central_linf:g}). Mend one.")
    priors.setdefault("m_over_k", LogNormal(median=1.5, sdlog=0.1))
    priors.setdefault("f_over_k", LogNormal(median=1.5, sdlog=1.2))
    priors["selection_range"] = LogNormal(median=0.25 * _median(lc), sdlog=0.6)
    priors["concentration"] = LogNormal(median=300, sdlog=2)
    return Setup(lengths, classes, priors, pile_up, tuple(notes))


def _positive(name: str, prior: Prior | float) -> Prior | float:
    if not isinstance(prior, Prior):
        return number(name, prior, 0, ends="(]")
    return prior.truncated(lower=0) if prior.support[0] < 0 else prior


def _median(prior: Prior | float) -> float:
    return prior.median if isinstance(prior, Prior) else prior


def _notes_on_linf(lengths: Lengths, linf: float) -> list[str]:
    notes = check_against_linf(lengths, linf, USUAL_REACH * linf)
    share = longer_than(lengths, linf) / lengths.counts.sum(axis=0)
    if share.max() > _MOST_BEYOND_LINF:
        notes.append(
            f"In {lengths.years[share.argmax()]}, {share.max():.1%} of the fish are longer than "
            f"linf = {linf:.4g}. LBB gives all fish one Linf, and counts these as having nearly "
            "reached it. Check linf, or use lbspr, which allows for the spread of growth."
        )
    return notes
