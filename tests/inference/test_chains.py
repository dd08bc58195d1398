"""The sampler alone, on densities whose distributions are known."""

import numba
import numpy as np
import pymc as pm
import pytest
from arviz_stats.base import array_stats
from scipy import stats

from bayesbdm.inference.graph import Compiled
from bayesbdm.results.statistics import mixing
from bayesbdm.sampler.chains import Chains
from bayesbdm.sampler.kernel.jit import DENSITY


@numba.cfunc(DENSITY)
def correlated(size, x, slopes, _):
    """Two normals with SDs 1 and 100, and a correlation of 0.9."""
    a, b = x[0], x[1] / 100
    slopes[0], slopes[1] = (0.9 * b - a) / 0.19, (0.9 * a - b) / 19
    return -(a * a - 1.8 * a * b + b * b) / 0.38


@numba.cfunc(DENSITY)
def funnel(size, x, slopes, _):
    """The first is normal with SD 3, and is the log variance of the others (Neal 2003)."""
    total, slopes[0] = -(x[0] ** 2) / 18, -x[0] / 9
    for i in range(1, size):
        slopes[i] = -x[i] * np.exp(-x[0])
        total += (x[i] * slopes[i] - x[0]) / 2
        slopes[0] -= (x[i] * slopes[i] + 1) / 2
    return total


@numba.cfunc(DENSITY)
def cliff(size, x, slopes, _):
    """A standard normal above zero, and one a hundred times narrower below."""
    slopes[0] = -x[0] * (1e4 if x[0] < 0 else 1)
    return x[0] * slopes[0] / 2


@numba.cfunc(DENSITY)
def wall(size, x, slopes, _):
    slopes[0] = -x[0]
    return -(x[0] ** 2) / 2 if x[0] > 0 else np.nan


@numba.cfunc(DENSITY)
def crevice(size, x, slopes, _):
    """A standard normal, and far from it a narrow pit that holds no mass."""
    far = x[0] > 50
    slopes[0] = -1e8 * (x[0] - 100) if far else -x[0]
    return -100 - 5e7 * (x[0] - 100) ** 2 if far else -(x[0] ** 2) / 2


@numba.cfunc(DENSITY)
def two_modes(size, x, slopes, _):
    """Four fifths are a standard normal. The rest has an SD of 0.3, at 12 in each coordinate."""
    wide, narrow = np.log(0.8), np.log(0.2) - size * np.log(0.3)
    for i in range(size):
        wide -= x[i] ** 2 / 2
        narrow -= ((x[i] - 12) / 0.3) ** 2 / 2
    total = np.logaddexp(wide, narrow)
    for i in range(size):
        slopes[i] = -np.exp(wide - total) * x[i] - np.exp(narrow - total) * (x[i] - 12) / 0.09
    return total


def warmed(density, size, start=None, **settings):
    start = start or (lambda random: random.uniform(0, 1, size))
    chains = Chains(density, np.zeros(1), start, **{"chains": 4, "seed": 1, "cores": 1} | settings)
    chains.warm_up(300, 0.8)
    return chains


def assert_uniform(probabilities):
    for level in (0.02, 0.2, 0.5, 0.8, 0.98):
        below = (probabilities < level).astype(float)
        effective = array_stats.ess(below, method="mean")
        assert effective > 300
        error = np.sqrt(level * (1 - level) / effective)
        assert below.mean() == pytest.approx(level, abs=4 * error)


def test_correlated_normals_of_unlike_scales():
    chains = warmed(correlated, 2)
    points, statistics = chains.draw(10_000)
    a, b = points[..., 0], points[..., 1] / 100
    assert_uniform(stats.norm.cdf(b))
    assert_uniform(stats.chi2(2).cdf(b**2 + (a - 0.9 * b) ** 2 / 0.19))
    assert chains.scale[1] / chains.scale[0] == pytest.approx(100, rel=0.3)
    assert statistics["acceptance_rate"].mean() == pytest.approx(0.8, abs=0.07)


