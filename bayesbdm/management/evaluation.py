"""The result of a management strategy evaluation, and its tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesbdm.arguments import sequence, whole
from bayesbdm.errors import InputError
from bayesbdm.management.checks import check_names
from bayesbdm.management.display import WithAssumptions
from bayesbdm.management.limits import biomass_limit, kobe_events
from bayesbdm.management.mse.loop import ESTIMATED
from bayesbdm.management.mse.operating_model import OperatingModel
from bayesbdm.management.mse.procedure import Procedure
from bayesbdm.management.performance import SKILL, by_replicate, estimator_skill, mean_and_error
from bayesbdm.management.recent import span
from bayesbdm.model.quantities import STATUS
from bayesbdm.results.statistics import QUADRANTS, interval

QUANTITIES = (*STATUS, "catch", "limit")


def checked_period(period: Sequence[int] | None, managed: range) -> range:
    """Return the years from a first to a last, which must be years of management."""
    if period is None:
        return managed
    ends = [whole("Each year of period", year) for year in sequence("period", period)]
    if len(ends) != 2 or not managed.start <= ends[0] <= ends[1] < managed.stop:
        raise InputError(f"period must be a first and a last year within {span(managed)}.")
    return range(ends[0], ends[1] + 1)


class Evaluation(WithAssumptions):
    """How some procedures fared against one operating model. Get one from `evaluate`.

    Status is the simulated truth's, by year, as in a `Projection`.

    Attributes
    ----------
    operating : OperatingModel
        The truth.
    procedures : dict of Procedure
        By name.
    years : tuple of int
        The years simulated, interim years included.
    start : int
        The first year of management.
    replicates, seed : int
        The number of futures, and the seed that repeats them.
    """

    def __init__(
        self,
        operating: OperatingModel,
        procedures: Mapping[str, Procedure],
        managed: range,
        runs: Mapping[str, Mapping[str, Any]],
        seed: int,
    ) -> None:
        self.operating = operating
        self.procedures = dict(procedures)
        self.replicates, length = next(iter(runs.values()))["catch"].shape
        self.years = tuple(range(managed.stop - length, managed.stop))
        self.start = managed.start
        self.seed = seed
        self.managed = managed
        self._runs = runs  # by procedure; arrays by replicate, then by year or by assessment
        self._assessment = operating.fit
        self._assumptions = operating._assumptions

    def performance(
        self,
        period: Sequence[int] | None = None,
        *,
        b_limit: float | None = None,
        depletion_limit: float | None = None,
        baseline: str | None = None,
    ) -> pd.DataFrame:
        """Return the performance statistics, each with its Monte Carlo standard error.

        Parameters
        ----------
        period : pair of int, optional
            The first and last years to judge. By default, all those of management.
        b_limit, depletion_limit : float, optional
            The biomass limit as a multiple of Bmsy, by default 0.5, or as a share of K.
        baseline : str, optional
            A procedure to subtract from each, replicate by replicate. Since they share random
            numbers, these errors are the ones to judge a difference by.

        Returns
        -------
        pandas.DataFrame
            ``procedure``, ``statistic``, ``value`` and ``mc_error``. The statistics are the share
            of years that are ``green``, ``overfished``, ``overfishing``, ``below_limit``, under a
            ``closure`` or with a ``shortfall`` of the catch sought; the share of replicates
            ``ever_below_limit`` or that ``collapse`` below 0.05 K; the mean ``b_over_bmsy``,
            ``mean_catch`` and ``catch_over_msy``; ``catch_variability``, the mean absolute yearly
            change over the mean catch; and, over the whole run, the share of estimates that
            ``failed`` or were ``unconverged``.
        """
        years = checked_period(period, self.managed)
        limit = biomass_limit(b_limit, depletion_limit)
        if baseline is not None:
            check_names("procedure", self._runs, baseline)
        window = slice(years.start - self.years[0], years.stop - self.years[0])
        found = {name: by_replicate(run, window, limit) for name, run in self._runs.items()}
        rows = []
        for name, statistics in found.items():
            for statistic, values in statistics.items():
                base = 0.0 if baseline is None else found[baseline][statistic]
                rows.append((name, statistic, *mean_and_error(values - base)))
        return pd.DataFrame(rows, columns=["procedure", "statistic", "value", "mc_error"])

    def estimation(self) -> pd.DataFrame:
        """Return how well each procedure that refits knew the stock in its last step of data.

        Returns
        -------
        pandas.DataFrame
            By ``procedure`` and ``quantity``: ``bias``, the median relative error of the posterior
            median; ``coverage``, the share of 90% intervals that held the truth; their Monte Carlo
            errors; and the number of ``estimates``, which leaves out those that failed.
        """
        rows = [
            {"procedure": name, "quantity": quantity}
            | estimator_skill(run["estimates"][:, :, place], np.random.default_rng(self.seed))
            for name, run in self._runs.items()
            if self.procedures[name]._refits
            for place, quantity in enumerate(ESTIMATED)
        ]
        return pd.DataFrame(rows, columns=["procedure", "quantity", *SKILL])

    def failures(self) -> pd.DataFrame:
        """Return each failed estimate's ``procedure``, ``replicate``, ``year`` and ``reason``."""
        rows = [
            (name, replicate, self.start + turn * self.procedures[name].every, str(reason))
            for name, run in self._runs.items()
            for (replicate, turn), reason in np.ndenumerate(run["failure"])
            if reason
        ]
        return pd.DataFrame(rows, columns=["procedure", "replicate", "year", "reason"])

    def summary(self, prob: float = 0.9) -> pd.DataFrame:
        """Return the median and equal-tailed interval across replicates, through time.

        The columns are ``procedure``, ``quantity``, ``year``, ``median``, ``lower`` and ``upper``.
        The quantities are those of a projection, and the ``limit``, which is NaN in the interim.
        """
        years = pd.Index(self.years, name="year")
        tables = {
            (name, quantity): pd.DataFrame(interval(run[quantity], prob), years)
            for name, run in self._runs.items()
            for quantity in QUANTITIES
        }
        return pd.concat(tables, names=["procedure", "quantity"]).reset_index()

    def kobe(self) -> pd.DataFrame:
        """Return the probability of each Kobe quadrant, by ``procedure`` and ``year``."""
        years, tables = pd.Index(self.years, name="year"), {}
        for name, run in self._runs.items():
            events = kobe_events(run)
            tables[name] = pd.DataFrame({key: events[key].mean(axis=0) for key in QUADRANTS}, years)
        return pd.concat(tables, names=["procedure"]).reset_index()

    def to_xarray(self) -> xr.Dataset:
        """Return every path, with dimensions ``procedure``, ``replicate`` and ``year``."""
        dimensions = ("procedure", "replicate", "year")
        paths = {name: np.stack([run[name] for run in self._runs.values()]) for name in QUANTITIES}
        coords = {"procedure": list(self._runs), "year": list(self.years)}
        return xr.Dataset({name: (dimensions, values) for name, values in paths.items()}, coords)

    def overview(self, **options: Any) -> tuple[str, pd.DataFrame, str]:
        stock, table = self.operating.fit.stock, self.performance(**options)
        heading = (
            f"Management strategy evaluation of {stock.name}, {span(self.managed)}: "
            f"{self.replicates:,} simulated replicates."
        )
        cells = [_with_error(*row) for row in zip(table["value"], table["mc_error"], strict=True)]
        wide = table.assign(cell=cells).pivot(index="statistic", columns="procedure", values="cell")
        limit = biomass_limit(options.get("b_limit"), options.get("depletion_limit"))
        caption = (
            f"Means over {span(checked_period(options.get('period'), self.managed))}, with Monte "
            f"Carlo errors in brackets. Catch is in {stock.unit} a year. The limit is {limit}."
        )
        wide = wide.loc[table["statistic"].unique(), list(self._runs)]
        return self._flagged(heading), wide, caption


def _with_error(value: float, error: float) -> str:
    form = ",.0f" if value >= 100 else ".3f"
    return f"{value:{form}} ({error:{form}})"
