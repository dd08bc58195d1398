"""The length-based spawning potential ratio, fitted year by year."""

from collections.abc import Hashable
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayesbdm.arguments import number, tails
from bayesbdm.datalimited.length.conflict import (
    check_against_linf,
    check_enough_bins,
    longer_than,
)
from bayesbdm.datalimited.length.lengths import (
    LengthData,
    Lengths,
    as_lengths,
    column_of,
    fitted_table,
    times_of,
    year_index,
    years_where,
)
from bayesbdm.datalimited.length.reading.bins import Array
from bayesbdm.datalimited.length.sample_size import SampleSize, sample_size_notes, sample_sizes
from bayesbdm.datalimited.length.spr.growth_groups import Biology, GtgModel
from bayesbdm.datalimited.length.spr.likelihood import (
    ABOVE_LAST_BIN,
    Estimate,
    Likelihood,
    to_fishing,
)
from bayesbdm.datalimited.length.spr.simulate import LbsprSimulation
from bayesbdm.errors import ConvergenceWarning, unknown_name, warn

SPR_TARGET = 0.4
SPR_LIMIT = 0.2
QUANTITIES = ("sl50", "sl95", "f_over_m", "spr")
_FULL_LAST_BIN = 0.02
_MAX_CREDIBLE_SL50 = 0.85
_MAX_CREDIBLE_F_OVER_M = 5


@dataclass(frozen=True, eq=False, repr=False)
class LbsprFit:
    """The result of :func:`lbspr`.

    Attributes
    ----------
    lengths : Lengths
        The data.
    notes : tuple of str
        The doubts about the data and the fit that were given as warnings.
    """

    lengths: Lengths
    notes: tuple[str, ...]
    _biology: Biology
    _above_last_bin: str
    _sample_sizes: Array
    _estimates: tuple[Estimate, ...]

    @property
    def life_history(self) -> dict[str, float]:
        """The life history that the fit took as known."""
        return asdict(self._biology)

    @property
    def converged(self) -> bool:
        """Whether every year's search ended at a maximum inside the limits of the parameters."""
        return all(estimate.converged for estimate in self._estimates)

    def summary(
        self, prob: float = 0.9, *, target: float = SPR_TARGET, limit: float = SPR_LIMIT
    ) -> pd.DataFrame:
        """Return the estimates, indexed by year.

        Parameters
        ----------
        prob : float
            The coverage of the confidence intervals. They reflect sampling error alone; see
            :func:`stochastic_lbspr` for an uncertain life history.
        target, limit : float
            Reference points for SPR.

        Returns
        -------
        DataFrame
            ``sl50``, ``sl95``, ``f_over_m`` and ``spr``; ``status``; the ``_lower`` and ``_upper``
            limit of each estimate; the sample size ``n``; ``dispersion``, by which lack of fit has
            multiplied the variances; and ``converged``.
        """
        logs, errors = self._log_estimates
        reach = ndtri(tails(prob)[1]) * errors
        estimates = (self._table(values) for values in (logs, logs - reach, logs + reach))
        table = status_table(*estimates, target=target, limit=limit)
        table["n"] = self._sample_sizes
        table["dispersion"] = [estimate.dispersion for estimate in self._estimates]
        table["converged"] = [estimate.converged for estimate in self._estimates]
        return table

    def smoothed(self, step_variance: float = 0.1) -> pd.DataFrame:
        """Return ``sl50``, ``sl95``, ``f_over_m`` and ``spr`` smoothed over the years.

        Each is a random walk seen with error. A year weighs as its sample size, and a gap between
        years allows a longer step.

        Parameters
        ----------
        step_variance : float
            The variance of one year's step, over the error variance of an average year. Lower is
            smoother.
        """
        step_variance = number("step_variance", step_variance, 1e-9)
        estimates = self._table(self._log_estimates[0])
        weights = np.diag(self._sample_sizes / self._sample_sizes.mean())
        steps = np.diff(np.eye(len(estimates)), axis=0)
        step_precision = 1 / (step_variance * np.diff(times_of(self.lengths)))
        precision = weights + steps.T @ (step_precision[:, None] * steps)
        smooth = np.linalg.solve(precision, weights @ estimates.to_numpy())
        return pd.DataFrame(smooth, index=estimates.index, columns=estimates.columns)

    def fitted(self) -> pd.DataFrame:
        """Return ``observed`` and ``expected`` counts by ``year``, ``lower`` and ``upper``."""
        edges = self.lengths.edges
        likelihood = Likelihood(GtgModel(self._biology), edges, self._above_last_bin)
        shares = [likelihood.predict(estimate.parameters)[1:-1] for estimate in self._estimates]
        return fitted_table(self.lengths, np.column_stack(shares))

    def equilibrium(self, year: Hashable | None = None) -> LbsprSimulation:
        """Return the stock at a year's estimates (default: the last), with its yield curves."""
        parameters = self._estimates[column_of(self.lengths, year)].parameters
        return LbsprSimulation(self._biology, to_fishing(parameters, self._biology.linf))

    def __repr__(self) -> str:
        table = self.summary()[[*QUANTITIES, "spr_lower", "spr_upper", "status"]]
        heading = "LBSPR, with 90% confidence intervals"
        return "\n".join([heading, table.to_string(float_format="{:.3f}".format), *self.notes])

    @cached_property
    def _log_estimates(self) -> tuple[Array, Array]:
        """The logs of SL50, SL95, 1 + F/M and SPR by year, and their standard errors."""
        model = GtgModel(self._biology)

        def logs(parameters: Array) -> Array:
            fishing = to_fishing(parameters, self._biology.linf)
            spr = model.per_recruit(fishing).spr
            return np.log([fishing.sl50, fishing.sl95, 1 + fishing.f_over_m, spr])

        values = [logs(estimate.parameters) for estimate in self._estimates]
        errors = [estimate.standard_error(logs) for estimate in self._estimates]
        return np.array(values), np.array(errors)

    def _table(self, logs: Array) -> pd.DataFrame:
        table = pd.DataFrame(np.exp(logs), index=year_index(self.lengths), columns=QUANTITIES)
        table["f_over_m"] = (table["f_over_m"] - 1).clip(lower=0)
        table["spr"] = table["spr"].clip(upper=1)
        return table


