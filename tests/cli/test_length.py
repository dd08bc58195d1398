import tomllib

import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

from bayesbdm import datalimited, priors
from bayesbdm.cli.app import app

LIFE = {"linf": 100, "m_over_k": 1.5, "l50": 55, "l95": 60}
FLAGS = "--linf 100 --m-over-k 1.5 --l50 55 --l95 60"
STOCK = datalimited.simulate_lbspr(**LIFE, sl50=50, sl95=65, f_over_m=1)
SAMPLE = STOCK.sample(2000, years=[2020, 2021], width=5, seed=1)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SAMPLE.to_frame().to_csv("lengths.csv")
    return tmp_path


def run(line, status=0):
    result = CliRunner().invoke(app, line.split())
    assert result.exit_code == status, (result.output, result.exception)
    return result


def test_lengths_prints_the_table_as_understood(folder):
    (folder / "raw.csv").write_text("year;length\n2020;10,5\n2020;12\n2021;31\n")
    printed = run("lengths raw.csv --edges 0,20,40 --years 2020").stdout
    assert printed == "lower,upper,2020\n0,20,2\n20,40,0\n"


def test_indicators(folder):
    run("length-indicators lengths.csv --l50 55 --lopt 70 --trigger mature=0.5 --seed 1")
    expected = datalimited.length_indicators(SAMPLE, l50=55, lopt=70, seed=1).summary()
    pd.testing.assert_frame_equal(pd.read_csv("results/indicators.csv", index_col=0), expected)
    assert pd.read_csv("results/decision.csv")["trigger"].tolist() == [0.5, 0.5]
    assert (folder / "results/lengths.png").read_bytes().startswith(b"\x89PNG")


def test_lbspr_with_a_prior(folder):
    printed = run(f"lbspr lengths.csv {FLAGS} --depletion-prior --prior-year 2020 --steepness 0.8")
    fit = datalimited.lbspr(SAMPLE, **LIFE)
    pd.testing.assert_frame_equal(pd.read_csv("results/summary.csv", index_col=0), fit.summary())
    settings = tomllib.loads((folder / "results/depletion_prior.toml").read_text())
    (status,) = settings["model"]["status"]
    assert status["time"] == 2020
    assert priors.from_dict(status["prior"]) == datalimited.depletion_prior(
        fit, 2020, steepness=0.8
    )
    assert "equilibrium" in printed.stdout


def test_stochastic_lbspr():
    ranges = "--linf-range 95 105 --m-over-k 1.5 --l50 55 --l95 60"
    run(f"lbspr lengths.csv {ranges} --years 2021 --draws 10 --seed 1")
    draws = pd.read_csv("results/draws.csv")
    assert sorted((draws["linf"] // 1).astype(int)) == list(range(95, 105))


def test_a_simulated_sample_can_be_read_back():
    printed = run(f"lbspr-simulate {FLAGS} --sl50 50 --sl95 65 --spr 0.3 --fish 500 --seed 1")
    assert "SPR 0.300" in printed.stdout
    assert datalimited.read_lengths("results/simulated_lengths.csv").totals.tolist() == [500]


def test_a_fit_that_fails_exits_with_3(folder):
    (folder / "narrow.csv").write_text("length,count\n50,5\n50.5,50\n51,40\n51.5,3\n")
    assert "do not determine" in run(f"lbspr narrow.csv {FLAGS}", 3).stderr
    assert not pd.read_csv("results/summary.csv")["converged"].item()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"lbspr missing.csv {FLAGS}", "no file"),
        ("lbspr lengths.csv --linf 60 --m-over-k 1.5 --l50 30 --l95 35", "conflict with linf"),
        ("lbspr lengths.csv --m-over-k 1.5 --l50 55 --l95 60", "--linf or --linf-range"),
        (f"lbspr lengths.csv {FLAGS} --seed 1", "act only with"),
        (f"lbspr lengths.csv {FLAGS} --prior-year 2020", "only with --depletion-prior"),
        ("lengths lengths.csv --edges 0,a", "drop label="),
        ("length-indicators lengths.csv --l50 55 --lopt 70 --trigger 0.5", "CLASS=VALUE"),
        ("lbb lengths.csv --linf-cv 0.1", "only with --linf"),
        ("lbb lengths.csv --stock a --width 2", "--width cannot act"),
        ("lbb lengths.csv --depletion-prior --prior-year 1999", "Unknown year"),
    ],
)
def test_bad_input_is_one_message(line, message):
    errors = run(line, 2).stderr
    assert errors.startswith("Error: ")
    assert message in errors


def test_an_input_is_never_overwritten(folder):
    (folder / "lengths.csv").rename("summary.csv")
    assert "overwrite" in run(f"lbspr summary.csv {FLAGS} --out .", 2).stderr
    assert datalimited.read_lengths("summary.csv") == SAMPLE


@pytest.mark.slow
def test_lbb_on_its_own_files(shared, folder):
    source = shared / "data/native/lbb/Example_ID.csv"
    run(f"lbb {source} --stock STKB1 --seed 1 --depletion-prior")
    summary = pd.read_csv("results/summary.csv", index_col="quantity")
    draws = xr.load_datatree("results/draws.nc")["posterior"]["b_over_b0"]
    assert summary.loc["b_over_b0", "median"] == pytest.approx(draws.median().item())
    assert "time = 2008" in (folder / "results/depletion_prior.toml").read_text()
