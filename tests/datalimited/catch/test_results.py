"""What the results share: their tables, their files, and batches of them."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesbdm as bdm
from bayesbdm import datalimited as dl

POMFRET = bdm.datasets.load("pomfret")
BELIEF = bdm.StatusPrior("depletion", 2008, bdm.priors.Beta(4, 6))
METHODS = {
    "cmsy": partial(dl.cmsy, resilience="medium", end=(0.1, 0.4)),
    "amsy": partial(dl.amsy, resilience="medium", depletion="about half", year=2003),
    "sra": partial(dl.sra, r="medium", status=[BELIEF], production=bdm.Fox(), draws=400),
}


@pytest.fixture(scope="module", params=METHODS)
def result(request):
    return METHODS[request.param](POMFRET, seed=1)


def test_tables_are_laid_out_as_a_fits_are(result, small_fit):
    for name in ("status", "reference_points"):
        ours, theirs = getattr(result, name)(), getattr(small_fit, name)()
        assert (list(ours.index), list(ours)) == (list(theirs.index), list(theirs))
    limits = ["median", "lower", "upper"]
    points = result.reference_points(0.8)[limits]
    pd.testing.assert_frame_equal(points, result.summary(0.8).loc[points.index, limits])
    status = result.status(year=2010, prob=0.5)
    expected = result.trajectory("h_over_hmsy", prob=0.5).loc[2010]
    assert status.loc["h_over_hmsy", limits].tolist() == expected.tolist()
    assert result.status("2010", prob=0.5).equals(status)
    assert result.status()["time"].iloc[0] == ("2014" if result.method == "AMSY" else "2015")
    assert not result.kobe(2005).equals(result.kobe())
    with pytest.raises(bdm.InputError, match="at least 2003"):
        result.status(1990)


def test_a_saved_result_opens_whole(result, tmp_path):
    result.save(tmp_path / "result.nc")
    loaded = bdm.load(tmp_path / "result.nc")
    assert type(loaded) is type(result) and repr(loaded) == repr(result)
    assert loaded.trajectories().equals(result.trajectories())
    assert loaded.retrospective(1).mohns_rho().equals(result.retrospective(1).mohns_rho())


def test_the_classical_results_are_saved_too(tmp_path):
    squares = dl.least_squares(POMFRET, initial_depletion=0.2, bootstrap=5, seed=1)
    for result in (squares, dl.richards(POMFRET, k=0.5, b=3)):
        result.save(tmp_path / "result.nc")
        assert bdm.load(tmp_path / "result.nc").summary().equals(result.summary())


def test_results_that_version_0_2_saved_still_open():
    made_now = {
        "least-squares": dl.least_squares(POMFRET, initial_depletion=0.2, bootstrap=5, seed=1),
        "richards": dl.richards(POMFRET, k=0.5, b=3),
    }
    for name, result in made_now.items():
        loaded = bdm.load(Path(__file__).with_name("saved") / f"{name}-0.2.nc")
        pd.testing.assert_frame_equal(loaded.summary(), result.summary(), rtol=1e-4)
        pd.testing.assert_frame_equal(loaded.trajectories(), result.trajectories(), rtol=1e-4)


@pytest.mark.filterwarnings("ignore::bayesbdm.InputWarning")
def test_a_batch_resumes_with_its_seed_and_notices_a_change(tmp_path):
    stocks = {"a": POMFRET, "b": POMFRET.select(until=2013), "short": POMFRET.select(until=2005)}
    assess = partial(dl.assess_each, dl.cmsy, resilience="medium", folder=tmp_path)
    part = assess({"a": POMFRET})
    (saved,) = tmp_path.glob("*.nc")
    written = saved.stat().st_mtime_ns
    with ThreadPoolExecutor(2) as executor:
        whole = assess(stocks, executor=executor)
    assert saved.stat().st_mtime_ns == written
    seed = part.results["a"].seed
    plain = dl.assess_each(method=dl.cmsy, stocks=stocks, resilience="medium", seed=seed)
    assert whole.status().equals(plain.status()) and whole.problems().equals(plain.problems())
    assert assess(stocks, end=(0.2, 0.7)).results["a"].priors.end == (0.2, 0.7)
    with pytest.raises(bdm.InputError, match="own methods"):
        dl.assess_each(lambda stock: stock, stocks, folder=tmp_path)

    row, fit = whole.status().loc["b"], whole.results["b"]
    assert (row["year"], row["red"]) == (2013, fit.kobe()["red"])
    assert row["msy_upper"] == fit.summary().loc["msy", "upper"]
    assert whole.status().loc["short", "outcome"] == "failed"
    ax = bdm.plot.batch_kobe(whole)
    assert "1 more failed" in ax.get_title("left")
    assert any(np.isclose(line.get_xdata(), row["b_over_bmsy"]).any() for line in ax.lines)
