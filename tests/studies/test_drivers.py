"""What a verdict rests on, against simulated truth and against plain refits."""

import numpy as np
import pytest
from simulated_fisheries import fished_down, lightly_fished
from small_models import R, simulated_stock, small_model

import bayesbdm as bdm
from bayesbdm import presets
from bayesbdm.studies import influence
from bayesbdm.studies.alternatives import alternatives

RATIOS = ["b_over_bmsy", "h_over_hmsy"]
LIGHT = lightly_fished(seed=1)[0]


def recommended(stock, **options):
    return bdm.fit(presets.recommended(stock, "medium", **{"edition": 2} | options), seed=1)


@pytest.fixture(scope="module")
def found():
    return bdm.drivers(recommended(LIGHT))


def test_a_flat_index_leaves_the_verdict_to_exploitation(found):
    assert "exploitation" in found.rests_on and found.converged
    assert "reasonable choices of exploitation" in found.sentence()
    assert found.runs.loc["light exploitation", "p_overfishing"] < 0.25
    assert abs(found.table["narrowing"]).max() < 0.25
    assert "drivers(fit)" in repr(found.fit)


@pytest.mark.slow
def test_the_run_without_indices_is_the_preset_on_the_catches_alone(found):
    bare = recommended(LIGHT.select(indices=[])).status().loc[RATIOS, "median"]
    np.testing.assert_allclose(found.table["without_indices"], bare, rtol=0.06)
    np.testing.assert_allclose(found.table["median"], found.fit.status().loc[RATIOS, "median"])


def test_reweighting_gives_what_a_refit_does(found):
    model = next(make() for _, name, make in alternatives(found.fit.model) if "depleted" in name)
    assert influence._weights(found.fit, model) is not None
    shares = bdm.fit(model, seed=2).kobe()
    assert found.runs.loc["depleted start", "p_overfished"] == pytest.approx(
        shares["red"] + shares["yellow"], abs=0.06
    )


@pytest.mark.slow
def test_a_precise_index_of_a_collapse_decides():
    result = bdm.drivers(recommended(fished_down(seed=1)[0]))
    assert result.rests_on == [] and result.sentence().startswith("None of")
    assert (result.table["probability"] > 0.95).all() and (result.table["narrowing"] > 0.4).all()


def test_an_index_that_outvotes_another_is_named():
    table = fished_down(seed=1)[0].to_frame()
    table["cpue"] = np.random.default_rng(1).lognormal(0, 0.05, len(table))
    model = bdm.Model(bdm.Stock.from_frame(table), r=R, sigma_obs={"survey": 0.1, "cpue": 0.5})
    result = bdm.drivers(bdm.fit(model, seed=1))
    assert "index survey" in result.rests_on and "index cpue" not in result.rests_on


@pytest.mark.parametrize("case", ["fox", "own curve", "estimated pella", "stochastic reference"])
def test_another_curve_keeps_the_prior_for_hmsy(case):
    def h_msy(model):
        phi = model.production.phi
        return model.production.h_msy(model.r.median, phi=getattr(phi, "median", phi))

    model = small_model(case)
    other = next(make() for _, name, make in alternatives(model) if name == "Bmsy/K of 0.5")
    assert h_msy(other) == pytest.approx(h_msy(model), rel=0.02)


def test_an_alternative_that_cannot_be_made_is_reported():
    fit = bdm.fit(small_model("reduced recruitment"), method="laplace", seed=1)
    with pytest.warns(bdm.ConvergenceWarning, match="Bmsy/K of 0.25"):
        result = bdm.drivers(fit)
    assert "recruitment_limit" in result.untried["Bmsy/K of 0.25"]
    assert "1 of the runs failed" in result.sentence() and not result.converged


def test_the_figure_draws_the_table(found):
    ax = bdm.plot.drivers(found).axes[0]
    assert [label.get_text() for label in ax.get_yticklabels()] == list(found.runs.index)
    drawn = np.concatenate([line.get_xdata() for line in ax.lines[1:]])
    np.testing.assert_allclose(np.sort(drawn), np.sort(found.runs["b_over_bmsy"]))


def test_what_cannot_be_refitted_is_refused(small_fit):
    with pytest.raises(bdm.InputError, match="Choose one of its"):
        bdm.drivers(bdm.Ensemble([small_fit]))
    with pytest.raises(bdm.InputError, match="Did you mean 'light'"):
        presets.recommended(simulated_stock(), R, exploitation="lite")


@pytest.mark.slow
@pytest.mark.parametrize("edition", [1, 2])
def test_exploitation_orders_the_status(edition):
    fits = [recommended(LIGHT, exploitation=e, edition=edition) for e in ("light", "full", "heavy")]
    rates = [fit.status().loc["h_over_hmsy", "median"] for fit in fits]
    assert rates == sorted(rates) and rates[0] < 0.5
    assert ("newer edition" in repr(fits[0])) == (edition == 1)
