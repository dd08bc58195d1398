"""The normal, lognormal and half-normal priors."""

import math
from typing import Self

import numpy as np

from bayesbdm.errors import InputError
from bayesbdm.priors.arguments import all_positive, one_form, positive, stated_sd
from bayesbdm.priors.base import Array, Prior, Terms, special


def _normal_constant(mean: float, sd: float) -> float:
    return -math.log(sd * math.sqrt(2 * math.pi)) - (mean / sd) ** 2 / 2


def _sd_of_interval(width: float, tail: float) -> float:
    return width / (-2 * special().ndtri(tail))


class Normal(Prior):
    """A normal prior. For a positive parameter, add ``.truncated(lower=0)``.

    Parameters
    ----------
    mean : float
        The centre, in the parameter's unit.
    sd, cv : float
        Either the standard deviation, or its ratio to a positive mean.
    """

    def __init__(
        self, mean: float | None = None, sd: float | None = None, *, cv: float | None = None
    ) -> None:
        given = one_form("Normal", [("mean", "sd"), ("mean", "cv")], mean=mean, sd=sd, cv=cv)
        if "cv" in given:
            all_positive("Normal with a cv", given)
        self._define((given["mean"], positive("Normal", "sd", stated_sd(given))), given)

    @classmethod
    def _matching(cls, lower: float, upper: float, tail: float) -> Self:
        return cls((lower + upper) / 2, _sd_of_interval(upper - lower, tail))

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and highest possible values."""
        return -math.inf, math.inf

    @property
    def mean(self) -> float:
        """The expected value."""
        return self._parameters[0]

    @property
    def sd(self) -> float:
        """The standard deviation."""
        return self._parameters[1]

    def terms(self) -> Terms:
        precision = self.sd**-2
        constant = _normal_constant(self.mean, self.sd)
        return Terms(constant, linear=self.mean * precision, square=-precision / 2)

    def _below(self, x: Array) -> Array:
        return special().ndtr((x - self.mean) / self.sd)

    def _above(self, x: Array) -> Array:
        return special().ndtr((self.mean - x) / self.sd)

    def from_below(self, p: Array) -> Array:
        return self.mean + self.sd * special().ndtri(p)

    def from_above(self, p: Array) -> Array:
        return self.mean - self.sd * special().ndtri(p)


class LogNormal(Prior):
    """A prior whose logarithm is normal. Give one centre and one spread, by name.

    Parameters
    ----------
    mean, median, meanlog : float
        The centre: the mean or the median in the parameter's unit, or the mean of the natural
        logarithm. The mean is the median times ``exp(sdlog**2 / 2)``.
    sdlog, cv : float
        The spread: the standard deviation of the natural logarithm, or the coefficient of
        variation, where ``sdlog**2 = ln(1 + cv**2)``.

    Examples
    --------
    >>> print(LogNormal(median=0.4, sdlog=0.3))
    LogNormal(median=0.4, sdlog=0.3): median 0.4, 95% interval 0.222 to 0.72
    """

    def __init__(
        self,
        *,
        mean: float | None = None,
        median: float | None = None,
        meanlog: float | None = None,
        sdlog: float | None = None,
        cv: float | None = None,
    ) -> None:
        centres = [("mean",), ("median",), ("meanlog",)]
        given = one_form("LogNormal", centres, mean=mean, median=median, meanlog=meanlog)
        given |= one_form("LogNormal", [("sdlog",), ("cv",)], sdlog=sdlog, cv=cv)
        all_positive("LogNormal", {name: given[name] for name in given if name != "meanlog"})
        spread = math.sqrt(math.log1p(given["cv"] ** 2)) if "cv" in given else given["sdlog"]
        if "mean" in given:
            centre = math.log(given["mean"]) - spread**2 / 2
        elif "median" in given:
            centre = math.log(given["median"])
        else:
            centre = given["meanlog"]
        if abs(centre) + spread**2 > 700:
            raise InputError(
                f"LogNormal: meanlog {centre:g} with sdlog {spread:g} is too large to compute. "
                "Both are on the natural log scale; for the parameter's own, use median and cv."
            )
        self._define((centre, spread), given)

    @classmethod
    def _matching(cls, lower: float, upper: float, tail: float) -> Self:
        positive("LogNormal.from_interval", "lower", lower)
        sdlog = _sd_of_interval(math.log(upper / lower), tail)
        return cls(median=math.sqrt(lower * upper), sdlog=sdlog)

    @property
    def meanlog(self) -> float:
        """The mean of the natural logarithm."""
        return self._parameters[0]

    @property
    def sdlog(self) -> float:
        """The standard deviation of the natural logarithm."""
        return self._parameters[1]

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and highest possible values."""
        return 0.0, math.inf

    @property
    def median(self) -> float:
        """The value with half the probability on each side."""
        return self.given_arguments.get("median", math.exp(self.meanlog))

    @property
    def mean(self) -> float:
        """The expected value."""
        return self.given_arguments.get("mean", math.exp(self.meanlog + self.sdlog**2 / 2))

    @property
    def sd(self) -> float:
        """The standard deviation."""
        return self.mean * math.sqrt(math.expm1(self.sdlog**2))

    def terms(self) -> Terms:
        precision = self.sdlog**-2
        constant = _normal_constant(self.meanlog, self.sdlog)
        return Terms(constant, log=self.meanlog * precision - 1, log_squared=-precision / 2)

    def _below(self, x: Array) -> Array:
        return special().ndtr((np.log(x) - self.meanlog) / self.sdlog)

    def _above(self, x: Array) -> Array:
        return special().ndtr((self.meanlog - np.log(x)) / self.sdlog)

    def from_below(self, p: Array) -> Array:
        return np.exp(self.meanlog + self.sdlog * special().ndtri(p))

    def from_above(self, p: Array) -> Array:
        return np.exp(self.meanlog - self.sdlog * special().ndtri(p))


class HalfNormal(Prior):
    """The positive half of a normal distribution centred on zero.

    Parameters
    ----------
    scale, mean : float
        Either the standard deviation of the whole normal, or the mean of its half, in the
        parameter's unit.
    """

    def __init__(self, scale: float | None = None, *, mean: float | None = None) -> None:
        given = one_form("HalfNormal", [("scale",), ("mean",)], scale=scale, mean=mean)
        all_positive("HalfNormal", given)
        scale = given["scale"] if "scale" in given else given["mean"] * math.sqrt(math.pi / 2)
        self._define((scale,), given)

    @property
    def scale(self) -> float:
        """The standard deviation of the whole normal."""
        return self._parameters[0]

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and highest possible values."""
        return 0.0, math.inf

    @property
    def mean(self) -> float:
        """The expected value."""
        return self.scale * math.sqrt(2 / math.pi)

    @property
    def sd(self) -> float:
        """The standard deviation."""
        return self.scale * math.sqrt(1 - 2 / math.pi)

    def terms(self) -> Terms:
        constant = math.log(2) + _normal_constant(0.0, self.scale)
        return Terms(constant, square=-(self.scale**-2) / 2)

    def _below(self, x: Array) -> Array:
        return special().erf(x / (self.scale * math.sqrt(2)))

    def _above(self, x: Array) -> Array:
        return special().erfc(x / (self.scale * math.sqrt(2)))

    def from_below(self, p: Array) -> Array:
        return self.scale * math.sqrt(2) * special().erfinv(p)

    def from_above(self, p: Array) -> Array:
        return self.scale * math.sqrt(2) * special().erfcinv(p)
