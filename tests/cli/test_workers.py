import signal
import time

import pytest

from bayesbdm import InputError
from bayesbdm.cli.workers import Workers


def test_ctrl_c_abandons_the_tasks_under_way():
    with pytest.raises(KeyboardInterrupt), Workers(2).executor() as pool:
        assert pool.submit(signal.getsignal, signal.SIGINT).result() == signal.SIG_IGN
        task = pool.submit(time.sleep, 120)
        while not task.running():
            time.sleep(0.01)
        raise KeyboardInterrupt
    assert "kill_workers" in str(task.exception())


def test_windows_has_a_lower_limit(monkeypatch):
    assert Workers(64).count == 64
    monkeypatch.setattr("sys.platform", "win32")
    with pytest.raises(InputError, match="from 1 to 60"):
        Workers(64)
