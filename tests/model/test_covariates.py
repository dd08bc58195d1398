"""Covariates: recovery of simulated truth, and every part that consumes a fit."""

import numpy as np
import pandas as pd
import pytest
from management.known import known
from small_models import SLOPE, WARMTH, R, small_model

import bayesbdm as bdm
from bayesbdm.management import OperatingModel, evaluate

QUICK = {"method": "laplace", "seed": 1}


def test_simulated_effects_are_recovered():
    rng, years = np.random.default_rng(2), range(1960, 2020)
    sst, wind = (pd.Series(rng.normal(size=60), years) for _ in range(2))
    biomass, rows = 1000.0, []
    for year, rate in zip(years, np.interp(range(60), [0, 30, 60], [0.05, 0.3, 0.15]), strict=True):
        rows.append(
            (year, rate * biomass, biomass * np.exp(-0.3 * wind[year] + rng.normal(0, 0.05)))
        )
        biomass += biomass * (0.4 * np.exp(0.5 * sst[year]) * (1 - biomass / 1000) - rate)
    stock = bdm.Stock.from_frame(pd.DataFrame(rows, columns=["year", "catch", "cpue"]))
    vague = bdm.priors.Normal(0, 1)
    covariates = [
        bdm.Covariate("sst", sst, effect=vague),
        bdm.Covariate("wind", wind, on="q", index="cpue", effect=vague),
    ]
    model = bdm.Model(stock, r=R, production=bdm.Schaefer(), sigma_obs=0.05, covariates=covariates)
    summary = bdm.fit(model, seed=1).summary(0.995)
    for name, true in {"effect[sst]": 0.5, "effect[wind]": -0.3, "r": 0.4}.items():
        assert summary.loc[name, "lower"] < true < summary.loc[name, "upper"]
        assert summary.loc[name, "sd"] < 0.06


@pytest.mark.parametrize(("future", "level"), [("last", 1.0), ("mean", 0.125), (-1, -1.0)])
def test_a_projection_takes_the_values_given_and_then_holds_a_stated_level(future, level):
    values = dict.fromkeys(range(2015, 2022), 0.0) | {2022: 1.0, 2023: 2.0, 2024: 1.0}
    covariate = bdm.Covariate("sst", values, effect=0.3, future=future)
    fit = known(depletion=0.5, covariates=[covariate], values={"effect": [[0.3]]})
    projection = bdm.project(fit, catch=0, years=4, seed=1)
    expected = [0.5]
    for value in (2.0, 1.0, level):
        x = expected[-1]
        expected.append(x + 0.4 * np.exp(0.3 * value) * x * (1 - x))
    np.testing.assert_allclose(projection.to_xarray()["depletion"].values.ravel(), expected)
    assert f"then held at {level:.3g}" in repr(projection)


def test_gaps_are_named():
    values = {year: np.nan if year == 2004 else v for year, v in WARMTH.items() if year != 2007}
    with pytest.raises(bdm.InputError, match="no value for 2004, 2007"):
        small_model(covariates=[bdm.Covariate("sst", values, effect=SLOPE)])
    with pytest.raises(bdm.InputError, match="no value for 2014, 2015"):
        small_model(covariates=[bdm.Covariate("sst", pd.Series(WARMTH)[:14], effect=SLOPE)])
    small_model(covariates=[bdm.Covariate("sst", values, on="q", index="survey", effect=SLOPE)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"on": "K"}, "Choose from: r, q"),
        ({"index": "cpue"}, 'needs on="q"'),
        ({"on": "q", "index": "cpeu"}, "Did you mean 'cpue'"),
        ({"values": [1, 2]}, "by year"),
        ({"future": "latest"}, "Did you mean 'last'"),
    ],
)
def test_what_cannot_act_is_refused(options, message):
    with pytest.raises(bdm.InputError, match=message):
        small_model(covariates=[bdm.Covariate("sst", **{"values": WARMTH, "effect": 1} | options)])


def test_a_series_that_is_not_centred_gets_a_warning():
    with pytest.warns(bdm.InputWarning, match="Subtract that mean"):
        small_model(covariates=[bdm.Covariate("sst", pd.Series(WARMTH) + 25, effect=SLOPE)])


def test_studies_saving_and_evaluation_keep_them(tmp_path):
    model = small_model("covariates")
    fit = bdm.fit(model, **QUICK)
    fit.save(tmp_path / "fit.nc")
    assert bdm.load(tmp_path / "fit.nc").model == model
    peels = bdm.hindcast(model, peels=1, **QUICK).fits
    assert all("effect[wind]" in peel.summary().index for peel in peels.values())
    with pytest.warns(bdm.InputWarning, match="covariate 'wind' is left out"):
        without = bdm.grid(model, indices=[["survey"]], **QUICK).fits
    assert [[c.name for c in own.model.covariates] for own in without.values()] == [
        ["sst", "known"]
    ]
    rule = bdm.management.Procedure(lambda seen: 0.5 * float(np.median(seen.msy)), strict=False)
    runs = evaluate(OperatingModel(fit), {"half": rule}, years=8, replicates=2, seed=1)
    assert runs.failures().empty
