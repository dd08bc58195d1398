"""The catch-only method of Nadarajah and Eide (2022), on the curve of Richards (1959)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from bayesbdm.arguments import number
from bayesbdm.data import Stock
from bayesbdm.datalimited.catch.batch import Batch, assess_each
from bayesbdm.datalimited.catch.monte_carlo import reference_points, status_series
from bayesbdm.datalimited.catch.paths import deterministic_paths
from bayesbdm.datalimited.catch.series import Array, by_year, yearly, yearly_stock
from bayesbdm.datalimited.saved import Saved
from bayesbdm.errors import InputError, unknown_name, warn
from bayesbdm.model import PellaTomlinson

CASES = ("A", "B", "C")
CATEGORIES = {
    4: "healthy",
    3: "overfished, not overfishing",
    2: "overfishing, not overfished",
    1: "overfished and overfishing",
}
_PRESSURES = ("catch_over_msy", "h_over_hmsy")
_ALPHAS = np.arange(1, 10_001) / 1000  # the paper's resolution
_OSCILLATING = 2.0  # the k from which an unfished stock does not settle at K


@dataclass(frozen=True, repr=False)
class RichardsFit(Saved):
    """Three accounts of a catch history, each with MSY a share alpha of the largest catch.

    Attributes
    ----------
    stock : Stock
        The catches.
    k, b : float
        The von Bertalanffy growth rate, per year, and the length-weight exponent.
    pressure : str
        The ratio that the scores take as overfishing when it is above 1.
    """

    stock: Stock
    k: float
    b: float
    pressure: str

    @property
    def m(self) -> float:
        """The shape of the Richards curve, b / (1 + b)."""
        return self.b / (1 + self.b)

    @property
    def r(self) -> float:
        """The rate of the Richards curve, -k (1 + b), per year. It is negative because m < 1."""
        return -self.k * (1 + self.b)

    @cached_property
    def production(self) -> PellaTomlinson:
        """The same curve in the main model's terms, in which its r is `k`."""
        return PellaTomlinson(phi=self.m ** (1 + self.b))

    @cached_property
    def alpha_a(self) -> float | None:
        """The lowest alpha, in steps of 0.001, with which the stock lasts to the final year."""
        return _first(self._scan[:, -2] > 0)

    @cached_property
    def alpha_b(self) -> float | None:
        """The lowest alpha that puts the final year's biomass at Bmsy.

        It equals `alpha_a` if that already leaves more.
        """
        reached = _first(self._scan[:, -2] >= self._phi)
        if reached is None or reached == self.alpha_a:
            return reached
        return float(
            brentq(lambda a: self._paths(a)[0, -2] - self._phi, reached - 0.001, reached + 1e-12)
        )

    @cached_property
    def alpha_c(self) -> float | None:
        """The lowest alpha up to 10 with which the stock grows in the final year, or None."""
        return _first(self._scan[:, -1] > self._scan[:, -2])

    @property
    def scores(self) -> dict[str, int]:
        """Each case's Kobe score in the final year, from 1 (red) to 4 (green); 0 without alpha."""
        return {case: self._score(case) for case in CASES}

    @property
    def mean_score(self) -> float:
        """The mean of the three scores, zeros included."""
        return sum(self.scores.values()) / len(CASES)

    @property
    def category(self) -> str:
        """The status whose score is nearest to `mean_score`."""
        return CATEGORIES[max(1, round(self.mean_score))]

    def trajectories(self) -> pd.DataFrame:
        """Return each case's biomass and status by year, indexed by case and year."""
        tracks = {case: self._track(a) for case, a in self._alphas.items() if a is not None}
        return pd.concat(tracks, names=["case"])

    def summary(self) -> pd.DataFrame:
        """Return each case's alpha, MSY and K in the catch's unit, final status and score."""
        rows = {}
        for case, alpha in self._alphas.items():
            row: dict[str, Any] = {}
            if alpha is not None:
                row = {"alpha": alpha, "msy": self._msy(alpha), "K": self._capacity(alpha)}
                row |= self._track(alpha).iloc[-1][["b_over_bmsy", *_PRESSURES]].to_dict()
            rows[case] = row | {"score": self._score(case)}
        return pd.DataFrame(list(rows.values()), index=pd.Index(CASES, name="case"))

    @property
    def _phi(self) -> float:
        return float(self.production.b_msy(1.0))

    @property
    def _alphas(self) -> dict[str, float | None]:
        return dict(zip(CASES, (self.alpha_a, self.alpha_b, self.alpha_c), strict=True))

    @cached_property
    def _scan(self) -> Array:
        return self._paths(_ALPHAS)[:, -2:].copy()

    def _msy(self, alpha: ArrayLike) -> Any:
        return np.asarray(alpha) * self.stock.catch.max()

    def _capacity(self, alpha: ArrayLike) -> Any:
        return self._msy(alpha) / self.production.msy(self.k, 1.0)

    def _paths(self, alpha: ArrayLike) -> Array:
        capacity = self._capacity(alpha)
        return deterministic_paths(self.production, self.stock.catch, self.k, capacity, 1.0)

    def _track(self, alpha: float) -> pd.DataFrame:
        points = reference_points(self.production, self.k, self._capacity(alpha))
        status = status_series(points, self._paths(alpha)[0, :-1], self.stock.catch)
        status["catch_over_msy"] = self.stock.catch / self._msy(alpha)
        table = pd.DataFrame(status, index=pd.Index(self.stock.year, name="year"))
        return table[["biomass", "depletion", "b_over_bmsy", *_PRESSURES]]

    def _score(self, case: str) -> int:
        alpha = self._alphas[case]
        if alpha is None:
            return 0
        track = self._track(alpha)
        before, last = track["b_over_bmsy"].iloc[-2:]
        # Case B ends on the border, so it goes to the side towards which it was moving.
        on_border = case == "B" and alpha != self.alpha_a
        overfished = last < before if on_border else last < 1
        overfishing = track[self.pressure].iloc[-1] > 1
        return 1 + int(not overfished) + 2 * int(not overfishing)

    def __repr__(self) -> str:
        heading = (
            f"Richards catch-only method for {self.stock.name!r}: {self.category} "
            f"(mean score {self.mean_score:.1f})\nm = {self.m:.4f}, r = {self.r:.4g}; "
            f"MSY and K in {self.stock.unit}"
        )
        return f"{heading}\n{self.summary().to_string(float_format='{:,.6g}'.format)}"


