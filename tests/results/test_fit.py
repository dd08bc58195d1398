import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path
from scipy import stats
from small_models import small_model

import bayesbdm as bdm
from bayesbdm.compat import quiet_import


@pytest.fixture(scope="module")
def quarterly():
    return bdm.fit(small_model("quarterly"), seed=1)


def flat(fit, name):
    values = fit.idata["posterior"][name].to_numpy()
    return values.reshape(-1, *values.shape[2:])


def test_the_summary_has_the_agreed_layout(small_fit):
    summary = small_fit.summary()
    assert list(summary.index) == [
        *("r", "K", "sigma_process", "q[cpue]", "q[survey]", "msy", "b_msy", "h_msy"),
        *("biomass", "depletion", "harvest_rate", "b_over_bmsy", "h_over_hmsy"),
    ]
    assert list(summary) == [
        "median",
        "lower",
        "upper",
        "mean",
        "sd",
        "ess_bulk",
        "ess_tail",
        "r_hat",
        "unit",
    ]
    expected = np.quantile(flat(small_fit, "biomass")[:, -1], [0.5, 0.1, 0.9])
    assert small_fit.summary(prob=0.8).loc["biomass"].iloc[:3].tolist() == pytest.approx(expected)
    assert summary.loc["msy", "unit"] == "t per year"


def test_derived_quantities_follow_their_definitions(quarterly):
    r, k, x = (
        flat(quarterly, "r")[:, None],
        flat(quarterly, "K")[:, None],
        flat(quarterly, "depletion"),
    )
    catch, sigma = quarterly.stock.catch, flat(quarterly, "sigma_process")[:, None]
    np.testing.assert_allclose(flat(quarterly, "msy")[:, None], r * 0.4 * k / 2)
    np.testing.assert_allclose(flat(quarterly, "harvest_rate"), 4 * catch / (x * k))
    np.testing.assert_allclose(flat(quarterly, "h_over_hmsy"), catch / (x * k) / (r / 4 / 2))
    expected = x + (flat(quarterly, "surplus_production") / 4 - catch) / k
    error = np.exp(flat(quarterly, "process_deviation") - sigma**2 / 2)
    np.testing.assert_allclose(x[:, 1:], expected[:, :-1] * error[:, 1:])


def test_q_is_the_analytic_estimate_weighted_by_precision(small_fit):
    y, sd = small_fit.stock.index_values[:-1:3, 1], small_fit.stock.index_se[:-1:3, 1]
    gaps = np.log(y / flat(small_fit, "depletion")[:, ::3]) + sd**2 / 2
    np.testing.assert_allclose(np.log(flat(small_fit, "q")[:, 1]), np.average(gaps, 1, sd**-2))


def test_rates_can_be_per_step(quarterly):
    ratio = quarterly.summary()["median"] / quarterly.summary(per="step")["median"]
    rates = ["r", "msy", "h_msy", "harvest_rate"]
    np.testing.assert_allclose(ratio[rates], 4)
    np.testing.assert_allclose(ratio.drop(rates), 1)
    table = quarterly.table()
    assert table.loc["msy", "median"] == quarterly.summary(per="step").loc["msy", "median"]
    assert table.loc["log_K", "median"] == pytest.approx(np.median(np.log(flat(quarterly, "K"))))


def test_status_at_a_step_and_over_a_year(quarterly):
    ratio = flat(quarterly, "b_over_bmsy")
    assert quarterly.status("2001 Q2").loc["b_over_bmsy", "median"] == np.median(ratio[:, 5])
    yearly = np.median(ratio[:, 4:8].mean(axis=1))
    assert quarterly.status(year=2001).loc["b_over_bmsy", "median"] == pytest.approx(yearly)
    assert quarterly.trajectory("b_over_bmsy", by="year").loc[2001, "median"] == pytest.approx(
        yearly
    )
    exported = quarterly.to_kobe()
    assert list(exported) == ["iter", "year", "stock", "harvest"]
    assert exported.query("year == 2001")["stock"].median() == pytest.approx(yearly)
    for arguments in ({"time": 1990}, {"year": 2030}, {"time": 2001, "year": 2001}, {"per": "day"}):
        with pytest.raises(bdm.InputError):
            quarterly.status(**arguments)