def lbspr(
    counts: LengthData,
    *,
    linf: float,
    m_over_k: float,
    l50: float,
    l95: float,
    cv_linf: float = 0.1,
    fecundity_b: float = 3.0,
    weight_b: float = 3.0,
    m_exponent: float = 0.0,
    sample_size: SampleSize = None,
    above_last_bin: str = "empty",
) -> LbsprFit:
    """Estimate selectivity, F/M and the spawning potential ratio from each year's lengths.

    This is the growth-type-group model of Hordyk et al. (2016), fitted by maximum likelihood. It
    assumes equilibrium, logistic selectivity, and a sample that represents the whole catch.

    Parameters
    ----------
    counts : Lengths or DataFrame
        A DataFrame holds counts by bin midpoint (index) and year (columns).
    linf : float
        The mean asymptotic length, in the data's unit.
    m_over_k : float
        Natural mortality over the von Bertalanffy growth coefficient.
    l50, l95 : float
        The lengths at which 50% and 95% of fish are mature, in the data's unit.
    cv_linf : float
        The coefficient of variation of the asymptotic length among fish.
    fecundity_b, weight_b : float
        The powers of length to which egg output and weight are proportional.
    m_exponent : float
        Natural mortality at length L is M (Linf / L) ** m_exponent.
    sample_size : float or mapping by year, optional
        The effective number of fish measured, for counts that are shares, raised or clustered.
        It sets the intervals and leaves the estimates alone. The default is each year's total.
    above_last_bin : {"empty", "included", "unrecorded"}
        Fish longer than the last bin: there were none, the last bin is a plus group that
        includes them, or they were left out of the table.

    Raises
    ------
    InputError
        If over 5% of the fish are too long for ``linf``, or a year has too few length classes.
    """
    lengths = as_lengths(counts)
    biology = Biology(linf, m_over_k, l50, l95, cv_linf, fecundity_b, weight_b, m_exponent)
    if above_last_bin not in ABOVE_LAST_BIN:
        raise unknown_name("above_last_bin", above_last_bin, ABOVE_LAST_BIN)
    sizes = sample_sizes(lengths, sample_size)
    notes = check_against_linf(lengths, linf, biology.longest)
    check_enough_bins(lengths.counts, lengths)
    likelihood = Likelihood(GtgModel(biology), lengths.edges, above_last_bin)
    estimates = tuple(map(likelihood.fit, lengths.counts.T, sizes))

    notes += _notes_on_data(lengths, biology, above_last_bin)
    notes += sample_size_notes(lengths, sample_size)
    notes += _notes_on_estimates(lengths, estimates, linf)
    for note in notes:
        warn(note)
    failed = years_where(lengths, [not estimate.converged for estimate in estimates])
    if failed:
        notes.append(
            f"The lengths of {failed} do not determine selectivity and F/M: the search stopped at "
            "a limit, or did not converge. Do not use those estimates; pool years or check linf."
        )
        warn(notes[-1], ConvergenceWarning)
    return LbsprFit(lengths, tuple(notes), biology, above_last_bin, sizes, estimates)


