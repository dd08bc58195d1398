import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesbdm as bdm
from bayesbdm.data import read_amsy
from bayesbdm.datalimited import amsy, sra
from bayesbdm.datalimited.catch.abundance import smooth_abundance
from bayesbdm.priors import Beta, LogNormal, LogUniform

POMFRET = bdm.datasets.load("pomfret")
YEARS = np.arange(1990, 2015)
CATCH = pd.Series(np.interp(YEARS, [1990, 2005, 2014], [10, 100, 80]), YEARS)
R_PRIOR = LogNormal.from_interval(0.2, 0.8)


def inside(fit, truth, prob):
    summary = fit.summary(prob).loc[list(truth)]
    return pd.Series(truth).between(summary["lower"], summary["upper"])


def simulated_index(rng):
    """Return a noisy index of a stock whose fishing pressure wanders, and the truth."""
    r, start = (
        R_PRIOR.sample(1, seed=rng)[0],
        LogNormal.from_interval(0.5, 0.85).sample(1, seed=rng),
    )
    pressure = np.interp(range(25), [0, 8, 16, 24], rng.uniform(0.3, 1.6, 4))
    x = [start[0]]
    for ratio in pressure[:-1]:
        growth = r * (1 - x[-1]) * min(4 * x[-1], 1) - ratio * r / 2
        x.append(x[-1] * (1 + growth) * rng.lognormal(0, 0.05))
    index = pd.Series(300 * np.array(x) * rng.lognormal(0, 0.15, 25), YEARS)
    return index, {"K": 300, "msy": 75 * r, "b_over_bmsy": 2 * x[-1], "h_over_hmsy": pressure[-2]}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The index rose")
def test_amsy_intervals_cover_simulated_truth():
    rng, hits, errors = np.random.default_rng(1), [], []
    for seed in range(50):
        index, truth = simulated_index(rng)
        fit = amsy(index, resilience="medium", depletion="more than half", year=1990, seed=seed)
        hits.append(inside(fit, truth, 0.9))
        errors.append(fit.summary()["median"][list(truth)] / pd.Series(truth) - 1)
    assert pd.DataFrame(hits).mean().min() > 0.9 - 3 * np.sqrt(0.09 / 50)
    errors = pd.DataFrame(errors)
    assert (errors.mean().abs() < 3 * errors.sem()).all()


def test_amsy_at_equilibrium():
    steady = pd.Series(6.0, YEARS)
    exact = {"sigma_obs": 0.001, "sigma_process": 0, "seed": 1}
    fit = amsy(steady, r=(0.399, 0.401), depletion=(0.299, 0.301), year=2000, **exact)
    found = fit.summary()["median"][["K", "msy", "b_over_bmsy", "h_over_hmsy", "catch"]]
    np.testing.assert_allclose(found, [20, 2, 0.6, 1.4, 1.68], rtol=2e-3)
    assert list(fit.summary().loc[["b_over_bmsy", "h_over_hmsy"], "year"]) == [2014, 2013]


@pytest.mark.filterwarnings("ignore:The index rose")
def test_a_fast_recovery_rules_out_a_low_r():
    x = [0.25]
    for _ in range(7):
        x.append(x[-1] * (1 + 0.6 * (1 - x[-1])))
    options = {"depletion": (0.2, 0.3), "year": 1990, "sigma_obs": 0.02, "sigma_process": 0.02}
    fit = amsy(pd.Series(x, YEARS[:8]), resilience="medium", seed=1, **options)
    assert 0.45 < fit.draws()["r"].quantile(0.05) < 0.6


def test_a_final_jump_in_the_index_is_not_passed_off_as_no_fishing():
    index = pd.Series([6.0] * 24 + [8], YEARS)
    with pytest.warns(bdm.InputWarning, match="2013 comes out as zero"):
        amsy(index, r="low", depletion="about half", year=1990, sigma_obs=0.05, seed=1)


def test_creep_is_taken_out_of_the_index():
    options = {"r": "medium", "depletion": "small", "year": 1990, "seed": 1}
    corrected = amsy(pd.Series(1.02 ** np.arange(25), YEARS), creep=0.02, **options)
    np.testing.assert_allclose(corrected.index, 1)
    assert list(corrected.retrospective(1).fits) == [2014, 2013]


