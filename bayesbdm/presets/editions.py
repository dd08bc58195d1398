"""The numbers of each edition of the recommended model. Those of a released one never change."""

from typing import NamedTuple

from bayesbdm.model.catches import Catches
from bayesbdm.priors import LogNormal, Prior


class Edition(NamedTuple):
    """What was chosen by its score on assessed stocks. A pair is a median and a log-scale SD."""

    phi: float  # the mean Bmsy/K of an order with no figure of its own
    msy: tuple[float, float]  # over the mean of the five largest yearly catches
    start: tuple[float, float]  # B/K
    level: tuple[float, float]  # the H/Hmsy that fishing drifts back to
    fishing_rho: float
    index_rho: float
    shared: float  # the share of an index's error variance that is common to all


EDITIONS = {
    1: Edition(0.34, (0.6, 0.5), (0.55, 0.8), (1.0, 0.45), 0.9, 0.7, 0.0),
    2: Edition(0.34, (0.6, 0.5), (0.55, 0.8), (1.0, 0.45), 0.9, 0.7, 0.6),
}
LATEST = max(EDITIONS)
# What each history of exploitation multiplies the medians of MSY and of the level of fishing by.
EXPLOITATION = {"light": (3.0, 0.3), "full": (1.0, 1.0), "heavy": (0.8, 1.8)}


def exploitation_priors(catches: Catches, history: str, edition: int) -> tuple[Prior, Prior]:
    """Return the priors for MSY and for the level of fishing."""
    numbers, (on_msy, on_level) = EDITIONS[edition], EXPLOITATION[history]
    return (
        LogNormal(median=on_msy * numbers.msy[0] * catches.peak(), sdlog=numbers.msy[1]),
        LogNormal(median=on_level * numbers.level[0], sdlog=numbers.level[1]),
    )
