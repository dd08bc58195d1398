"""Studies that start from a fit, that are saved, and that bridge two assessments."""

import pandas as pd
import pytest
from studies.study_cases import QUICK, sabotage, simulated_frame, simulated_model

import bayesbdm as bdm
from bayesbdm.studies.bridging import steps


@pytest.fixture(scope="module")
def fit():
    return bdm.fit(simulated_model(simulated_frame(years=14).drop(columns="d")), **QUICK)


@pytest.fixture(scope="module")
def studies(fit):
    retro = bdm.retrospective(fit, 1, **QUICK)
    return retro, retro.hindcast(), bdm.jackknife(fit, **QUICK)


def test_a_study_of_a_fit_has_that_fit_as_its_base(fit, studies):
    assert studies[0].full is studies[2].fits["all indices"] is fit
    assert bdm.grid(fit, phi=[0.4], **QUICK).sel(phi=0.4) is fit


def test_every_study_is_saved_whole(studies, tmp_path):
    for study in studies:
        study.save(tmp_path / "study.nc")
        loaded = bdm.load(tmp_path / "study.nc")
        assert (type(loaded), loaded.model, loaded.seed) == (type(study), study.model, study.seed)
        assert list(loaded.fits) == list(study.fits)
        pd.testing.assert_frame_equal(loaded.summary(), study.summary())
        pd.testing.assert_frame_equal(loaded.runs, study.runs)


@pytest.mark.slow
def test_a_calibration_is_saved_whole(fit, tmp_path):
    study = bdm.calibrate(fit.model, replicates=10, **QUICK)
    study.save(tmp_path / "study.nc")
    loaded = bdm.load(tmp_path / "study.nc")
    assert repr(loaded) == repr(study)
    pd.testing.assert_frame_equal(loaded.ranks, study.ranks)


def test_a_bridge_makes_one_change_at_a_time():
    frame = simulated_frame()
    before = frame[["year", "catch", "a", "b"]].iloc[:-2].assign(catch=lambda f: 0.9 * f["catch"])
    old = simulated_model(before, sigma_obs={"a": 0.1, "b": 0.2})
    now = frame[["year", "catch", "a", "d"]].assign(a=lambda f: 1.1 * f["a"])
    new = simulated_model(now, sigma_obs={"a": 0.1, "d": 0.3}, production=bdm.Fox())
    models = {name: variant.model for name, variant in steps(old, new).items()}
    assert list(models) == [
        *("+ without b", "+ revised catches", "+ revised indices", "+ data to 2013"),
        *("+ new production", "+ with d"),
    ]
    revised = models["+ revised catches"].stock.to_frame()
    assert revised["catch"].tolist() == frame["catch"].iloc[:-2].tolist()
    assert revised["a"].tolist() == before["a"].tolist()
    assert models["+ data to 2013"].production == old.production
    assert models["+ with d"] == new


def test_a_bridge_keeps_its_ends_and_names_a_step_that_failed(fit, monkeypatch):
    old = fit.model.replace(stock=fit.stock.select(until=2001), production=bdm.Fox())
    runs = bdm.bridge(old, fit, name="2002", **QUICK)
    assert list(runs.fits) == ["2002", "+ data to 2003", "+ new production"]
    assert runs.fits["+ new production"] is fit
    sabotage(monkeypatch, fail=lambda model: True)
    with pytest.warns(bdm.ConvergenceWarning):
        short = bdm.bridge(runs.fits["2002"], fit, **QUICK)
    assert list(short.fits) == ["previous", "+ data to 2003 + new production"]
    with pytest.raises(bdm.InputError, match="nothing to bridge"):
        bdm.bridge(fit, fit.model)
