"""The indicators of Froese (2004), and the decision tree of Cope and Punt (2009)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesbdm.arguments import chosen_seed, number, tails, whole
from bayesbdm.datalimited.length.conflict import USUAL_REACH, check_against_linf
from bayesbdm.datalimited.length.lengths import LengthData, Lengths, as_lengths, year_index
from bayesbdm.datalimited.length.per_recruit import optimal_length
from bayesbdm.datalimited.length.reading.bins import Array, share_below
from bayesbdm.datalimited.length.sample_size import SampleSize, sample_size_notes, sample_sizes
from bayesbdm.errors import InputError, unknown_name, warn

INDICATORS = ("p_mat", "p_opt", "p_mega", "p_obj")
_ROUNDING = 1e-9
_LOW_RATIO, _HIGH_RATIO = 0.75, 0.9
# The tree's trigger values for 0.4 SB0, at the low and at the high ratio of Lmat to Lopt. They
# are those of Cope and Punt (2009) as the R package FLicc gives them.
_TRIGGERS = {
    "immature": (0.25, 0.25),
    "small_and_optimal": (0.40, 0.25),
    "mature": (0.95, 0.90),
    "optimal_and_larger": (0.65, 0.65),
}
_NO_INFORMATION = "optimal_only"


@dataclass(frozen=True, eq=False, repr=False)
class LengthIndicators:
    """The result of :func:`length_indicators`.

    Attributes
    ----------
    lengths : Lengths
        The data.
    l50, lopt : float
        The length at maturity and the optimal length, in the data's unit.
    notes : tuple of str
        The doubts that were given as warnings.
    seed : int
        The seed that repeats the intervals.
    """

    lengths: Lengths
    l50: float
    lopt: float
    notes: tuple[str, ...]
    seed: int
    _estimates: Array  # by year and indicator
    _resamples: Array  # by year, draw and indicator
    _sample_sizes: Array

    def summary(self, prob: float = 0.9) -> pd.DataFrame:
        """Return the indicators, indexed by year.

        The columns are ``p_mat``, ``p_opt``, ``p_mega`` and ``p_obj``; the ``_lower`` and
        ``_upper`` bootstrap percentiles of each, which enclose ``prob``; ``lopt``; and ``n``.
        """
        table = pd.DataFrame(self._estimates, index=year_index(self.lengths), columns=INDICATORS)
        lower, upper = np.quantile(self._resamples, tails(prob), axis=1)
        for column, name in enumerate(INDICATORS):
            table[f"{name}_lower"], table[f"{name}_upper"] = lower[:, column], upper[:, column]
        return table.assign(lopt=self.lopt, n=self._sample_sizes)

    def decision(
        self, triggers: Mapping[str, float] | None = None, *, tolerance: float = 0.0
    ) -> pd.DataFrame:
        """Return the verdict of the decision tree of Cope and Punt (2009), indexed by year.

        Parameters
        ----------
        triggers : mapping, optional
            Trigger values to use in place of the published ones, by selectivity class:
            ``immature``, ``small_and_optimal``, ``mature`` and ``optimal_and_larger``.
        tolerance : float
            How near to 0, 1 or 2 a sum must be to count as equal, since real samples seldom are.

        Returns
        -------
        DataFrame
            The ``selectivity`` class; the ``indicator`` that it calls for, with its ``value`` and
            ``trigger``; the ``status`` of spawning biomass against 0.4 of the unfished; and
            ``agreement``, the share of resamples with that status. Agreement measures sampling
            error only, and is not the probability that the status is true.
        """
        tolerance = number("tolerance", tolerance, 0, 0.1) + _ROUNDING
        values = self._triggers(triggers or {})
        rows = []
        for estimate, resamples in zip(self._estimates, self._resamples, strict=True):
            row = _decide(estimate, values, tolerance)
            statuses = [_decide(draw, values, tolerance)["status"] for draw in resamples]
            rows.append({**row, "agreement": statuses.count(row["status"]) / len(statuses)})
        return pd.DataFrame(rows, index=year_index(self.lengths))

    def __repr__(self) -> str:
        table = self.summary()[list(INDICATORS)].join(self.decision()[["selectivity", "status"]])
        heading = f"Length-based indicators, with Lmat {self.l50:.4g} and Lopt {self.lopt:.4g}"
        return "\n".join([heading, table.to_string(float_format="{:.3f}".format), *self.notes])

    def _triggers(self, given: Mapping[str, float]) -> dict[str, float]:
        ratio = self.l50 / self.lopt
        triggers = {
            name: float(np.interp(ratio, (_LOW_RATIO, _HIGH_RATIO), ends))
            for name, ends in _TRIGGERS.items()
        }
        for name, value in given.items():
            if name not in triggers:
                raise unknown_name("selectivity class", name, triggers)
            triggers[name] = number(f"The trigger for {name}", value, 0, 1)
        return triggers


def length_indicators(
    counts: LengthData,
    *,
    l50: float,
    linf: float | None = None,
    m_over_k: float | None = None,
    lopt: float | None = None,
    sample_size: SampleSize = None,
    draws: int = 2000,
    seed: int | None = None,
) -> LengthIndicators:
    """Return the shares of mature, optimally sized and very large fish in each year's catch.

    Pmat is the share longer than ``l50``, Popt the share within 10% of Lopt, Pmega the share
    longer than that, and Pobj their sum. A bin that straddles a limit is split in proportion.

    Parameters
    ----------
    counts : Lengths or DataFrame
        A DataFrame holds counts by bin midpoint (index) and year (columns).
    l50 : float
        The length at which half the fish are mature, in the data's unit.
    linf, m_over_k : float
        They give Lopt = 3 Linf / (3 + M/K).
    lopt : float
        The optimal length itself, in place of ``linf`` and ``m_over_k``.
    sample_size : float or mapping by year, optional
        The effective number of fish measured. The default is each year's total.
    draws : int
        The number of bootstrap resamples.
    seed : int, optional
        Without one, a new seed is chosen and kept as the result's ``seed``.
    """
    lengths = as_lengths(counts)
    l50 = number("l50", l50, 0, ends="(]")
    lopt, notes = _lopt(lengths, l50, linf, m_over_k, lopt)
    notes += sample_size_notes(lengths, sample_size)
    if l50 > _HIGH_RATIO * lopt * (1 + _ROUNDING):
        notes.append(
            f"Lmat is {l50 / lopt:.2f} of Lopt. The decision tree was built for ratios up to "
            f"{_HIGH_RATIO}, so its verdict is an extrapolation. The indicators are unaffected."
        )
    sizes = sample_sizes(lengths, sample_size)
    draws = whole("draws", draws, 10)
    seed = chosen_seed(seed)
    rng = np.random.default_rng(seed)

    # The three limits cut the lengths into four ranges, and only the fish in each range matter.
    limits = np.sort([l50, 0.9 * lopt, 1.1 * lopt])
    below = share_below(lengths.edges, limits) @ (lengths.counts / lengths.counts.sum(axis=0))
    shares = np.diff(np.clip(below, 0, 1), axis=0, prepend=0, append=1).clip(min=0).T
    starts = np.concatenate([[0], limits])
    mature, mega = starts >= l50, starts >= 1.1 * lopt
    members = np.column_stack([mature, (starts >= 0.9 * lopt) & ~mega, mega]).astype(float)
    members = np.column_stack([members, members.sum(axis=1)])
    fish = np.maximum(np.round(sizes), 1).astype(np.int64)
    resamples = [rng.multinomial(n, year, draws) / n for n, year in zip(fish, shares, strict=True)]
    for note in notes:
        warn(note)
    estimates, resampled = shares @ members, np.array(resamples) @ members
    return LengthIndicators(lengths, l50, lopt, tuple(notes), seed, estimates, resampled, sizes)


def _lopt(
    lengths: Lengths, l50: float, linf: float | None, m_over_k: float | None, lopt: float | None
) -> tuple[float, list[str]]:
    """Return Lopt, and notes from comparing the lengths with the life history."""
    if lopt is not None and linf is None and m_over_k is None:
        return number("lopt", lopt, 0, ends="(]"), []
    if lopt is not None or linf is None or m_over_k is None:
        raise InputError("Give either linf= and m_over_k=, or lopt= alone.")
    linf = number("linf", linf, 0, ends="(]")
    if l50 >= linf:
        raise InputError(f"l50 ({l50:g}) must be below linf ({linf:g}). Check their units.")
    notes = check_against_linf(lengths, linf, USUAL_REACH * linf)
    return optimal_length(linf, number("m_over_k", m_over_k, 0, ends="(]")), notes


def _decide(
    indicators: Array, triggers: Mapping[str, float], tolerance: float
) -> dict[str, object]:
    p_mat, p_opt, p_mega, p_obj = indicators
    if p_obj < 1 - _ROUNDING:
        selectivity = "immature" if p_opt + p_mega <= tolerance else "small_and_optimal"
    elif p_obj < 2 - tolerance:
        selectivity = "mature"
    else:
        selectivity = "optimal_and_larger" if p_opt < 1 - tolerance else _NO_INFORMATION
    trigger = triggers.get(selectivity, np.nan)
    if selectivity == _NO_INFORMATION:
        indicator, value, status = "none", np.nan, "unknown"
    else:
        # Where only large fish are taken, a high Popt means that the very large ones are gone.
        by_p_opt = selectivity == "optimal_and_larger"
        indicator, value = ("p_opt", p_opt) if by_p_opt else ("p_mat", p_mat)
        healthy = value < trigger if by_p_opt else value > trigger
        status = "at or above target" if healthy else "below target"
    return {
        "selectivity": selectivity,
        "indicator": indicator,
        "value": value,
        "trigger": trigger,
        "status": status,
    }
