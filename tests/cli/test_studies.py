import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from studies.study_cases import sabotage, simulated_frame
from typer.testing import CliRunner

import bayesbdm as bdm
from bayesbdm.cli.app import app

SETTINGS = """
[data]
path = "stock.csv"
[model]
r = { distribution = "lognormal", mean = 0.4, sdlog = 0.2 }
phi = 0.45
sigma_obs = 0.1
[fit]
method = "laplace"
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulated_frame().to_csv("stock.csv", index=False)
    Path("a.toml").write_text(SETTINGS)


def run(line, status=0):
    result = CliRunner().invoke(app, line.split())
    assert result.exit_code == status, (result.output, result.exception)
    return result


def test_flags_make_axes_and_the_record_repeats_the_run():
    run("grid stock.csv --phi 0.3 --phi 0.5 --r-mean 0.3,0.5 --r-sdlog 0.2 --method laplace")
    grid = bdm.load("results/grid.nc")
    assert grid.axes == {"r_mean": (0.3, 0.5), "phi": (0.3, 0.5)}
    run("grid results/assessment.toml --out again")
    for name in ("grid-summary.csv", "grid-table.csv", "grid-ensemble.csv"):
        assert Path("again", name).read_text() == Path("results", name).read_text()


def test_the_file_gives_any_axis_and_weights_and_a_rerun_resumes():
    table = """
    [grid]
    production = ["fletcher", "fox"]
    K = [{ distribution = "lognormal", median = 900, sdlog = 0.3 }]
    catchability = { creeping = { a = { creep = 0.01 } } }
    weights = { production = [1, 0] }
    """
    Path("a.toml").write_text(SETTINGS + table)
    run("grid a.toml --indices a,d")
    first, second = (fit.model for fit in bdm.load("results/grid.nc").fits.values())
    assert (first.production, second.production) == (bdm.Fletcher(phi=0.45), bdm.Fox())
    assert (first.K.median, first.catchability["a"].creep) == pytest.approx((900, 0.01))
    assert first.stock.index_names == ("a", "d")
    pooled = pd.read_csv("results/grid-ensemble.csv", index_col="quantity")["median"]
    assert pooled["b_msy"] == pytest.approx(0.45 * pooled["K"])
    run("grid a.toml --indices a,d")
    assert pd.read_csv("results/grid-runs.csv")["resumed"].all()


def test_a_default_grid_with_a_failed_cell_exits_with_3(monkeypatch):
    sabotage(monkeypatch, fail=lambda model: model.r.mean > 0.45)
    assert "no starting point" in run("grid a.toml --phi 0.5", 3).output
    assert bdm.load("results/grid.nc").runs["outcome"].to_dict() == {
        "r_mean=0.32": "converged",
        "r_mean=0.4": "converged",
        "r_mean=0.48": "failed",
    }


def test_retro_writes_what_the_functions_give():
    Path("a.toml").write_text(SETTINGS + "[retro]\npeels = 4\njackknife = true")
    run("retro a.toml --peels 2 --seed 5")
    model = bdm.load(next(Path("results/fits").glob("all-years*"))).model
    retro = bdm.retrospective(model, 2, seed=5, method="laplace")
    for name, table in (
        ("retro-rho", retro.summary()),
        ("hindcast-mase", retro.hindcast().summary()),
    ):
        pd.testing.assert_frame_equal(pd.read_csv(f"results/{name}.csv", index_col=0), table)
    assert {p.stem for p in Path("results").glob("*.png")} == {"retro", "hindcast", "jackknife"}


@pytest.mark.parametrize(
    ("line", "table", "message"),
    [
        ("grid a.toml", "[grid]\nfi = [0.3]", "Choose from: phi"),
        ("grid a.toml", "[grid]\nr_means = [0.3]", "Did you mean 'r_mean'"),
        ("grid a.toml", "[grid]\nphi = 0.3", "must be a list"),
        ("grid a.toml", "[grid]\nphi = [0.3, 0.4]\nweights = [1]", "2 weights"),
        ("grid a.toml --phi 0.3,x", "", "--phi takes numbers"),
        ("grid a.toml --workers 0", "", "--workers must be"),
        ("grid a.toml --workers 2 --scheduler address", "", "not both"),
        ("retro a.toml", "[retro]\npeel = 3", "Did you mean 'peels'"),
        ("retro a.toml", "[retro]\njackknife = 'no'", "true or false"),
        ("retro a.toml --index a --jackknife", "", "two or more"),
        ("retro a.toml --peels 40", "", "allow 21 peels"),
    ],
)
def test_bad_settings_stop_before_any_fit(line, table, message):
    Path("a.toml").write_text(SETTINGS + table)
    assert message in run(line, 2).output
    assert not list(Path().rglob("*.nc"))


@pytest.mark.slow
def test_a_killed_grid_resumes_on_workers_to_the_numbers_of_one_left_alone():
    line = "grid a.toml --method nuts --seed 1 --phi 0.3,0.4,0.5 --r-mean 0.3,0.4"
    command = [sys.executable, "-m", "bayesbdm", *line.split()]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and len(list(Path("results/fits").glob("phi*.nc"))) < 3:
            time.sleep(0.02)
        process.kill()
    assert not Path("results/grid.nc").exists()
    run(f"{line} --workers 2")
    assert 3 <= pd.read_csv("results/grid-runs.csv")["resumed"].sum() < 6
    run(f"{line} --out alone")
    assert (
        Path("results/grid-summary.csv").read_text() == Path("alone/grid-summary.csv").read_text()
    )
