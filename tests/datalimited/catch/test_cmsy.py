import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesbdm as bdm
from bayesbdm.data import StockRecord
from bayesbdm.datalimited import assess_each, bsm, bsm_model, cmsy, cmsy_priors
from bayesbdm.datalimited.catch.cmsy_family.viability import most_probable
from bayesbdm.datalimited.catch.paths import viable_paths

POMFRET = bdm.datasets.load("pomfret")


@pytest.fixture(params=["MULLBAR_BA", "MULLSUR_BA", "PAGEERY_BA"])
def case(request, shared):
    """A stock, its ranges, the R tool's results, and the stem of its files."""
    stem = shared / "reference/cmsy" / request.param
    reference = json.loads(stem.with_suffix(".json").read_text())
    table = pd.read_csv(f"{stem}_series.csv")[["year", "catch_kt", "index_div_1000"]]
    stock = bdm.Stock.from_frame(table.set_axis(["year", "catch", "cpue"], axis=1))
    priors = reference["priors"]
    ranges = {name: priors[name] for name in ("r", "start", "intermediate", "end")}
    return stock, ranges | {"intermediate_year": priors["int_year"]}, reference, stem


@pytest.fixture(scope="module")
def fit():
    return cmsy(POMFRET, resilience="medium", seed=1)


def test_default_priors_of_44_stocks(shared):
    stocks = json.loads((shared / "reference/cmsy/default_priors.json").read_text())
    assert len(stocks) == 44
    for stock in stocks.values():
        catch = pd.Series(stock["catch_kt"])
        catch.index += stock["first_year"]
        found, wanted = cmsy_priors(catch, resilience=stock["resilience"]), stock["default_priors"]
        assert found.intermediate_year == wanted["int_year"]
        assert pytest.approx(wanted["k"], rel=1e-12) == found.K
        for name in ("r", "start", "intermediate", "end"):
            assert list(getattr(found, name)) == wanted[name]


def test_the_estimate_from_the_r_tools_own_pairs(case):
    _, ranges, reference, stem = case
    pairs = pd.read_csv(f"{stem}_viable_pairs.csv")
    found = most_probable(pairs["r"].to_numpy(), pairs["k"].to_numpy(), ranges["r"])
    for name, (centre, log_sd) in found.items():
        limits = centre * np.exp(1.96 * log_sd * np.array([0, -1, 1]))
        np.testing.assert_allclose(limits, reference["cmsy"][name.lower()], rtol=1e-6)


def test_the_r_tools_run_is_one_of_ours_within_monte_carlo_error(case):
    stock, ranges, reference, _ = case
    runs = []
    for seed in range(20):
        run = cmsy(stock, seed=seed, **ranges)
        table = run.summary(0.95).loc[["r", "K", "msy", "depletion"], "median":"upper"]
        runs.append([*table.to_numpy().ravel(), len(run.pairs), len(run.viable)])
    theirs = reference["cmsy"]
    wanted = [*theirs["r"], *theirs["k"], *theirs["msy"], *theirs["final_depletion"]]
    wanted += [theirs["viable_pairs"], theirs["viable_trajectories"]]
    gaps = np.abs(wanted - np.mean(runs, axis=0))
    np.testing.assert_array_less(gaps, 3.5 * np.std(runs, axis=0, ddof=1) + 1e-4)


@given(r=st.floats(0.1, 1.5), start=st.floats(0.1, 0.9))
def test_paths_without_error_follow_schaefer_with_reduced_recruitment(r, start):
    catch, wanted = np.full(8, 0.002), [start]
    for removed in catch[:-1]:
        x = wanted[-1]
        wanted.append(x + r * x * (1 - x) * min(4 * x, 1) - removed)
    pair = np.array([r]), np.array([1.0]), np.array([[start]])
    limits, rng = np.tile([0.0, 2.0], (8, 1)), np.random.default_rng(1)
    _, paths = viable_paths(catch, *pair, limits, 3, (0.0, 0.0), 0.25, rng)
    np.testing.assert_allclose(paths, [wanted], atol=1e-4)


def test_results_repeat_and_scale_with_the_unit(fit):
    in_kg = cmsy(pd.Series(POMFRET.catch * 1000, POMFRET.year), resilience="medium", seed=1)
    ratio = in_kg.summary()["median"] / fit.summary()["median"]
    np.testing.assert_allclose(ratio[["r", "K", "msy", "depletion"]], [1, 1000, 1000, 1])
    assert pickle.loads(pickle.dumps(fit)).summary().equals(fit.summary())


def test_tables_agree_with_each_other(fit):
    summary, draws = fit.summary(), fit.draws()
    assert summary.loc["msy", "unit"] == "t per year"
    assert draws["depletion"].between(*fit.priors.end).all()
    assert fit.trajectory().loc[2015, "median"] == summary.loc["depletion", "median"]
    assert fit.kobe()["red"] == ((draws["b_over_bmsy"] < 1) & (draws["h_over_hmsy"] > 1)).mean()
    assert fit.ppvr()["msy"] < 0.2 < 0.7 < fit.ppvr()["r"]


def test_retrospective_reruns_the_shortened_series(fit):
    study = fit.retrospective(2)
    errors = []
    for year in (2014, 2013):
        peel = cmsy(POMFRET.select(until=year), resilience="medium", seed=1)
        errors.append(peel.trajectory()["median"][year] / fit.trajectory()["median"][year] - 1)
    assert list(study.fits) == [2015, 2014, 2013]
    assert study.mohns_rho()["b_over_bmsy"] == pytest.approx(np.mean(errors))


