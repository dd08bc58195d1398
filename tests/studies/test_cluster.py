"""Studies on a real Dask cluster, on the loopback address."""

import os
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import psutil
import pytest
from dask.distributed import Client, LocalCluster
from studies.study_cases import simulated_model
from typer.testing import CliRunner

import bayesbdm as bdm
from bayesbdm.cli.app import app

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": 0}
    options["local_directory"] = str(tmp_path_factory.mktemp("dask"))
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_a_grid_survives_a_killed_worker_with_the_numbers_of_a_serial_run(client, tmp_path):
    model, axes = simulated_model(), {"phi": [0.3, 0.4, 0.5], "r_mean": [0.3, 0.4]}
    pids = client.run(os.getpid)
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(bdm.grid, model, **axes, seed=1, folder=tmp_path, executor=client)
        while not running.done() and not list(tmp_path.glob("phi*.nc")):
            time.sleep(0.02)
        busy = next(worker for worker, tasks in client.processing().items() if tasks)
        psutil.Process(pids[busy]).kill()
        grid = running.result()
    assert pids[busy] not in client.run(os.getpid).values()
    assert grid.converged
    serial = bdm.grid(model, **axes, seed=1)
    pd.testing.assert_frame_equal(grid.summary(), serial.summary(), check_exact=True)


def test_a_grid_saves_while_a_client_is_open(client, tmp_path):
    model, options = simulated_model(), {"seed": 1, "method": "laplace", "folder": tmp_path}
    grid = bdm.grid(model, phi=[0.4], executor=client, **options)
    grid.save(tmp_path / "grid.nc")
    pd.testing.assert_frame_equal(bdm.load(tmp_path / "grid.nc").summary(), grid.summary())
    assert bdm.grid(model, phi=[0.4], **options).runs["resumed"].all()


def test_the_command_line_runs_on_a_scheduler(client, tmp_path):
    line = ["retro", "pomfret", "--peels", "2", "--seed", "1", "--method", "laplace"]
    remote = ["--scheduler", client.scheduler.address]
    before = len(client.get_task_stream())
    for name, flags in (("here", []), ("there", remote)):
        result = CliRunner().invoke(app, [*line, *flags, "--out", str(tmp_path / name)])
        assert result.exit_code == 0, result.output
    assert len(client.get_task_stream()) == before + 3
    for name in ("retro-rho.csv", "hindcast.csv"):
        assert (tmp_path / "here" / name).read_text() == (tmp_path / "there" / name).read_text()


def test_a_scheduler_that_is_not_there_is_bad_input(monkeypatch, tmp_path):
    monkeypatch.setattr("bayesbdm.cli.workers._CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        line = ["grid", "pomfret", "--scheduler", address, "--out", str(tmp_path)]
        result = CliRunner().invoke(app, line)
    assert result.exit_code == 2
    assert "Could not reach a Dask scheduler" in result.output
