"""The growth-type-group model of Hordyk et al. (2016), on a grid of its own.

Lengths inside the model are fractions of Linf, and its grid is fixed. So neither the unit of
the data nor their bins can reach the result: bins only decide how the prediction is added up.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from bayesbdm.arguments import number
from bayesbdm.datalimited.length.per_recruit import growth_times, ogive, standing_numbers
from bayesbdm.datalimited.length.reading.bins import Array
from bayesbdm.errors import InputError

CELLS_PER_LINF = 200
# The groups' asymptotic lengths are normal, cut off this many standard deviations from Linf.
SPREAD_IN_SD = 2


@dataclass(frozen=True)
class Biology:
    """The life history that LBSPR takes as known. :func:`lbspr` describes the fields."""

    linf: float
    m_over_k: float
    l50: float
    l95: float
    cv_linf: float = 0.1
    fecundity_b: float = 3.0
    weight_b: float = 3.0
    m_exponent: float = 0.0

    def __post_init__(self) -> None:
        for name in ("linf", "m_over_k", "l50", "l95"):
            number(name, getattr(self, name), 0, ends="(]")
        for name in ("fecundity_b", "weight_b"):
            number(name, getattr(self, name), 0, 10)
        number("cv_linf", self.cv_linf, 0, 0.4)
        number("m_exponent", self.m_exponent, 0, 1, "[)")
        number("m_over_k", self.m_over_k, 0.05, 20)
        if self.l95 <= self.l50:
            raise InputError(f"l95 ({self.l95:g}) must be above l50 ({self.l50:g}).")
        if self.l50 >= self.linf:
            raise InputError(
                f"l50 ({self.l50:g}) must be below linf ({self.linf:g}), or most fish would never "
                "mature. Check that both are in the same unit."
            )

    @property
    def longest(self) -> float:
        """The asymptotic length of the largest group."""
        return self.linf * (1 + SPREAD_IN_SD * self.cv_linf)


@dataclass(frozen=True)
class Fishing:
    """Selectivity, in the data's unit of length, and fishing pressure."""

    sl50: float
    sl95: float
    f_over_m: float


@dataclass(frozen=True)
class PerRecruit:
    """What is left of a recruit under some fishing, and what it yields."""

    spr: float
    exploitable: float  # biomass that the gear can take, over the same without fishing
    yield_per_recruit: float  # in weights of a fish of length Linf


class GtgModel:
    """The equilibrium population of one life history."""

    def __init__(self, biology: Biology) -> None:
        self.biology = biology
        self._asymptotes, self._recruits = _groups(biology.cv_linf)
        cells = round(self._asymptotes[-1] * CELLS_PER_LINF)
        self._grid = np.arange(cells + 1) / CELLS_PER_LINF
        self._midpoints = (self._grid[:-1] + self._grid[1:]) / 2
        self._times = growth_times(self._grid[:-1], self._grid[1:], self._asymptotes[:, None])
        self._natural = biology.m_over_k * self._midpoints**-biology.m_exponent
        self.edges: Array = self._grid * biology.linf

    def selectivity(self, fishing: Fishing) -> Array:
        """Return the share of the fish in each cell that the gear can take."""
        return ogive(self.edges[:-1], self.edges[1:], fishing.sl50, fishing.sl95 - fishing.sl50)

    def population(self, fishing: Fishing) -> Array:
        """Return the fish in each cell, per recruit."""
        return self._recruits @ self._by_group(fishing.f_over_m * self.selectivity(fishing))

    def catch(self, fishing: Fishing) -> Array:
        """Return the share of the catch in each cell."""
        selectivity = self.selectivity(fishing)
        caught = selectivity * (self._recruits @ self._by_group(fishing.f_over_m * selectivity))
        return caught / caught.sum()

    def share_below(self, by_cell: Array, lengths: Array) -> Array:
        """Return the share of a quantity, given by cell, that lies below each length."""
        cumulative = np.concatenate([[0], np.cumsum(by_cell)])
        return np.interp(lengths, self.edges, cumulative / cumulative[-1])

    def per_recruit(self, fishing: Fishing) -> PerRecruit:
        """Return SPR, exploitable biomass and yield."""
        selectivity = self.selectivity(fishing)
        fished = self._by_group(fishing.f_over_m * selectivity)
        weight = selectivity * self._midpoints**self.biology.weight_b
        exploitable = self._recruits @ fished @ weight
        return PerRecruit(
            spr=float(np.sum(fished * self._eggs) / np.sum(self._unfished * self._eggs)),
            exploitable=float(exploitable / (self._recruits @ self._unfished @ weight)),
            yield_per_recruit=float(fishing.f_over_m * self.biology.m_over_k * exploitable),
        )

    def _by_group(self, f_over_m: Array | float) -> Array:
        return standing_numbers(self._natural + f_over_m * self.biology.m_over_k, self._times)

    @cached_property
    def _unfished(self) -> Array:
        return self._by_group(0.0)

    @cached_property
    def _eggs(self) -> Array:
        """Egg output by group and cell. Each group matures at the same share of its own Linf."""
        biology = self.biology
        scale = self._asymptotes[:, None]
        mature = ogive(
            self.edges[:-1],
            self.edges[1:],
            biology.l50 * scale,
            (biology.l95 - biology.l50) * scale,
        )
        return self._recruits[:, None] * mature * self._midpoints**biology.fecundity_b


def _groups(cv: float) -> tuple[Array, Array]:
    """Return the groups' asymptotic lengths, one on each edge of the grid, and their shares."""
    if cv == 0:
        return np.ones(1), np.ones(1)
    reach = int(np.ceil(SPREAD_IN_SD * cv * CELLS_PER_LINF - 0.5))
    steps = np.arange(-reach, reach + 1)
    borders = (np.arange(-reach, reach + 2) - 0.5) / (cv * CELLS_PER_LINF)
    shares = np.diff(ndtr(np.clip(borders, -SPREAD_IN_SD, SPREAD_IN_SD)))
    return (CELLS_PER_LINF + steps) / CELLS_PER_LINF, shares / shares.sum()
