import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from reference_cases import jabba_case
from scipy import integrate, stats
from studies.study_cases import QUICK, simulated_frame, simulated_model

import bayesbdm as bdm
from bayesbdm import diagnostics, priors
from bayesbdm.results import Fit
from bayesbdm.results.record import Record

MODEL = simulated_model(production=bdm.Schaefer())


@pytest.fixture(scope="module")
def fit():
    return bdm.fit(MODEL, **QUICK)


def cautions(fit):
    checks = bdm.check(fit)
    assert checks.passed
    return checks.table.query("verdict == 'caution'")["remedy"]


def known_path(size=8000):
    """A fit whose only unknown is q, so that the log index is a normal sample of known SD."""
    frame, rng = simulated_frame()[["year", "catch", "a"]], np.random.default_rng(1)
    model = simulated_model(frame, mean_correction=False)
    depletion = simulated_frame(sd=0)["a"].to_numpy() / 2
    logs = np.log(frame["a"].to_numpy() / depletion)
    values = {name: np.full(size, value) for name, value in (("r", 0.4), ("K", 1000.0))}
    values |= {"sigma_process": np.zeros(size), "next_depletion": np.ones(size)}
    values["depletion"] = np.tile(depletion, (size, 1))
    values["catchability"] = rng.lognormal(logs.mean(), 0.1 / np.sqrt(24), (size, 1)) / 1000
    return Fit(model, {k: v[None] for k, v in values.items()}, {}, Record("nuts", 1)), logs


def test_residual_statistics_match_the_normal_sample():
    fit, logs = known_path()
    errors, row = logs - logs.mean(), diagnostics.goodness_of_fit(fit).loc["a"]
    np.testing.assert_allclose(diagnostics.residuals(fit)["residual"], errors, atol=1e-12)
    assert row["rmse"] == pytest.approx(100 * errors.std())
    assert row["sdnr"] == pytest.approx(errors.std(ddof=1) / 0.1)
    fixed = errors @ errors / 0.01
    exact = integrate.quad(lambda z: stats.norm.pdf(z) * stats.chi2.sf(fixed + z**2, 24), -8, 8)[0]
    assert row["predictive_p"] == pytest.approx(exact, abs=4 * 0.5 / np.sqrt(8000))


def test_loo_matches_exact_cross_validation():
    fit, logs = known_path()
    others = (logs.sum() - logs) / 23
    exact = stats.norm.logpdf(logs, others, 0.1 * np.sqrt(24 / 23))
    exact -= np.log(fit.stock.index_values[:-1, 0])
    np.testing.assert_allclose(diagnostics.pointwise_loo(fit)["elpd"], exact, atol=0.03)
    total = diagnostics.loo(fit).loc["all indices"]
    assert total["elpd"] == pytest.approx(exact.sum(), abs=0.1)
    assert total["unreliable"] == 0


def test_a_true_model_draws_no_caution(fit):
    assert cautions(fit).empty
    assert {"runs_test", "rmse", "sdnr", "predictive_p", "ppvr_r", "prior_predictive"} <= set(
        bdm.check(fit).table.index
    )


def test_a_drifting_index_is_a_caution_that_names_it():
    frame = simulated_frame()
    frame["b"] *= np.geomspace(1, 8, 24)
    found = cautions(bdm.fit(simulated_model(frame), **QUICK))
    assert {"runs_test", "rmse", "sdnr", "predictive_p"} <= set(found.index)
    assert "b most of all" in found["rmse"]


def test_overstated_error_is_a_caution():
    found = cautions(bdm.fit(MODEL.replace(sigma_obs={"a": 0.1, "b": 0.4, "d": 0.1}), **QUICK))
    assert "noisier than b:" in found["predictive_p"]


def test_priors_that_decide_or_conflict_are_cautions():
    narrow = MODEL.replace(r=priors.LogNormal(median=0.4, sdlog=0.01))
    assert "ppvr_r" in cautions(bdm.fit(narrow, **QUICK))
    wrong = MODEL.replace(r=priors.LogNormal(median=0.12, sdlog=0.25), sigma_process=0.01)
    assert "pull r far" in cautions(bdm.fit(wrong, **QUICK))["prior_conflict"]
    vast = MODEL.replace(K=priors.LogNormal(median=5000, sdlog=0.3), sigma_process=0.02)
    assert "below" in cautions(bdm.fit(vast, **QUICK))["prior_predictive"]


def test_prior_update_uses_the_priors_exact_moments(fit):
    r, row = fit.draws()["r"], diagnostics.prior_update(fit).loc["r"]
    assert row["ppmr"] == pytest.approx(r.mean() / 0.4)
    assert row["ppvr"] == pytest.approx((r.std() / r.mean()) ** 2 / np.expm1(0.2**2))


def test_short_and_absent_indices_can_be_checked():
    frame = simulated_frame()
    frame.loc[3:, "d"] = np.nan
    table = bdm.check(bdm.fit(simulated_model(frame), **QUICK)).table
    assert "1 of 3 indices too short" in table.loc["runs_test", "limit"]
    belief = bdm.StatusPrior("depletion", 2013, priors.Beta(8, 8))
    fit = bdm.fit(simulated_model(frame[["year", "catch"]], sigma_obs=None, status=belief), **QUICK)
    assert "rmse" not in bdm.check(fit).table.index
    with pytest.raises(bdm.InputError, match="no index"):
        diagnostics.goodness_of_fit(fit)


