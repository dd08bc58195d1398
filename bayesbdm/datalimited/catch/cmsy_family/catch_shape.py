"""What CMSY++ (Froese et al. 2023) reads from a catch history: MSY, and ranges of depletion."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from bayesbdm.datalimited.catch.regressions import coefficients
from bayesbdm.datalimited.catch.series import Array
from bayesbdm.datalimited.ranges import STAGES, Range

_KERNEL_SD = 1.11  # years
_OVERFISHED, _OVERFISHED_RANGE = 1.21, (0.256, 0.721)  # from this catch/MSY, one range of B/K
_ENDS = 5  # years that stand for the start, or for the end
_TREND = 10


def _smoothed(catch: Array) -> Array:
    gaps = np.subtract.outer(np.arange(catch.size), np.arange(catch.size)) / _KERNEL_SD
    weights = np.exp(-(gaps**2) / 2)
    return weights @ catch / weights.sum(axis=1)


def _middle(smooth: Array) -> int:
    """Return the step of a recent low catch, which is likely to have been a low stock."""
    steps = np.arange(max(smooth.size - 30, 4), smooth.size - _ENDS)
    if smooth.min() / smooth.max() > 0.7 or not steps.size:
        return (smooth.size - 1) // 2
    trough, peak = steps[smooth[steps].argmin()], steps[smooth[steps].argmax()]
    later = peak + smooth[peak : steps[-1] + 1].argmin()
    return int(later if trough < peak and smooth[later] < 0.75 * smooth[peak] else trough)


class CatchShape(NamedTuple):
    """A catch history, as reported and smoothed, with a first guess of MSY and a middle step."""

    catch: Array
    smooth: Array
    msy: float
    middle: int

    @classmethod
    def of(cls, catch: Array) -> "CatchShape":
        """Read a series of yearly catches."""
        smooth, ranked = _smoothed(catch), np.sort(catch)
        flat = smooth.std(ddof=1) < 0.1 * smooth.mean() and smooth.min() > 0.66 * smooth.max()
        rising = smooth.argmax() >= smooth.size - 4
        msy = ranked[-3:].mean() if flat or rising else 0.75 * ranked[-5:].mean()
        return cls(catch, smooth, float(msy), _middle(smooth))

    @property
    def levels(self) -> Array:
        """Catch over the guess of MSY, at each of `STAGES`."""
        catches = [self.catch[:_ENDS].mean(), self.smooth[self.middle], self.catch[-_ENDS:].mean()]
        return np.array(catches) / self.msy

    def features(self) -> Array:
        """Return what the classifier sees. None of it has a unit."""
        smooth, size = self.smooth / self.msy, self.smooth.size
        peak, count = int(smooth.argmax()), min(_TREND, size)
        trends = [
            np.polyfit(range(count), part, 1)[0] for part in (smooth[:count], smooth[-count:])
        ]
        dates = np.array([peak, smooth.argmin(), self.middle]) / (size - 1)
        highest_before = smooth[: self.middle + 1].max()
        return np.array(
            [
                1.0,
                *np.minimum(self.levels, 1.5),
                np.log(self.levels[0] + 0.02),  # a fishery that starts from almost nothing
                *dates,
                *np.clip(_TREND * np.array(trends), -2, 2),
                np.log(np.clip(size, 10, 70) / 40),
                smooth.min() / smooth.max(),
                smooth[-1] / smooth.max(),
                min(highest_before, 1.5),
                float(peak < self.middle),
            ]
        )

    def chance_above_half(self, stage: str) -> float:
        """Return the classifier's probability that B/K is above 0.5 at a stage."""
        return float(expit(self.features() @ coefficients()["cmsy_plus"][stage]))

    def depletion(self, stage: str, *, above_half: bool) -> Range:
        """Return the range of B/K at a stage, for a stock of either class."""
        x = float(self.levels[STAGES.index(stage)])
        if x >= _OVERFISHED:
            return _OVERFISHED_RANGE
        if stage == "end":
            x = min(x, float(self.smooth[-1]) / self.msy)
        if above_half:
            return 0.8 - 0.45 * x, 1.02 - 0.247 * x
        return 0.01 + 0.203 * x, 0.2 + 0.431 * x
