import json

import numpy as np
import pytest
from management.known import known, stock
from scipy.special import ndtri

import bayesbdm as bdm
from bayesbdm.management import catch_options


def step(biomass, rate):
    return biomass * (1 + 0.4 * (1 - biomass / 1000) - rate)


def test_each_scenario_follows_schaefers_equation():
    table = catch_options(known(0.5), catch=60, previous=120, seed=1)
    start = step(500, 0.3)  # the last catch, 150, was 0.3 of the biomass
    rates = {"ICES rule": 0.2, "F = Fmsy": 0.2, "Current F": 0.3, "1.25 x current F": 0.375}
    rates |= {"F = 0": 0, "Last catch": 150 / start, "60 t": 60 / start}
    for name, rate in rates.items():
        left = step(start, rate)
        expected = [rate * start, rate / 0.2, left / 500, left / start - 1, rate * start / 120 - 1]
        assert table.loc[name].tolist() == pytest.approx([*expected, rate / 0.3], abs=1e-6)
    assert (table.index[0], table.attrs["year"]) == ("ICES rule", 2024)
    assert table.attrs["interim"] == pytest.approx(
        {"h_over_hmsy": 1.5, "catch": 150, "b_over_bmsy": start / 500}
    )


@pytest.mark.parametrize(("depletion", "open_"), [(0.15, True), (0.1, False)])
def test_the_rate_falls_below_the_trigger_and_stops_below_the_limit(depletion, open_):
    table = catch_options(known(depletion), interim_catch=10, seed=1)
    start = step(1000 * depletion, 0) - 10
    sloped = 0.2 * start / 250 * start
    assert table["catch"][["ICES rule", "Hockey stick"]].tolist() == pytest.approx(
        [sloped * open_, sloped]
    )


def test_one_multiplier_serves_all_draws():
    r = np.linspace(0.2, 0.6, 101)
    table = catch_options(known(0.5, r=r), draws=101, seed=1)
    start = 500 * (1 + r / 2 - 0.3)  # every draw is fished at 0.3, whatever its own Hmsy
    assert table.loc["ICES rule", "catch"] == pytest.approx(0.2 * np.quantile(start, 0.35))


def test_a_random_walk_lowers_the_advice_by_its_lognormal_quantile():
    table = catch_options(known(0.5), interim_catch=100, sigma_fishing=0.3, draws=4000, seed=1)
    error = 0.3 * 1.3 / 4000**0.5  # of a quantile near the middle
    assert np.log(table.loc["ICES rule", "catch"] / 100) == pytest.approx(
        0.3 * ndtri(0.35), abs=4 * error
    )


def test_a_closed_fishery_can_be_reopened():
    table = catch_options(known(0.5, data=stock((50,) * 7 + (0,))), seed=1)
    assert table["catch"][["F = Fmsy", "Current F"]].tolist() == pytest.approx([0.2 * 600, 0])
    assert table[["multiplier", "advice_change"]].isna().all(axis=None)


def test_a_catch_beyond_the_stock_is_said_to_be():
    with pytest.warns(bdm.InputWarning, match="cannot give the scenario '5,000 t'"):
        table = catch_options(known(0.5), catch=[5000], seed=1)
    assert np.isnan(table.loc["5,000 t", "b_over_bmsy"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["albacore", "hake"])
def test_the_catches_are_within_a_tenth_of_spicts(shared, name):
    folder = shared / "reference" / "spict"
    theirs = json.loads((folder / "with_priors.json").read_text())[name]
    data = bdm.read_stock(shared / "data" / "stocks" / f"polacheck_{name}.csv")
    stated = {"r": (theirs["r_prior_median"], 0.35), "initial_depletion": (0.6, 0.5)}
    stated |= {"sigma_process": (0.1, 0.4), "sigma_fishing": (0.2, 0.4), "sigma_catch": (0.1, 0.2)}
    stated["sigma_obs"] = 0.25, 0.5
    priors = {key: bdm.priors.LogNormal(median=m, sdlog=sd) for key, (m, sd) in stated.items()}
    fit = bdm.fit(bdm.presets.spict(data, production=bdm.Schaefer(), **priors), seed=1)
    table = catch_options(fit, seed=1)
    catches = {scenario["name"]: scenario["catch"] for scenario in theirs["scenarios"]}
    assert table.attrs["year"] == theirs["advice_year"]
    assert table["catch"][["Current F", "F = Fmsy", "ICES rule"]].tolist() == pytest.approx(
        [catches[key] for key in ("currentF", "Fmsy", "ices")], rel=0.1
    )
