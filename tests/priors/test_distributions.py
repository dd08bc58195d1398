import copy
import json
import math
import pickle
import subprocess
import sys
import tomllib

import matplotlib.pyplot as plt
import numpy as np
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from bayesbdm import InputError, priors
from bayesbdm.priors import (
    Beta,
    Exponential,
    Gamma,
    HalfNormal,
    InverseGamma,
    LogNormal,
    LogUniform,
    Normal,
    Uniform,
    Variance,
)

PAIRS = [
    (LogNormal(median=0.4, sdlog=0.3), stats.lognorm(0.3, scale=0.4)),
    (LogNormal(mean=0.57, sdlog=0.2), stats.lognorm(0.2, scale=0.57 * math.exp(-0.02))),
    (LogNormal(meanlog=-1.97, sdlog=0.2), stats.lognorm(0.2, scale=math.exp(-1.97))),
    (LogNormal(median=2e5, cv=1), stats.lognorm(math.log(2) ** 0.5, scale=2e5)),
    (Normal(-1, 2), stats.norm(-1, 2)),
    (Uniform(-1, 3), stats.uniform(-1, 4)),
    (LogUniform(2.7e3, 1.6e8), stats.loguniform(2.7e3, 1.6e8)),
    (Beta(2, 0.7), stats.beta(2, 0.7)),
    (Beta(3, 2, lower=0.2), stats.beta(3, 2, 0.2, 0.8)),
    (Gamma(0.6, 4), stats.gamma(0.6, scale=0.25)),
    (InverseGamma(4, 0.01), stats.invgamma(4, scale=0.01)),
    (Exponential(rate=10), stats.expon(scale=0.1)),
    (HalfNormal(0.3), stats.halfnorm(scale=0.3)),
    (Normal(1, 2).truncated(lower=0), stats.truncnorm(-0.5, np.inf, 1, 2)),
    (Normal(0, 1).truncated(9, 10), stats.truncnorm(9, 10)),
    (Normal(0, 1).truncated(upper=-9), stats.truncnorm(-np.inf, -9)),
    (Exponential(mean=2).truncated(upper=3), stats.truncexpon(1.5, scale=2)),
    (Variance(Gamma(1.5, 0.5)), stats.chi(3)),
    (Variance(Exponential(rate=0.5)), stats.rayleigh()),
    (Variance(InverseGamma(4, 0.01)), stats.gengamma(4, -2, scale=0.1)),
]
EVERY = [prior for prior, _ in PAIRS] + [
    LogNormal.from_interval(0.2, 0.8),
    Beta.from_interval(0.2, 0.6, prob=0.9),
    Beta(2, 3).truncated(0.1, 0.9),
    Gamma(2, 3).truncated(lower=2),
    HalfNormal(1).truncated(lower=1),
    LogNormal(median=1, cv=2).truncated(lower=3),
    LogUniform(1, 100).truncated(lower=20),
    Uniform(0, 1).truncated(lower=0.7),
    Variance(InverseGamma(0.001, 0.001)).truncated(0.01, 1),
    Variance(Normal(0.1, 0.1).truncated(lower=0)).truncated(upper=0.4),
]
PROBABILITIES = np.array([0.001, 0.05, 0.3, 0.5, 0.8, 0.999])


@pytest.mark.parametrize(("prior", "reference"), PAIRS, ids=[repr(pair[0]) for pair in PAIRS])
def test_agrees_with_scipy(prior, reference):
    x = reference.ppf(PROBABILITIES)
    np.testing.assert_allclose(prior.quantile(PROBABILITIES), x, rtol=1e-9)
    np.testing.assert_allclose(prior.cdf(x), PROBABILITIES, rtol=1e-8)
    np.testing.assert_allclose(prior.logpdf(x), reference.logpdf(x), atol=1e-9)
    assert prior.support == pytest.approx(reference.support())
    assert prior.interval(0.9) == pytest.approx(reference.interval(0.9))
    assert prior.median == pytest.approx(reference.median())
    assert prior.mean == pytest.approx(reference.mean())
    assert prior.sd == pytest.approx(reference.std())
    assert stats.kstest(prior.sample(2000, seed=1), reference.cdf).pvalue > 0.001


@pytest.mark.parametrize("prior", EVERY, ids=repr)
class TestEveryPrior:
    def test_terms_give_the_log_density(self, prior):
        t = prior.terms()
        for x in prior.quantile(PROBABILITIES):
            v = x**2 if t.squared else x
            total = t.constant + t.linear * v + t.square * v**2
            if t.log or t.log_squared:
                total += t.log * math.log(v - t.shift) + t.log_squared * math.log(v - t.shift) ** 2
            total += t.inverse / v if t.inverse else 0
            total += t.log_upper * math.log(t.ceiling - v) if t.log_upper else 0
            total += math.log(2 * x) if t.squared else 0
            assert prior.logpdf(x) == pytest.approx(total, abs=1e-9)

    def test_density_integrates_to_the_probability_between_quantiles(self, prior):
        ends = prior.quantile([0.1, 0.7])
        area, _ = integrate.quad(lambda x: math.exp(prior.logpdf(x)), *ends)
        assert area == pytest.approx(0.6)

    def test_has_no_probability_outside_its_support(self, prior):
        lower, upper = prior.support
        assert prior.logpdf([lower - 1, upper + 1]).tolist() == [-math.inf, -math.inf]
        assert prior.cdf([lower - 1, upper + 1]) == pytest.approx([0, 1])
        assert prior.quantile([0, 1]) == pytest.approx(prior.support)

    def test_survives_every_round_trip(self, prior):
        table = priors.to_dict(prior)
        for again in [
            pickle.loads(pickle.dumps(prior)),
            copy.deepcopy(prior),
            eval(repr(prior), dict(vars(priors))),
            priors.from_dict(json.loads(json.dumps(table, allow_nan=False))),
            priors.from_dict(tomllib.loads(tomli_w.dumps(table))),
        ]:
            assert (again, hash(again), repr(again)) == (prior, hash(prior), repr(prior))


