"""Whether a set of lengths can be fitted, and can have come from a stock with a given Linf."""

import numpy as np

from bayesbdm.datalimited.length.lengths import Lengths, years_where
from bayesbdm.datalimited.length.reading.bins import Array
from bayesbdm.datalimited.length.sample_size import counts_fish
from bayesbdm.errors import InputError

# A few giants are measuring errors or luck. More than this share means that Linf is wrong.
MAX_TOO_LONG = 0.05
_MAX_TOO_LONG_IN_A_YEAR = 0.25
# The usual spread of growth lets fish reach this multiple of Linf.
USUAL_REACH = 1.2
_MIN_BINS = 4
_MIN_CREDIBLE_MAXIMUM = 0.2
_MIN_USUAL_MAXIMUM = 0.5


def longer_than(lengths: Lengths, limit: float) -> Array:
    """Return the fish of each year in bins that lie wholly beyond a length."""
    return lengths.counts[lengths.edges[:-1] >= limit * (1 - 1e-9)].sum(axis=0)


def largest_fish(lengths: Lengths) -> Array:
    """Return the upper edge of each year's last bin that holds fish."""
    return np.max((lengths.counts > 0) * lengths.edges[1:, None], axis=0)


def check_against_linf(lengths: Lengths, linf: float, reach: float) -> list[str]:
    """Raise if the data contradict Linf, and return notes on lesser doubts.

    ``reach`` is the greatest length that the method expects a fish to grow to.
    """
    too_long, totals = longer_than(lengths, reach), lengths.counts.sum(axis=0)
    share = too_long / totals
    largest = largest_fish(lengths).max()
    many = too_long.sum() > MAX_TOO_LONG * totals.sum() or share.max() > _MAX_TOO_LONG_IN_A_YEAR
    if many and not (counts_fish(lengths) and too_long.sum() == 1):
        raise InputError(
            f"The lengths conflict with linf = {linf:g}: in {lengths.years[share.argmax()]}, "
            f"{share.max():.0%} of the fish are longer than {reach:.4g}, which is as far as the "
            f"spread of growth reaches, and the longest is about {largest:.4g}. Check that linf "
            "has the data's unit and kind of length (total, fork, standard). If so, it is too low."
        )
    stops_short = (
        f"No fish is longer than {largest:.4g}, which is {largest / linf:.0%} of linf = {linf:g}."
    )
    if largest < _MIN_CREDIBLE_MAXIMUM * linf:
        raise InputError(f"{stops_short} Give linf and the lengths in the same unit.")
    if largest < _MIN_USUAL_MAXIMUM * linf:
        return [
            f"{stops_short} That reads as very heavy fishing, but a linf that is too high, or a "
            "gear that misses large fish, looks the same."
        ]
    return []


def check_enough_bins(counts: Array, lengths: Lengths) -> None:
    """Raise unless every year has enough length classes for selectivity and mortality."""
    sparse = years_where(lengths, (counts > 0).sum(axis=0) < _MIN_BINS)
    if sparse:
        raise InputError(
            f"The fish of {sparse} fall in fewer than {_MIN_BINS} length classes, too few to "
            "estimate selectivity and mortality. Use narrower bins, pool years, or leave them out."
        )