def test_status_is_at_the_last_catch_when_an_index_runs_past_it():
    fit = bdm.fit(small_model("closure and late index"), seed=1)
    assert fit.status()["time"].iloc[0] == "2014" and fit.fitted()["time"].max() == 2015
    assert fit.trajectory("catch").loc[2012].tolist() == [0, 0, 0]


def test_each_year_is_judged_against_its_own_productivity():
    fit = bdm.fit(small_model("regimes"), seed=1)
    h_msy, r = flat(fit, "harvest_rate") / flat(fit, "h_over_hmsy"), flat(fit, "r")
    np.testing.assert_allclose(h_msy[:, [0, 3]], r[:, None] / 2 * [1, 0.7])
    np.testing.assert_allclose(h_msy[:, -1], flat(fit, "h_msy"))
    np.testing.assert_allclose(flat(fit, "h_msy"), r / 2 * fit.draws()["r_multiplier[2010-2015]"])


def test_kobe_probabilities_count_the_draws(small_fit):
    b, h = flat(small_fit, "b_over_bmsy")[:, 10], flat(small_fit, "h_over_hmsy")[:, 10]
    counted = {"green": (b > 1) & (h < 1), "yellow": (b < 1) & (h < 1)}
    counted |= {"orange": (b > 1) & (h > 1), "red": (b < 1) & (h > 1)}
    assert small_fit.kobe(2010).to_dict() == {
        name: inside.mean() for name, inside in counted.items()
    }
    assert small_fit.kobe(2010).max() < 0.9


def test_kobe_regions_hold_their_share_of_the_draws(small_fit):
    axes = ["b_over_bmsy", "h_over_hmsy"]
    for prob, region in small_fit.kobe_regions().groupby("prob"):
        pieces = [Path(piece[axes].to_numpy()) for _, piece in region.groupby("piece")]
        inside = sum(piece.contains_points(small_fit.draws()[axes]) for piece in pieces) % 2
        assert inside.mean() == pytest.approx(prob, abs=0.01)


@pytest.mark.parametrize("case", ["defaults", "student"])
def test_the_likelihood_and_the_predictions_are_those_of_the_errors(case):
    fit = bdm.fit(small_model(case), seed=1)
    centre = np.log(flat(fit, "catchability")[:, :1] * flat(fit, "biomass")) - 0.02
    errors = stats.t(4, centre, 0.2) if case == "student" else stats.norm(centre, 0.2)
    log_y = np.log(fit.idata["observed_data"]["abundance"].to_numpy()[:16])
    found = fit.idata["log_likelihood"]["abundance"].to_numpy().reshape(4000, -1)[:, :16]
    np.testing.assert_allclose(found, errors.logpdf(log_y) - log_y, atol=1e-9)
    predicted = fit.idata["posterior_predictive"]["abundance"].to_numpy().reshape(4000, -1)[:, :16]
    assert stats.kstest(errors.cdf(np.log(predicted)).ravel(), "uniform").pvalue > 0.001


def test_the_prior_group_has_the_priors(small_fit):
    for name, prior in small_fit.model.priors.items():
        draws = small_fit.idata["prior"][name].to_numpy().ravel()
        assert stats.kstest(draws, prior.cdf).pvalue > 0.001


def test_arviz_takes_the_result_and_agrees(small_fit):
    arviz = quiet_import("arviz")
    theirs = arviz.summary(small_fit.to_arviz(), var_names=["r"], round_to="none")
    assert float(theirs["ess_bulk"].iloc[0]) == pytest.approx(
        small_fit.summary().loc["r", "ess_bulk"]
    )


def test_a_fit_pickles_and_prints_names_as_text(small_fit):
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(small_fit)).summary(), small_fit.summary()
    )
    stock = small_fit.stock.replace(name="<b>x</b>", unit="<i>t</i>")
    page = bdm.fit(small_model(stock=stock), seed=1, method="laplace")._repr_html_()
    assert "<b>" not in page and "<i>" not in page and "&lt;b&gt;x" in page
