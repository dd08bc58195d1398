import io

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from small_models import small_model

import bayesbdm as bdm
from bayesbdm.plot.style import QUADRANT_COLOURS


@pytest.fixture(autouse=True)
def _close():
    yield
    pyplot.close("all")


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_the_plot_shows_the_fits_own_numbers(small_fit):
    given = pyplot.figure().add_subplot()
    ax = bdm.plot.kobe(small_fit, ax=given, time=2010, b_limit=0.4, h_limit=1.4)
    assert ax is given
    medians = small_fit.status(2010).loc[["b_over_bmsy", "h_over_hmsy"], "median"]
    np.testing.assert_allclose(lines(ax)["Median in 2010"][0], medians)
    np.testing.assert_allclose(lines(ax)["Median by year"][-1], medians)
    assert {"50% region", "80% region", "95% region"} <= set(lines(ax))
    assert sum(label.startswith("Limit") for label in lines(ax)) == 2
    texts = [text.get_text() for text in ax.texts]
    assert any(text.startswith(f"{small_fit.kobe(2010)['red']:.0%} red") for text in texts)
    assert "2000" in texts


def test_the_track_is_not_joined_across_a_gap(small_fit):
    track = lines(bdm.plot.kobe(small_fit, years=[2000, 2001, 2004, 2005]))["Median by year"]
    assert np.isnan(track[:, 0]).tolist() == [False, False, True, True, False, False]


def test_it_saves_in_each_format_and_changes_no_setting(small_fit):
    before = dict(matplotlib.rcParams)
    figure = bdm.plot.kobe(small_fit).figure
    for kind, start in {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}.items():
        figure.savefig(file := io.BytesIO(), format=kind)
        assert file.getvalue().startswith(start)
    assert dict(matplotlib.rcParams) == before


def test_several_runs_get_a_point_each_and_names_stay_text(small_fit):
    stock = small_fit.stock.replace(name=r"$a_b$ <b>x</b> $\bad$")
    other = bdm.fit(small_model("schaefer", stock=stock), seed=1)
    ax = bdm.plot.kobe({"$low$": other, "_base": small_fit})
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(file := io.StringIO(), format="svg")
    for text in ("$low$", "_base", r"$a_b$ &lt;b&gt;x&lt;/b&gt; $\bad$"):
        assert text in file.getvalue()


def test_an_unconverged_fit_is_marked(small_fit):
    with pytest.warns(bdm.ConvergenceWarning):
        short = bdm.fit(small_fit.model, seed=1, draws=4)
    assert "NOT CONVERGED" in [text.get_text() for text in bdm.plot.kobe(short).texts]


def test_neighbouring_quadrants_differ_in_grey():
    grey = {name: np.dot(to_rgb(c), [0.3, 0.59, 0.11]) for name, c in QUADRANT_COLOURS.items()}
    assert all(
        grey[mixed] - grey[pure] > 0.1
        for mixed in ("yellow", "orange")
        for pure in ("red", "green")
    )
