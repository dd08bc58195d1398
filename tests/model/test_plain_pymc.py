"""The PyMC model that a reviewer can audit: its parts, its density, and PyMC's samplers on it."""

import subprocess
import sys

import numpy as np
import pytest
from plain_density import PlainDensity
from reference_cases import largest_difference
from scipy import stats
from small_models import OPTIONS, R, cubic, simulated_stock, small_model

import bayesbdm as bdm
from bayesbdm import priors
from bayesbdm.compat import quiet_import
from bayesbdm.model import quantities

pm = quiet_import("pymc")
pytensor = quiet_import("pytensor")
pytestmark = pytest.mark.filterwarnings("ignore:PyTensor could not link")

UNCOMPILED = pytensor.compile.mode.Mode("py", None)
PRESETS = ("recommended", "jabba", "spict")
QUICK = ("defaults", "other priors", "instantaneous", "errors by index", "recommended")
CASES = [
    pytest.param(case, marks=() if case in QUICK else pytest.mark.slow)
    for case in (*OPTIONS, *PRESETS, "bounded msy")
]


def model_of(case):
    if case == "bounded msy":
        return small_model(msy=priors.Uniform(1, 1e4))
    if case == "spict":  # the written density takes a ratio of single SDs
        ratios = {"sigma_extra[cpue]/sigma_process": priors.LogNormal(median=1, sdlog=2)}
        return bdm.presets.spict(simulated_stock()).frozen().replace(sd_ratios=ratios)
    if case in PRESETS:
        return getattr(bdm.presets, case)(simulated_stock(), r=R)
    return small_model(case)


def modules_in(outputs):
    """Return the module of each Op that some variables depend on, those inside loops too."""
    found = set()
    for variable in pytensor.graph.traversal.ancestors(outputs):
        if variable.owner:
            op = variable.owner.op
            found |= {type(op).__module__, type(getattr(op, "scalar_op", op)).__module__}
            found |= modules_in(getattr(op, "inner_outputs", []))
    return found


def density_gaps(built, model, fixed=()):
    """Return PyMC's log density less the separately written one, at some points.

    Each is brought to the other's variables by a Jacobian from finite differences.
    """
    design, start = model.design, built.initial_point()
    names = [name for name in (*design.variables, *quantities.PATH, "catch") if name in built]
    variables = built.replace_rvs_by_values([built[name] for name in names])
    options = {"mode": UNCOMPILED, "on_unused_input": "ignore"}
    read = pytensor.function(built.value_vars, variables, **options)
    density = pytensor.function(built.value_vars, built.logp(), **options)
    start = [start[value.name] for value in built.value_vars]
    ends = np.cumsum([np.size(value) for value in start])
    free = [p for p in design.parameters if not isinstance(p.value, float) and p.name not in fixed]

    def point(x):
        return [v + own.reshape(v.shape) for v, own in zip(start, np.split(x, ends), strict=False)]

    def natural(x):
        values = dict(zip(names, read(*point(x)), strict=True))
        path = np.log(quantities.whole_path(values, np))
        errors = np.zeros(model.stock.n_steps)
        errors[design.uncertain] = np.log(
            values["catch"][design.uncertain] / design.catch[design.uncertain]
            if design.uncertain.any()
            else []
        )
        named = {
            p.label: float(quantities.value_of(model, values, p))
            for p in design.parameters
            if not isinstance(p.value, float)
        }
        varied = np.r_[[named[p.label] for p in free], path[design.noisy], errors[design.uncertain]]
        return (named, path, errors), varied

    gaps = []
    for x in np.random.default_rng(1).normal(size=(2, ends[-1])) / 5:
        arguments, at = natural(x)
        jacobian = [(natural(x + nudge)[1] - at) / 1e-7 for nudge in 1e-7 * np.eye(len(x))]
        written = PlainDensity(model, cubic)(*arguments)
        gaps.append(density(*point(x)) - np.linalg.slogdet(jacobian)[1] - written)
    return gaps