def test_priors_are_immutable_values():
    assert len(set(EVERY)) == len(EVERY)
    assert Exponential(rate=4) == Exponential(mean=0.25)
    assert Uniform(1, 2) != LogUniform(1, 2)
    assert Normal(0, 1).truncated(-1, 3).truncated(upper=2) == Normal(0, 1).truncated(-1, 2)
    with pytest.raises(AttributeError, match="immutable"):
        Normal(0, 1).mean = 2


def test_printing_gives_the_median_and_interval():
    expected = "LogNormal.from_interval(0.2, 0.8): median 0.4, 95% interval 0.2 to 0.8"
    assert str(LogNormal.from_interval(0.2, 0.8)) == expected
    assert str(Exponential(mean=1 / 3)).startswith("Exponential(mean=0.333333): median 0.231")


def test_draws_depend_only_on_the_seed():
    draws = [Gamma(2, 1).sample((2, 3), seed=seed) for seed in (1, 1, 2)]
    assert draws[0].shape == (2, 3)
    assert (draws[0] == draws[1]).all() and (draws[0] != draws[2]).all()


def test_heavy_tails_have_infinite_moments_until_truncated():
    vague = Variance(InverseGamma(0.001, 0.001))
    assert vague.mean == vague.sd == vague.truncated(lower=1).mean == math.inf
    cut = vague.truncated(upper=1)
    mean, _ = integrate.quad(lambda x: x * math.exp(cut.logpdf(x)), 0, 1)
    assert cut.mean == pytest.approx(mean)


@pytest.mark.parametrize("family", [Normal, LogNormal, Beta, Gamma, InverseGamma])
@given(mean=st.floats(0.01, 0.6), cv=st.floats(0.01, 0.8))
def test_moments_are_recovered(family, mean, cv):
    prior = family(mean=mean, cv=cv)
    assert (prior.mean, prior.sd) == pytest.approx((mean, mean * cv))


def test_other_moment_forms():
    for prior in [Uniform(mean=0.8, sd=0.1), Beta(mean=0.8, sd=0.1, lower=0.2)]:
        assert (prior.mean, prior.sd) == pytest.approx((0.8, 0.1))
    assert HalfNormal(mean=0.3).mean == pytest.approx(0.3)


@pytest.mark.parametrize(
    "family", [Normal, LogNormal, Uniform, LogUniform, Beta, Gamma, InverseGamma]
)
@given(upper=st.floats(0.001, 0.999), ratio=st.floats(0.001, 0.99), prob=st.floats(0.5, 0.999))
def test_intervals_are_recovered(family, upper, ratio, prob):
    prior = family.from_interval(ratio * upper, upper, prob)
    assert prior.interval(prob) == pytest.approx((ratio * upper, upper))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LogNormal(mean=1, median=1, sdlog=1), "given mean, median"),
        (lambda: LogNormal(mean=1), "sdlog; cv"),
        (lambda: LogNormal(mean=-1.97, sdlog=0.2), "mean must be above zero"),
        (lambda: LogNormal(meanlog=2e5, sdlog=0.2), "natural log scale"),
        (lambda: Normal(0, math.nan), "finite number"),
        (lambda: Normal("0", 1), "finite number"),
        (lambda: Normal(True, 1), "finite number"),
        (lambda: Normal(0, 0), "sd must be above zero"),
        (lambda: Uniform(2, 1), "must be below"),
        (lambda: LogUniform(-1, 12), "not its logarithm"),
        (lambda: Beta(mean=0.9, cv=0.5), "below 0.3"),
        (lambda: Beta(mean=1, cv=0.1), "between 0 and 1"),
        (lambda: Beta.from_interval(0.5, 1), "strictly between"),
        (lambda: Gamma(shape=1, mean=2), "shape and rate"),
        (lambda: Gamma.from_interval(1, 1 + 1e-9), "too narrow"),
        (lambda: Exponential.from_interval(1, 2), "both ends"),
        (lambda: LogNormal.from_interval(0, 2), "above zero"),
        (lambda: Normal.from_interval(0, 2, prob=95), "such as 0.95"),
        (lambda: Normal(0, 1).quantile(50), "from 0 to 1"),
        (lambda: Normal(0, 1).truncated(), "needs a finite limit"),
        (lambda: Normal(0, 1).truncated(lower=100), "no probability"),
        (lambda: Beta(1, 1).truncated(lower=2), "no probability"),
        (lambda: Variance(0.04), "needs a prior"),
        (lambda: Variance(Normal(0, 1)), "negative variance"),
        (lambda: Variance(Variance(Gamma(1, 1))), "already"),
    ],
)
def test_bad_arguments_are_explained(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("prior", "scale"), [(LogNormal(median=0.4, cv=0.3), "linear"), (LogUniform(1, 1e6), "log")]
)
def test_the_plotted_curve_is_a_density_on_its_own_axis(prior, scale):
    figure, ax = plt.subplots()
    assert prior.plot(ax=ax) is ax
    x, density = ax.lines[0].get_data()
    assert ax.get_xscale() == scale
    assert np.trapezoid(density, np.log(x) if scale == "log" else x) == pytest.approx(1, abs=0.003)
    plt.close(figure)


def test_building_a_prior_imports_nothing_slow():
    code = (
        "import sys; from bayesbdm import priors; priors.LogNormal(mean=1, cv=1).terms();"
        "print([name for name in ('scipy', 'pandas', 'matplotlib') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
