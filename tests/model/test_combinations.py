"""Where two features meet: single cases with known answers, and invariants over drawn options."""

import dataclasses
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from management.known import known, stock
from reporting.pages import without_drawing
from scipy import stats
from small_models import OPTIONS, R, simulated_stock, simulated_table, small_model

import bayesbdm as bdm
from bayesbdm import management, priors
from bayesbdm.errors import quietly
from bayesbdm.model import density, quantities

QUICK = {"method": "laplace", "seed": 1, "draws": 200}


def seasonal(shares, h_over_hmsy, r=0.4):
    yearly = h_over_hmsy * r / 2 * 500
    return known(r=r, data=stock(np.tile(shares, 4) * yearly, per_year=4))


def test_a_seasonal_verdict_is_on_the_whole_year():
    fit = seasonal([0.2, 0.4, 0.35, 0.05], 1.58)
    assert "in 2022: green 0%, yellow 0%, orange 100%" in repr(fit)
    assert fit.status(year=2022).loc["h_over_hmsy", "median"] == pytest.approx(1.58)
    for table in (fit.status, fit.kobe):
        with pytest.warns(bdm.InputWarning, match="Over 2022 it was 1.58"):
            table()


def test_fishing_at_hmsy_in_one_season_holds_bmsy():
    fit = seasonal([1, 0, 0, 0], 1, r=1.0)
    last = bdm.project(fit, h_over_hmsy=1, years=40, seed=1).to_xarray().isel(year=-1)
    assert last["b_over_bmsy"].item() == pytest.approx(1, abs=1e-3)
    assert last["harvest_rate"].item() == pytest.approx(0.414, abs=0.004)


@pytest.mark.parametrize(
    "prior", [priors.LogNormal(median=0.3, sdlog=0.15).truncated(upper=1), priors.Beta(30, 70)]
)
def test_a_status_prior_is_itself_up_to_its_bound(prior):
    model, x = (
        small_model(status=[bdm.StatusPrior("depletion", 2015, prior)]),
        np.array([0.3, 0.85, 0.99]),
    )
    values = {"depletion": np.tile(x[:, None], 16), "r": x, "K": 1000 * x}
    np.testing.assert_allclose(
        density.log_beliefs(model, values)["depletion in 2015"], prior.logpdf(x)
    )


def test_indices_that_share_a_q_share_its_creep():
    table = simulated_table()[0]
    table.loc[:8, ["survey", "survey_se"]] = np.nan
    for creep in (0.0, 0.02):
        options = {
            "cpue": bdm.Catchability(creep=0.02),
            "survey": bdm.Catchability(same_as="cpue", creep=creep),
        }
        seen = small_model(
            stock=bdm.Stock.from_frame(table), catchability=options
        ).design.observations
        np.testing.assert_allclose(seen.log_creep, seen.step * np.log(1.02))


def test_a_floor_bounds_an_estimated_sd():
    model = small_model(sigma_obs=priors.HalfNormal(1), observation=bdm.ObservationError(floor=0.2))
    sd = quantities.observation_sd(model, {"sigma_extra": np.array([0.25, 0.1])})
    assert (sd[0], sd[-1]) == pytest.approx((0.25, 0.2))


def test_a_correlated_index_has_each_values_density_given_the_others():
    model = small_model(
        stock=simulated_stock().select(indices=["cpue"]), observation=bdm.ObservationError(rho=0.6)
    )
    values = {name: v[:1] for name, v in bdm.fit(model, **QUICK).sampled.items()}
    logs, mean = (
        np.log(model.design.observations.value),
        quantities.log_location(model, values, np)[0],
    )
    precision = np.linalg.inv(0.04 * 0.6 ** abs(np.arange(16)[:, None] - np.arange(16)))
    sd = np.diag(precision) ** -0.5
    expected = stats.norm.logpdf(precision @ (logs - mean) * sd**2, 0, sd) - logs
    np.testing.assert_allclose(density.log_likelihood(model, values)[0], expected)


def test_an_instantaneous_rate_follows_the_logistic_curve():
    fit = known(depletion=0.9, r=0.6, instantaneous=True)
    found = (
        bdm.project(fit, harvest_rate=0.4, years=8, seed=1).to_xarray()["depletion"].values.ravel()
    )
    exact = 1 / (3 + (1 / 0.9 - 3) * np.exp(-0.2 * np.arange(8)))
    np.testing.assert_allclose(found, exact, rtol=0.02)


def test_an_unfished_start_that_the_inputs_contradict_gets_a_caution(small_fit):
    belief = [bdm.StatusPrior("depletion", 2000, priors.LogNormal(median=0.35, sdlog=0.2))]
    for model in (
        small_model(stock=simulated_stock().select(since=2005)),
        small_model(status=belief),
    ):
        with quietly():
            row = bdm.check(bdm.fit(model, **QUICK)).table.loc["initial_depletion"]
        assert row["verdict"] == "caution" and "initial_depletion" in row["remedy"]
    gentle = simulated_stock(years=40)
    assert (
        bdm.check(bdm.fit(small_model(stock=gentle), **QUICK)).table.loc[
            "initial_depletion", "verdict"
        ]
        == "pass"
    )


