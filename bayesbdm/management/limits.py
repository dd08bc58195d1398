"""Limit reference points, and the events that risk is measured by."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from bayesbdm.arguments import number
from bayesbdm.errors import InputError
from bayesbdm.results.statistics import QUADRANTS, quadrant

B_LIMIT, H_LIMIT, COLLAPSE = 0.5, 1.3, 0.05


class BiomassLimit(NamedTuple):
    """The biomass to stay above, as a value of B/Bmsy or of depletion."""

    quantity: str
    value: float

    def __str__(self) -> str:
        return f"{self.value:g} {'K' if self.quantity == 'depletion' else 'Bmsy'}"

    def breached(self, paths: Mapping[str, Any]) -> Any:
        """Return where the stock is below the limit."""
        return paths[self.quantity] < self.value


def biomass_limit(b_limit: float | None, depletion_limit: float | None) -> BiomassLimit:
    """Return the limit that was given in one of two ways, or else the default."""
    if depletion_limit is None:
        value = B_LIMIT if b_limit is None else b_limit
        return BiomassLimit("b_over_bmsy", number("b_limit, a share of Bmsy,", value, 0, 2, "(]"))
    if b_limit is not None:
        raise InputError("Give the biomass limit as b_limit or as depletion_limit, not both.")
    value = number("depletion_limit, a share of K,", depletion_limit, 0, 1, "()")
    return BiomassLimit("depletion", value)


def kobe_events(paths: Mapping[str, Any]) -> dict[str, Any]:
    """Return where the stock is in each quadrant, overfished, and subject to overfishing."""
    place = quadrant(paths["b_over_bmsy"], paths["h_over_hmsy"])
    events = {name: place == position for position, name in enumerate(QUADRANTS)}
    return events | {
        "overfished": events["yellow"] | events["red"],
        "overfishing": events["orange"] | events["red"],
    }
