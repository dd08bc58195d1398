"""Agreement with long runs of bdm and JABBA, within Monte Carlo error."""

import pytest
from reference_cases import BDM_CASES, JABBA_CASES, bdm_case, compare, jabba_case

import bayesbdm as bdm

MAX_Z = 4  # among some 300 comparisons, chance alone passes this about once in 50 runs


@pytest.mark.parametrize("case", [case for case in BDM_CASES if case != "skipjack"])
def test_bdm(shared, case):
    model, reference = bdm_case(shared, case)
    fit = bdm.fit(model, seed=1)
    table = compare(fit, reference)
    assert fit.converged and table["z"].abs().max() < MAX_Z, table
    if case.startswith("albio"):
        assert 0.001 < fit.summary().loc["sigma_process", "lower"] < 0.004


@pytest.mark.parametrize("case", JABBA_CASES)
def test_jabba(shared, case):
    model, reference = jabba_case(shared, case)
    fit = bdm.fit(model, seed=1)
    table = compare(fit, reference)
    assert fit.converged and table["z"].abs().max() < MAX_Z, table


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(s, marks=pytest.mark.slow) for s in (2, 3, 4, 5))]
)
def test_skipjack(shared, seed):
    model, reference = bdm_case(shared, "skipjack")
    fit = bdm.fit(model, seed=seed)
    checks, table = bdm.check(fit), compare(fit, reference)
    assert checks.passed and checks.table.loc["divergences", "value"] == 0
    assert checks.table.loc["k_upper_bound", "verdict"] == "caution"
    assert table["z"].abs().max() < MAX_Z, table


def test_the_comparison_tells_a_different_model_apart(shared):
    model, _ = bdm_case(shared, "albio_phi040")
    _, reference = bdm_case(shared, "albio_phi050")
    assert compare(bdm.fit(model, seed=1), reference)["z"].abs().max() > MAX_Z
