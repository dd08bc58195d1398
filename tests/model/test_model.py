import json
import pickle
import tomllib

import numpy as np
import pytest
import tomli_w
from small_models import OPTIONS, R, simulated_stock, simulated_table, small_model

import bayesbdm as bdm
from bayesbdm import Catchability, CatchError, ObservationError, ProcessError, Regime, priors


@pytest.mark.parametrize("case", OPTIONS)
def test_a_model_survives_pickle_json_and_toml(case):
    model = small_model(case)
    settings = model.to_dict()
    copies = [
        pickle.loads(pickle.dumps(model)),
        bdm.Model.from_dict(model.stock, json.loads(json.dumps(settings, allow_nan=False))),
        bdm.Model.from_dict(model.stock, tomllib.loads(tomli_w.dumps(settings))),
    ]
    assert all(copy == model and hash(copy) == hash(model) for copy in copies)
    assert (model == small_model()) == (case == "defaults")


def test_a_model_is_immutable_and_replace_makes_variants():
    model = small_model()
    with pytest.raises(AttributeError):
        model.sigma_obs = 0.3
    assert model.replace(sigma_obs=0.3).sigma_obs == 0.3
    with pytest.raises(bdm.InputError, match="Did you mean 'sigma_obs'"):
        model.replace(sigma_ob=0.3)


def test_the_default_k_prior_follows_the_largest_yearly_catch():
    table = simulated_table(per_year=4)[0]
    model = bdm.Model(bdm.Stock.from_frame(table), r="medium")
    largest = table.groupby("year")["catch"].sum().max()
    assert model.K.support == pytest.approx((largest, 1000 * largest))
    in_kg = bdm.Stock.from_frame(table.assign(catch=1000 * table["catch"]))
    assert model.replace(stock=in_kg).K.support[0] == pytest.approx(1000 * largest)
    assert model.replace(K=model.K).replace(stock=in_kg).K == model.K


def test_printing_lists_every_prior_and_penalty():
    model = small_model("all at once")
    text = repr(model)
    for name, prior in model.priors.items():
        assert name in text and str(prior) in text
    for words in (
        "(the default)",
        "penalty on catch",
        "penalty on depletion",
        "h_over_hmsy in 2008",
    ):
        assert words in text
    named = model.replace(stock=model.stock.replace(name="<b>x</b>"))
    assert "&lt;b&gt;x" in named._repr_html_() and "<b>" not in named._repr_html_()


def test_observation_sds_come_from_the_table_and_otherwise_default():
    sd = small_model().design.observations.sd
    assert set(sd[:16]) == {0.2}
    np.testing.assert_allclose(sd[16:], np.linspace(0.08, 0.15, 16)[::3])


