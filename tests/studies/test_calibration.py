import numpy as np
import pytest
from small_models import OPTIONS, small_model

import bayesbdm as bdm
from bayesbdm import priors
from bayesbdm.studies.calibration import _simulate

K = priors.LogUniform(600, 20_000)


@pytest.mark.slow
@pytest.mark.parametrize(("case", "replicates"), [("defaults", 80), ("quarterly", 200)])
def test_nuts_is_calibrated(case, replicates):
    calibration = bdm.calibrate(small_model(case, K=K), replicates, seed=1)
    assert calibration.runs["converged"].all()
    assert calibration.summary()["passed"].all(), calibration


@pytest.mark.filterwarnings("ignore::bayesbdm.ConvergenceWarning")
def test_the_approximation_is_calibrated_and_a_wrong_model_is_not():
    model = small_model(K=K)
    right = bdm.calibrate(model, 100, seed=1, method="laplace", draws=300)
    assert right.summary()["passed"].all(), right
    assert right.ranks.shape == (100, 7) and right.ranks.stack().between(0, 99).all()
    noisier = model.replace(sigma_obs=0.5)
    wrong = bdm.calibrate(model, 50, seed=1, truth=noisier, method="laplace", draws=300)
    assert not wrong.summary().loc["sigma_process", "passed"]


def test_a_rerun_resumes(tmp_path):
    options = {"seed": 1, "method": "laplace", "folder": tmp_path}
    first = bdm.calibrate(small_model("fixed process"), 10, **options)
    again = bdm.calibrate(small_model("fixed process"), 12, **options)
    assert again.ranks[:10].equals(first.ranks) and "sigma_process" not in again.ranks
    assert (again.runs["seconds"] > 0).sum() == 2


@pytest.mark.filterwarnings("ignore::bayesbdm.ConvergenceWarning")
def test_simulated_truths_follow_a_status_prior():
    belief = bdm.StatusPrior("depletion", 2015, priors.LogNormal(median=0.5, sdlog=0.1))
    plain, options = small_model(K=K), {"seed": 1, "method": "laplace", "draws": 300}
    model = plain.replace(status=[belief])
    assert bdm.calibrate(model, 30, **options).summary()["passed"].all()
    assert not bdm.calibrate(model, 30, truth=plain, **options).summary()["passed"].all()


@pytest.mark.parametrize("case", [case for case in OPTIONS if case != "a year's rate"])
def test_every_option_gives_data_that_its_model_takes(case):
    model = small_model(case)
    data, true = _simulate(model, np.random.default_rng(1))
    simulated = model.replace(K=model.K, **data).stock
    assert np.array_equal(np.isnan(simulated.index_values), np.isnan(model.stock.index_values))
    assert np.isfinite(list(true.values())).all()


def test_a_model_that_cannot_be_simulated_is_refused():
    with pytest.raises(bdm.InputError, match="only for yearly data"):
        bdm.calibrate(small_model("a year's rate"))
