"""Every consumer allows for index errors that are correlated, against the normal's closed forms."""

import numpy as np
import pandas as pd
import pytest
from management.known import known, stock
from scipy import stats
from small_models import R, simulated_table

import bayesbdm as bdm
from bayesbdm import diagnostics
from bayesbdm import management as mg
from bayesbdm.model.density import log_likelihood
from bayesbdm.studies.forecast import predicted_indices

RHO, SD = 0.8, 0.3
CORRELATED = {
    "sigma_obs": SD,
    "observation": bdm.ObservationError(rho=RHO),
    "mean_correction": False,
}


def level_fit(errors, draws=1):
    """A stock held at Bmsy, whose index should read 1."""
    return known(data=stock([100.0] * len(errors), index=np.exp(errors)), draws=draws, **CORRELATED)


def correlated_errors(size, seed):
    lags = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    return np.random.default_rng(seed).multivariate_normal(np.zeros(size), SD**2 * RHO**lags)


@pytest.mark.parametrize("gap", [1, 2])
def test_a_hindcast_goes_on_from_the_last_error(gap):
    errors = np.array([0, 0, 0, 0, 0.5, *[np.nan] * (gap - 1), 0.0])
    full = level_fit(errors).model
    peel = known(data=full.stock.select(until=2021), draws=20_000, **CORRELATED)
    last = predicted_indices(full, peel, 0.9).iloc[-1]
    assert np.log(last["predicted"]) == pytest.approx(0.5 * RHO**gap)
    width = 2 * stats.norm.ppf(0.95) * SD * np.sqrt(1 - RHO ** (2 * gap))
    assert np.log(last["upper"] / last["lower"]) == pytest.approx(width, rel=0.03)


def test_an_operating_model_goes_on_from_the_last_error():
    firsts = []

    class Spy(mg.Rule):
        needs_fit = False

        def __call__(self, situation):
            firsts.append(np.log(situation.index.loc[2023, "cpue"]))
            return 100.0

    truth = mg.OperatingModel(level_fit([0, 0, 0, -0.5]), interim_catch=[100], lag=0)
    mg.evaluate(truth, Spy(), years=1, replicates=200, seed=1)
    sd = SD * np.sqrt(1 - RHO**2)
    assert np.mean(firsts) == pytest.approx(-0.5 * RHO, abs=4 * sd / 200**0.5)
    assert np.std(firsts) == pytest.approx(sd, rel=4 / 400**0.5)


def test_the_runs_figure_draws_the_residuals_that_were_tested():
    errors = correlated_errors(60, seed=2)
    fit = level_fit(errors, draws=20)
    whitened = np.r_[errors[0], (errors[1:] - RHO * errors[:-1]) / np.sqrt(1 - RHO**2)]
    ax = bdm.plot.runs_test(fit).axes[0]
    drawn = np.vstack([line.get_xydata() for line in ax.lines[1:]])
    np.testing.assert_allclose(drawn[drawn[:, 0].argsort(), 1], whitened, atol=1e-9)
    p_value = diagnostics.runs_test(whitened).p_value
    assert diagnostics.runs_test(errors).p_value < 0.01 < p_value
    assert f"p = {p_value:.3f}" in ax.get_title("right")


def test_the_predictive_draws_are_those_that_loo_scores():
    """With the parameters known, LOO-PIT is each value's place among its own draws."""
    errors = correlated_errors(300, seed=1)
    tree = level_fit(errors, draws=2000).idata
    draws = np.log(tree["posterior_predictive"]["abundance"].to_numpy()[0])
    precision = np.linalg.inv(SD**2 * RHO ** np.abs(np.subtract.outer(*[np.arange(300)] * 2)))
    sd = np.diag(precision) ** -0.5
    mean = errors - precision @ errors * sd**2
    assert np.abs((draws.mean(axis=0) - mean) / sd).max() < 4.5 / 2000**0.5
    np.testing.assert_allclose(
        tree["log_likelihood"]["abundance"][0, 0], stats.norm.logpdf(errors, mean, sd) - errors
    )
    assert stats.kstest((draws < errors).mean(axis=0), "uniform").pvalue > 0.01


def test_forecasts_of_a_straying_index_are_about_as_good_as_the_naive_one():
    table, biomass = simulated_table(years=30, process_sd=0.02)
    index = biomass * np.exp(correlated_errors(30, seed=4))
    data = bdm.Stock.from_frame(pd.DataFrame(table[["year", "catch"]]).assign(cpue=index))
    model = bdm.Model(data, r=R, production=bdm.Schaefer(), sigma_process=0.02, **CORRELATED)
    mase = bdm.hindcast(model, 6, method="laplace", seed=1).summary()["mase"].iloc[-1]
    assert mase < 1.25


def shared_fit(count, draws=1):
    table = pd.DataFrame({"year": range(2017, 2023), "catch": 100.0})
    for i in range(count):
        table[f"cpue{i}"] = np.exp(correlated_errors(6, seed=i))
    errors = CORRELATED | {"observation": bdm.ObservationError(rho=RHO, shared=0.6)}
    return known(data=bdm.Stock.from_frame(table), draws=draws, **errors)


def test_shared_errors_have_the_covariance_of_a_common_series_and_their_own():
    fit, lags = shared_fit(3, draws=20_000), np.abs(np.subtract.outer(range(6), range(6)))
    covariance = SD**2 * np.kron(0.6 + 0.4 * np.eye(3), RHO**lags)
    drawn = np.log(fit.predictive_draws())
    np.testing.assert_allclose(np.cov(drawn.T), covariance, atol=4.5 * SD**2 * (2 / 20_000) ** 0.5)
    errors, precision = np.log(fit.stock.index_values[:-1].T.ravel()), np.linalg.inv(covariance)
    sd = np.diag(precision) ** -0.5
    expected = stats.norm.logpdf(precision @ errors * sd**2, 0, sd) - errors
    np.testing.assert_allclose(log_likelihood(fit.model, fit.sampled)[0], expected)
    by_time = np.arange(18).reshape(3, 6).T.ravel()
    root = np.linalg.cholesky(covariance[np.ix_(by_time, by_time)])
    one = known(
        data=fit.stock, initial_depletion=0.5, **CORRELATED | {"observation": fit.model.observation}
    )
    found = diagnostics.one_step_ahead(one).sort_values(["time", "series"])["residual"]
    np.testing.assert_allclose(found, np.linalg.solve(root, errors[by_time])[3:], atol=1e-6)


def test_five_copies_of_an_index_count_as_little_more_than_one():
    table = simulated_table(sd=0.2)[0][["year", "catch", "cpue"]]
    copies = bdm.Stock.from_frame(table.assign(**{f"cpue{i}": table["cpue"] for i in range(4)}))

    def fitted(data, sd, shared=0.0):
        errors = bdm.ObservationError(shared=shared)
        model = bdm.Model(data, r=R, sigma_obs=sd, observation=errors, sigma_process=0.05)
        return bdm.fit(model, seed=1).status().loc["depletion", ["lower", "median", "upper"]]

    alone = fitted(copies.select(indices="cpue"), 0.2 * np.sqrt(0.9 + 0.1 / 5))
    np.testing.assert_allclose(
        fitted(copies, 0.2, shared=0.9).astype(float), alone.astype(float), rtol=0.05
    )
