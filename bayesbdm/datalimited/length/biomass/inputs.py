"""From a user's lengths and priors to LBB's: a few length classes, the last open up to Linf."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesbdm.arguments import number
from bayesbdm.datalimited.length.biomass.theory import class_shares
from bayesbdm.datalimited.length.conflict import (
    USUAL_REACH,
    check_against_linf,
    check_enough_bins,
    largest_fish,
    longer_than,
)
from bayesbdm.datalimited.length.lengths import LengthData, Lengths, as_lengths
from bayesbdm.datalimited.length.reading.bins import Array
from bayesbdm.datalimited.length.sample_size import SampleSize, counts_fish, sample_sizes
from bayesbdm.errors import InputError
from bayesbdm.priors import LogNormal, Prior

SHARED_PARAMETERS = ("linf", "m_over_k")  # the same in every year

# Counts that are densities or shares are scaled to this many fish. The fit estimates extra scatter.
_NOMINAL_SAMPLE_SIZE = 1000.0
_MAX_BEYOND_LINF = 0.01
# Neighbouring narrow bins rise and fall together with the cohorts. Joining them keeps the fit
# from treating them as independent, and from depending on how finely the fish were measured.
_MAX_CLASSES = 40
_OPEN_CLASS_FROM = 0.95
_STRAY_SHARE = 0.001


@dataclass(frozen=True, eq=False)
class Classes:
    """Counts by class (rows) and year. The last class runs from the last edge to Linf."""

    lower_edges: Array
    counts: Array

    @property
    def last_edge(self) -> float:
        """The length that Linf must exceed."""
        return float(self.lower_edges[-1])

    def half_peak(self) -> Array:
        """Return the length at which each year's frequencies first reach half of their peak."""
        density = self.counts[:-1] / np.diff(self.lower_edges)[:, None]
        first = np.argmax(density >= density.max(axis=0) / 2, axis=0)
        return (self.lower_edges[first] + self.lower_edges[first + 1]) / 2


def usual_maximum(lengths: Lengths) -> float:
    """Return the median over years of the longest fish, not counting one far beyond the rest."""
    cumulative = np.cumsum(lengths.counts, axis=0) / lengths.counts.sum(axis=0)
    nearly_all = lengths.edges[1:][np.argmax(cumulative >= 1 - _STRAY_SHARE, axis=0)]
    return float(np.median(np.minimum(largest_fish(lengths), 1.2 * nearly_all)))


def from_length(lengths: Lengths, min_length: float) -> Lengths:
    """Return the bins that start at or above a length."""
    first = int(np.searchsorted(lengths.edges, min_length * (1 - 1e-9)))
    if not lengths.counts[first:].any():
        raise InputError(f"No fish is as long as min_length = {min_length:g}. Check its unit.")
    return Lengths(lengths.edges[first:], lengths.counts[first:], lengths.years, lengths.unit)


def to_classes(lengths: Lengths, linf: float, *, from_zero: bool) -> Classes:
    """Join narrow bins, and gather the fish near and beyond Linf into one class.

    All of the model's fish share one Linf, so that none can be longer. In the open class such
    fish count as having nearly reached it.
    """
    limit = _OPEN_CLASS_FROM * min(linf, usual_maximum(lengths))
    first = int(np.argmax(lengths.counts.any(axis=1)))
    candidates = np.flatnonzero(lengths.edges <= limit * (1 + 1e-9))
    candidates = candidates[candidates >= first]
    kept = [first]
    min_width = (limit - lengths.edges[first]) / _MAX_CLASSES * (1 - 1e-9)
    for edge in candidates[1:]:
        if lengths.edges[edge] - lengths.edges[kept[-1]] >= min_width:
            kept.append(int(edge))
    edges, counts = lengths.edges[kept], np.add.reduceat(lengths.counts, kept, axis=0)
    start = 0.0 if from_zero else lengths.edges[0]
    if edges[0] > start:
        edges = np.concatenate([[start], edges])
        counts = np.vstack([np.zeros(len(lengths.years)), counts])
    return Classes(edges, counts)


@dataclass(frozen=True, eq=False)
class Setup:
    """The data, priors and options of one LBB fit."""

    lengths: Lengths
    classes: Classes
    priors: dict[str, Prior | float]
    pile_up: bool
    notes: tuple[str, ...]

    def shares(self, values: dict[str, Any], xp: Any = np) -> Any:
        """Return the expected share of the catch in each class, at the parameters' values."""
        named = {name: values[name] for name in ("linf", "m_over_k", "f_over_k", "lc")}
        edges, spread = self.classes.lower_edges, values["selection_range"]
        return class_shares(edges, **named, spread=spread, pile_up=self.pile_up, xp=xp)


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
    if share.max() > _MAX_BEYOND_LINF:
        notes.append(
            f"In {lengths.years[share.argmax()]}, {share.max():.1%} of the fish are longer than "
            f"linf = {linf:.4g}. LBB gives all fish one Linf, and counts these as having nearly "
            "reached it. Check linf, or use lbspr, which allows for the spread of growth."
        )
    return notes
