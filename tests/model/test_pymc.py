"""The PyMC model: that it is the sampled density and the paper's, and that it can be extended."""

import numpy as np
import pytest
from scipy import stats
from small_models import small_model

import bayesbdm as bdm
from bayesbdm.compat import quiet_import
from bayesbdm.results.statistics import mixing

pm = quiet_import("pymc")

# PyTensor says this on a machine without a BLAS to link to; nothing here needs one.
pytestmark = pytest.mark.filterwarnings("ignore:PyTensor could not link")
UNCOMPILED = {"mode": "FAST_COMPILE"}
OTHERS = ("student", "no index", "own curve", "quiet start", "absolute", "all at once")
OTHERS += ("robust catch", "catch totals", "stochastic reference")
SLOW = [pytest.param(case, marks=pytest.mark.slow) for case in OTHERS]


def as_point(built, coordinates):
    slots = built.stock_graphs[0].map.slots
    values = {name: built.rvs_to_values[built[name]] for name in slots}
    return {v.name: coordinates[slots[name]].reshape(v.type.shape) for name, v in values.items()}


def with_gradient(built):
    """Return the log density and its gradient, as functions of the kernel's coordinates."""
    free = [built[name] for name in built.stock_graphs[0].map.slots]
    density, gradient = built.compile_logp(**UNCOMPILED), built.compile_dlogp(free, **UNCOMPILED)
    return lambda x: density(as_point(built, x)), lambda x: gradient(as_point(built, x))


@pytest.mark.parametrize("case", ["defaults", "no process", *SLOW])
def test_the_pymc_model_has_the_density_that_fit_samples(case):
    built = small_model(case).to_pymc()
    space, (density, gradient) = built.stock_graphs[0].map.space, with_gradient(built)
    points = np.random.default_rng(0).normal(size=(3, space.size))
    assert np.ptp([density(x) - space.density(x)[0] for x in points]) < 1e-5
    np.testing.assert_allclose(gradient(points[0]), space.density(points[0])[1], atol=1e-5)


def test_its_variables_and_dimensions_are_those_of_a_fit(small_fit):
    built, posterior = small_fit.model.to_pymc(), small_fit.idata["posterior"]
    assert isinstance(built, pm.Model)
    for name in ("r", "K", "sigma_process", "q", "msy", "b_msy", "h_msy", "biomass", "h_over_hmsy"):
        assert tuple(built.named_vars_to_dims.get(name, ())) == posterior[name].dims[2:]
    assert list(built.coords["time"]) == list(posterior["time"].values)
    assert [variable.name for variable in built.observed_RVs] == ["abundance"]


@pytest.mark.slow
def test_an_added_term_has_the_right_gradient():
    built = small_model("all at once").to_pymc()
    with built:
        everything = built["msy"] / 100 + built["h_over_hmsy"].sum() + built["q"].sum() / 100
        pm.Potential("added", pm.math.sin(everything) + built["catch"][3] / 50)
    density, gradient = with_gradient(built)
    coordinates, direction = np.random.default_rng(3).normal(
        size=(2, built.stock_graphs[0].map.space.size)
    )
    above, below = (density(coordinates + h * direction) for h in (1e-6, -1e-6))
    slope = gradient(coordinates) @ direction
    assert slope == pytest.approx((above - below) / 2e-6, rel=1e-5)


def test_the_kernel_is_the_papers_model_once_its_helper_variables_are_integrated_out():
    from plain_pymc import plain_model

    from bayesbdm.model.quantities import expected_steps, reported_log_q, sampled_log_q
    from bayesbdm.sampler.nodes import name_draws
    from bayesbdm.sampler.tuning import tuned_space

    model = small_model(sigma_obs=0.2)
    space, counts = tuned_space(model), np.bincount(model.design.observations.index)
    papers = plain_model(model).compile_logp(jacobian=False, **UNCOMPILED)
    lower, upper = np.log(model.K.support)

    def named(points):
        draws = space.read(points)
        return name_draws(model, draws, draws.log_density.shape)

    def natural(points):
        v = named(points)
        logs = np.log(np.column_stack([v["K"], v["depletion"], v["next_depletion"]]))
        return np.column_stack([v["r"], v["sigma_process"], sampled_log_q(v, np), logs])

    gaps = []
    for point in np.random.default_rng(4).normal(size=(5, space.size)):
        v, nudges = named(point), 1e-6 * np.eye(space.size)
        jacobian = np.linalg.slogdet((natural(point + nudges) - natural(point - nudges)) / 2e-6)[1]
        log_k, sigma = np.log(v["K"][0]), v["sigma_process"][0]
        plain = papers(
            {
                "r_log__": np.log(v["r"][0]),
                "log_k_interval__": np.log((log_k - lower) / (upper - log_k)),
                "sigma_log__": np.log(sigma),
                "z": np.log(v["depletion"][0]),
            }
        )
        # What we sample beyond the paper's variables: log q about its estimate, and one more state.
        helpers = stats.norm.logpdf(
            sampled_log_q(v, np), reported_log_q(model, v, np), 0.2 / counts**0.5
        )
        after = np.log(v["next_depletion"][0] / expected_steps(model, v)[0][0, -1])
        plain += helpers.sum() + stats.norm.logpdf(after, -(sigma**2) / 2, sigma)
        gaps.append(space.density(point)[0] - jacobian - plain)
    assert np.ptp(gaps) < 1e-5


def extended():
    built = small_model().to_pymc()
    with built:
        bias = pm.Normal("bias", 0, 0.01)
        pm.Normal("tagging", built["depletion"][-1] + bias, 0.05, observed=0.75)
    return built


def assert_is_the_reweighted_posterior(final):
    """Compare draws of final depletion, by chain, with the plain fit's weighted by the term."""
    plain = bdm.fit(small_model(), seed=1, draws=10_000).draws()["depletion"].to_numpy()
    weights = stats.norm.pdf(0.75, plain, np.hypot(0.05, 0.01))
    counts = [weights.sum() ** 2 / np.sum(weights**2) / 2, mixing({"x": final})["ess_bulk"].iloc[0]]
    error = final.std() * np.sqrt(np.sum(1 / np.array(counts)))
    assert final.mean() == pytest.approx(np.average(plain, weights=weights), abs=4 * error)
    assert abs(final.mean() - plain.mean()) > 10 * error


@pytest.mark.slow
def test_fit_samples_an_extended_model_and_saves_what_was_added(tmp_path):
    fit = bdm.fit(extended(), seed=1)
    assert_is_the_reweighted_posterior(fit.idata["posterior"]["depletion"].to_numpy()[..., -1])
    assert "bias, tagging" in repr(fit)
    fit.save(tmp_path / "fit.nc", compact=True)
    assert (
        bdm.load(tmp_path / "fit.nc")
        .idata["posterior"]["bias"]
        .equals(fit.idata["posterior"]["bias"])
    )


@pytest.mark.slow
def test_pm_sample_runs_an_extended_model():
    with extended():
        trace = pm.sample(600, tune=300, chains=2, cores=1, random_seed=1, progressbar=False)
    assert_is_the_reweighted_posterior(trace["posterior"]["depletion"].to_numpy()[..., -1])


def test_an_unchanged_pymc_model_gives_the_same_fit(small_fit):
    assert bdm.fit(small_fit.model.to_pymc(), seed=1).draws().equals(small_fit.draws())
