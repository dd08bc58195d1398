import numpy as np
import pandas as pd
import pytest

import bayesbdm as bdm
from bayesbdm import datalimited as dl

POMFRET = bdm.datasets.load("pomfret")
SCORES = {"research": 0.9, "management": 0.8, "enforcement": 0.6, "socioeconomics": 0.7}


@pytest.mark.parametrize(
    ("quantity", "column"), [("h_over_hmsy", "u_umsy"), ("b_over_bmsy", "b_bmsy")]
)
@pytest.mark.parametrize(("name", "given"), [("fmi", SCORES), ("sar", {"sar": 6.0})])
def test_a_prior_is_the_regressions_prediction(shared, name, given, quantity, column):
    columns = [*given, "catch_over_max"]
    data = pd.read_csv(shared / f"data/priors/sraplus_{name}.csv")[[*columns, column]].dropna()
    # With the predictors centred on the new stock, the intercept is the prediction.
    centre = [*given.values(), POMFRET.catch[-5:].mean() / POMFRET.catch.max()]
    x = np.column_stack([np.ones(len(data)), data[columns] - centre])
    fitted, squares, *_ = np.linalg.lstsq(x, np.log(data[column]))
    variance = squares[0] / (len(x) - x.shape[1]) * (1 + np.linalg.inv(x.T @ x)[0, 0])
    belief = getattr(dl, f"{name}_prior")(POMFRET, **given, quantity=quantity)
    assert (belief.quantity, belief.time) == (quantity, 2015)
    assert [belief.prior.meanlog, belief.prior.sdlog**2] == pytest.approx(
        [fitted[0], variance], abs=1e-3
    )


def test_tuned_status_follows_the_belief_and_untuned_does_not():
    belief = bdm.priors.LogNormal(median=0.5, sdlog=0.3)
    options = {"r": "medium", "final_depletion": belief, "seed": 1}
    tuned, plain = (dl.sra(POMFRET, **options, tune_prior=tune) for tune in (True, None))
    shares = belief.cdf(tuned.summary().loc["depletion", ["lower", "median", "upper"]].tolist())
    assert shares == pytest.approx([0.05, 0.5, 0.95], abs=0.035)
    assert belief.cdf(plain.summary().loc["depletion", "median"]) > 0.6


def test_scores_and_trawling_multiply_and_are_called_weak():
    fit = dl.sra(POMFRET, r="medium", fmi=SCORES, sar=1.0, seed=1)
    parts = [dl.fmi_prior(POMFRET, **SCORES).prior, dl.sar_prior(POMFRET, 1.0).prior]
    logs = np.linspace(-8, 8, 2001)
    density = np.exp(sum(prior.logpdf(np.exp(logs)) + logs for prior in parts))
    found = np.log(fit.draws()["h_over_hmsy"])
    assert found.mean() == pytest.approx(np.average(logs, weights=density), abs=0.1)
    assert found.std() == pytest.approx(np.sqrt(np.cov(logs, aweights=density)), rel=0.12)
    assert "weak evidence" in repr(fit)


def test_a_belief_that_cannot_be_reached_is_named():
    belief = bdm.priors.Uniform(0.5, 2)
    with pytest.warns(bdm.InputWarning, match="No surviving history"):
        dl.sra(POMFRET, r="medium", final_depletion=belief, tune_prior=True, draws=100, seed=1)


def test_bad_input():
    with pytest.raises(bdm.InputError, match="each of research"):
        dl.sra(POMFRET, r="medium", fmi={"research": 1})
    with pytest.raises(bdm.InputError, match="at most 1"):
        dl.fmi_prior(POMFRET, **SCORES | {"research": 90})
    with pytest.raises(bdm.InputError, match="there are 2"):
        dl.sra(POMFRET, r="medium", sar=1, final_depletion=bdm.priors.Beta(3, 7), tune_prior=True)
    with pytest.warns(bdm.InputWarning, match="extrapolation"):
        dl.sar_prior(POMFRET, 20)
