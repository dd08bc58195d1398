"""ICES's checklist for accepting a production model, for a posterior."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bayesbdm.diagnostics.convergence import Checks
from bayesbdm.diagnostics.indices import one_fit
from bayesbdm.diagnostics.one_step import one_step_ahead, residual_tests
from bayesbdm.errors import InputError
from bayesbdm.results import Fit
from bayesbdm.results.convergence import Criterion, judge
from bayesbdm.results.standing import Standing

_RATIOS = ("b_over_bmsy", "h_over_hmsy")


def _sampling(fit: Fit) -> Iterator[Criterion]:
    failed = [criterion.name for criterion in fit.criteria if criterion.verdict == "fail"]
    remedy = f"It fails on {', '.join(failed)}. See bayesbdm.check."
    yield judge("convergence", len(failed), "no failed criterion", not failed, remedy)
    caveats = fit.caveats()
    limit = "no verdict that rests on a prior's bound"
    yield judge("finite_variances", len(caveats), limit, not caveats, " ".join(caveats), "caution")
    r_hat = next((c.value for c in fit.criteria if c.name == "r_hat"), np.nan)
    remedy = "Chains from different starts must agree. Fit by NUTS, with two chains or more."
    yield judge("other_starts", r_hat, "R-hat at most 1.01", r_hat <= 1.01, remedy, "caution")


def _residuals(fit: Fit) -> Iterator[Criterion]:
    for test, p_values in residual_tests(one_step_ahead(fit)).drop(columns="n").dropna().items():
        low = ", ".join(p_values.index[p_values <= 0.05])
        remedy = f"The one-step-ahead residuals of {low} fail this test. See plot.one_step_ahead."
        yield judge(f"residual_{test}", p_values.min(), "p above 0.05", not low, remedy, "caution")


def _peels(fit: Fit, retrospective: Any) -> Iterator[Criterion]:
    limit = "every peel's last median inside the full fit's 95% interval"
    if retrospective is None:
        remedy = "Not tested. Give retrospective=bayesbdm.retrospective(fit, peels=5)."
        yield judge("retrospective", np.nan, limit, False, remedy, "caution")
        return
    if getattr(retrospective, "model", None) != fit.model:
        raise InputError("retrospective must be what bayesbdm.retrospective gave for this model.")
    peels = [own for own in retrospective.fits.values() if own.stock.n_steps < fit.stock.n_steps]
    for name in _RATIOS:
        full, outside = fit.trajectory(name, prob=0.95), 0
        for peel in peels:
            last, row = peel.trajectory(name)["median"].iloc[-1], full.iloc[peel.stock.n_steps - 1]
            outside += not row["lower"] <= last <= row["upper"]
        remedy = f"{outside} of {len(peels)} peels end outside it. See plot.retrospective."
        yield judge(f"retrospective_{name}", outside, limit, not outside, remedy, "caution")


def _estimates(fit: Fit) -> Iterator[Criterion]:
    phi = float(np.median(fit.phi_draws()))
    remedy = "The production curve is too skewed to believe. Fix phi, or narrow its prior."
    yield judge(
        "production_curve", phi, "Bmsy/K from 0.1 to 0.9", 0.1 <= phi <= 0.9, remedy, "caution"
    )
    status = Standing(fit).status(0.95)
    for name in _RATIOS:
        lower, upper = status.loc[name, ["lower", "upper"]].to_numpy(float)
        span = np.floor(np.log10(upper)) - np.floor(np.log10(lower)) if lower > 0 else 0
        remedy = f"The 95% interval runs from {lower:.2g} to {upper:.2g}, too wide to advise on."
        limit = "95% limits at most one order of magnitude apart"
        yield judge(f"uncertainty_{name}", span, limit, span <= 1, remedy, "caution")


def acceptance(fit: Fit, retrospective: Any = None) -> Checks:
    """Return ICES's checklist for accepting a SPiCT assessment, as one table.

    An optimiser's convergence, finite variances and other starts become the sampler's criteria,
    `Fit.caveats` and R-hat.

    Parameters
    ----------
    fit : Fit
        The assessment.
    retrospective : Retrospective, optional
        Of the same model; ICES asks for five peels. Without one, that row is a caution.
    """
    fit = one_fit(fit, "acceptance")
    return Checks(
        [*_sampling(fit), *_residuals(fit), *_peels(fit, retrospective), *_estimates(fit)]
    )
