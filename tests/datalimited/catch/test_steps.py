"""The methods move a stock as the main model does, wherever its floor does not act."""

import numpy as np
import pytest

import bayesbdm as bdm
from bayesbdm.datalimited.catch.abundance import _implied_catch
from bayesbdm.datalimited.catch.paths import deterministic_paths, viable_paths
from bayesbdm.model import dynamics

CATCH, R, K, START = np.array([30.0, 60, 90, 90, 80, 60, 15, 10]), 0.4, 400.0, 0.7


def main_models_path(curve, recruitment_limit=None):
    def growth(x):
        return curve.surplus(x, R, recruitment_limit=recruitment_limit) / x

    path = [START]
    for catch in CATCH:
        path.append(float(dynamics.step(path[-1], growth, catch / K).depletion))
    assert min(path) < 0.25 or recruitment_limit is None
    return np.array(path)


@pytest.mark.parametrize("curve", [bdm.Schaefer(), bdm.Fox(), bdm.PellaTomlinson(), bdm.Hybrid()])
def test_least_squares_and_richards(curve):
    (path,) = deterministic_paths(curve, CATCH, R, K, START)
    np.testing.assert_allclose(path, main_models_path(curve), rtol=1e-9)


def test_cmsy():
    pair, limits = (np.array([R]), np.array([K]), np.array([[START]])), np.tile([0.0, 2.0], (8, 1))
    _, (path,) = viable_paths(CATCH, *pair, limits, 1, (0.0, 0.0), 0.25, np.random.default_rng(1))
    np.testing.assert_allclose(path, main_models_path(bdm.Schaefer(), 0.25)[:-1], atol=1e-5)


def test_amsy():
    abundance = K * main_models_path(bdm.Schaefer(), 0.25)
    np.testing.assert_allclose(_implied_catch(abundance, np.array([R]), np.array([K])), [CATCH])


def test_a_catch_is_taken_in_full_where_the_main_model_has_a_floor():
    (path,) = deterministic_paths(bdm.Schaefer(), np.array([99.0, 5.0]), 0.4, 100.0, 1.0)
    np.testing.assert_allclose(path, [1, 0.01, np.nan])
