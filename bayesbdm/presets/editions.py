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
    level_power: float = 0.0  # of the age at maturity over the typical one, which multiplies that
    of_class: tuple[float, float] = (1.0, 1.0)  # what multiplies those of a resilience class's r
    # Where there are several indices:
    index_sd: float = 0.3  # the median of the estimated SD of one that has no SEs
    added: float = 0.0  # a known SD that is added to each
    shared: float = 0.0  # the share of their error variance that is common to all


EDITIONS = {
    1: Edition(0.34, (0.6, 0.5), (0.55, 0.8), (1.0, 0.45)),
    2: Edition(0.3, (0.85, 0.5), (0.8, 0.8), (1.15, 0.45), -0.2, (0.8, 1.3), 0.2, 0.3, 0.5),
}
LATEST = max(EDITIONS)
# What each history of exploitation multiplies the medians of MSY and of the level of fishing by.
EXPLOITATION = {"light": (2.0, 0.25), "full": (1.0, 1.0), "heavy": (0.9, 2.2)}


def exploitation_priors(
    catches: Catches, history: str, edition: int, lateness: float = 1.0
) -> tuple[Prior, Prior]:
    """Return the priors for MSY and the level of fishing. `lateness` is of maturity; 1 is usual."""
    numbers, (on_msy, on_level) = EDITIONS[edition], EXPLOITATION[history]
    level = round(on_level * numbers.level[0] * lateness**numbers.level_power, 3)
    return (
        LogNormal(median=on_msy * numbers.msy[0] * catches.peak(), sdlog=numbers.msy[1]),
        LogNormal(median=level, sdlog=numbers.level[1]),
    )
