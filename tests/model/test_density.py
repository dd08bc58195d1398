"""The compiled density against plain, separately written ones, and its gradient."""

import numpy as np
import pytest
from plain_density import PlainDensity
from small_models import OPTIONS, cubic, small_model

from bayesbdm.priors import LogUniform
from bayesbdm.sampler.nodes import node_parameters
from bayesbdm.sampler.tables import Kind
from bayesbdm.sampler.tuning import first_space, tuned_space

STEP = 1e-6


def nudged(point):
    return point + STEP * np.eye(len(point)), point - STEP * np.eye(len(point))


def natural(space, points):
    """The free parameters, states and catch errors: one number for each coordinate."""
    draws, tables = space.read(points), space.tables
    return np.hstack(
        [
            draws.values[:, tables.nodes["coordinate"] >= 0],
            draws.log_depletion[:, tables.steps["coordinate"] >= 0],
            draws.log_catch_error[:, tables.steps["catch_coordinate"][1:] >= 0],
        ]
    )


def log_jacobian(space, point):
    above, below = (natural(space, points) for points in nudged(point))
    return np.linalg.slogdet((above - below) / (2 * STEP))[1]


def plain_log_density(model, space, point):
    draws, free = space.read(point), space.tables.nodes["coordinate"] >= 0
    labels = np.array([parameter.label for parameter in node_parameters(model)])
    free &= labels != ""  # an anchor is one of the states
    named = dict(zip(labels[free], draws.values[0, free], strict=True))
    return PlainDensity(model, cubic)(named, draws.log_depletion[0], draws.log_catch_error[0])


def assert_gradient(space, point):
    above, below = (space.read(points).log_density for points in nudged(point))
    gradient = space.density(point)[1]
    numerical = (above - below) / (2 * STEP)
    np.testing.assert_allclose(gradient, numerical, atol=1e-5 * max(1, abs(gradient).max()))


@pytest.mark.parametrize("case", OPTIONS)
@pytest.mark.parametrize("kind", ["tuned", Kind.LINEAR, Kind.ANCHORED, Kind.FROM_CRASH])
def test_each_option_has_the_plain_density_and_its_gradient(case, kind):
    model = small_model(case)
    space = tuned_space(model, cores=1) if kind == "tuned" else first_space(model, kind)
    points = np.random.default_rng(1).normal(size=(4, space.size))
    gaps = [
        space.density(point)[0]
        - log_jacobian(space, point)
        - plain_log_density(model, space, point)
        for point in points
    ]
    assert np.ptp(gaps) < 1e-4
    assert np.ptp(space.read(points).log_density) > 0.1
    for point in points:
        assert_gradient(space, point)


@pytest.mark.parametrize("lowest", [200, 900, 1500])
def test_measured_from_the_crash_k_reaches_down_to_that_or_to_its_bound(lowest):
    model = small_model(K=LogUniform(lowest, 1e5))
    space = first_space(model, Kind.FROM_CRASH)
    points = np.random.default_rng(1).normal(size=(20, space.size))
    k_node = space.tables.settings["k_node"][0]
    points[:, space.tables.nodes["coordinate"][k_node]] = -12
    draws = space.read(points)
    at_bound = np.isclose(draws.values[:, k_node], lowest, rtol=1e-4)
    assert np.all(at_bound | (draws.log_depletion.min(axis=1) < -4))
    assert at_bound.any() == (lowest > 200) and np.isfinite(draws.log_density).all()
    points[:, space.tables.nodes["coordinate"][k_node]] = 0
    for point in points:
        assert_gradient(space, point)


def test_the_crash_is_found_where_reduced_recruitment_makes_a_step():
    model = small_model("reduced recruitment", r=LogUniform(0.7, 1.1), K=LogUniform(10, 1e5))
    space = first_space(model, Kind.FROM_CRASH)
    points = np.random.default_rng(1).normal(size=(50_000, space.size))
    k_node = space.tables.settings["k_node"][0]
    here, beside = (space.read(points + nudge).values[:, k_node] for nudge in (0, 1e-7))
    np.testing.assert_allclose(here, beside, rtol=1e-4)


def test_density_and_gradient_hold_where_the_catch_exceeds_the_stock():
    model = small_model("no process")
    space = first_space(model)
    crashed = np.zeros(space.size)
    while space.read(crashed).log_depletion.min() > -4:
        crashed[1] -= 0.25  # K's coordinate
    gaps = [
        space.density(point)[0]
        - log_jacobian(space, point)
        - plain_log_density(model, space, point)
        for point in (np.zeros(space.size), crashed)
    ]
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-3)
    assert_gradient(space, crashed)


def test_a_hard_edged_status_prior_is_exact_inside_and_falls_smoothly_outside():
    from bayesbdm import StatusPrior, priors

    without = small_model("fixed process")
    space = first_space(
        without.replace(status=[StatusPrior("depletion", 2015, priors.Uniform(0.4, 0.5))])
    )
    points = np.random.default_rng(2).normal(size=(30, space.size)) * 2
    final = space.read(points).log_depletion[:, -2]
    excess = final - np.clip(final, np.log(0.4), np.log(0.5))
    assert (excess > 0).any() and (excess < 0).any() and (excess == 0).any()
    gaps = [
        space.density(point)[0]
        - log_jacobian(space, point)
        - plain_log_density(without, space, point)
        for point in points
    ]
    added = gaps - np.median(np.array(gaps)[excess == 0])
    np.testing.assert_allclose(added, -0.5 * (excess / 0.02) ** 2, atol=0.01, rtol=0.02)
    assert_gradient(space, points[abs(excess).argmax()])
