"""Non-equilibrium production models fitted by least squares, as in Karim et al."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeResult

from bayesbdm.arguments import chosen_seed, number, tail_of, whole
from bayesbdm.data import Stock
from bayesbdm.datalimited.catch.classical.objective import ERRORS, Objective, best_scale, residuals
from bayesbdm.datalimited.catch.monte_carlo import reference_points, status_series, unit_of
from bayesbdm.datalimited.catch.series import Array, one_index, years_text
from bayesbdm.datalimited.saved import Saved
from bayesbdm.errors import ConvergenceWarning, InputError, unknown_name, warn
from bayesbdm.model import Production
from bayesbdm.model.production import CURVES, Shaped
from bayesbdm.priors import Prior

# Standard errors of log MSY at which its 95% limits span factors of 50 and 2,500.
_IMPRECISE, _UNIDENTIFIED = 1.0, 2.0
_MAX_SHARE_AT_LIMIT = 0.02  # of bootstrap fits that may run to a bound without a warning


def _quantities(objective: Objective, points: Array) -> dict[str, Array]:
    """Return the parameters and reference points at each point. Rates are per year."""
    curve, r, capacity = objective.production, np.exp(points[:, 0]), np.exp(points[:, 1])
    phi = points[:, 2] if objective.estimate_phi else None
    reference = reference_points(curve, r, capacity, phi)
    paths, catch = objective.depletion(points), objective.steps_per_year * objective.catch
    return {
        "r": r,
        "K": capacity,
        **({} if phi is None else {"phi": phi}),
        "q": objective.expected(points)[0],
        **reference,
        **{name: v[:, -1] for name, v in status_series(reference, paths[:, :-1], catch).items()},
        "final_biomass": paths[:, -1] * capacity,
        "replacement_yield": capacity * curve.surplus(paths[:, -1], r, phi=phi),
    }


def _estimate(name: str, doc: str) -> Any:
    """Return the property that reads one of a fit's estimates."""
    return property(lambda fit: fit._estimates[name], doc=doc)


def _explained(error: str, observed: Array, expected: Array) -> float:
    level = best_scale(error, observed, np.ones_like(observed))
    total = (residuals(error, observed, level) ** 2).sum()
    unexplained = (residuals(error, observed, expected) ** 2).sum()
    return float(1 - unexplained / total) if total > 0 else np.nan