def status_table(
    estimate: pd.DataFrame, lower: pd.DataFrame, upper: pd.DataFrame, *, target: float, limit: float
) -> pd.DataFrame:
    """Return estimates by year, where SPR stands against the reference points, and intervals."""
    target = number("target", target, 0, 1, "()")
    limit = number("limit", limit, 0, target, "()")
    names = ("below limit", "below target", "at or above target")
    levels = np.searchsorted([limit, target], estimate["spr"], side="right")
    table = estimate.assign(status=[names[level] for level in levels])
    for name in QUANTITIES:
        table[f"{name}_lower"], table[f"{name}_upper"] = lower[name], upper[name]
    return table


def _notes_on_data(lengths: Lengths, biology: Biology, above_last_bin: str) -> list[str]:
    notes = []
    giants = longer_than(lengths, biology.longest)
    if giants.any():
        notes.append(
            f"{giants.sum():.6g} fish (in {years_where(lengths, giants > 0)}) exceed "
            f"{biology.longest:.4g}, the longest that linf and cv_linf allow. They count as "
            "strays, with no pull on the estimates. If they are real, raise linf or cv_linf."
        )
    in_last_bin = (lengths.counts[-1] / lengths.counts.sum(axis=0)).max()
    stops_early = lengths.edges[-1] < biology.longest and in_last_bin > _FULL_LAST_BIN
    if above_last_bin == "empty" and stops_early:
        notes.append(
            f"The bins stop at {lengths.edges[-1]:g}, where linf is {biology.linf:g}, with up to "
            f"{in_last_bin:.0%} of a year's fish in the last one. The fit takes it that no longer "
            "fish was caught, which lowers SPR. If the last bin is a plus group, give "
            "above_last_bin='included'; if longer fish were left out, 'unrecorded'."
        )
    return notes


def _notes_on_estimates(
    lengths: Lengths, estimates: tuple[Estimate, ...], linf: float
) -> list[str]:
    fishing = [to_fishing(estimate.parameters, linf) for estimate in estimates]
    doubts = {
        "F/M is zero in {}: there are as many large fish as in an unfished stock, or more. Either "
        "fishing is slight, or linf is too low or m_over_k too high.": [
            year.f_over_m < 1e-3 for year in fishing
        ],
        f"F/M is above {_MAX_CREDIBLE_F_OVER_M} in {{}}. Such values are poorly determined, "
        "and often mean that linf is too high or that the gear misses large fish.": [
            year.f_over_m > _MAX_CREDIBLE_F_OVER_M for year in fishing
        ],
        f"SL50 is above {_MAX_CREDIBLE_SL50:.0%} of linf in {{}}, where the lengths say little "
        "about fishing. Check linf.": [year.sl50 > _MAX_CREDIBLE_SL50 * linf for year in fishing],
    }
    return [text.format(years_where(lengths, hit)) for text, hit in doubts.items() if any(hit)]
