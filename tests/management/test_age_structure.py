"""The age-structured simulator, against equilibrium theory, and as an operating model."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesbdm as bdm
from bayesbdm import management as mg
from bayesbdm.management import simulate_stock
from bayesbdm.priors import LifeHistory

FISH = LifeHistory(max_age=15, M=0.3, k=0.3, t0=-0.5, a50=3, delta=0.5, steepness=0.7)
STEADY = {"sigma_recruitment": 0, "seed": 1}


def beverton_and_holt(F, M, k, first, steepness, ricker):
    """Depletion and yield over K, for knife-edge selection and maturity, as geometric series."""

    def biomass(Z):
        terms = enumerate([1, -3, 3, -1])
        return sum(c * np.exp(-n * k * first) / -np.expm1(-Z - n * k) for n, c in terms)

    ratio = biomass(M + F) / biomass(M)
    if ricker:
        depletion = 1 + 0.8 * np.log(ratio) / np.log(5 * steepness)
    else:
        depletion = (4 * steepness * ratio - (1 - steepness)) / (5 * steepness - 1)
    return depletion, depletion * F / (F + M) * -np.expm1(-F - M)


@settings(max_examples=15)
@given(
    st.floats(0.15, 0.5), st.floats(0.1, 0.6), st.integers(1, 3), st.floats(0.3, 0.7), st.booleans()
)
def test_reference_points_are_the_closed_forms(M, k, first, steepness, ricker):
    curve = "ricker" if ricker else "beverton_holt"
    life = LifeHistory(max_age=150, M=M, k=k, a50=first, steepness=steepness, recruitment=curve)
    points = simulate_stock(life, [1, 1], unfished=1, **STEADY).reference_points()
    F = np.linspace(0, 3, 300_001)
    depletion, catch = beverton_and_holt(F, M, k, first, steepness, ricker)
    best = catch.argmax()
    assert points.tolist() == pytest.approx([catch[best], F[best], depletion[best], 1], rel=1e-3)


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker"])
def test_fishing_at_fmsy_leads_to_msy_from_a_depleted_start(curve):
    life, options = FISH.replace(recruitment=curve), {"selectivity": [0.3, 1, 1, 0.6], **STEADY}
    found = simulate_stock(life, [1] * 150, initial_depletion=0.1, **options)
    assert found.truth["depletion"].iloc[0] == pytest.approx(0.1)
    assert found.truth["b_over_bmsy"].iloc[-1] == pytest.approx(1, abs=1e-4)
    assert found.stock.catch[-1] == pytest.approx(found.reference_points()["msy"], rel=1e-4)
    for pressure in (0.9, 1.1):
        other = simulate_stock(life, [pressure] * 150, **options)
        assert other.stock.catch[-1] < found.stock.catch[-1]


def test_a_tiny_stock_grows_at_the_life_historys_r():
    truth = simulate_stock(FISH, [1] + [0] * 30, initial_depletion=1e-12, **STEADY).truth
    assert np.log(truth["biomass"]).diff().iloc[-1] == pytest.approx(FISH.r(), abs=1e-3)


def test_errors_have_their_stated_size_and_mean_one():
    options = {"sigma_recruitment": 0.6, "rho": 0.5, "survey_sd": 0.3, "survey_start": 101}
    found = simulate_stock(FISH, [0.8] * 500, survey_selectivity=[1], **options, seed=1)
    spawners = found.truth["depletion"].shift()
    recruits = np.log(found.truth["recruits"] * (0.3 + 2.5 * spawners) / (2.8 * spawners))
    assert [recruits.mean(), recruits.std(), recruits.autocorr()] == pytest.approx(
        [-0.18, 0.6, 0.5], abs=0.12
    )
    survey = np.log(found.stock.index_values[:-1, 0] / found.truth["survey_biomass"])
    assert survey.first_valid_index() == 101
    assert [survey.mean(), survey.std()] == pytest.approx([-0.045, 0.3], abs=0.04)
    assert (found.truth["survey_biomass"] > found.truth["biomass"]).all()


def test_the_seed_repeats_it():
    first = simulate_stock(FISH, [1] * 10)
    again = simulate_stock(FISH, [1] * 10, seed=first.seed)
    assert again.stock == first.stock != simulate_stock(FISH, [1] * 10).stock
    pd.testing.assert_frame_equal(again.truth, first.truth)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"f_over_fmsy": 1}, "each year"),
        ({"f_over_fmsy": [0, 0]}, "some fishing"),
        ({"selectivity": [50, 100]}, "percentages"),
        ({"selectivity": [0] * 9 + [1]}, "no Fmsy"),
        ({"survey_start": 2000}, "survey_start"),
        ({"initial_depletion": 50}, "initial_depletion"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(bdm.InputError, match=message):
        simulate_stock(FISH, **{"f_over_fmsy": [1] * 5} | options)


def test_in_the_loop_the_same_catches_give_the_same_stock_and_survey():
    pressures, options = np.linspace(0.2, 1.8, 30), {"survey_sd": 0, "selectivity": [0.2, 0.7, 1]}
    whole, part = (simulate_stock(FISH, pressures[:n], **options, **STEADY) for n in (30, 20))
    seen = []

    class Replay(mg.Rule):
        needs_fit = False

        def __call__(self, situation):
            seen.append(situation.stock)
            return whole.truth.loc[situation.year, "catch"]

    operating, replay = mg.OperatingModel(part, lag=0), mg.Procedure(Replay(), every=1)
    paths = mg.evaluate(operating, replay, years=10, replicates=1).to_xarray().squeeze()
    assert paths["b_over_bmsy"].values == pytest.approx(whole.truth["b_over_bmsy"][20:])
    assert paths["h_over_hmsy"].values == pytest.approx(pressures[20:])
    survey = whole.stock.index_values[:29, 0]
    assert seen[-1].index_values[:29, 0] == pytest.approx(survey)
    mg.evaluate(operating.replace(creep=0.1, hyperstability=0.5), replay, years=10, replicates=1)
    expected = np.sqrt(survey[19] * survey[20:]) * 1.1 ** np.arange(1, 10)
    assert seen[-1].index_values[20:29, 0] == pytest.approx(expected)


def test_perfect_knowledge_reaches_msy_and_the_fleet_has_a_limit():
    rules = {
        "msy": mg.Procedure(mg.ConstantRate(h_over_hmsy=1), estimator="perfect", every=1),
        "greedy": mg.ConstantCatch(1e6),
    }
    truth = simulate_stock(FISH, [2] * 10, **STEADY)
    paths = mg.evaluate(truth, rules, years=80, replicates=1).to_xarray().isel(replicate=0, year=-1)
    assert paths["b_over_bmsy"].sel(procedure="msy") == pytest.approx(1, abs=1e-3)
    highest = np.log(10) / truth.reference_points()["f_msy"]
    assert paths["h_over_hmsy"].values == pytest.approx([1, highest], abs=1e-3)


def test_a_rule_with_perfect_knowledge_reads_the_true_b_over_bmsy():
    truth = simulate_stock(FISH, [2] * 10, **STEADY)
    points, procedure = truth.reference_points(), mg.Procedure(mg.HockeyStick(), every=1)
    operating = mg.OperatingModel(truth, lag=0)
    result = mg.evaluate(operating, procedure.replace(estimator="perfect"), years=5, replicates=1)
    paths = result.to_xarray().squeeze()
    status = paths["b_over_bmsy"].values
    assert result.failures().empty and 0.25 < status[0] < 1
    intensity = np.minimum((status - 0.25) / 0.75, 1)
    assert paths["limit"].values == pytest.approx(intensity * status * points["msy"])


def test_the_estimator_is_judged_against_it(tmp_path):
    truth = simulate_stock(FISH, np.linspace(0.1, 2.5, 30), sigma_recruitment=0.2, seed=1)
    model = bdm.Model(truth.stock, r=bdm.priors.LogNormal(median=FISH.r(), sdlog=0.3))
    procedure = mg.Procedure(mg.HockeyStick(), model=model, strict=False)
    options = {"years": 4, "replicates": 2, "seed": 1, "folder": tmp_path}
    result = mg.evaluate(truth, procedure, **options)
    skill = result.estimation().set_index("quantity")
    assert (skill["estimates"] == 4).all() and abs(skill.loc["msy", "bias"]) < 0.3
    assert mg.evaluate(truth, procedure, **options).summary().equals(result.summary())
    assert "age-structured" in repr(result)
    history = bdm.plot.mse_trajectories(result, "b_over_bmsy").axes[0].lines[0].get_ydata()
    assert history[-1] == truth.truth["b_over_bmsy"].iloc[-1]
    with pytest.raises(bdm.InputError, match="no model"):
        mg.evaluate(truth, mg.HockeyStick())
    with pytest.raises(bdm.InputError, match="cannot act"):
        mg.OperatingModel(truth, sigma_process=0.1)
