"""SPR over an uncertain life history."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesbdm.arguments import chosen_seed, number, tails, whole
from bayesbdm.datalimited.length.conflict import MAX_TOO_LONG, longer_than
from bayesbdm.datalimited.length.lengths import LengthData, year_index
from bayesbdm.datalimited.length.reading.bins import Array
from bayesbdm.datalimited.length.spawning_ratio import (
    QUANTITIES,
    SPR_LIMIT,
    SPR_TARGET,
    LbsprFit,
    lbspr,
    status_table,
)
from bayesbdm.datalimited.length.spr.growth_groups import Biology, GtgModel
from bayesbdm.datalimited.length.spr.likelihood import LOWER, UPPER, Likelihood, to_fishing
from bayesbdm.errors import ConvergenceWarning, InputError, warn
from bayesbdm.priors import Prior, Uniform

Uncertain = float | tuple[float, float] | Prior
_MAX_DOUBTFUL_DRAWS = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class StochasticLbspr:
    """The result of :func:`stochastic_lbspr`.

    Attributes
    ----------
    central : LbsprFit
        The fit at the median Linf and M/K.
    notes : tuple of str
        The doubts that were given as warnings.
    seed : int
        The seed that repeats the result.
    """

    central: LbsprFit
    notes: tuple[str, ...]
    seed: int
    _draws: pd.DataFrame

    def draws(self) -> pd.DataFrame:
        """Return a row for each ``draw`` and ``year``.

        The columns are ``linf``, ``m_over_k``, ``sl50``, ``sl95``, ``f_over_m``, ``spr``,
        ``exploitable_per_recruit`` (over its unfished value), ``converged`` and ``conflict``
        (over 5% of the fish are too long for that Linf).
        """
        return self._draws.copy()

    def summary(
        self, prob: float = 0.9, *, target: float = SPR_TARGET, limit: float = SPR_LIMIT
    ) -> pd.DataFrame:
        """Return medians and equal-tailed intervals of the draws, indexed by year.

        The columns are those of :meth:`LbsprFit.summary` up to the intervals, and then the shares
        of draws ``p_below_target`` and ``p_below_limit``.
        """
        by_year = self._draws.groupby("year", sort=False)
        values = by_year[list(QUANTITIES)]
        lower, upper = (values.quantile(level) for level in tails(prob))
        table = status_table(values.median(), lower, upper, target=target, limit=limit)
        table["p_below_target"] = by_year["spr"].agg(lambda spr: (spr < target).mean())
        table["p_below_limit"] = by_year["spr"].agg(lambda spr: (spr < limit).mean())
        return table

    def __repr__(self) -> str:
        shown = ["spr", "spr_lower", "spr_upper", "p_below_target", "p_below_limit"]
        table = self.summary()[shown].to_string(float_format="{:.3f}".format)
        heading = f"Stochastic LBSPR: medians and 90% of {self._draws['draw'].nunique()} draws"
        return "\n".join([heading, table, *self.notes])


def stochastic_lbspr(
    counts: LengthData,
    *,
    linf: Uncertain,
    m_over_k: Uncertain,
    l50: float,
    l95: float,
    draws: int = 200,
    seed: int | None = None,
    **options: Any,
) -> StochasticLbspr:
    """Estimate SPR with uncertainty in Linf and M/K, as well as in the sample.

    Each draw takes one life history for all years, resamples each year's fish, and fits again.
    Linf and M/K are drawn independently, and the lengths do not update them. The lengths at
    maturity stay as given.

    Parameters
    ----------
    counts : Lengths or DataFrame
        As in :func:`lbspr`.
    linf, m_over_k : Prior, (float, float) or float
        A distribution, the limits of a uniform one, or a known value.
    l50, l95 : float
        The lengths at which 50% and 95% of fish are mature.
    draws : int
        The number of refits of each year.
    seed : int, optional
        Without one, a new seed is chosen and kept as the result's ``seed``.
    **options
        The other arguments of :func:`lbspr`.
    """
    draws = whole("draws", draws, 10)
    seed = chosen_seed(seed)
    rng = np.random.default_rng(seed)
    central_linf, linfs = _median_and_draws("linf", linf, draws, rng)
    central_ratio, ratios = _median_and_draws("m_over_k", m_over_k, draws, rng)
    central = lbspr(counts, linf=central_linf, m_over_k=central_ratio, l50=l50, l95=l95, **options)
    try:
        biologies = [
            replace(central._biology, linf=one_linf, m_over_k=ratio)
            for one_linf, ratio in zip(linfs.tolist(), ratios.tolist(), strict=True)
        ]
    except InputError as error:
        raise InputError(f"Narrow linf or m_over_k, as a draw is impossible: {error}") from None
    table = pd.DataFrame([row for biology in biologies for row in _refit(central, biology, rng)])
    table.insert(0, "draw", np.repeat(np.arange(draws), len(central.lengths.years)))
    table.insert(1, "year", np.tile(year_index(central.lengths), draws))
    return StochasticLbspr(central, (*central.notes, *_warn_of_doubtful_draws(table)), seed, table)


def _median_and_draws(
    name: str, value: Uncertain, draws: int, rng: np.random.Generator
) -> tuple[float, Array]:
    """Draw once from each of equally likely strata, which steadies the tails of few draws."""
    if isinstance(value, tuple | list):
        if len(value) != 2:
            raise InputError(f"A range for {name} needs a lower and an upper limit, not {value}.")
        lower = number(f"The lower limit of {name}", value[0], 0, ends="(]")
        value = Uniform(lower, number(f"The upper limit of {name}", value[1], lower, ends="(]"))
    if not isinstance(value, Prior):
        known = number(name, value, 0, ends="(]")
        return known, np.full(draws, known)
    levels = (rng.permutation(draws) + rng.uniform(size=draws)) / draws
    return float(value.quantile(0.5)), np.asarray(value.quantile(levels))


def _refit(central: LbsprFit, biology: Biology, rng: np.random.Generator) -> list[dict[str, Any]]:
    """Fit a resample of every year under one life history."""
    lengths, model = central.lengths, GtgModel(biology)
    likelihood = Likelihood(model, lengths.edges, central._above_last_bin)
    totals = lengths.counts.sum(axis=0)
    too_long = longer_than(lengths, biology.longest) / totals
    rescale = np.log(central._biology.linf / biology.linf) * np.array([1, 1, 0])
    rows = []
    for column, estimate in enumerate(central._estimates):
        size = max(round(central._sample_sizes[column] / estimate.dispersion), 1)
        resample = rng.multinomial(size, lengths.counts[:, column] / totals[column])
        start = np.clip(estimate.parameters + rescale, LOWER + 0.1, UPPER - 0.1)
        parameters, converged = likelihood.maximise(resample.astype(float), start)
        fishing = to_fishing(parameters, biology.linf)
        state = model.per_recruit(fishing)
        rows.append(
            {
                "linf": biology.linf,
                "m_over_k": biology.m_over_k,
                **vars(fishing),
                "spr": min(state.spr, 1.0),
                "exploitable_per_recruit": min(state.exploitable, 1.0),
                "converged": converged,
                "conflict": bool(too_long[column] > MAX_TOO_LONG),
            }
        )
    return rows


def _warn_of_doubtful_draws(table: pd.DataFrame) -> list[str]:
    notes = []
    conflicts, failures = table["conflict"].mean(), 1 - table["converged"].mean()
    if conflicts > 0:
        notes.append(
            f"In {conflicts:.1%} of the refits, linf is too low for the fish that were measured. "
            "They are kept, and push SPR up. Raise the lower end of linf."
        )
        warn(notes[-1])
    if failures > _MAX_DOUBTFUL_DRAWS:
        notes.append(
            f"{failures:.0%} of the refits stopped at a limit or did not converge. They are kept; "
            "see the column converged of draws(). Pool years, or narrow linf."
        )
        warn(notes[-1], ConvergenceWarning)
    return notes
