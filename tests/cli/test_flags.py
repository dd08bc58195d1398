"""One declaration gives a flag, its TOML key and its help."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import tomli_w
import typer
from typer.testing import CliRunner

import bayesbdm as bdm
from bayesbdm.cli import main
from bayesbdm.cli.app import app
from bayesbdm.cli.flags import Flag, in_table
from bayesbdm.cli.run import command
from bayesbdm.cli.settings import ASSESSMENT, PROJECT, SOURCE


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, status=0, app=app):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def tables_after(line, *flags):
    """Return the assessment's tables as a command with these flags finds them."""
    found, trial = {}, typer.Typer()

    @trial.command()
    @command(*flags)
    def look(run):
        found.update(run.assessment.tables)
        run.record = dict

    run(line, app=trial)
    return found


def test_a_declared_flag_sets_its_key_unless_it_is_left_out():
    flags = in_table("retro", Flag("years_off", int, "How many.", key="peels"), keys="jackknife")
    Path("a.toml").write_text('[data]\ndataset = "pomfret"\n[retro]\npeels = 4\njackknife = true')
    assert tables_after("a.toml", SOURCE, flags)["retro"] == {"peels": 4, "jackknife": True}
    changed = tables_after("a.toml --years-off 0", SOURCE, flags)
    assert changed["retro"] == {"peels": 0, "jackknife": True}


def test_a_flag_displaces_the_files_other_ways_to_say_it():
    project = "harvest_rate = 0.1\nb_limit = 0.4\nh_limit = 1.2"
    Path("a.toml").write_text(f'[data]\ndataset = "pomfret"\n[project]\n{project}')
    found = tables_after("a.toml --catch 5,6 --depletion-limit 0.2", SOURCE, PROJECT)
    assert found["project"] == {"catch": [5, 6], "depletion_limit": 0.2, "h_limit": 1.2}


def test_the_preset_its_edition_and_the_method_are_passed_on_as_given():
    Path("a.toml").write_text('[data]\ndataset = "pomfret"')
    found = tables_after("a.toml --preset recommended --edition 1 --method pymc", ASSESSMENT)
    assert found["model"] == {"preset": "recommended", "edition": 1}
    assert found["fit"] == {"method": "pymc"}
    assert "pymc" in run("fit --help")


def test_a_preset_that_needs_r_names_the_flags_for_it():
    bdm.datasets.load("pomfret").to_frame().to_csv("a.csv", index=False)
    assert "--r-mean" in run("fit a.csv --preset recommended", 2)


def test_a_record_repeats_in_its_own_folder_whatever_the_order_of_its_flags():
    run("richards pomfret --k 0.5 --b 3")
    record = tomllib.loads((path := Path("results/richards.toml")).read_text())
    text = tomli_w.dumps(record | {"flags": dict(reversed(record["flags"].items()))})
    path.write_bytes(text.encode())
    run("richards results/richards.toml")
    assert path.read_text() == text


def test_arguments_are_not_expanded_on_windows(monkeypatch):
    given = {}
    monkeypatch.setattr(typer.Typer, "__call__", lambda *_, **options: given.update(options))
    main(["--version"])
    assert given["windows_expand_args"] is False


def test_help_imports_nothing_heavy():
    line = [sys.executable, "-X", "importtime", "-m", "bayesbdm", "report", "--help"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & {"numpy", "pandas", "matplotlib"}
