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