def by_index(name, **options):
    return {"catchability": {name: Catchability(**options)}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"r": None}, "r has no default"),
        ({"r": 0.3}, "r must be a prior"),
        ({"r": "mediun"}, "medium"),
        ({"stock": simulated_table()[0]}, "needs a Stock"),
        ({"production": bdm.Schaefer}, "production must be"),
        ({"K": priors.LogUniform(1, 12)}, "catch's unit"),
        ({"sigma_obs": 20}, "not a percentage"),
        ({"sigma_obs": 0}, "observation SD of 0"),
        ({"sigma_obs": {"survy": 0.1}}, "Did you mean 'survey'.*cpue, survey"),
        ({"sigma_process": -0.1}, "at least 0"),
        ({"initial_depletion": 80}, "not a percentage"),
        ({"stock": simulated_stock().select(indices=[])}, "no index"),
        ({"status": [bdm.StatusPrior("depletion", 1990, R)]}, "1990 is outside"),
        (by_index("survy", q=1), "Did you mean 'survey'"),
        (by_index("cpue", same_as="survy"), "Did you mean 'survey'"),
        (by_index("cpue", same_as="cpue"), "none of its own"),
        (by_index("cpue", blocks=[2030]), "period with no value"),
        (by_index("survey", blocks=[2001, 2002]), "period with no value"),
        ({"observation": ObservationError(extra={"cpu": R})}, "Did you mean 'cpue'"),
        ({"observation": ObservationError(groups=[["cpue", "survey"]])}, "one prior in extra"),
        ({"observation": ObservationError(extra=R), "sigma_obs": R}, "both"),
        ({"catch_error": CatchError(factor={1990: 2})}, "1990, outside the catches"),
        ({"process": ProcessError(start=2030)}, "2030, outside the catches"),
        ({"process": ProcessError(rho=0.5), "sigma_process": 0}, "cannot act"),
        ({"productivity": [Regime(2000, multiplier=2)]}, "cover every year"),
        ({"productivity": [Regime(2003, multiplier=2), Regime(2009, multiplier=1)]}, "overlaps"),
        ({"recruitment_limit": 0.45}, "above Bmsy/K"),
        ({"depletion_limits": (1.1, 0.02)}, "upper of depletion_limits"),
        ({"mean_correction": "no"}, "True or False"),
        (OPTIONS["closure and late index"] | by_index("cpue", timing=0.5), "catch is unknown"),
        (
            OPTIONS["closure and late index"]
            | {"status": [bdm.StatusPrior("h_over_hmsy", 2012, R)]},
            "catch in 2012 is zero",
        ),
    ],
)
def test_a_setting_that_cannot_act_is_refused(changes, message):
    with pytest.raises(bdm.InputError, match=message):
        small_model(**changes)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bdm.StatusPrior("depleton", 2000, R), "Did you mean 'depletion'"),
        (lambda: Catchability(creep=2), "0.02 for 2%"),
        (lambda: Catchability(timing=6), "share of the time step"),
        (lambda: Catchability(q=1, blocks=[2005]), "fixed q"),
        (lambda: Catchability(q=1, same_as="survey"), "omit them"),
        (lambda: ObservationError(groups=["cpue", "survey"]), "must be a list"),
        (lambda: CatchError(sd=10), "at most 1"),
        (lambda: ProcessError(before=0.01), "Give start"),
        (lambda: ProcessError(rho=1), "below 1"),
        (lambda: Regime(2010, 2005, multiplier=2), "at least 2010"),
    ],
)
def test_an_impossible_option_is_refused(make, message):
    with pytest.raises(bdm.InputError, match=message):
        make()


def test_what_is_filled_or_cut_is_reported():
    table = simulated_table()[0]
    with pytest.warns(bdm.InputWarning, match="no SE for 1 of its values, first in 2003"):
        small_model(stock=bdm.Stock.from_frame(table.assign(survey_se=table["survey_se"].drop(3))))
    with pytest.warns(bdm.InputWarning, match="one value and a free catchability"):
        small_model(stock=simulated_stock().select(until=2002))
    with pytest.warns(bdm.InputWarning, match="oscillates by itself once r is above 2 a year"):
        small_model(r=priors.LogNormal(median=2.1, sdlog=0.1), production=bdm.Schaefer())
    with pytest.warns(bdm.InputWarning, match="16% of the prior for r"):
        assert small_model(r=priors.Normal(0.3, 0.3)).r.support[0] == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sigma_proces": 0.1}, "Did you mean 'sigma_process'"),
        ({"production": "shaefer"}, "Did you mean 'schaefer'"),
        ({"production": "fox", "phi": 0.4}, "its own phi"),
        ({"process": {"rh": 0.5}}, "Did you mean 'rho'"),
        ({"status": [{"quantity": "depletion"}]}, "needs time"),
        ({"K": {"distribution": "loguniform", "lower": 5}}, "In K"),
    ],
)
def test_a_faulty_table_of_settings_is_refused(settings, message):
    with pytest.raises(bdm.InputError, match=message):
        bdm.Model.from_dict(simulated_stock(), {"r": "medium", **settings})
