"""Stochastic reference points, robust catch errors, and catches over any interval."""

import json

import numpy as np
import pytest
from small_models import OPTIONS, simulated_table, small_model

import bayesbdm as bdm
from bayesbdm.model import quantities
from bayesbdm.studies.subset import subset

STOCHASTIC = {"production": bdm.Schaefer(), "stochastic_reference": True}
QUICK = {"method": "laplace", "seed": 1, "draws": 200}


def test_stochastic_reference_points_are_spicts(shared):
    fits = json.loads((shared / "reference/spict/estimates.json").read_text())
    model = small_model("stochastic reference")
    for fit in fits.values():
        theirs = {name: np.array([own["est"]]) for name, own in fit["estimates"].items()}
        values = {"r": theirs["r"], "K": theirs["K"], "sigma_process": theirs["sdb"]}
        values["phi"] = theirs["Bmsyd"] / theirs["K"]
        ours = quantities.reference_points(model, values, quantities.h_msy_over_r(model, values))
        for name, own in {"msy": "MSY", "b_msy": "Bmsy", "h_msy": "Fmsy"}.items():
            kind = "s" if theirs["n"] > 1 else "d"  # the formulas hold only for n above 1
            assert ours[name] == pytest.approx(theirs[own + kind], rel=1e-4)


def stochastic_over_plain(model):
    values = {"r": np.array([0.4]), "K": np.array([1000.0]), "sigma_process": np.array([0.2])}
    best = quantities.h_msy_over_r(model, values)
    plain = quantities.reference_points(model.replace(stochastic_reference=False), values, best)
    return [
        v.item() / plain[k].item()
        for k, v in quantities.reference_points(model, values, best).items()
    ]


def test_errors_of_median_one_hardly_move_schaefers_points():
    """Log biomass has no trend in the long run, so mean biomass is K (1 - F/r) at any SD."""
    model = small_model(mean_correction=False, **STOCHASTIC)
    assert stochastic_over_plain(model) == pytest.approx([1, 1, 1], abs=0.015)
    assert max(stochastic_over_plain(model.replace(mean_correction=True))) < 0.96


@pytest.mark.parametrize("curve", [bdm.Fox(), bdm.PellaTomlinson(0.25)])
def test_the_points_are_deterministic_where_n_is_at_most_one(curve):
    with pytest.warns(bdm.InputWarning, match="n above 1"):
        model = small_model(production=curve, stochastic_reference=True)
    assert stochastic_over_plain(model) == [1, 1, 1]


def test_every_consumer_measures_against_the_stochastic_points():
    model = small_model(sigma_process=0.15, **STOCHASTIC)
    fit, plain = (bdm.fit(m, **QUICK) for m in (model, model.replace(stochastic_reference=False)))
    draws = fit.draws()
    assert draws["biomass"].equals(plain.draws()["biomass"])
    assert (draws["msy"] < 0.98 * plain.draws()["msy"]).all()
    np.testing.assert_allclose(draws["b_over_bmsy"], draws["biomass"] / draws["b_msy"])
    np.testing.assert_allclose(draws["h_over_hmsy"], draws["harvest_rate"] / draws["h_msy"])
    ahead = bdm.project(fit, h_over_hmsy=1, years=1, seed=1).to_xarray().isel(year=-1).squeeze()
    np.testing.assert_allclose(np.sort(ahead["harvest_rate"]), np.sort(draws["h_msy"]))
    np.testing.assert_allclose(
        np.sort(ahead["biomass"] / ahead["b_over_bmsy"]), np.sort(draws["b_msy"])
    )
    assert "stochastic" in repr(model) and "stochastic" not in repr(plain.model)


@pytest.mark.parametrize(("sd", "verdict"), [(0.05, "pass"), (0.6, "caution")])
def test_the_check_says_where_the_formulas_fail(sd, verdict):
    fit = bdm.fit(small_model(sigma_process=sd, **STOCHASTIC), **QUICK)
    assert bdm.check(fit).table.loc["stochastic_reference", "verdict"] == verdict
    assert (fit.draws()["msy"] > 0).all()


def total(year, span, **options):
    return {
        "auxiliary": [bdm.Auxiliary("total", {year: 90}, quantity="catch", span=span, **options)]
    }


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda: {"stochastic_reference": True}, "Schaefer's, Fox's"),
        (lambda: STOCHASTIC | OPTIONS["ar1"], "independent"),
        (lambda: STOCHASTIC | OPTIONS["regimes"], "no regime"),
        (lambda: STOCHASTIC | OPTIONS["status priors"], "b_over_bmsy or h_over_hmsy"),
        (lambda: {"catch_error": bdm.CatchError(df=4)}, "acts on its sd"),
        (lambda: total(2003, (0, 2)), "taken as exact"),
        (lambda: total(2015, (0.5, 1.5)), "beyond the stock's years"),
        (lambda: total(2003, (1, 0)), "end of span"),
        (lambda: total(2003, None, lag=1), "no lag"),
    ],
)
def test_what_cannot_act_is_refused(changes, message):
    with pytest.raises(bdm.InputError, match=message):
        small_model(**changes())


def test_a_peel_keeps_only_the_totals_that_have_ended():
    model = small_model("catch totals")
    assert [s.name for s in subset(model, until=2014).model.auxiliary] == ["early"]
    assert not subset(model, until=2004).model.auxiliary


@pytest.mark.slow
def test_catches_by_fishing_season_give_the_calendar_years():
    table, years = simulated_table()[0], list(range(2004, 2010))
    true = table.set_index("year")["catch"].copy()
    seasons = {year: (true[year] + true[year + 1]) / 2 for year in range(2003, 2010)}
    table.loc[table["year"].isin(years), "catch"] = 0.0
    model = small_model(
        stock=bdm.Stock.from_frame(table),
        fishing=bdm.Fishing(sd=0.3),
        catch_error=bdm.CatchError(unknown=years),
        auxiliary=[bdm.Auxiliary("season", seasons, quantity="catch", span=(0.5, 1.5), sd=0.02)],
    )
    fit = bdm.fit(model, seed=1, cores=1, progress=False)
    assert fit.converged
    np.testing.assert_allclose(fit.trajectory("catch")["median"], true, rtol=0.05)


@pytest.mark.slow
def test_robust_errors_see_through_one_wild_catch():
    table = simulated_table()[0]
    true, table.loc[6, "catch"] = table.loc[6, "catch"], table.loc[6, "catch"] / 5
    found = {}
    for df in (None, 2):
        error = bdm.CatchError(sd=0.1, df=df)
        model = small_model(stock=bdm.Stock.from_frame(table), fishing=bdm.Fishing(sd=0.3))
        fit = bdm.fit(model.replace(catch_error=error), seed=1, cores=1, progress=False)
        found[df] = fit.trajectory("catch")["median"].iloc[6] / true
    assert found[None] < 0.4 and found[2] == pytest.approx(1, abs=0.25)
