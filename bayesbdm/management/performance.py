"""Performance statistics, as arrays with an element for each replicate."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesbdm.management.limits import COLLAPSE, BiomassLimit, kobe_events
from bayesbdm.management.population import Array

STATISTICS = {
    "green": "Probability of the green quadrant",
    "overfished": "Probability that B < Bmsy",
    "overfishing": "Probability that H > Hmsy",
    "below_limit": "Probability of being below the limit",
    "ever_below_limit": "Probability of ever being below the limit",
    "collapse": "Probability of collapse",
    "closure": "Probability of closure",
    "shortfall": "Probability that the catch cannot be taken",
    "b_over_bmsy": "Mean B/Bmsy",
    "mean_catch": "Mean catch",
    "catch_over_msy": "Mean catch over MSY",
    "catch_variability": "Catch variability",
    "failed": "Share of estimates that failed",
    "unconverged": "Share of refits that did not converge",
}
SKILL = ("bias", "bias_mc_error", "coverage", "coverage_mc_error", "estimates")
_RESAMPLES = 200


def _variability(catch: Array) -> Array:
    """Return the mean absolute change from one year to the next, over the mean catch."""
    if catch.shape[1] < 2:
        return np.full(len(catch), np.nan)
    change, level = abs(np.diff(catch, axis=1)).mean(axis=1), catch.mean(axis=1)
    return np.divide(change, level, out=np.zeros(len(catch)), where=level > 0)


def by_replicate(run: Mapping[str, Any], window: slice, limit: BiomassLimit) -> dict[str, Array]:
    """Return each of `STATISTICS` over some of a run's years."""
    events, below = kobe_events(run), limit.breached(run)[:, window]
    shares = {name: events[name][:, window] for name in ("green", "overfished", "overfishing")}
    return {name: event.mean(axis=1) for name, event in shares.items()} | {
        "below_limit": below.mean(axis=1),
        "ever_below_limit": 1.0 * below.any(axis=1),
        "collapse": 1.0 * (run["lowest_depletion"][:, window].min(axis=1) < COLLAPSE),
        "closure": (run["limit"][:, window] == 0).mean(axis=1),
        "shortfall": run["shortfall"][:, window].mean(axis=1),
        "b_over_bmsy": run["b_over_bmsy"][:, window].mean(axis=1),
        "mean_catch": run["catch"][:, window].mean(axis=1),
        "catch_over_msy": (run["catch"] / run["msy"])[:, window].mean(axis=1),
        "catch_variability": _variability(run["catch"][:, window]),
        "failed": (run["failure"] != "").mean(axis=1),
        "unconverged": run["unconverged"].mean(axis=1),
    }


def mean_and_error(values: Array) -> tuple[float, float]:
    """Return the mean of independent replicates, and its standard error."""
    error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
    return float(values.mean()), float(error)


def estimator_skill(compared: Array, rng: np.random.Generator) -> dict[str, float]:
    """Return bias and coverage from true, median, lower and upper values, by replicate and refit.

    A replicate's refits are not independent, so the errors come from resampling whole replicates.
    """
    true, median, lower, upper = np.moveaxis(compared, -1, 0)
    usable = true > 0  # leaves out failed refits (NaN), and harvest rates of zero in a closure
    relative = np.divide(median, true, out=np.ones_like(true), where=usable) - 1
    covered = (lower <= true) & (true <= upper)

    def skill(rows: Any) -> tuple[float, float]:
        kept = usable[rows]
        if not kept.any():
            return np.nan, np.nan
        return float(np.median(relative[rows][kept])), float(covered[rows][kept].mean())

    bias, coverage = skill(slice(None))
    errors = np.full(2, np.nan)
    if usable.any(axis=1).sum() > 1:
        resampled = [skill(rng.integers(len(true), size=len(true))) for _ in range(_RESAMPLES)]
        errors = np.nanstd(resampled, axis=0, ddof=1)
    return dict(zip(SKILL, (bias, errors[0], coverage, errors[1], int(usable.sum())), strict=True))