@pytest.mark.parametrize("case", CASES)
def test_each_option_has_the_written_density_and_nothing_of_ours(case):
    model = model_of(case)
    built = model.to_pymc(coordinates="plain")
    modules = modules_in([*built.named_vars.values(), built.logp()])
    modules |= {type(own).__module__ for own in built.rvs_to_transforms.values() if own}
    assert {name.partition(".")[0] for name in modules} <= {"pymc", "pytensor"}
    assert "pymc.distributions.custom" not in modules
    assert not any("Custom" in type(rv.owner.op).__name__ for rv in built.basic_RVs)
    assert np.ptp(density_gaps(built, model)) < 1e-4


@pytest.mark.parametrize(
    "prior",
    [
        priors.Normal(0.3, 0.2).truncated(0.1, 0.5),
        priors.LogNormal(median=0.3, sdlog=0.5).truncated(upper=0.4),
        priors.LogUniform(0.01, 2).truncated(lower=0.1),
        priors.Uniform(0.1, 0.6).truncated(upper=0.5),
        priors.Beta(2, 3, lower=0.1, upper=0.9).truncated(0.2, 0.6),
        priors.Variance(priors.Gamma(2, 20)).truncated(upper=0.4),
        priors.Variance(priors.InverseGamma(4, 0.3)).truncated(upper=0.3),
        priors.from_distribution(stats.weibull_min(4, scale=0.45)).truncated(upper=0.5),
    ],
    ids=repr,
)
def test_pymc_draws_each_kind_of_prior(prior):
    r = small_model(r=prior).to_pymc(coordinates="plain")["r"]
    assert stats.kstest(pm.draw(r, 500, 1, mode="FAST_COMPILE"), prior.cdf).pvalue > 0.001


def test_its_variables_are_a_fits_and_it_can_be_intervened_on(small_fit):
    built, posterior = small_fit.model.to_pymc(coordinates="plain"), small_fit.idata["posterior"]
    for name in {*small_fit.sampled, *quantities.STATUS, *quantities.REFERENCE_POINTS, "q"}:
        assert tuple(built.named_vars_to_dims.get(name, ())) == posterior[name].dims[2:]
    assert type(built["r"].owner.op).__name__ == "LogNormalRV"
    changed = pm.do(built, {"r": 0.1, "K": 2000.0})
    assert changed["msy"].eval(mode="FAST_COMPILE") == pytest.approx(0.1 / 2 * 0.4 * 2000)
    assert bdm.fit(built, seed=1).draws().equals(small_fit.draws())


def test_sampling_starts_from_a_stock_that_can_give_its_catches():
    built = model_of("spict").to_pymc(coordinates="plain")
    penalty = built.replace_rvs_by_values([built["catch_penalty"]])[0]
    start = built.initial_point()
    assert penalty.eval(start, mode=UNCOMPILED, on_unused_input="ignore") == 0


def test_other_coordinates_are_refused():
    with pytest.raises(bdm.InputError, match='"tuned" or "plain"'):
        small_model().to_pymc(coordinates="centred")


@pytest.mark.slow
def test_it_is_made_without_the_kernel():
    script = """
import sys, bayesbdm
bayesbdm.datasets.model("pomfret").to_pymc(coordinates="plain").logp()
assert not [name for name in sys.modules if name.startswith("bayesbdm.sampler.kernel")]
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The fit of simulated cannot")  # a few draws diverge
def test_pm_sample_on_the_plain_model_agrees_with_the_kernel(small_fit):
    """With numba, which also shows that its gradient through the loop over time is sound."""
    built = small_fit.model.to_pymc(coordinates="plain")
    with built:  # which says nothing of the stock
        pm.Normal("seen", pm.Normal("apart", 0, 1), 1, observed=2.0)
    settings = {"draws": 2000, "tune": 500, "chains": 2, "target_accept": 0.98}
    fit = bdm.fit(built, method="pymc", seed=1, cores=1, **settings)
    assert fit.summary()["ess_bulk"].min() > 200
    assert largest_difference(fit, small_fit) < 4
    assert fit.draws()["apart"].mean() == pytest.approx(1, abs=4 * (0.5 / 200) ** 0.5)
    assert fit.record.added_terms == ("apart", "seen")
