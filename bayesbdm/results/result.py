"""The tables that a fit and an ensemble both give."""

from __future__ import annotations

import html
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesbdm.errors import InputError, unknown_name, warn
from bayesbdm.model.quantities import PER_YEAR, REFERENCE_POINTS, SERIES, STATUS
from bayesbdm.results.caveats import caveats
from bayesbdm.results.derived import majuro_shares, production_curve
from bayesbdm.results.regions import regions
from bayesbdm.results.statistics import QUADRANTS, Array, describe, interval, quadrant_shares
from bayesbdm.results.wording import one_catchability, percent_of

if TYPE_CHECKING:
    from bayesbdm.data import Stock

Steps = NDArray[np.int64]
Time = float | str | None
_UNLIKE = 1.4  # the ratio of harvest rates from which a step is not typical of its year


class Result(ABC):
    """Posterior draws of a stock's history and status: a `Fit` or an `Ensemble`.

    Biomass is at the start of a step, in the catch's unit. The harvest rate is catch over that
    biomass. Rates are per year unless ``per="step"``. Intervals are equal-tailed.

    Status is that of the last step with a catch, unless one of these is given:

    - `time`: a step, as a label such as "2016 Q2" or a decimal year;
    - `year`: a calendar year, over whose steps each draw is averaged.
    """

    @property
    @abstractmethod
    def stock(self) -> Stock:
        """The data."""

    @property
    @abstractmethod
    def converged(self) -> bool:
        """Whether the draws pass the convergence criteria of `bayesbdm.check`."""

    @property
    def draw_weights(self) -> Array | None:
        """Each draw's weight, or None where all are equal (internal)."""
        return None

    @abstractmethod
    def scalar_draws(self) -> dict[str, Array]:
        """Return the draws of each parameter and reference point (internal)."""

    @abstractmethod
    def series_draws(self, quantity: str, steps: Steps) -> Array:
        """Return the draws of one of `SERIES`, by draw and step (internal)."""

    @abstractmethod
    def phi_draws(self) -> Array:
        """Return the draws of Bmsy/K (internal)."""

    @abstractmethod
    def _mixing(self) -> pd.DataFrame:
        """Return the ESS and R-hat of each row of the summary."""

    @abstractmethod
    def unit_of(self, quantity: str, per: str) -> str:
        """Return a quantity's unit (internal)."""

    @abstractmethod
    def heading(self) -> str:
        """Return a line that says what this is (internal)."""

    def _steps(self, time: Time = None, year: int | None = None) -> tuple[Steps, str]:
        """Return the steps that status is asked for, and their label."""
        if time is not None and year is not None:
            raise InputError("Give time, for one step, or year, for its average; not both.")
        if year is None:
            step = self.stock.n_steps - 1 if time is None else self.stock.step_at(time)
            return np.array([step]), self.stock.label(step)
        steps = self.stock.steps_in(year)
        if len(steps) < self.stock.steps_per_year:
            return steps, f"{self.stock.label(steps[0])} to {self.stock.label(steps[-1])}"
        return steps, str(int(year))

    def status_draws(self, time: Time = None, year: int | None = None) -> dict[str, Array]:
        """Return the draws of each measure of status (internal)."""
        steps, _ = self._steps(time, year)
        return {name: self.series_draws(name, steps).mean(axis=1) for name in STATUS}

    def verdict_year(self) -> int | None:
        """Return the last whole year of seasonal data, or None for yearly data (internal)."""
        stock = self.stock
        years, counts = np.unique(stock.year, return_counts=True)
        whole = years[counts == stock.steps_per_year]
        return int(whole[-1]) if stock.steps_per_year > 1 and len(whole) else None

    def _asked_status(self, time: Time, year: int | None) -> dict[str, Array]:
        """Return `_status`, with a warning if the last step stands in for a year unlike it."""
        status, whole = self.status_draws(time, year), self.verdict_year()
        if time is None and year is None and whole is not None:
            last, usual = (
                np.median(s["h_over_hmsy"]) for s in (status, self.status_draws(year=whole))
            )
            if not usual / _UNLIKE <= last <= usual * _UNLIKE:
                warn(
                    f"This is the status in {self.stock.label(-1)}, when H/Hmsy was {last:.2f}. "
                    f"Over {whole} it was {usual:.2f}. For a verdict, give year={whole}."
                )
        return status

    def caveats(self) -> list[str]:
        """Return a sentence for each bound of a prior that the status rests on, and not on data."""
        fits = getattr(self, "fits", {0: self}).values()
        return list(dict.fromkeys(sentence for fit in fits for sentence in caveats(fit)))

    def _per(self, quantity: str, per: str) -> float:
        if per not in ("year", "step"):
            raise unknown_name("value of per", per, ["year", "step"])
        return 1 / self.stock.steps_per_year if per == "step" and quantity in PER_YEAR else 1.0

    def _describe(self, draws: dict[str, Array], prob: float, per: str) -> pd.DataFrame:
        scaled = {name: values * self._per(name, per) for name, values in draws.items()}
        table = describe(scaled, prob, self.draw_weights)
        return table.assign(unit=[self.unit_of(name, per) for name in table.index])

    def summary(
        self, prob: float = 0.9, *, per: str = "year", year: int | None = None
    ) -> pd.DataFrame:
        """Return the parameters, the reference points and the final status.

        Parameters
        ----------
        prob : float, default 0.9
            The probability between ``lower`` and ``upper``.
        per : {"year", "step"}
            The period that rates are per.
        year : int, optional
            A calendar year to give the status of. ESS and R-hat remain those of the last step.

        Returns
        -------
        pandas.DataFrame
            By quantity: ``median``, ``lower``, ``upper``, ``mean``, ``sd``, ``ess_bulk``,
            ``ess_tail``, ``r_hat`` and ``unit``.
        """
        table = self._describe(self.scalar_draws() | self._asked_status(None, year), prob, per)
        return table.drop(columns="unit").join(self._mixing()).join(table["unit"])

    def reference_points(self, prob: float = 0.9, *, per: str = "year") -> pd.DataFrame:
        """Return MSY, Bmsy and Hmsy, under the last step's productivity and even fishing."""
        scalars = self.scalar_draws()
        return self._describe({name: scalars[name] for name in REFERENCE_POINTS}, prob, per)

    def status(
        self, time: Time = None, *, year: int | None = None, prob: float = 0.9, per: str = "year"
    ) -> pd.DataFrame:
        """Return biomass, depletion, harvest rate, B/Bmsy and H/Hmsy at a `time` or in a `year`."""
        table = self._describe(self._asked_status(time, year), prob, per)
        return table.assign(time=self._steps(time, year)[1])

    def kobe(self, time: Time = None, *, year: int | None = None) -> pd.Series:
        """Return the probability of each Kobe quadrant at a `time` or in a `year`.

        Green is B >= Bmsy and H <= Hmsy. Yellow is overfished only, orange is overfishing only,
        and red is both.
        """
        status = self._asked_status(time, year)
        return quadrant_shares(status["b_over_bmsy"], status["h_over_hmsy"], self.draw_weights)

    def majuro(
        self, time: Time = None, *, year: int | None = None, limit: float = 0.2
    ) -> pd.Series:
        """Return the probability of each zone of a Majuro plot at a `time` or in a `year`.

        Red is B/K below `limit`. Above it, orange is H > Hmsy and green is the rest.
        """
        return majuro_shares(self, time, year, limit)

    def production_curve(self, prob: float = 0.9) -> pd.DataFrame:
        """Return yearly surplus production's median and interval, by biomass up to the median K.

        It is under the productivity of the last step, and negative for a draw beyond its own K.
        """
        return production_curve(self, prob)

    def kobe_regions(
        self,
        time: Time = None,
        *,
        year: int | None = None,
        probs: Sequence[float] = (0.5, 0.8, 0.95),
    ) -> pd.DataFrame:
        """Return the outlines of the regions that a Kobe plot draws.

        The columns are ``prob``, the share of the draws inside; ``piece``, since a region may
        have several; ``b_over_bmsy`` and ``h_over_hmsy``.
        """
        return self._regions("b_over_bmsy", time, year, probs)

    def _regions(
        self, x: str, time: Time, year: int | None, probs: Sequence[float]
    ) -> pd.DataFrame:
        status, rows = self.status_draws(time, year), self.equal_rows(len(self.phi_draws()))
        outlines = regions(status[x][rows], status["h_over_hmsy"][rows], probs)
        return outlines.rename(columns={"x": x, "y": "h_over_hmsy"}).reset_index(drop=True)

    def _by(self, quantity: str, by: str) -> tuple[pd.Index, Array]:
        """Return the draws of a series by step, or by year."""
        if quantity not in SERIES:
            raise unknown_name("quantity", quantity, SERIES)
        if by not in ("step", "year"):
            raise unknown_name("value of by", by, ["step", "year"])
        draws = self.series_draws(quantity, np.arange(self.stock.n_steps))
        if by == "step":
            return pd.Index(self.stock.time, name="time"), draws
        years, first, count = np.unique(self.stock.year, return_index=True, return_counts=True)
        totals = np.add.reduceat(draws, first, axis=1)
        return pd.Index(years, name="time"), totals if quantity == "catch" else totals / count

    def trajectory(
        self, quantity: str = "depletion", *, prob: float = 0.9, by: str = "step", per: str = "year"
    ) -> pd.DataFrame:
        """Return a quantity's median and interval through time.

        Parameters
        ----------
        quantity : str
            "biomass", "depletion", "harvest_rate", "b_over_bmsy", "h_over_hmsy",
            "surplus_production" (before process error), "process_deviation" (on the log scale,
            with prior mean 0) or "catch" (the true catch, under any catch error).
        prob : float, default 0.9
            The probability between ``lower`` and ``upper``.
        by : {"step", "year"}
            By year, each draw is first averaged over the year's steps; catch is summed.
        per : {"year", "step"}
            The period that rates are per.
        """
        times, draws = self._by(quantity, by)
        return pd.DataFrame(interval(draws, prob, self.draw_weights), times) * self._per(
            quantity, per
        )

    def trajectories(self, *, prob: float = 0.9, by: str = "step") -> pd.DataFrame:
        """Return every `trajectory` in one long table, with columns ``quantity`` and ``time``."""
        tables = {name: self.trajectory(name, prob=prob, by=by) for name in SERIES}
        return pd.concat(tables, names=["quantity"]).reset_index()

    def msy_depletion(self) -> Array:
        """Return each draw's Bmsy/K: phi, unless reference points are stochastic (internal)."""
        draws = self.scalar_draws()
        return draws["b_msy"] / draws["K"]

    def table(self, prob: float = 0.9, *, per: str = "step") -> pd.DataFrame:
        """Return the rows of Table 1 in Edwards (2020), whose rates are per step.

        ``log_K`` is the natural logarithm of K in the catch's unit.
        """
        draws = self.scalar_draws() | self.status_draws() | {"phi": self.phi_draws()}
        draws["log_K"] = np.log(draws["K"])
        rows = ["r", "log_K", "msy", "phi", "b_msy", "biomass", "depletion", "b_over_bmsy"]
        rows += ["h_msy", "harvest_rate", "h_over_hmsy"]
        table = self._describe({name: draws[name] for name in rows}, prob, per)
        table.loc["log_K", "unit"] = f"log {self.stock.unit}"
        return table[["median", "lower", "upper", "unit"]]

    def draws(self, time: Time = None, *, year: int | None = None) -> pd.DataFrame:
        """Return a row for each draw, with a column for each quantity of the summary.

        Where draws count unequally, as in a weighted ensemble, there is a ``weight`` column.
        """
        weight = {} if self.draw_weights is None else {"weight": self.draw_weights}
        return pd.DataFrame(self.scalar_draws() | self.status_draws(time, year) | weight)

    def to_kobe(self) -> pd.DataFrame:
        """Return yearly draws in the columns that the R package kobe takes.

        They are ``iter``, ``year``, ``stock`` (B/Bmsy) and ``harvest`` (H/Hmsy). Draws that count
        unequally are first resampled systematically to equal weight.
        """
        years, stock = self._by("b_over_bmsy", "year")
        _, harvest = self._by("h_over_hmsy", "year")
        rows = self.equal_rows(len(stock))
        return pd.DataFrame(
            {
                "iter": np.repeat(np.arange(1, len(rows) + 1), len(years)),
                "year": np.tile(years, len(rows)),
                "stock": stock[rows].ravel(),
                "harvest": harvest[rows].ravel(),
            }
        )

    def equal_rows(self, size: int) -> Steps:
        """Return `size` rows, evenly spaced by weight, that then count equally (internal)."""
        weights = np.ones(len(self.phi_draws())) if self.draw_weights is None else self.draw_weights
        return np.searchsorted(np.cumsum(weights) / weights.sum(), (np.arange(size) + 0.5) / size)

    def overview(self) -> tuple[str, pd.DataFrame, str]:
        """Return the heading, table and closing text that are printed (internal)."""
        year = self.verdict_year()
        kobe, when = self.kobe(year=year), self._steps(year=year)[1]
        shares = ", ".join(f"{name} {percent_of(kobe, name)}" for name in QUADRANTS)
        table = self._describe(self.scalar_draws() | self.status_draws(year=year), 0.9, "year")
        closing = f"Medians and 90% intervals. Kobe quadrants in {when}: {shares}."
        closing = "\n".join([closing, *(f"CAUTION: {sentence}" for sentence in self.caveats())])
        shown = table.loc[one_catchability(table.index), ["median", "lower", "upper", "unit"]]
        return self.heading(), shown, closing

    def __repr__(self) -> str:
        heading, table, closing = self.overview()
        return f"{heading}\n{table.to_string(float_format=rounded, index_names=False)}\n{closing}"

    def _repr_html_(self) -> str:
        heading, table, closing = self.overview()
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><strong>{html.escape(heading)}</strong>'
            f"{table.to_html(float_format=rounded, index_names=False)}"
            f"<p>{html.escape(closing)}</p></div>"
        )


def rounded(value: float) -> str:
    """Return a number to three significant figures, in full unless it is tiny or vast."""
    short = float(f"{value:.3g}")
    return f"{short:,.0f}" if 100 <= abs(short) < 1e12 else f"{short:#.3g}"
