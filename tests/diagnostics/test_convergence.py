import numpy as np
import pytest
from small_models import small_model

import bayesbdm as bdm
from bayesbdm import priors
from bayesbdm.results.convergence import sampling_criteria
from bayesbdm.results.statistics import mixing


def verdicts(draws=None, divergences=0, energy=None):
    rng = np.random.default_rng(0)
    draws = rng.normal(size=(4, 1000)) if draws is None else draws
    statistics = {
        "diverging": np.arange(4000).reshape(4, -1) < divergences,
        "energy": rng.normal(size=(4, 1000)) if energy is None else energy,
    }
    criteria = sampling_criteria(mixing({"K": draws, "fixed": np.ones_like(draws)}), statistics)
    assert all(bool(c.remedy) == (c.verdict != "pass") for c in criteria)
    return {c.name: c.verdict for c in criteria if c.verdict != "pass"}


def test_each_criterion_notices_its_fault():
    noise = np.random.default_rng(1).normal(size=(4, 1000))
    assert verdicts() == {}
    assert verdicts(noise + np.array([[0], [0], [0], [0.5]]))["r_hat"] == "fail"
    assert (
        verdicts(np.repeat(noise[:, :50], 20, axis=1)).items()
        >= {"ess_bulk": "fail", "ess_tail": "fail"}.items()
    )
    assert verdicts(noise[:1]) == {"r_hat": "fail"}
    assert verdicts(divergences=4) == {"divergences": "caution"}
    assert verdicts(divergences=5) == {"divergences": "fail"}
    assert verdicts(energy=noise.cumsum(axis=1)) == {"e_bfmi": "fail"}


@pytest.mark.parametrize(
    ("bounds", "cautions"),
    [((200, 1100), ["k_upper_bound"]), ((1600, 1e5), ["k_lower_bound"]), ((200, 1e5), [])],
)
def test_leaning_on_a_bound_of_k_is_a_caution_and_not_a_failure(bounds, cautions):
    model = small_model(K=priors.LogUniform(*bounds), sigma_process=0.03)
    checks = bdm.check(bdm.fit(model, seed=1))
    found = checks.table.filter(like="k_", axis=0).query("verdict == 'caution'")
    assert checks.passed and list(found.index) == cautions
