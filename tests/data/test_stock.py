import copy
import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from bayesbdm import InputError, InputWarning
from bayesbdm.data import Stock

NAN = np.nan


@pytest.fixture
def stock():
    """1990 Q3 to 1991 Q4, with a survey in the step after."""
    frame = pd.DataFrame(
        {
            "year": [1990, 1990, 1991, 1991, 1991, 1991, 1992],
            "quarter": [3, 4, 1, 2, 3, 4, 1],
            "catch": [10, 0, 0.1 + 0.2, 40, 50, 60, NAN],
            "cpue": [1.5, 1.4, NAN, 1.2, 1.1, 1.0, NAN],
            "survey": [NAN, NAN, 90, NAN, NAN, NAN, 70],
            "survey_cv": [NAN, NAN, 0.5, NAN, NAN, NAN, 0.2],
        }
    )
    return Stock.from_frame(frame, name="<cod>", unit="t")


def test_arrays(stock):
    assert (stock.n_steps, stock.steps_per_year) == (6, 4)
    assert stock.year.tolist() == [1990, 1990, 1991, 1991, 1991, 1991]
    assert stock.season.tolist() == [3, 4, 1, 2, 3, 4]
    assert stock.time.tolist() == [1990.5, 1990.75, 1991, 1991.25, 1991.5, 1991.75]
    assert stock.index_values.shape == stock.index_se.shape == (7, 2)
    assert stock.index_values[-1, 1] == 70


def test_a_cv_becomes_the_log_sd_of_the_lognormal_with_that_cv(stock):
    from scipy.stats import lognorm

    distribution = lognorm(stock.index_se[2, 1])
    assert distribution.std() / distribution.mean() == pytest.approx(0.5)


def test_immutable(stock):
    with pytest.raises(AttributeError):
        stock.name = "other"
    for array in (stock.catch, stock.time, stock.index_se, pickle.loads(pickle.dumps(stock)).catch):
        with pytest.raises(ValueError, match=r"read-only"):
            array[0] = 1
        with pytest.raises(ValueError, match="WRITEABLE"):
            array.flags.writeable = True


def test_copies_are_equal(stock):
    saved = json.loads(json.dumps(stock.to_dict(), allow_nan=False))
    copies = [
        pickle.loads(pickle.dumps(stock)),
        copy.deepcopy(stock),
        Stock.from_dict(saved),
        Stock.from_frame(stock.to_frame()),
    ]
    assert {stock, *copies} == {stock}
    assert stock != stock.replace(unit="kg")
    assert stock != Stock.from_dict(saved | {"first_year": 1991})
    assert stock != Stock.from_dict(saved | {"catch": [1] * 6})


@pytest.mark.parametrize("damage", [{"catch": [1]}, {"steps_per_year": "4"}, {"catch": None}])
def test_damaged_dict(stock, damage):
    with pytest.raises(InputError, match="damaged"):
        Stock.from_dict(stock.to_dict() | damage)


def test_times(stock):
    assert [stock.label(step) for step in (0, -1, 6)] == ["1990 Q3", "1991 Q4", "1992 Q1"]
    times = (1991, 1991.25, 1991.4, "1991 Q2", "1991q4", "1990.5")
    assert [stock.step_at(time) for time in times] == [2, 3, 3, 3, 5, 0]
    assert stock.steps_in(1990).tolist() == [0, 1]
    for time in (1990, 1992, "1991 Q5", "1991 M02", "soon", NAN, None):
        with pytest.raises(InputError):
            stock.step_at(time)
    with pytest.raises(InputError, match="1990 Q3 to 1991 Q4"):
        stock.steps_in(1992)


