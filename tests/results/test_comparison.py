import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from management.known import known, stock
from matplotlib.path import Path

import bayesbdm as bdm
from bayesbdm.results.standing import Standing, regions
from bayesbdm.results.wording import percent, percent_of

QUADRANTS = ["green", "yellow", "orange", "red"]
OLD = known(np.linspace(0.2, 0.4, 21), data=stock().select(until=2020))
NEW = known(np.linspace(0.6, 0.8, 21))


def test_runs_keep_their_own_years_and_numbers():
    runs = bdm.compare({2020: OLD, 2022: NEW})
    table = runs.summary().set_index(["run", "quantity"])
    # Schaefer with r 0.4 and K 1000: Bmsy is 500 and Hmsy 0.2. The last catches are 80 and 150.
    assert table.loc["2020", "median"][["b_over_bmsy", "h_over_hmsy"]].tolist() == pytest.approx(
        [0.6, 80 / 300 / 0.2]
    )
    assert table.loc[("2022", "h_over_hmsy"), "median"] == pytest.approx(150 / 700 / 0.2)
    assert table.groupby("run")["time"].first().tolist() == ["2020", "2022"]
    assert runs.kobe(year=runs.common_year).loc["2022", "green"] == 1
    assert runs.trajectory().groupby("run")["time"].max().tolist() == [2020, 2022]
    assert runs.table().loc["b_over_bmsy", "2022"] == "1.40 (1.22\N{EN DASH}1.58)"
    with pytest.raises(bdm.InputError, match="In the run '2020'"):
        runs.status(year=2022)


@pytest.mark.parametrize(
    ("runs", "message"),
    [({}, "Give some runs"), ({"a": 3}, "'a' is a int"), ({1: NEW, "1": NEW}, "named alike")],
)
def test_bad_runs_are_named(runs, message):
    with pytest.raises(bdm.InputError, match=message):
        bdm.compare(runs)


def test_a_comparison_is_saved_with_its_ensembles(small_fit, tmp_path):
    pooled = bdm.Ensemble({"a": small_fit, "b": small_fit}, [1, 3])
    runs = bdm.compare({"=one": small_fit, "pooled": pooled})
    runs.save(tmp_path / "runs.nc")
    loaded = bdm.load(tmp_path / "runs.nc")
    pd.testing.assert_frame_equal(loaded.summary(), runs.summary())
    assert loaded.fits["pooled"].weights.to_dict() == {"a": 0.25, "b": 0.75}


def test_a_seasonal_verdict_is_of_the_last_whole_year():
    fit = known(0.4, data=stock((20, 40, 35, 5) * 3 + (20,), per_year=4, short=3))
    standing = Standing(fit)
    assert (standing.label, standing.kobe()["red"]) == ("2021", 1)
    assert standing.point("b_over_bmsy") == pytest.approx((0.8, 100 / 400 / 0.2))


def test_status_may_be_of_the_biomass_after_the_last_catch():
    fit = known(0.6, values={"next_depletion": 0.45})
    standing = Standing(fit, biomass="end")
    assert standing.point("b_over_bmsy") == pytest.approx((0.9, 150 / 600 / 0.2))
    assert standing.biomass_label == "2023"
    assert standing.track("depletion")["depletion"].tolist()[-2:] == pytest.approx([0.6, 0.45])


@given(counts=st.lists(st.integers(0, 400), min_size=4, max_size=4).filter(any))
def test_quadrants_add_to_100(counts):
    shares = pd.Series(counts, QUADRANTS) / sum(counts)
    written = {name: percent_of(shares, name) for name in QUADRANTS}
    whole = pd.Series(
        {k: int({"<1%": "0", ">99%": "100"}.get(v, v[:-1])) for k, v in written.items()}
    )
    assert whole.sum() == 100
    assert (whole - 100 * shares).abs().max() < 1
    assert all((text == "0%") == (shares[name] == 0) for name, text in written.items())


def test_green_and_red_keep_their_nearest_percentage():
    shares = pd.Series([0.4345, 0.3015, 0.0, 0.264], QUADRANTS)
    assert [percent_of(shares, name) for name in QUADRANTS] == ["43%", "31%", "0%", "26%"]
    assert percent_of(shares, ["yellow", "red"]) == "57%"
    assert [percent(share) for share in (0.001, 0.999, 1)] == ["<1%", ">99%", "100%"]


@pytest.mark.parametrize("modes", [1, 2])
def test_regions_hold_their_share_with_a_piece_for_each_mode(modes):
    rng = np.random.default_rng(1)
    x = np.exp(0.1 * rng.standard_t(4, 2000) + 1.5 * rng.integers(modes, size=2000))
    y = np.exp(0.15 * rng.standard_t(4, 2000))
    for prob, outlines in regions(x, y, [0.5, 0.8, 0.95]).groupby("prob"):
        pieces = [Path(piece[["x", "y"]]) for _, piece in outlines.groupby("piece")]
        inside = sum(piece.contains_points(np.column_stack([x, y])) for piece in pieces)
        assert inside.mean() == pytest.approx(prob, abs=0.015)
        assert len(pieces) == modes