def test_a_failed_peel_is_reported():
    late = cmsy(POMFRET, r="medium", intermediate=(0.1, 0.6), intermediate_year=2014, seed=1)
    with pytest.warns(bdm.InputWarning, match="peel to 2013 failed"):
        assert list(late.retrospective(2).failures) == [2013]


def test_a_crowded_default_k_range_is_lowered_but_a_given_one_is_not():
    catch = pd.Series([1.0] * 9 + [60] + [1] * 3, range(2000, 2013))
    ranges = {"r": (0.1, 0.2), "start": (0.7, 0.9), "end": (0.1, 0.6), "seed": 1}
    ranges |= {"intermediate": (0.5, 1), "intermediate_year": 2005}
    default = cmsy(catch, **ranges)
    assert default.pairs["K"].min() < default.priors.K[0]
    assert "halved" in repr(default)
    assert cmsy(catch, K=default.priors.K, **ranges).pairs["K"].min() >= default.priors.K[0]


def test_a_record_supplies_its_ranges_and_a_batch_goes_on():
    row = {"Resilience": "Low", "r.low": 0.3, "r.hi": 0.6, "endb.low": 0.2, "endb.hi": 0.5}
    record = StockRecord(POMFRET, pd.Series(), row | {"e.creep": 2})
    priors = cmsy_priors(record, start=(0.5, 0.7))
    assert (priors.r, priors.start, priors.end) == ((0.3, 0.6), (0.5, 0.7), (0.2, 0.5))
    assert bsm_model(record).catchability["cpue"].creep == 0.02
    stocks = {"bad": StockRecord(POMFRET, pd.Series(), {"Resilience": "Lwo"}), "good": record}
    with pytest.warns(bdm.InputWarning, match="'bad' failed"):
        batch = assess_each(cmsy, stocks, seed=1)
    assert batch.summary().loc["good"].equals(cmsy(record, seed=1).summary())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resilience": None}, "no default"),
        ({"r": (0.2, 0.8)}, "either"),
        ({"resilience": "medum"}, "medium"),
        ({"end": (0.6, 0.2)}, "upper limit of end"),
        ({"start": (20, 60)}, "B/K"),
        ({"K": (60, 900)}, "same unit"),
        ({"intermediate": (0.2, 0.6)}, "together"),
        ({"resilience": "very low", "start": (0.05, 0.1), "end": (0.9, 1)}, "priors disagree"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(bdm.InputError, match=message):
        cmsy(POMFRET, seed=1, **({"resilience": "medium"} | options))


def test_the_q_prior_of_bsm(case):
    stock, ranges, reference, _ = case
    prior = bsm_model(stock, q_years=(stock.year[0], 2009), **ranges).catchability["cpue"].q
    limits = prior.median * np.exp(prior.sdlog * np.array([-4, 4]))
    np.testing.assert_allclose(limits, reference["bsm"]["q_prior_range"], rtol=1e-9)


def test_the_default_q_prior_is_that_of_varghese_for_a_stock_at_high_biomass():
    table = pd.DataFrame({"year": range(2000, 2015), "catch": 100, "cpue": [9] * 9 + [4] * 6})
    model = bsm_model(bdm.Stock.from_frame(table), resilience="medium", end=(0.5, 0.9))
    lower, upper = 0.25 * 0.4 * 4 / 100, 0.5 * 0.8 * 4 / 100
    assert model.catchability["cpue"].q.median == pytest.approx(np.sqrt(lower * upper))


@pytest.mark.filterwarnings("ignore::bayesbdm.ConvergenceWarning")
def test_bsm_fits_the_smoothed_catch_but_advice_starts_from_the_real_one():
    fit = bsm(POMFRET, resilience="medium", end=(0.1, 0.6), method="laplace", seed=1)
    smoothed = pd.Series(POMFRET.catch).rolling(3, min_periods=1).mean()
    assert fit.trajectory("catch")["median"].tolist() == pytest.approx(smoothed.tolist())
    assert bdm.Model.from_dict(POMFRET, fit.model.to_dict()) == fit.model
    assert "11,067" in repr(bdm.project(fit, relative_catch=[1], years=1, seed=1))
    rule = bdm.management.HockeyStick(max_change=0.1)
    assert "11,067" in repr(bdm.management.advise(fit, rule, seed=1))


def test_an_index_that_ends_early_sets_q_from_its_own_last_years():
    table = pd.DataFrame(
        {"year": range(2000, 2015), "catch": 100, "cpue": [*range(1, 9)] + [None] * 7}
    )
    stock = bdm.Stock.from_frame(table)
    with pytest.warns(bdm.InputWarning, match="2002 to 2007"):
        model = bsm_model(stock, resilience="medium")
    assert model == bsm_model(stock, resilience="medium", q_years=(2002, 2007))


@pytest.mark.slow
def test_bsm_against_the_r_tool(case):
    stock, ranges, reference, _ = case
    fit = bsm(stock, q_years=(stock.year[0], 2009), seed=1, cores=1, **ranges)
    assert fit.converged
    draws = fit.draws()
    draws = draws[draws["r"].between(0.5 * ranges["r"][0], 1.5 * ranges["r"][1])]
    draws["q"] = draws["q[cpue]"] / draws["K"]
    theirs = reference["bsm"]
    error = np.sqrt(1 / theirs["min_bulk_ess"] + 1 / 1000)  # of a mean, in posterior SDs
    for ours, name in (("r", "r"), ("K", "k"), ("msy", "msy"), ("q", "q")):
        logs, (centre, _, upper) = np.log(draws[ours]), np.log(theirs[name])
        assert logs.mean() == pytest.approx(centre, abs=3.5 * error * logs.std())
        assert logs.std() == pytest.approx((upper - centre) / 1.96, rel=3.5 * error)
