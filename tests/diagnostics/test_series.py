import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayesbdm import InputError
from bayesbdm.diagnostics.series import (
    adjusted_mase,
    mase,
    mohns_rho,
    ppmr,
    ppvr,
    rmse,
    runs_test,
    sdnr,
)
from bayesbdm.priors import InverseGamma, Normal

CASES = ["alb_schaefer", "alb_fox", "alb_pella", "swos", "bet"]


@pytest.fixture
def jabba(shared):
    def read(name):
        path = shared / "reference/jabba" / name
        return pd.read_csv(path) if path.suffix == ".csv" else json.loads(path.read_text())

    return read


@pytest.mark.parametrize("case", CASES)
def test_runs_tests_match_jabba(jabba, case):
    by_index = jabba(f"{case}_residuals.csv").groupby("name")["residual"]
    for expected in jabba(f"{case}.json")["runs_test"]:
        residuals = by_index.get_group(expected["Index"])
        result = runs_test(residuals)
        assert round(result.p_value, 3) == expected["runs.p"]
        assert result.passed is (expected["test"] == "Passed")
        limits = expected["sigma3.lo"], expected["sigma3.hi"]
        assert (result.lower, result.upper) == pytest.approx(limits)
        two_sided = runs_test(residuals, two_sided=True)
        assert round(two_sided.p_value, 3) == expected["runs.p.two.sided"]


@pytest.mark.parametrize("case", CASES)
def test_rmse_and_sdnr_match_jabba(jabba, case):
    fit, table = jabba(f"{case}.json"), jabba(f"{case}_residuals.csv")
    inputs = jabba(f"{case}_input.csv").set_index("year")
    names = [test["Index"] for test in fit["runs_test"]]
    extra = [value["q50"] for key, value in fit["posterior"].items() if key.startswith("tau2")]
    sd = [
        math.sqrt(inputs.loc[row.year, f"fixed_sd_{row.name}"] ** 2 + extra[names.index(row.name)])
        for row in table.itertuples()
    ]
    expected = fit["fit_stats"]
    assert round(rmse(table["residual"], parameters=expected["p"]), 1) == expected["RMSE"]
    assert round(sdnr(table["residual"], sd), 2) == expected["SDNR"]


@pytest.mark.parametrize("quantity", ["B", "F", "BBmsy", "FFmsy"])
@pytest.mark.parametrize(("key", "ahead"), [("mohn_rho", 0), ("forecast_rho", 1)])
def test_mohns_rho_matches_jabba(jabba, quantity, key, ahead):
    values = jabba("alb_schaefer_peel_trajectories.csv").set_index(["peel", "year"])[quantity]
    years = {peel: 1989 - peel + ahead for peel in range(1, 6)}
    rho = mohns_rho(
        [values[peel, year] for peel, year in years.items()],
        [values[0, year] for year in years.values()],
    )
    assert rho == pytest.approx(jabba("alb_schaefer_retro_hindcast.json")[key][-1][quantity])


def test_mase_matches_jabba(jabba):
    table = jabba("alb_schaefer_peel_index.csv").set_index(["retro.peels", "year"])
    hidden = table.loc[[(peel, 1990 - peel) for peel in range(1, 6)]]
    previous = table.loc[[(0, 1989 - peel) for peel in range(1, 6)], "obs"]
    expected = jabba("alb_schaefer_retro_hindcast.json")["mase"][0]
    series = hidden["obs"], hidden["hat"], previous
    assert mase(*series) == pytest.approx(expected["MASE"])
    assert adjusted_mase(*series) == pytest.approx(expected["MASE.adj"])


def test_worked_examples():
    assert mohns_rho([130, 50, 94], [100, 50, 100]) == pytest.approx(0.08)
    assert rmse([0.1, -0.7]) == pytest.approx(50)
    assert sdnr([0.3, -0.4], 0.1) == pytest.approx(5)
    assert mase([4], [2], [1]) == pytest.approx(0.5)
    # Five of each sign: 6 runs are expected, with variance 20/9, so 2 runs give z = -2.683.
    assert runs_test([1] * 5 + [-1] * 5).p_value == pytest.approx(0.003645, abs=1e-6)


def test_prior_and_posterior_ratios():
    posterior = [[3, 4, 5]]
    for prior in ([1, 2, 3], Normal(2, 1)):
        assert (ppmr(posterior, prior), ppvr(posterior, prior)) == pytest.approx((2, 0.25))
    for prior in (Normal(0, 1), InverseGamma(0.001, 0.001)):
        assert math.isnan(ppmr(posterior, prior)) and math.isnan(ppvr(posterior, prior))


def test_degenerate_series():
    short = runs_test([0.1, 0, -0.2, 0.3])
    assert math.isnan(short.p_value) and short.passed is None and short.runs == 3
    assert runs_test([0.1] * 6) == (1 / 32, False, 1, 0, 0)
    assert mase([2, 2], [1, 3], [2, 2]) == math.inf
    assert math.isnan(sdnr([0.1]))


@given(st.lists(st.integers(-50, 50), min_size=8, max_size=40))
def test_the_runs_test_ignores_sign_direction_and_scale(values):
    residuals = np.array(values, dtype=float)
    result, mirrored = runs_test(residuals), runs_test(-2 * residuals[::-1])
    assert mirrored.p_value == pytest.approx(result.p_value, nan_ok=True)
    assert mirrored.upper == pytest.approx(2 * result.upper)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: runs_test([0.1, math.nan]), "nan at position 1"),
        (lambda: rmse([]), "one series"),
        (lambda: rmse(["a"]), "numbers"),
        (lambda: rmse([0.1, 0.2], parameters=2), "fewer than the residuals"),
        (lambda: sdnr([0.1, 0.2], 0), "sd must be above zero"),
        (lambda: mase([1], [-0.2], [1]), "not logged"),
        (lambda: mase([1], [1], [2], floor=-1), "zero or more"),
        (lambda: mohns_rho([1, 2], [1]), "same length"),
        (lambda: mohns_rho([1], [0]), "undefined"),
        (lambda: ppmr(1, [1, 2]), "Give its draws"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