def test_an_ensemble_is_refused_with_a_remedy(fit):
    with pytest.raises(bdm.InputError, match=r"one of its \.fits"):
        diagnostics.residuals(bdm.Ensemble([fit]))


def test_a_status_prior_multiplies_the_prior_predictive():
    """Two lognormal beliefs about the first depletion have a lognormal product."""
    model = MODEL.replace(
        K=priors.LogNormal(median=1e6, sdlog=0.1),
        sigma_process=0,
        initial_depletion=priors.LogNormal(median=0.8, sdlog=0.3),
        status=bdm.StatusPrior("b_over_bmsy", 1990, priors.LogNormal(median=0.8, sdlog=0.3)),
    )
    prior = diagnostics.prior_predictive(model, draws=4000, seed=1)
    logs, variance = np.log(prior.draws()["initial_depletion"]), 0.3**2 / 2
    error = np.sqrt(variance * (1 / 4000 + 1 / prior.effective_draws))
    assert logs.mean() == pytest.approx(np.log(0.8 * 0.4) / 2 - variance, abs=4 * error)
    assert logs.std() == pytest.approx(np.sqrt(variance), abs=4 * error)


def test_histories_that_cannot_give_the_catch_are_left_out():
    model = MODEL.replace(K=priors.LogUniform(200, 2000), r=priors.Uniform(0.399, 0.401))
    prior = diagnostics.prior_predictive(model.replace(sigma_process=0), seed=1)
    capacity = np.geomspace(200, 2000, 1000)
    biomass, able = capacity.copy(), np.ones(1000, dtype=bool)
    for catch in model.stock.catch:
        biomass = np.maximum(biomass + 0.4 * biomass * (1 - biomass / capacity) - catch, 0)
        able &= biomass > 0
    assert prior.viable == pytest.approx(able.mean(), abs=0.02)
    assert prior.draws()["K"].min() == pytest.approx(capacity[able][0], rel=0.01)


def test_predicted_indices_cover_data_from_the_true_model():
    table = diagnostics.prior_predictive(MODEL, seed=1).indices()
    assert table["inside"].mean() > 0.8
    absolute = MODEL.replace(catchability={"a": bdm.Catchability(q=1)})
    table = diagnostics.prior_predictive(absolute, draws=200, seed=1).indices()
    assert not table.query("index == 'a'")["inside"].any()


def test_a_vague_prior_on_the_error_predicts_anything():
    vague = MODEL.replace(sigma_obs=priors.Variance(priors.InverseGamma(0.001, 0.001)))
    table = diagnostics.prior_predictive(vague, draws=200, seed=1).indices()
    assert (table["upper"] > 1000 * table["lower"]).all()


def test_beliefs_that_cannot_both_hold_warn(monkeypatch):
    monkeypatch.setattr("bayesbdm.diagnostics.priors._MAX_VALUES", 100_000)
    beliefs = [
        bdm.StatusPrior("depletion", year, priors.LogNormal(median=level, sdlog=0.02))
        for year, level in ((2000, 0.1), (2001, 1.0))
    ]
    with pytest.warns(bdm.ConvergenceWarning, match="worth only"):
        diagnostics.prior_predictive(MODEL.replace(status=beliefs), seed=1)


def test_added_terms_have_no_prior_predictive(fit):
    values = {name: draws[None] for name, draws in fit.sampled.items()}
    extended = Fit(MODEL, values, {}, dataclasses.replace(fit.record, added_terms=("tags",)))
    assert "prior_predictive" not in bdm.check(extended).table.index
    with pytest.raises(bdm.InputError, match="added in PyMC"):
        diagnostics.prior_predictive(extended)


@pytest.mark.slow
def test_the_prior_predictive_is_what_nuts_samples_with_no_index():
    model = simulated_model(
        simulated_frame()[["year", "catch"]],
        sigma_obs=None,
        sigma_process=0.08,
        depletion_limits=(0.05, 1.1),
        status=[
            bdm.StatusPrior("depletion", 2013, priors.Uniform(0.3, 0.5)),
            bdm.StatusPrior("h_over_hmsy", 2004, priors.LogNormal(median=1.2, sdlog=0.3)),
        ],
    )
    fit = bdm.fit(model, seed=1, draws=3000)
    prior = diagnostics.prior_predictive(model, draws=8000, seed=1)
    for quantity in ("r", "K", "depletion", "h_over_hmsy"):
        effective = fit.summary().loc[quantity, ["ess_bulk", "ess_tail"]].min()
        error = np.sqrt(1 / effective + 1 / 8000 + 1 / prior.effective_draws)
        distance = stats.ks_2samp(fit.draws()[quantity], prior.draws()[quantity]).statistic
        assert distance < 1.95 * error  # the Kolmogorov-Smirnov limit at 0.001


@pytest.mark.slow
def test_swordfish_residuals_agree_with_jabba(shared):
    fit, folder = bdm.fit(jabba_case(shared, "swos")[0], seed=1), shared / "reference" / "jabba"
    theirs = pd.read_csv(folder / "swos_residuals.csv").set_index(["name", "year"])["residual"]
    ours = diagnostics.residuals(fit).set_index(["index", "time"])["residual"]
    np.testing.assert_allclose(ours, theirs.loc[list(ours.index)], atol=0.02)
    expected = json.loads((folder / "swos.json").read_text())["fit_stats"]["SDNR"]
    pooled = diagnostics.goodness_of_fit(fit).loc["all indices", "sdnr"]
    assert pooled == pytest.approx(expected, abs=0.02)