@dataclass(frozen=True, eq=False, repr=False)
class LeastSquaresFit(Saved):
    """A production model fitted by least squares. Without `converged`, every estimate is NaN.

    Attributes
    ----------
    stock : Stock
        The catches, and the index that was fitted.
    problem : str or None
        Why the fit gives no estimates.
    log_msy_se : float
        The standard error of log MSY, from the curvature at the optimum.
    replicates : pandas.DataFrame
        The bootstrap's estimates, and ``at_limit`` for those that ran to a limit of the search.
    seed : int or None
        The seed that repeats the bootstrap, if there was one.
    """

    stock: Stock
    problem: str | None
    log_msy_se: float
    replicates: pd.DataFrame
    seed: int | None
    _objective: Objective = field(repr=False)
    _point: Array = field(repr=False)

    @property
    def converged(self) -> bool:
        """Whether the best fit lies inside the limits of the search, and identifies MSY."""
        return self.problem is None

    @cached_property
    def _estimates(self) -> dict[str, float]:
        values = _quantities(self._objective, self._point[None])
        return {name: float(v[0]) if self.converged else np.nan for name, v in values.items()}

    r = _estimate("r", "The intrinsic growth rate, per year.")
    K = _estimate("K", "The carrying capacity, in the catch's unit.")
    q = _estimate("q", "The catchability: index units per unit of biomass.")
    msy = _estimate("msy", "The maximum sustainable yield, in the catch's unit per year.")
    final_biomass = _estimate("final_biomass", "The biomass left after the last catch.")
    replacement_yield = _estimate(
        "replacement_yield", "The yearly catch that would hold the stock at `final_biomass`."
    )

    @property
    def sigma(self) -> float:
        """The root mean square residual: of catch for normal errors, otherwise relative."""
        return float(np.sqrt((self.fitted()["residual"] ** 2).mean()))

    @property
    def r_squared(self) -> float:
        """The share of the catches' deviance that effort and the model explain together."""
        table = self.fitted().query("catch > 0")
        return _explained(self._objective.error, *table[["catch", "fitted_catch"]].to_numpy().T)

    @property
    def r_squared_index(self) -> float:
        """The same for the index. Effort does not flatter it, and it can be negative."""
        table = self.fitted()
        return _explained(self._objective.error, *table[["index", "fitted_index"]].to_numpy().T)

    def fitted(self) -> pd.DataFrame:
        """Return the observed and fitted catch and index, and the residual, by time."""
        objective, stock = self._objective, self.stock
        expected = objective.expected(self._point[None])[1][0] * (1 if self.converged else np.nan)
        index = stock.index_values[objective.steps, 0]
        catch = np.append(stock.catch, np.nan)[objective.steps]
        ratio = expected / objective.observed
        columns = {
            "catch": catch,
            "fitted_catch": catch * ratio,
            "index": index,
            "fitted_index": index * ratio,
            "residual": residuals(objective.error, objective.observed, expected),
        }
        return pd.DataFrame(columns, index=self._times[objective.steps])

    def trajectories(self) -> pd.DataFrame:
        """Return biomass and status at the start of each step, and after the last catch."""
        path = self._objective.depletion(self._point[None])[0] * (1 if self.converged else np.nan)
        catch = self.stock.steps_per_year * np.append(self.stock.catch, np.nan)
        return pd.DataFrame(status_series(self._estimates, path, catch), index=self._times)

    @property
    def _times(self) -> pd.Index:
        time, per_year = self.stock.time, self.stock.steps_per_year
        return pd.Index(
            np.append(time, time[-1] + (1 if per_year == 1 else 1 / per_year)), name="time"
        )

    def summary(self, prob: float = 0.9) -> pd.DataFrame:
        """Return each ``estimate``, with ``lower``, ``upper`` and ``cv`` after a bootstrap.

        The limits are percentiles of all replicates, and hold probability `prob`. The CV leaves
        out replicates that ran to a limit of the search, since the limit would decide it.
        """
        tail = tail_of(prob)
        table = pd.DataFrame({"estimate": self._estimates}).rename_axis("quantity")
        if len(self.replicates):
            values = self.replicates[table.index]
            inside = values[~self.replicates["at_limit"]]
            table["lower"], table["upper"] = values.quantile(tail), values.quantile(1 - tail)
            table["cv"] = inside.std() / inside.mean().abs()
        table["unit"] = [unit_of(name, self.stock.unit) for name in table.index]
        return table.rename(index={"q": f"q[{self.stock.index_names[0]}]"})

    def __repr__(self) -> str:
        objective = self._objective
        heading = (
            f"Least squares for {self.stock.name!r}: {objective.production!r}, "
            f"{objective.error} errors, initial depletion {objective.start:g}"
        )
        if self.problem:
            return f"{heading}\nNo estimates: {self.problem}."
        table = self.summary().to_string(float_format="{:,.6g}".format)
        quality = f"R squared {self.r_squared:.3f}; standard error of log MSY {self.log_msy_se:.2f}"
        return f"{heading}\n{quality}\n{table}"


def curve_from(production: object) -> Production:
    """Return a curve with a fixed shape, which may be given by name."""
    if isinstance(production, str):
        name = production.casefold().replace("-", "_")
        if name not in CURVES:
            raise unknown_name("production curve", production, CURVES)
        return CURVES[name]()
    if not isinstance(production, Production):
        raise InputError(f"production must be a curve such as Schaefer(), not {production!r}.")
    if isinstance(production.phi, Prior):
        raise InputError("This method takes no prior on phi. Give the curve's phi as a number.")
    return production


def _usable_steps(stock: Stock, error: str, timing: float) -> np.ndarray:
    seen = ~np.isnan(stock.index_values[:, 0])
    catch = np.append(stock.catch, np.nan)
    if error == "normal":
        usable, why = catch > 0, "normal errors are on the catch, and there is none"
    else:
        usable, why = ~np.isnan(catch) | (timing == 0), "its biomass depends on an unknown catch"
    if (seen & ~usable).any():
        labels = years_text(stock.label(int(step)) for step in np.flatnonzero(seen & ~usable))
        warn(f"The index in {labels} was left out: {why}.")
    return np.flatnonzero(seen & usable)


def _log_msy_error(objective: Objective, point: Array, squares: float) -> float:
    """Return the standard error of log MSY from the curvature at the optimum."""
    nearby = np.vstack([point, point + 1e-6 * np.eye(point.size)])
    log_msy = np.log(_quantities(objective, nearby)["msy"])
    gradient = (log_msy[1:] - log_msy[0]) / 1e-6
    _, singular, directions = np.linalg.svd(objective.jacobian(point), full_matrices=False)
    if singular[-1] < 1e-5:
        return np.inf
    variance = squares / (objective.steps.size - point.size - 1)
    return float(np.sqrt(variance * ((directions @ gradient / singular) ** 2).sum()))