@pytest.mark.parametrize("per_year", [1, 2, 3, 4, 12, 52])
def test_labels_and_times_lead_back_to_their_steps(per_year):
    steps = np.arange(2 * per_year)
    frame = {"year": 2000 + steps // per_year, "season": steps % per_year + 1, "catch": 1.0}
    stock = Stock.from_frame(pd.DataFrame(frame))
    assert stock.time.dtype.kind == ("i" if per_year == 1 else "f")
    assert [stock.step_at(stock.label(step)) for step in steps] == steps.tolist()
    assert [stock.step_at(time) for time in stock.time] == steps.tolist()
    assert Stock.from_frame(stock.to_frame()) == stock


def test_select(stock):
    assert stock.select() == stock == stock.select(until=1992)
    assert np.isnan(stock.select(until=1991).index_values[-1]).all()
    later = stock.select(since=1991, indices=["Survey", "cpue"])
    assert (later.label(0), later.index_names) == ("1991 Q1", ("survey", "cpue"))
    assert later.index_values[0, 0] == 90
    assert stock.select(indices=[]).index_values.shape == (7, 0)
    with pytest.warns(InputWarning, match="'survey'"):
        assert stock.select(until=1990).index_names == ("cpue",)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"indices": "survy"}, "Did you mean 'survey'"),
        ({"indices": ["cpue", "cpue"]}, "twice"),
        ({"until": 1990, "indices": "survey"}, "no value"),
        ({"since": 1995}, "No catches"),
        ({"until": 1990.5}, "calendar year"),
    ],
)
def test_bad_selection(stock, arguments, message):
    with pytest.raises(InputError, match=message):
        stock.select(**arguments)


def test_printing(stock):
    assert "1990 Q3 to 1991 Q4, 6 quarterly steps" in repr(stock)
    assert "&lt;cod&gt;" in stock._repr_html_()


@pytest.mark.parametrize("name", ["effort", "CPUE", "notes", "time", "a_cv", "total (t)", "index"])
def test_any_index_name_survives_a_frame(name):
    frame = pd.DataFrame({"year": [1, 2], "catch": [5, 6], "i": [1, 2], "e": [0.1, 0.2]})
    stock = Stock.from_frame(frame, columns={"i": f"index:{name}", "e": f"se:{name}"})
    assert stock.index_names == (name,)
    assert Stock.from_frame(stock.to_frame()) == stock


@pytest.mark.parametrize(
    ("index", "last"),
    [
        (pd.Index([2001, 2002, 2003]), "2003"),
        (pd.Index([1, 2, 3], name="Year"), "3"),
        (pd.period_range("2001Q3", periods=3, freq="Q"), "2002 Q1"),
        (pd.date_range("2001-11-30", periods=3, freq="ME"), "2002 M01"),
        (pd.MultiIndex.from_product([[2001], [1, 2, 3]], names=["year", "quarter"]), "2001 Q3"),
    ],
)
def test_time_in_a_frames_index(index, last):
    frame = pd.DataFrame({"catch": [1.234, 2.345, 3.456], "cpue": [1, None, 3]}, index=index)
    stock = Stock.from_frame(frame.convert_dtypes())
    assert (stock.label(-1), stock.catch.tolist()) == (last, [1.234, 2.345, 3.456])


def test_not_a_table_of_years():
    with pytest.raises(InputError, match="no column 'year'"):
        Stock.from_frame(pd.DataFrame({"catch": [1, 2]}))
    with pytest.raises(InputError, match="DataFrame"):
        Stock.from_frame("stock.csv")


def test_reading_imports_nothing_heavy():
    code = (
        "import sys, bayesbdm; bayesbdm.datasets.load('pomfret'); "
        "print(*{'numba', 'scipy', 'pymc', 'xarray', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_timing_goes_with_its_values(stock):
    assert not stock.index_timing.any()
    assert "index_timing" not in stock.to_dict()
    dated = Stock.from_dict(stock.to_dict() | {"index_timing": [[0, 0.25]] * 6 + [[0, 0.5]]})
    assert dated.index_timing[:, 1].tolist() == [0, 0, 0.25, 0, 0, 0, 0.5]
    assert dated != stock
    assert pickle.loads(pickle.dumps(dated)) == dated
    assert dated.select(since=1991, indices="survey").index_timing[0].tolist() == [0.25]
    assert dated.select(indices="cpue").to_dict() == stock.select(indices="cpue").to_dict()
    assert "taken 0.25 to 0.5 of the way" in repr(dated)
