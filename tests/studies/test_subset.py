import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from studies.study_cases import simulated_frame, simulated_model

import bayesbdm as bdm
from bayesbdm import Catchability, priors
from bayesbdm.studies.subset import subset

SD = priors.HalfNormal(scale=0.2)
FRAME = simulated_frame()
FRAME.loc[FRAME["year"] < 2009, "d"] = np.nan
EVERYTHING = simulated_model(
    FRAME,
    sigma_obs={"a": SD, "b": 0.1, "d": 0.15},
    observation=bdm.ObservationError(groups=[["a", "b", "d"]], floor={"d": 0.2}, added={"b": 0.05}),
    catchability={
        "a": Catchability(q=priors.LogNormal(median=0.002, sdlog=1), blocks=[2000, 2010]),
        "b": Catchability(same_as="a", creep=0.01),
        "d": Catchability(same_as="a", timing=0.5),
    },
    status=[bdm.StatusPrior("depletion", year, priors.Beta(3, 3)) for year in (1999, 2012)],
    productivity=[bdm.Regime(1995, 2008, multiplier=0.9), bdm.Regime(2011, multiplier=SD)],
    catch_error=bdm.CatchError(sd={1995: 0.1, 2012: 0.2}, factor={2013: 1.2}),
    process=bdm.ProcessError(start=2007, before=0.02, rho=0.3),
)


def observations(model, until, names):
    """Return what applies to each observation, with each q and SD named by all that share it."""
    seen = model.design.observations
    keys = [(model.stock.index_names[i], s) for i, s in zip(seen.index, seen.step, strict=True)]
    kept = [row for row, (name, step) in enumerate(keys) if name in names and 1990 + step <= until]
    creep = seen.log_creep - seen.log_creep[kept].min()  # a shared q dates from its first value
    return {
        keys[row]: (
            (seen.value[row], seen.sd[row], seen.timing[row], round(creep[row], 9)),
            (seen.qs[seen.q[row]].value, seen.extras[seen.extra[row]].value, seen.extra[row] >= 0),
            {keys[other] for other in kept if seen.q[other] == seen.q[row]},
            {keys[other] for other in kept if seen.extra[other] == seen.extra[row]},
        )
        for row in kept
    }


def process_sds(model):
    design = model.design
    pairs = zip(design.estimated, design.fixed_sd, strict=True)
    return [model.sigma_process if estimated else fixed for estimated, fixed in pairs]


@given(st.integers(1999, 2013), st.lists(st.sampled_from("abd"), min_size=1, unique=True))
def test_what_is_left_is_modelled_as_it_was(until, names):
    names = [name for name in names if name != "d" or until >= 2009] or ["b"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bdm.InputWarning)
        part = subset(EVERYTHING, until=until, indices=names).model
    assert observations(part, until, names) == observations(EVERYTHING, until, names)
    steps = part.stock.n_steps
    assert part.stock.year[-1] == until
    for name in ("catch", "catch_sd"):
        whole = getattr(EVERYTHING.design, name)
        np.testing.assert_array_equal(getattr(part.design, name), whole[:steps])
    in_regimes = [
        sum(t.weight for t in m.design.on_r) + 0 * m.stock.catch for m in (part, EVERYTHING)
    ]
    np.testing.assert_array_equal(in_regimes[0], in_regimes[1][:steps])
    assert process_sds(part)[:steps] == process_sds(EVERYTHING)[:steps]
    assert [belief.time for belief in part.status] == [y for y in (1999, 2012) if y <= until]


def test_each_lost_setting_is_named():
    with pytest.warns(bdm.InputWarning, match="no value of 'd'"):
        part, notes = subset(EVERYTHING, until=2006)
    assert (part.sigma_process, part.process) == (0.02, bdm.ProcessError())
    assert notes == (
        "The prior on depletion in 2012 is left out.",
        "The regime from 2011 is left out.",
        "Process error starts in 2007, so its SD is fixed at 0.02.",
        "The catchability of 'a' no longer changes in 2010.",
    )
    assert subset(EVERYTHING, indices=["d", "b"]).notes == (
        "'b' takes over the catchability that it shared with 'a'.",
    )


def test_a_default_prior_on_k_does_not_move_with_the_catches():
    model = simulated_model(K=None)
    assert model.replace(stock=model.stock.select(until=1995)).K != model.K
    assert subset(model, until=1995).model.K == model.K


def test_no_index_is_left_under_a_status_prior():
    part = subset(EVERYTHING, indices=[]).model
    assert (part.stock.index_names, part.sigma_obs, dict(part.catchability)) == ((), None, {})


def test_nothing_removed_changes_nothing():
    assert subset(EVERYTHING) == (EVERYTHING, ())
