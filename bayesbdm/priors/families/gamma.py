"""The gamma, inverse-gamma and exponential priors."""

import math
from typing import Self

import numpy as np

from bayesbdm.priors.arguments import all_positive, one_form, positive, stated_sd
from bayesbdm.priors.base import Array, Prior, Terms, special
from bayesbdm.priors.families.roots import positive_root

_MOMENTS = [("mean", "sd"), ("mean", "cv")]


def _shape_of_interval(owner: str, lower: float, upper: float, tail: float) -> float:
    """Return the gamma shape whose two quantiles have the interval's ratio."""
    ratio = positive(f"{owner}.from_interval", "lower", lower) / upper

    def excess(shape: float) -> float:
        low, high = special().gammaincinv(shape, tail), special().gammainccinv(shape, tail)
        return low - ratio * high

    return positive_root(excess, 1e-2, 1e10)


class Gamma(Prior):
    """A gamma prior, from its shape and rate or from its moments.

    Parameters
    ----------
    shape, rate : float
        The natural parameters. The mean is ``shape / rate``.
    mean : float
        The expected value, in the parameter's unit.
    sd, cv : float
        With ``mean``: either the standard deviation, or its ratio to the mean.
    """

    def __init__(
        self,
        shape: float | None = None,
        rate: float | None = None,
        *,
        mean: float | None = None,
        sd: float | None = None,
        cv: float | None = None,
    ) -> None:
        forms = [("shape", "rate"), *_MOMENTS]
        given = one_form("Gamma", forms, shape=shape, rate=rate, mean=mean, sd=sd, cv=cv)
        all_positive("Gamma", given)
        if "mean" in given:
            shape = (given["mean"] / stated_sd(given)) ** 2
            self._define((shape, shape / given["mean"]), given)
        else:
            self._define((given["shape"], given["rate"]), given)

    @classmethod
    def _matching(cls, lower: float, upper: float, tail: float) -> Self:
        shape = _shape_of_interval("Gamma", lower, upper, tail)
        return cls(shape, special().gammainccinv(shape, tail) / upper)

    @property
    def shape(self) -> float:
        """The shape parameter."""
        return self._parameters[0]

    @property
    def rate(self) -> float:
        """The rate parameter, in the inverse of the parameter's unit."""
        return self._parameters[1]

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and highest possible values."""
        return 0.0, math.inf

    @property
    def mean(self) -> float:
        """The expected value."""
        return self.shape / self.rate

    @property
    def sd(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.shape) / self.rate

    def terms(self) -> Terms:
        constant = self.shape * math.log(self.rate) - math.lgamma(self.shape)
        return Terms(constant, log=self.shape - 1, linear=-self.rate)

    def _below(self, x: Array) -> Array:
        return special().gammainc(self.shape, self.rate * x)

    def _above(self, x: Array) -> Array:
        return special().gammaincc(self.shape, self.rate * x)

    def from_below(self, p: Array) -> Array:
        return special().gammaincinv(self.shape, p) / self.rate

    def from_above(self, p: Array) -> Array:
        return special().gammainccinv(self.shape, p) / self.rate


class InverseGamma(Prior):
    """A prior whose reciprocal is gamma. To state it on a variance, wrap it in `Variance`.

    Parameters
    ----------
    shape, scale : float
        The natural parameters: the reciprocal is ``Gamma(shape, rate=scale)``.
    mean : float
        The expected value, in the parameter's unit.
    sd, cv : float
        With ``mean``: either the standard deviation, or its ratio to the mean.
    """

    def __init__(
        self,
        shape: float | None = None,
        scale: float | None = None,
        *,
        mean: float | None = None,
        sd: float | None = None,
        cv: float | None = None,
    ) -> None:
        forms = [("shape", "scale"), *_MOMENTS]
        given = one_form("InverseGamma", forms, shape=shape, scale=scale, mean=mean, sd=sd, cv=cv)
        all_positive("InverseGamma", given)
        if "mean" in given:
            shape = 2 + (given["mean"] / stated_sd(given)) ** 2
            self._define((shape, given["mean"] * (shape - 1)), given)
        else:
            self._define((given["shape"], given["scale"]), given)

    @classmethod
    def _matching(cls, lower: float, upper: float, tail: float) -> Self:
        shape = _shape_of_interval("InverseGamma", lower, upper, tail)
        return cls(shape, special().gammainccinv(shape, tail) * lower)

    @property
    def shape(self) -> float:
        """The shape parameter."""
        return self._parameters[0]

    @property
    def scale(self) -> float:
        """The scale parameter, in the parameter's unit."""
        return self._parameters[1]

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and highest possible values."""
        return 0.0, math.inf

    @property
    def mean(self) -> float:
        """The expected value, which is infinite unless the shape is above 1."""
        return self.scale / (self.shape - 1) if self.shape > 1 else math.inf

    @property
    def sd(self) -> float:
        """The standard deviation, which is infinite unless the shape is above 2."""
        return self.mean / math.sqrt(self.shape - 2) if self.shape > 2 else math.inf

    @property
    def _moment_limit(self) -> float:
        return self.shape

    def terms(self) -> Terms:
        constant = self.shape * math.log(self.scale) - math.lgamma(self.shape)
        return Terms(constant, log=-self.shape - 1, inverse=-self.scale)

    def _below(self, x: Array) -> Array:
        return special().gammaincc(self.shape, self.scale / x)

    def _above(self, x: Array) -> Array:
        return special().gammainc(self.shape, self.scale / x)

    def from_below(self, p: Array) -> Array:
        return self.scale / special().gammainccinv(self.shape, p)

    def from_above(self, p: Array) -> Array:
        return self.scale / special().gammaincinv(self.shape, p)


class Exponential(Prior):
    """An exponential prior.

    Parameters
    ----------
    rate, mean : float
        Either the rate, or its reciprocal, the mean, in the parameter's unit.
    """

    def __init__(self, *, rate: float | None = None, mean: float | None = None) -> None:
        given = one_form("Exponential", [("rate",), ("mean",)], rate=rate, mean=mean)
        all_positive("Exponential", given)
        self._define((given["rate"] if "rate" in given else 1 / given["mean"],), given)

    @property
    def rate(self) -> float:
        """The reciprocal of the mean."""
        return self._parameters[0]

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and highest possible values."""
        return 0.0, math.inf

    @property
    def mean(self) -> float:
        """The expected value."""
        return 1 / self.rate

    @property
    def sd(self) -> float:
        """The standard deviation."""
        return 1 / self.rate

    def terms(self) -> Terms:
        return Terms(math.log(self.rate), linear=-self.rate)

    def _below(self, x: Array) -> Array:
        return -np.expm1(-self.rate * x)

    def _above(self, x: Array) -> Array:
        return np.exp(-self.rate * x)

    def from_below(self, p: Array) -> Array:
        return -np.log1p(-p) / self.rate

    def from_above(self, p: Array) -> Array:
        return -np.log(p) / self.rate
