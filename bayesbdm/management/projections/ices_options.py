"""ICES's table of catch scenarios, each of them one multiple of the current harvest rate."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from bayesbdm.arguments import chosen_seed, number, sequence
from bayesbdm.diagnostics.checklist import uncertainty
from bayesbdm.errors import InputError, warn
from bayesbdm.management import recent
from bayesbdm.management.population import Array, Source, checked_source
from bayesbdm.management.projections.forward import InitialConditions, with_fitted_steps
from bayesbdm.management.rules import IcesFractile
from bayesbdm.results import WithStructuralError
from bayesbdm.results.standing import Standing, reservations

ADVICE = "ICES rule"
_STATUS_QUO = {"Current F": 1.0, "0.75 x current F": 0.75, "1.25 x current F": 1.25, "F = 0": 0.0}
_MIN_PATHS = 20_000  # so that the seed moves a catch by well under 1%
_MAX_F_OVER_FMSY = 50  # the upper bound of the search for the rate that gives a catch


class _AdviceYear:
    """The draws at the start of the year of advice, each with the rate that it is fished at now."""

    def __init__(self, initial: InitialConditions, interim: int, walk: Array, seed: int) -> None:
        source, rng = initial.source, np.random.default_rng(seed)
        last = Standing(source).draws["harvest_rate"]
        population, rate = initial.population, last[initial.rows]
        for year in range(population.year, population.year + interim):
            rate = rate * np.exp(walk * rng.standard_normal(len(rate)))
            fishing = (
                {"catch": initial.interim[year]} if year in initial.interim else {"rate": rate}
            )
            moved, record = population.fish(rng, **fishing)
            self.interim = population.yearly(record)
            if population.season:  # the rate is that of the whole year, not of its last seasons
                self.interim = with_fitted_steps(source, initial.rows, self.interim)
            rate = self.interim["harvest_rate"] if year in initial.interim else rate
            population = moved
        self.population = population
        self.b_over_bmsy = population.depletion / population.msy_depletion()
        # After a closure there is no rate to multiply, so one rate serves for every draw.
        self.closed = not np.median(rate) > 0
        rate = np.ones_like(rate) if self.closed else rate
        self._rate = rate * np.exp(walk * rng.standard_normal(len(rate)))
        self.to_fmsy = 1 / float(np.median(rate / population.h_msy()))
        self._seed = int(rng.integers(2**63))

    def fished(self, multiplier: float) -> dict[str, Any]:
        """Return each draw's year at a multiple of its rate. All multiples share their errors."""
        rng, before = np.random.default_rng(self._seed), self.population
        after, record = before.fish(rng, rate=multiplier * self._rate)
        return before.yearly(record) | {"left": after.depletion / after.msy_depletion()}

    def multiplier_for(self, catch: float) -> float:
        """Return the multiplier whose median catch is this; NaN if the stock cannot give it."""

        def excess(multiplier: float) -> float:
            return float(np.median(self.fished(multiplier)["reported_catch"])) - catch

        upper = _MAX_F_OVER_FMSY * self.to_fmsy
        if excess(upper) < 0:
            return np.nan
        return brentq(excess, 0, upper, xtol=1e-9 * self.to_fmsy) if catch else 0.0

    def row(self, multiplier: float) -> dict[str, float]:
        """Return the medians that follow from a multiplier."""
        if np.isnan(multiplier):
            return {}
        year = self.fished(multiplier)
        left = float(np.median(year["left"]))
        return {
            "catch": float(np.median(year["reported_catch"])),
            "h_over_hmsy": multiplier / self.to_fmsy,
            "b_over_bmsy": left,
            "biomass_change": left / float(np.median(self.b_over_bmsy)) - 1,
            "multiplier": np.nan if self.closed else multiplier,
        }


def _walk(initial: InitialConditions, given: float | None) -> tuple[Array, str]:
    """Return each draw's yearly log-scale SD of the rate's random walk, and that in words."""
    if given is not None:
        sd = number("sigma_fishing, a log-scale SD a year,", given, 0, 2)
        return np.full(len(initial.rows), sd), f"goes on as a random walk with an SD of {sd:g}"
    fitted = [
        fit.scalar_draws().get("sigma_fishing", getattr(fit.model.fishing, "sd", 0.0))
        * np.ones(len(fit.phi_draws()))
        for fit in initial.source.members()
    ]
    sds = np.concatenate(fitted)[initial.rows]
    return sds, "goes on as a random walk with the model's SD" if sds.any() else "goes on unchanged"