def test_calibration_passes_over_a_rate_that_is_zero_and_leaves_warnings_alone():
    table, before = simulated_table()[0], list(warnings.filters)
    table.loc[15, "catch"] = 0.0
    model = small_model(stock=bdm.Stock.from_frame(table))
    with ThreadPoolExecutor(2) as pool, quietly():
        result = bdm.calibrate(model, 10, executor=pool, **QUICK)
    assert "h_over_hmsy" not in result.ranks and warnings.filters == before
    assert len(bdm.plot.calibration(result).axes) == 6


PLAIN = [
    case for case, option in OPTIONS.items() if "stock" not in option and case != "all at once"
]


def combined(cases):
    try:
        with quietly():
            return bdm.Model(
                simulated_stock(), **{"r": R} | {k: v for c in cases for k, v in OPTIONS[c].items()}
            )
    except bdm.InputError:
        assume(False)


@settings(max_examples=15)
@given(st.lists(st.sampled_from(PLAIN), min_size=2, max_size=4, unique=True))
def test_any_options_keep_the_invariants(tmp_path_factory, cases):
    model, path = combined(cases), tmp_path_factory.mktemp("fit") / "fit.nc"
    with quietly():
        fit = bdm.fit(model, **QUICK)
        status, summary = fit.status()["median"], fit.summary()["median"]
        # Each number is the same wherever it is shown, and after saving.
        assert summary[status.index].equals(status)
        assert fit.trajectory("h_over_hmsy")["median"].iloc[-1] == pytest.approx(
            status["h_over_hmsy"]
        )
        fit.save(path, compact=True)
        assert bdm.load(path).model == model and bdm.load(path).draws().equals(fit.draws())
        # Fishing at Hmsy holds Bmsy. Reduced recruitment may trap a stock.
        held = bdm.project(fit, h_over_hmsy=1, sigma_process=0, rho=0, years=150, draws=20, seed=1)
        if not model.recruitment_limit and not model.catch_error.sd:
            np.testing.assert_allclose(held.to_xarray()["b_over_bmsy"].isel(year=-1), 1, atol=0.05)
        # The order and the labels of the indices, and the unit of catch, leave the density alone.
        values = dict(fit.sampled)
        likelihood = density.log_likelihood(model, values).sum(axis=1)
        if not (model.catchability or model.msy or "K" in cases or model.auxiliary):
            heavier = dataclasses.replace(model.stock, catch=1000 * model.stock.catch)
            scaled = {
                k: v * {"K": 1e3, "catch": 1e3, "catchability": 1e-3}.get(k, 1)
                for k, v in values.items()
            }
            other = model.replace(stock=heavier, K=None)
            np.testing.assert_allclose(
                density.log_likelihood(other, scaled).sum(axis=1), likelihood
            )
            np.testing.assert_allclose(
                density.log_process(other, scaled, np),
                density.log_process(model, values, np),
                atol=1e-6,
            )
        # An ensemble's order does not matter.
        plain = bdm.fit(small_model(), **QUICK)
        one, two = bdm.Ensemble([fit, plain], [1, 3]), bdm.Ensemble([plain, fit], [3, 1])
        np.testing.assert_allclose(one.kobe(), two.kobe())


@pytest.mark.slow
@settings(max_examples=12)
@given(st.lists(st.sampled_from(PLAIN), min_size=3, max_size=5, unique=True))
def test_any_options_reach_every_consumer(tmp_path_factory, cases):
    model, path = combined(cases), tmp_path_factory.mktemp("report") / "report.html"
    with quietly(), pytest.MonkeyPatch.context() as patch:
        without_drawing(patch)
        fit = bdm.fit(model, **QUICK)
        peels = bdm.retrospective(fit, peels=1, **QUICK)
        assert set(peels.fits) == {2014, 2015} and peels.fits[2015].draws().equals(fit.draws())
        advice = management.advise(fit, management.HockeyStick(), seed=1)
        procedure = management.Procedure(management.HockeyStick(), strict=False, draws=100)
        runs = management.evaluate(fit, procedure, years=4, replicates=2, seed=1)
        assert advice.limit >= 0 and runs.estimation().notna().any().any()
        assert np.isfinite(bdm.diagnostics.one_step_ahead(fit)["residual"]).all()
        bdm.report(fit, path=path, retrospective=peels, advice=advice)
        median = fit.summary().loc["b_over_bmsy", "median"]
        assert f"{median:#.3g} (" in path.read_text(encoding="utf-8")