def _diagnose(objective: Objective, optimum: OptimizeResult) -> tuple[str | None, float]:
    """Return why a fit gives no estimates, if so, and the standard error of log MSY. Warn."""
    limit = objective.limit_reached(optimum.x)
    error = np.nan if limit else _log_msy_error(objective, optimum.x, 2 * optimum.cost)
    problem = None
    if limit:
        problem = f"degenerate, as {limit}"
    elif not error < _UNIDENTIFIED:
        problem = f"unidentified, as the standard error of log MSY is {error:.2g}"
    elif not optimum.success:
        problem = "unfinished, as the search did not settle"
    if problem or error > _IMPRECISE:
        verdict = f"{problem}, so it gives no estimates" if problem else None
        verdict = verdict or f"imprecise: the standard error of log MSY is {error:.2g}"
        warn(
            f"The least-squares fit is {verdict}. Try another initial depletion, or the main "
            "model, whose priors can supply what the data lack.",
            ConvergenceWarning,
        )
    return problem, error


def _bootstrap(objective: Objective, point: Array, size: int, seed: int | None) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    rows = []
    for _ in range(size):
        replicate = objective.resampled(point, rng)
        found = replicate.polish(point).x
        row = {name: values[0] for name, values in _quantities(replicate, found[None]).items()}
        rows.append(row | {"at_limit": replicate.limit_reached(found) is not None})
    table = pd.DataFrame(rows)
    if table["at_limit"].mean() > _MAX_SHARE_AT_LIMIT:
        warn(
            f"{table['at_limit'].sum()} of {size} bootstrap fits ran to a limit of the search. "
            "The intervals include them, so their ends may be that limit; the CVs do not.",
            ConvergenceWarning,
        )
    return table


def least_squares(
    stock: Stock,
    *,
    production: Production | str = "schaefer",
    error: str = "lognormal",
    initial_depletion: float = 1.0,
    index: str | None = None,
    timing: float = 0.5,
    estimate_phi: bool = False,
    bootstrap: int = 0,
    seed: int | None = None,
) -> LeastSquaresFit:
    """Fit a production model with observation error only, and no priors.

    r is searched up to the value at which the steps begin to oscillate about K, 2 a step for
    Schaefer and Fox. Optima beyond it fit noise with chaos.

    Parameters
    ----------
    stock : Stock
        Catches, with an index or effort.
    production : Production or str, default Schaefer()
        The production curve.
    error : {"lognormal", "normal", "gamma"}
        The distribution of catch about q times effort times biomass.
    initial_depletion : float, default 1
        B/K at the start of the first step.
    index : str, optional
        The index to fit, if the stock has several. Its SEs are not used.
    timing : float, default 0.5
        When in the step the index is taken. 0.5 uses the mean of the biomass before and after,
        as Karim et al. do; 0 uses the biomass at the start, as Polacheck et al. (1993) do.
    estimate_phi : bool, default False
        Estimate the curve's Bmsy/K too, between 0.1 and 0.9.
    bootstrap : int, default 0
        How many refits to resampled residuals give the intervals and CVs.
    seed : int, optional
        Without one, a new seed is chosen and kept as the result's ``seed``.

    Warns
    -----
    ConvergenceWarning
        If the fit is degenerate, unidentified or imprecise.
    """
    if not isinstance(stock, Stock):
        raise InputError(f"Least squares needs a Stock, not a {type(stock).__name__}.")
    stock, curve = one_index(stock, index, "Least squares"), curve_from(production)
    if error not in ERRORS:
        raise unknown_name("error model", error, ERRORS)
    if estimate_phi and not isinstance(curve, Shaped):
        raise InputError(f"{curve!r} has no phi to estimate. Use PellaTomlinson().")
    if not stock.catch.max() > 0:
        raise InputError("Every catch is zero, so nothing sets the scale of the stock.")
    size, timing = whole("bootstrap", bootstrap, 0), number("timing", timing, 0, 1)
    steps = _usable_steps(stock, error, timing)
    if steps.size < (needed := 5 + bool(estimate_phi)):
        raise InputError(f"Least squares needs {needed} index values, and there are {steps.size}.")
    values = stock.index_values[steps, 0]
    observed = stock.catch[steps] if error == "normal" else values
    objective = Objective(
        production=curve,
        error=error,
        catch=stock.catch,
        steps_per_year=stock.steps_per_year,
        start=number("initial_depletion", initial_depletion, 0, 1.5, "(]"),
        timing=timing,
        estimate_phi=bool(estimate_phi),
        steps=steps,
        observed=observed,
        effort=observed / values,
    )
    optimum = objective.search()
    if optimum is None:
        raise InputError("No stock survives these catches. Raise initial_depletion.")
    problem, log_msy_se = _diagnose(objective, optimum)
    wanted, seed = size and not problem, chosen_seed(seed) if size else None
    replicates = _bootstrap(objective, optimum.x, size, seed) if wanted else pd.DataFrame()
    return LeastSquaresFit(stock, problem, log_msy_se, replicates, seed, objective, optimum.x)