def _first(met: Any) -> float | None:
    return float(_ALPHAS[met.argmax()]) if met.any() else None


def _from_first_catch(catch: pd.Series) -> pd.Series:
    """Read blanks before the first catch as an unfished stock, which the method assumes anyway."""
    series = yearly("catch", catch)
    blank = series.isna() & (series.fillna(0).cumsum() == 0)
    if blank.any() and series.max() > 0:
        warn(f"{blank.sum()} blank years before the first catch were taken as unfished.")
    return series.mask(blank, 0.0)


def richards(
    catch: pd.Series | Stock, *, k: float, b: float, pressure: str = "catch_over_msy"
) -> RichardsFit:
    """Assess a stock from its catches and growth, after Nadarajah and Eide (2022).

    The stock starts at K and follows a Richards curve that growth alone fixes. What is left to
    find is MSY, as a share alpha of the largest catch.

    Parameters
    ----------
    catch : pandas.Series or Stock
        Catch by year, from the start of the fishery.
    k : float
        The von Bertalanffy growth rate, per year. Natural mortality is assumed to equal it.
    b : float
        The exponent of the length-weight relation, near 3.
    pressure : {"catch_over_msy", "h_over_hmsy"}
        What counts as overfishing in the scores. The paper's printed scores follow catch over MSY.
        That is the more lenient for a depleted stock, whose harvest rate can be far above Hmsy.
    """
    if pressure not in _PRESSURES:
        raise unknown_name("pressure", pressure, _PRESSURES)
    stock = yearly_stock(
        _from_first_catch(catch) if isinstance(catch, pd.Series) else catch, "The Richards method"
    )
    fit = RichardsFit(stock, number("k", k, 0, ends="(]"), number("b", b, 1, 5), pressure)
    if not stock.catch[:-1].any():
        raise InputError("The Richards method needs catches before the final year.")
    if fit.alpha_a is None:
        raise InputError(f"No alpha up to 10 keeps the stock alive with k = {k:g}. Check k.")
    if fit.k >= _OSCILLATING:
        warn(f"With k = {k:g}, 2 or more, yearly steps make biomass oscillate without fishing.")
    return fit


@dataclass(frozen=True, eq=False, repr=False)
class RichardsBatch(Batch):
    """The Richards method for many species. See `Batch` for the results and failures."""

    def table(self) -> pd.DataFrame:
        """Return each species' m, r, alphas, scores and category: the paper's Table 2."""
        self._require_results()
        rows = []
        for fit in self.results.values():
            row = {"m": fit.m, "r": fit.r}
            for case, alpha in fit._alphas.items():
                row[f"alpha_{case.lower()}"] = np.nan if alpha is None else alpha
                row[f"score_{case.lower()}"] = fit.scores[case]
            final = {"category": fit.category, "last_catch": fit.stock.catch[-1]}
            rows.append(row | {"mean_score": fit.mean_score} | final)
        return pd.DataFrame(rows, index=pd.Index(list(self.results), name="species"))

    def categories(self) -> pd.DataFrame:
        """Return each category's species and share of the final catch: the paper's Table 3."""
        table = self.table()
        groups = [table[table["category"] == category] for category in CATEGORIES.values()]
        catch = pd.Series([group["last_catch"].sum() for group in groups])
        columns = {
            "n_species": [len(group) for group in groups],
            "last_catch": catch,
            "catch_share": catch / catch.sum(),
            "species": [", ".join(map(str, group.index)) for group in groups],
        }
        return pd.DataFrame(columns).set_axis(pd.Index(CATEGORIES.values(), name="category"))


def richards_many(
    catches: pd.DataFrame, growth: pd.DataFrame, *, pressure: str = "catch_over_msy"
) -> RichardsBatch:
    """Apply `richards` to many species, noting the failures and going on.

    Parameters
    ----------
    catches : pandas.DataFrame
        A row for each year and a column for each species.
    growth : pandas.DataFrame
        The columns ``k`` and ``b``, indexed by those species' names.
    pressure : str
        As for `richards`.
    """
    table = by_year("catches", catches)
    if not isinstance(growth, pd.DataFrame) or not {"k", "b"} <= set(growth.columns):
        raise InputError("growth must be a DataFrame with the columns k and b, by species.")
    if growth.index.has_duplicates:
        raise InputError(f"growth repeats {growth.index[growth.index.duplicated()][0]!r}.")

    def assess(catch: pd.Series) -> RichardsFit:
        if catch.name not in growth.index:
            raise InputError("It has no row in the table of growth. Add its k and b.")
        k, b = growth.loc[catch.name, ["k", "b"]]
        return richards(catch, k=k, b=b, pressure=pressure)

    batch = assess_each(assess, table, progress=False)
    return RichardsBatch(batch.results, batch.failures, batch.warnings)
