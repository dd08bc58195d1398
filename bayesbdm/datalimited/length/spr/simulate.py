"""What the growth-type-group model expects: length compositions, SPR and yield."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize_scalar

from bayesbdm.arguments import chosen_seed, number, whole
from bayesbdm.datalimited.length.lengths import Lengths
from bayesbdm.datalimited.length.per_recruit import relative_recruitment
from bayesbdm.datalimited.length.reading.bins import Array, checked_edges, edges_from_lengths
from bayesbdm.datalimited.length.spr.growth_groups import Biology, Fishing, GtgModel
from bayesbdm.datalimited.length.spr.likelihood import MAX_F_OVER_M
from bayesbdm.errors import InputError

_DEFAULT_BINS_PER_LINF = 40


@dataclass(frozen=True, repr=False)
class LbsprSimulation:
    """A stock at equilibrium under constant fishing, made by :func:`simulate_lbspr`."""

    _biology: Biology
    _fishing: Fishing

    @property
    def f_over_m(self) -> float:
        """Fishing mortality of fully selected fish, over natural mortality."""
        return self._fishing.f_over_m

    @property
    def spr(self) -> float:
        """The spawning potential ratio: eggs per recruit, over the same without fishing."""
        return GtgModel(self._biology).per_recruit(self._fishing).spr

    def composition(
        self, *, width: float | None = None, edges: ArrayLike | None = None
    ) -> pd.DataFrame:
        """Return expected shares by bin midpoint.

        The columns are ``catch``, ``unfished_catch`` (what the gear would take from an unfished
        stock), ``population`` and ``unfished_population``. Each adds up to 1 over all lengths.

        Parameters
        ----------
        width, edges : optional
            The bins, in the unit of Linf. The default width is Linf / 40.
        """
        model, limits = GtgModel(self._biology), self._edges(width, edges)
        unfished = replace(self._fishing, f_over_m=0.0)
        by_cell = {
            "catch": model.catch(self._fishing),
            "unfished_catch": model.catch(unfished),
            "population": model.population(self._fishing),
            "unfished_population": model.population(unfished),
        }
        shares = {name: np.diff(model.share_below(fish, limits)) for name, fish in by_cell.items()}
        return pd.DataFrame(shares, index=pd.Index((limits[:-1] + limits[1:]) / 2, name="length"))

    def sample(
        self,
        n: int,
        *,
        years: ArrayLike = (1,),
        width: float | None = None,
        edges: ArrayLike | None = None,
        seed: int | None = None,
    ) -> Lengths:
        """Return a simulated sample of ``n`` fish from the catch, for each of ``years``.

        ``width`` and ``edges`` are as in :meth:`composition`. All ``n`` fish fall in the bins.
        """
        labels = np.atleast_1d(years).tolist()
        limits = self._edges(width, edges)
        shares = self.composition(edges=limits)["catch"].to_numpy()
        if shares.sum() <= 0:
            raise InputError("No fish of the catch falls in these bins. Give edges in linf's unit.")
        rng = np.random.default_rng(chosen_seed(seed))
        counts = rng.multinomial(whole("n", n, 1), shares / shares.sum(), len(labels))
        return Lengths(limits, counts.T, labels)

    def curves(self, f_over_m: ArrayLike | None = None, *, steepness: float = 0.7) -> pd.DataFrame:
        """Return equilibrium curves, indexed by F/M.

        Parameters
        ----------
        f_over_m : array_like, optional
            Where to evaluate them. The default runs from 0 to 4, or past the stock's own F/M.
        steepness : float
            Of the Beverton-Holt curve; 1 means constant recruitment.

        Returns
        -------
        DataFrame
            ``spr``; ``recruitment``, ``spawning_biomass`` and ``exploitable_biomass``, each over
            its unfished value; ``yield_per_recruit``, in weights of a fish of length Linf; and
            ``relative_yield``, over the greatest yield at any F/M up to 50.
        """
        steepness = number("steepness", steepness, 0.2, 1, "(]")
        if f_over_m is None:
            f_over_m = np.linspace(0, max(4, 1.2 * self.f_over_m), 81)
        rates = [number("f_over_m", rate, 0) for rate in np.atleast_1d(f_over_m).tolist()]
        model = GtgModel(self._biology)
        states = [model.per_recruit(replace(self._fishing, f_over_m=rate)) for rate in rates]
        spr = np.array([state.spr for state in states])
        recruitment = relative_recruitment(spr, steepness)
        yields = np.array([state.yield_per_recruit for state in states])
        columns = {
            "spr": spr,
            "recruitment": recruitment,
            "spawning_biomass": spr * recruitment,
            "exploitable_biomass": [state.exploitable for state in states] * recruitment,
            "yield_per_recruit": yields,
            "relative_yield": yields * recruitment / self._greatest_yield(model, steepness),
        }
        return pd.DataFrame(columns, index=pd.Index(rates, name="f_over_m"))

    def __repr__(self) -> str:
        fishing = self._fishing
        return (
            f"<LbsprSimulation: SL50 {fishing.sl50:.4g}, SL95 {fishing.sl95:.4g}, "
            f"F/M {fishing.f_over_m:.3g}, SPR {self.spr:.3f}>"
        )

    def _edges(self, width: float | None, edges: ArrayLike | None) -> Array:
        if width is not None and edges is not None:
            raise InputError("Give width= or edges=, not both.")
        if edges is not None:
            return checked_edges(edges)
        width = self._biology.linf / _DEFAULT_BINS_PER_LINF if width is None else width
        return edges_from_lengths(np.array([0, self._biology.longest]), width)

    def _greatest_yield(self, model: GtgModel, steepness: float) -> float:
        def loss(rate: float) -> float:
            state = model.per_recruit(replace(self._fishing, f_over_m=rate))
            return -float(state.yield_per_recruit * relative_recruitment(state.spr, steepness))

        # Yield is flat at zero once the stock collapses, so bracket the peak before refining it.
        rates = np.concatenate([[0], np.geomspace(1e-3, MAX_F_OVER_M, 30)])
        losses = [loss(rate) for rate in rates]
        peak = int(np.argmin(losses))
        bracket = rates[max(peak - 1, 0)], rates[min(peak + 1, rates.size - 1)]
        return -min(minimize_scalar(loss, bounds=bracket, method="bounded").fun, losses[peak])


def simulate_lbspr(
    *,
    linf: float,
    m_over_k: float,
    l50: float,
    l95: float,
    sl50: float,
    sl95: float,
    f_over_m: float | None = None,
    spr: float | None = None,
    cv_linf: float = 0.1,
    fecundity_b: float = 3.0,
    weight_b: float = 3.0,
    m_exponent: float = 0.0,
) -> LbsprSimulation:
    """Return the equilibrium of the growth-type-group model (Hordyk et al., 2016).

    Parameters
    ----------
    linf, m_over_k, l50, l95, cv_linf, fecundity_b, weight_b, m_exponent
        The life history, as in :func:`lbspr`.
    sl50, sl95 : float
        The lengths at which the gear retains 50% and 95% of fish, in the unit of ``linf``.
    f_over_m, spr : float
        The fishing pressure, or the SPR that it should lead to. Give one of them.
    """
    biology = Biology(linf, m_over_k, l50, l95, cv_linf, fecundity_b, weight_b, m_exponent)
    sl50 = number("sl50", sl50, 0, biology.longest, "()")
    sl95 = number("sl95", sl95, sl50, ends="(]")
    if (f_over_m is None) == (spr is None):
        raise InputError("Give either f_over_m= or spr=.")
    if spr is not None:
        f_over_m = _rate_for(biology, sl50, sl95, number("spr", spr, 0, 1, "(]"))
    return LbsprSimulation(biology, Fishing(sl50, sl95, number("f_over_m", f_over_m, 0)))


def _rate_for(biology: Biology, sl50: float, sl95: float, spr: float) -> float:
    model = GtgModel(biology)

    def spr_at(rate: float) -> float:
        return model.per_recruit(Fishing(sl50, sl95, rate)).spr

    min_spr = spr_at(MAX_F_OVER_M)
    if spr < min_spr:
        raise InputError(
            f"This gear cannot take SPR down to {spr:g}: even F/M = {MAX_F_OVER_M:g} leaves "
            f"{min_spr:.3g}. Give a higher spr or a lower sl50."
        )
    return float(brentq(lambda rate: spr_at(rate) - spr, 0, MAX_F_OVER_M))
