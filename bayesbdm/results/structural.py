"""A result widened by what production models leave out, such as recruitment and age structure."""

import numpy as np

from bayesbdm.arguments import chosen_seed
from bayesbdm.errors import InputError, quietly
from bayesbdm.model import quantities
from bayesbdm.results.draws import Steps
from bayesbdm.results.ensemble import Ensemble
from bayesbdm.results.fit import Fit
from bayesbdm.results.statistics import Array

# The log-scale SDs of the extra errors in B/Bmsy and H/Hmsy, and their correlation.
# benchmarks/accuracy.py fits them to stocks that also have a full assessment.
SDS, CORRELATION = (0.3, 0.5), -0.75
_PURPOSE = 12


def _moved(fit: Fit, rng: np.random.Generator) -> Fit:
    """Return a fit with the same biomass, harvest rates and K, but other reference points.

    The error in MSY scales the production curve, so that it acts on the years ahead. That in Bmsy
    moves only the yardstick: a smaller K would put many draws far above it, and make them crash.
    """
    values = dict(fit.sampled)
    covariance = np.outer(SDS, SDS) * [[1, CORRELATION], [CORRELATION, 1]]
    on_b, on_h = np.exp(rng.multivariate_normal([0, 0], covariance, len(values["r"]))).T
    values["last_deviation"] = quantities.process_deviations(fit.model, values)[:, -1]
    values["r"], values["b_msy_factor"] = values["r"] / (on_b * on_h), 1 / on_b
    by_chain = {name: fit.by_chain(draws) for name, draws in values.items()}
    return Fit(fit.model, by_chain, fit._statistics, fit.record, added=fit._added)


class WithStructuralError(Ensemble):
    """A fit or an ensemble with wider status. Get one from `Result.with_structural_error`.

    It goes wherever an ensemble does. Its `fits` are the originals, without that error.

    Attributes
    ----------
    source : Fit or Ensemble
        What was widened.
    seed : int
        The seed that repeats it.
    """

    def __init__(self, source: Fit | Ensemble, seed: int | None = None) -> None:
        if isinstance(source, WithStructuralError):
            raise InputError("This result already has structural error. Use it as it is.")
        pooled = (source.fits, source.weights) if isinstance(source, Ensemble) else ([source],)
        with quietly():  # it was said before if a fit did not converge
            super().__init__(*pooled)
        self.source = source
        self.seed = chosen_seed(source.members()[0].seed if seed is None else seed)
        rng = np.random.default_rng([_PURPOSE, self.seed])
        self._members = [_moved(fit, rng) for fit in source.members()]

    def members(self) -> list[Fit]:
        return self._members

    def series_draws(self, quantity: str, steps: Steps) -> Array:
        if quantity == "process_deviation":
            return self.source.series_draws(quantity, steps)
        return super().series_draws(quantity, steps)

    def heading(self) -> str:
        return f"{self.source.heading()} Widened by structural error."
