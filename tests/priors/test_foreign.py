"""Distributions of other libraries as priors."""

import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from small_models import small_model

import bayesbdm as bdm
from bayesbdm import priors
from bayesbdm.compat import quiet_import

pm = quiet_import("pymc")
# The last PreliZ for Python 3.11 cannot be imported beside a current matplotlib.
PRELIZ = [(lambda: quiet_import("preliz").Gamma(9, 30), priors.Gamma(9, 30))]
pytestmark = pytest.mark.filterwarnings("ignore:PyTensor could not link")
LEVELS = np.array([0.005, 0.1, 0.5, 0.9, 0.995])


@pytest.mark.parametrize(
    ("make", "ours"),
    [
        (lambda: pm.Gamma.dist(9, 30), priors.Gamma(9, 30)),
        (lambda: pm.LogNormal.dist(-1, 0.3), priors.LogNormal(meanlog=-1, sdlog=0.3)),
        (lambda: pm.Normal.dist(0, 0.5), priors.Normal(0, 0.5)),
        (lambda: pm.Normal.dist(3000, 50), priors.Normal(3000, 50)),
        (lambda: pm.Uniform.dist(0.25, 0.5), priors.Uniform(0.25, 0.5)),
        (lambda: pm.Beta.dist(8, 2), priors.Beta(8, 2)),
        (lambda: pm.HalfNormal.dist(0.25), priors.HalfNormal(0.25)),
        (lambda: pm.InverseGamma.dist(4, 0.5), priors.InverseGamma(4, 0.5)),
        (lambda: pm.TruncatedNormal.dist(1, 2, lower=0.5), priors.Normal(1, 2).truncated(0.5)),
        *PRELIZ * (sys.version_info >= (3, 12)),
        (lambda: stats.lognorm(0.3, scale=np.e), priors.LogNormal(meanlog=1, sdlog=0.3)),
        (lambda: stats.loguniform(10, 1e4), priors.LogUniform(10, 1e4)),
        (lambda: stats.expon(scale=0.1), priors.Exponential(rate=10)),
        (lambda: stats.beta(2, 3, loc=0.25, scale=0.5), priors.Beta(2, 3, lower=0.25, upper=0.75)),
    ],
)
def test_one_of_our_families_becomes_that_prior(make, ours):
    found = priors.from_distribution(make())
    assert type(found) is type(ours) and found.support == ours.support
    np.testing.assert_allclose(found.quantile(LEVELS), ours.quantile(LEVELS), rtol=1e-6)


@given(
    st.floats(1.2, 8), st.floats(-6, 12), st.sampled_from(["weibull_min", "t", "fisk", "triang"])
)
def test_any_other_is_tabulated_and_saved(shape, log_scale, family):
    theirs = getattr(stats, family)(
        shape / 10 if family == "triang" else shape, scale=np.exp(log_scale)
    )
    ours, x = priors.from_distribution(theirs), theirs.ppf(LEVELS)
    np.testing.assert_allclose(ours.logpdf(x), theirs.logpdf(x), atol=3e-3)
    np.testing.assert_allclose(ours.cdf(x), LEVELS, atol=1e-3)
    assert priors.from_dict(priors.to_dict(ours)) == ours


def test_a_heavy_tail_from_pymc_keeps_its_support():
    ours = small_model(sigma_process=pm.HalfCauchy.dist(0.1)).sigma_process
    assert ours.support == (0, np.inf)
    np.testing.assert_allclose(
        ours.quantile(LEVELS), stats.halfcauchy(0, 0.1).ppf(LEVELS), rtol=0.01
    )


def test_what_is_no_prior_for_one_number_is_refused():
    with pm.Model():
        centre = pm.Normal("centre")
    for bad in (
        pm.Poisson.dist(3),
        pm.Normal.dist([1, 2]),
        pm.LogNormal.dist(centre, 1),
        stats.gamma,
    ):
        with pytest.raises(bdm.InputError, match="For r"):
            small_model(r=bad)