def _rows(year: _AdviceYear, rule: IcesFractile, catches: Mapping[str, float]) -> dict[str, Any]:
    status = float(np.median(year.b_over_bmsy))
    hockey_stick = year.to_fmsy * min(1.0, status / rule.threshold)
    at_target = year.fished(hockey_stick * (status >= rule.safety))["reported_catch"]
    multipliers = {
        ADVICE: year.multiplier_for(float(np.quantile(at_target, rule.fractile))),
        "Hockey stick": hockey_stick,
        "F = Fmsy": year.to_fmsy,
        **{name: times * (not year.closed) for name, times in _STATUS_QUO.items()},
    }
    rows = {name: year.row(multiplier) for name, multiplier in multipliers.items()}
    for name, catch in catches.items():
        if not (row := year.row(year.multiplier_for(catch))):
            warn(f"The stock cannot give the scenario {name!r}, so its row has only the catch.")
        rows[name] = row | {"catch": catch}
    return rows


def catch_options(
    fit: Source,
    *,
    catch: float | Sequence[float] = (),
    previous: float | None = None,
    interim_catch: float | Sequence[float] | Mapping[int, float] | None = None,
    threshold: float = 0.5,
    safety: float = 0.3,
    fractile: float = 0.35,
    sigma_fishing: float | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> pd.DataFrame:
    """Return ICES's table of catch scenarios, for the year after the interim year.

    Fishing goes on at each draw's last rate through the year after the data. A scenario then
    multiplies every draw's rate by one number. `IcesFractile` differs: it fishes each draw at
    that draw's own Hmsy.

    Parameters
    ----------
    fit : Fit or Ensemble
        The assessment.
    catch : float or list of float, optional
        Further scenarios, as catches in the data's unit.
    previous : float, optional
        The last advice, which ``advice_change`` is measured from. By default, the last catch.
    interim_catch : float, list of float or mapping by year, optional
        The catch of each interim year, in place of one year at the last rate.
    threshold, safety : float, default 0.5 and 0.3
        MSY Btrigger and Blim, as multiples of Bmsy.
    fractile : float, default 0.35
        Which quantile of the catch at the target rate is the advice.
    sigma_fishing : float, optional
        The yearly log-scale SD of a random walk in the rate, which widens the catch and so lowers
        the advice. By default it is the fit's, or 0 if the model has no such walk.
    draws, seed : int, optional
        As in `bayesbdm.project`, but with at least 20,000 paths by default.

    Returns
    -------
    pandas.DataFrame
        By scenario, of which the first, "ICES rule", is the advice: ``catch``; the medians
        ``h_over_hmsy`` in that year and ``b_over_bmsy`` at its end; ``biomass_change`` over it and
        ``advice_change``, both as shares; and the ``multiplier`` of the current rate. Its
        ``attrs`` hold the ``year`` of advice, the ``interim`` values and the ``assumptions``.
    """
    rule = IcesFractile(threshold=threshold, safety=safety, fractile=fractile)
    seed, stock = chosen_seed(seed), checked_source(fit).stock
    fitted = fit.source if isinstance(fit, WithStructuralError) else fit
    if faults := [*(own.remedy for own in uncertainty(fitted) if own.remedy), *reservations(fit)]:
        warn(f"ICES's checklist rejects this assessment, so do not advise from it. {faults[0]}")
    given = [catch] if np.isscalar(catch) else sequence("catch", catch)
    amounts = [number("Each of catch", one, 0) for one in given]
    catches = {"Last catch": recent.last_catch(fit)}
    catches |= {f"{amount:,.12g} {stock.unit}": amount for amount in amounts}
    if len(catches) <= len(amounts):
        raise InputError("A catch is asked for twice. Remove one.")
    previous, previous_words = recent.previous_limit(fit, previous, {})
    draws = max(len(fit.phi_draws()), _MIN_PATHS) if draws is None else draws
    initial = InitialConditions(fit, interim_catch, draws=draws)
    # The rest of a year that the data stop within is not the interim year.
    interim = max(len(initial.interim), 1 + recent.is_partial(stock))
    walk, walk_words = _walk(initial, sigma_fishing)
    year = _AdviceYear(initial, interim, walk, seed)
    table = pd.DataFrame(_rows(year, rule, catches)).T.rename_axis("scenario")
    table.insert(4, "advice_change", table["catch"] / previous - 1 if previous else np.nan)
    table.attrs = {
        "stock": f"{stock.name} to {stock.label(-1)} in {stock.unit}",
        "year": year.population.year,
        "seed": seed,
        "rule": dict(vars(rule)),
        "interim": {
            "h_over_hmsy": float(np.median(year.interim["h_over_hmsy"])),
            "catch": float(np.median(year.interim["reported_catch"])),
            "b_over_bmsy": float(np.median(year.b_over_bmsy)),
        },
        "assumptions": {
            "fishing": walk_words,
            "previous advice": previous_words,
            **initial.assumptions,
        },
    }
    return table
