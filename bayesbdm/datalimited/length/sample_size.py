"""How many fish a year's counts stand for."""

from collections.abc import Hashable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayesbdm.arguments import number
from bayesbdm.datalimited.length.lengths import Lengths, column_of
from bayesbdm.datalimited.length.reading.bins import Array
from bayesbdm.errors import InputError

SampleSize: TypeAlias = float | Mapping[Hashable, float] | pd.Series | None


def counts_fish(lengths: Lengths) -> bool:
    """Return whether the counts are whole numbers, as numbers of measured fish are."""
    return bool(np.allclose(lengths.counts, np.round(lengths.counts), rtol=0, atol=1e-9))


def sample_sizes(lengths: Lengths, sample_size: SampleSize) -> Array:
    """Return the sample size of each year: the one given, or else the total of the counts."""
    if sample_size is None:
        return lengths.counts.sum(axis=0)
    if not isinstance(sample_size, Mapping | pd.Series):
        return np.full(len(lengths.years), number("sample_size", sample_size, 1))
    sizes = np.full(len(lengths.years), np.nan)
    for year, size in sample_size.items():
        sizes[column_of(lengths, year)] = number(f"sample_size in {year}", size, 1)
    if np.isnan(sizes).any():
        missing = lengths.years[int(np.argmax(np.isnan(sizes)))]
        raise InputError(f"sample_size has no value for {missing}. Give one for every year.")
    return sizes


def sample_size_notes(lengths: Lengths, sample_size: SampleSize) -> list[str]:
    """Return a note if intervals will rest on totals that are not numbers of fish."""
    if sample_size is not None or counts_fish(lengths):
        return []
    return [
        "The counts are not whole numbers, yet the intervals take each year's total as the number "
        "of fish measured. If they are shares or raised numbers, give sample_size=."
    ]
