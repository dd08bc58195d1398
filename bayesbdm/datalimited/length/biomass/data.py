"""Length data as the LBB model sees them: in a few classes, the last one open up to Linf."""

from dataclasses import dataclass

import numpy as np

from bayesbdm.datalimited.length.conflict import largest_fish
from bayesbdm.datalimited.length.lengths import Lengths
from bayesbdm.datalimited.length.reading.bins import Array
from bayesbdm.errors import InputError

# Neighbouring narrow bins rise and fall together with the cohorts. Joining them keeps the fit
# from counting each as news, and from depending on how finely the fish were measured.
_MOST_CLASSES = 40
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
    least_width = (limit - lengths.edges[first]) / _MOST_CLASSES * (1 - 1e-9)
    for edge in candidates[1:]:
        if lengths.edges[edge] - lengths.edges[kept[-1]] >= least_width:
            kept.append(int(edge))
    edges, counts = lengths.edges[kept], np.add.reduceat(lengths.counts, kept, axis=0)
    start = 0.0 if from_zero else lengths.edges[0]
    if edges[0] > start:
        edges = np.concatenate([[start], edges])
        counts = np.vstack([np.zeros(len(lengths.years)), counts])
    return Classes(edges, counts)