def test_the_neck_of_a_funnel_is_reached_only_by_splitting_steps():
    points, statistics = warmed(funnel, 4).draw(20_000)
    assert_uniform(stats.norm(0, 3).cdf(points[..., 0]))
    assert_uniform(stats.norm.cdf(points[..., 1] * np.exp(-points[..., 0] / 2)))
    assert statistics["diverging"].mean() < 0.001
    assert warmed(funnel, 4, max_parts=1).draw(2000)[1]["diverging"].mean() > 0.01


def test_a_cliff_gets_its_share_and_no_divergence():
    points, statistics = warmed(cliff, 1).draw(20_000)
    x = points[..., 0]
    below = stats.norm.cdf(100 * np.minimum(x, 0)) / 100
    assert_uniform((below + stats.norm.cdf(np.maximum(x, 0)) - 0.5) / 0.505)
    assert not statistics["diverging"].any()


def test_a_wall_is_never_crossed_and_is_reported():
    points, statistics = warmed(wall, 1).draw(5000)
    assert points.min() > 0 and statistics["diverging"].mean() > 0.1
    assert_uniform(stats.halfnorm.cdf(points[..., 0]))


def test_a_chain_that_starts_in_a_crevice_starts_again():
    starts = iter([100.0, *np.linspace(-1, 1, 20)])
    points = warmed(crevice, 1, lambda _: [next(starts)]).draw(2000)[0]
    assert_uniform(stats.norm.cdf(points[..., 0]))


def test_jumps_give_each_mode_its_share_wherever_the_chains_began():
    starts = iter([0.0, 12.0, 12.0, 12.0])
    chains = warmed(two_modes, 5, lambda _: np.full(5, next(starts)))
    apart = chains.draw(500)[0]
    assert (apart[..., 0] > 6).mean() == 0.75
    chains.jump_among(apart)
    x = chains.draw(4000)[0][..., 0]
    assert_uniform(0.8 * stats.norm.cdf(x) + 0.2 * stats.norm(12, 0.3).cdf(x))


def test_jumps_keep_a_posterior_that_no_normals_fit():
    chains = warmed(funnel, 4)
    chains.jump_among(chains.draw(500)[0])
    points = chains.draw(10_000)[0]
    assert len(chains.regions.means) > 4
    assert_uniform(stats.norm(0, 3).cdf(points[..., 0]))
    assert_uniform(stats.norm.cdf(points[..., 1] * np.exp(-points[..., 0] / 2)))


@pytest.mark.parametrize("points", [np.zeros((4, 100, 2)), np.arange(16.0).reshape(4, 2, 2) ** 2])
def test_points_that_tell_nothing_of_the_regions_give_no_jumps(points):
    chains = warmed(correlated, 2)
    chains.jump_among(points)
    np.testing.assert_array_equal(chains.draw(20)[0], warmed(correlated, 2).draw(20)[0])


def test_chains_that_are_carried_on_give_the_draws_of_one_longer_run():
    whole, parts = warmed(correlated, 2, cores=2), warmed(correlated, 2)
    joined = np.hstack([parts.draw(30)[0], parts.draw(70)[0]])
    np.testing.assert_array_equal(joined, whole.draw(100)[0])


@pytest.mark.slow
def test_a_pymc_model_is_sampled_whatever_the_scales_of_its_variables():
    with pm.Model() as model:
        pm.Normal("large", 5e6, 1e5)
        pm.Normal("small", 0, 1e-6)
        pm.Normal("seen", pm.Normal("pinned", 0, 1), 1e-4, observed=0.7)
        pm.LogNormal("rate", -12, 0.5)
    compiled = Compiled(model)
    chains = compiled.chains(chains=4, seed=1, cores=1)
    chains.warm_up(200, 0.8)
    draws = compiled.read(chains.draw(1000)[0])
    draws["rate"] = np.log(draws["rate"])
    truth = {"large": (5e6, 1e5), "small": (0, 1e-6), "pinned": (0.7, 1e-4), "rate": (-12, 0.5)}
    for name, (mean, sd) in truth.items():
        scores = (draws[name] - mean) / sd
        size = mixing({name: scores})[["ess_bulk", "ess_tail"]].min().min()
        assert size > 1000
        assert (scores.mean(), scores.std()) == pytest.approx((0, 1), abs=4 / np.sqrt(size)), name