def test_the_smoother_is_the_conditional_normal():
    values = np.array([0.3, 0.1, np.nan, 0.5, 0.2])
    mean, covariance, _ = smooth_abundance(values, np.array([0.15]), np.array([0.2]))
    prior, seen = 1e4 + 0.15**2 * np.minimum.outer(range(5), range(5)), ~np.isnan(values)
    gain = prior[:, seen] @ np.linalg.inv(prior[seen][:, seen] + 0.04 * np.eye(4))
    np.testing.assert_allclose(mean, gain @ values[seen], atol=1e-5)
    np.testing.assert_allclose(covariance, prior - gain @ prior[seen], atol=1e-5)


@pytest.mark.filterwarnings("ignore::bayesbdm.InputWarning")
def test_amsy_takes_its_settings_from_a_record(shared):
    folder = shared / "data/native/amsy"
    files = folder / "EU_Stocks_CPUE_1.csv", folder / "EU_Stocks_ID_8.csv"
    record = read_amsy(*files, stocks="anb-78ab")["anb-78ab"]
    stated = amsy(record.index, r=(0.29, 0.66), depletion=(0.35, 0.65), year=1997, seed=1)
    assert amsy(record, seed=1).summary().equals(stated.summary())


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (POMFRET, {"depletion": None}, "does not tell"),
        (POMFRET, {"depletion": "abut half"}, "about half"),
        (POMFRET, {"year": 1950}, "at least 2003"),
        (POMFRET, {"creep": 2}, "0.02 for 2%"),
        (CATCH.where(CATCH.index != 2000, 0), {}, "zero in 2000"),
        (CATCH, {"year": 1990, "depletion": "near unexploited"}, "viable"),
    ],
)
def test_amsy_bad_input(data, options, message):
    with pytest.raises(bdm.InputError, match=message):
        amsy(data, seed=1, **({"r": "medium", "depletion": "small", "year": 2003} | options))


def final_depletion(r, capacity, shocks):
    x = shocks[0]
    for removed, shock in zip(CATCH.iloc[:-1], shocks[1:], strict=True):
        x = np.maximum(x + r * x * (1 - x) - removed / capacity, 0) * shock
    return x


def test_sra_finds_the_k_that_gives_the_final_depletion():
    wanted = optimize.brentq(lambda K: final_depletion(0.4, K, np.ones(25)) - 0.5, 700, 5000)
    fit = sra(
        CATCH,
        r=LogNormal(median=0.4, sdlog=0.001),
        K=LogUniform(500, 3000),
        final_depletion=Beta(mean=0.5, sd=0.005),
        production="schaefer",
        sigma_process=0,
        seed=1,
    )
    assert fit.summary().loc["K", "median"] == pytest.approx(wanted, rel=0.002)


@pytest.mark.parametrize("belief", ["depletion", "h_over_hmsy"])
def test_sra_is_calibrated_on_stocks_drawn_from_its_priors(belief):
    rng, k_prior = np.random.default_rng(2), LogUniform(500, 5000)
    r, capacity = R_PRIOR.sample(4000, seed=rng), k_prior.sample(4000, seed=rng)
    x = final_depletion(r, capacity, rng.lognormal(-(0.05**2) / 2, 0.05, (25, 4000)))
    truth = pd.DataFrame({"r": r, "K": capacity, "msy": r * capacity / 4, "depletion": x})
    truth["h_over_hmsy"] = 80 / (truth["depletion"] * capacity) / (r / 2)
    prior = LogNormal(median=0.5 if belief == "depletion" else 1, sdlog=0.25)
    density = np.nan_to_num(prior.logpdf(truth[belief]), nan=-np.inf)
    accepted = truth[rng.random(4000) < np.exp(density - density.max())]
    options = {f"final_{belief}": prior, "production": "schaefer", "seed": 1}
    draws = sra(CATCH, r=R_PRIOR, K=k_prior, **options).draws()
    assert len(accepted) > 300
    for name in truth:
        assert stats.ks_2samp(draws[name], accepted[name]).pvalue > 0.001


@pytest.mark.slow
def test_sra_agrees_with_nuts_on_the_same_model():
    fit = sra(POMFRET, r="medium", final_depletion=Beta(mean=0.3, sd=0.1), draws=5000, seed=1)
    theirs = np.log(bdm.fit(fit.model, seed=1, cores=1).draws())
    for name, values in np.log(fit.draws()).items():
        assert values.mean() == pytest.approx(theirs[name].mean(), abs=0.13 * values.std())


def test_sra_bad_input():
    with pytest.raises(bdm.InputError, match="final_depletion"):
        sra(POMFRET, r="medium")
    with pytest.raises(bdm.InputError, match="disagree"):
        impossible = bdm.priors.Uniform(3, 4)
        sra(POMFRET.select(until=2005), r="medium", final_depletion=impossible, seed=1)
