import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesbdm as bdm
from bayesbdm import datalimited as dl
from bayesbdm.datalimited.catch.cmsy_family.catch_shape import STAGES, CatchShape

POMFRET = bdm.datasets.load("pomfret")
COLUMNS = {"msy": "MSY", "r": "r", "K": "k", "depletion": "rel_B"}


@pytest.fixture(scope="module")
def published(shared):
    return pd.read_csv(shared / "data/published/cmsypp_400_stocks_results.csv", index_col="Stock")


@pytest.fixture(scope="module")
def records(shared):
    files = ("Train_Catch_9e.csv", "Train_ID_9e_nocomments.csv")
    with pytest.warns(bdm.InputWarning):
        return bdm.data.read_cmsy(*(shared / "data/native/cmsypp" / name for name in files))


@pytest.fixture(scope="module")
def depleted():
    return dl.cmsy_plus(POMFRET, resilience="medium", end=(0.1, 0.3), seed=1, cores=1)


def test_the_middle_year_and_the_end_ranges_are_the_published_ones(records, published):
    defaults = 0
    for name, record in records.items():
        shape, row = CatchShape.of(record.stock.catch), published.loc[name]
        assert record.stock.year[shape.middle] == row["int.yr"], name
        if record.settings["endb.low"] is None:
            theirs = row[["endbio.low", "endbio.hi"]].to_numpy(float)
            theirs /= 1000 if theirs[0] > 1 else 1  # 0.256 and 0.721 lost their points
            ours = [shape.depletion("end", above_half=above) for above in (False, True)]
            assert np.abs(ours - theirs).max(axis=1).min() < 0.002, name
            defaults += 1
    assert defaults == 150


@given(st.lists(st.integers(0, 1000), min_size=7, max_size=60).filter(any))
def test_default_ranges_are_possible_and_free_of_units(catches):
    shape, scaled = (CatchShape.of(np.array(catches) * unit) for unit in (1.0, 1024.0))
    assert scaled.msy == 1024 * shape.msy and 0 < shape.middle < len(catches) - 1
    for stage in STAGES:
        assert scaled.chance_above_half(stage) == pytest.approx(shape.chance_above_half(stage))
        for above in (False, True):
            lower, upper = shape.depletion(stage, above_half=above)
            assert 0 < lower < upper <= 1.02


def test_a_fishery_that_grows_from_nothing_starts_high_and_one_that_only_falls_starts_low():
    rising = pd.Series(np.geomspace(1, 100, 50), range(1960, 2010))
    falling = pd.Series(np.linspace(100, 10, 20), range(1990, 2010))
    models = [dl.cmsy_plus_model(catch, resilience="low") for catch in (rising, falling)]
    assert models[0].initial_depletion.mean > 0.8 > 0.5 > models[1].initial_depletion.mean
    assert models[0].msy.median == pytest.approx(rising.iloc[-3:].mean())
    assert models[1].msy.median == pytest.approx(0.75 * falling.iloc[:5].mean())


def test_hmsy_is_reduced_below_a_quarter_of_k(depleted):
    draws = depleted.draws()
    low = draws["depletion"] < 0.25
    assert 0.1 < low.mean() < 0.99
    h_msy = draws["r"] / 2 * np.where(low, 4 * draws["depletion"], 1)
    assert draws["h_over_hmsy"].to_numpy() == pytest.approx(draws["harvest_rate"] / h_msy)
    assert depleted.converged and "4 B/K" in repr(depleted)


def test_it_is_saved_drawn_and_projected_from_the_real_catch(depleted, tmp_path):
    depleted.save(tmp_path / "result.nc")
    loaded = bdm.load(tmp_path / "result.nc")
    assert loaded.summary().equals(depleted.summary())
    assert loaded.fit.stock.catch[-1] == 11067
    assert len(bdm.plot.catch_assessment(loaded).axes) == 6


@pytest.mark.slow
@pytest.mark.parametrize("version", ["CMSY", "BSM"])
def test_skipjack_against_the_published_results(records, published, version):
    fit = dl.cmsy_plus(records["skj.io"], use_index=version == "BSM", seed=1, cores=1)
    medians = fit.summary()["median"] / pd.Series({"msy": 1000, "r": 1, "K": 1000, "depletion": 1})
    assert fit.converged
    theirs = published.loc["skj.io"]
    assert medians["msy"] == pytest.approx(theirs[f"MSY_{version}"], rel=0.05)
    assert medians["depletion"] == pytest.approx(theirs[f"rel_B_{version}"], rel=0.15)
    for name in ("r", "K"):  # they trade off along a ridge, which the published limits span
        lower, upper = (theirs[f"{end}.{COLUMNS[name]}_{version}"] for end in ("lcl", "ucl"))
        assert lower < medians[name] < upper, name


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resilience": None}, "no default"),
        ({"K": (1e4, 1e5)}, "msy"),
        ({"end": (20, 60)}, "B/K"),
        ({"intermediate": (0.2, 0.6)}, "together"),
        ({"creep": 0.02}, "use_index"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(bdm.InputError, match=message):
        dl.cmsy_plus(POMFRET, **{"resilience": "medium"} | options)


@pytest.mark.slow
def test_a_pilot_that_never_moves_is_followed_by_other_coordinates(records):
    ranges = {"intermediate": (0.175, 0.55), "intermediate_year": 2009}
    assert dl.cmsy_plus(records["Scom_aus_NewZealand"], **ranges, method="nuts", seed=1).converged
