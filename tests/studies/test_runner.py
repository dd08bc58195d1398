import gc
import multiprocessing
import runpy
import shutil
import weakref
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from studies.study_cases import die, noise

import bayesbdm as bdm
from bayesbdm import InputError, InputWarning
from bayesbdm.studies import runner
from bayesbdm.studies.runner import Storage, Task, fingerprint, run, stream, study_seed


def tasks(*scales):
    return [Task(f"task {scale}", partial(noise, scale), scale) for scale in scales]


def numbers(outcomes):
    return {outcome.name: outcome.value["x"].tolist() for outcome in outcomes}


@given(st.lists(st.integers(1, 12), min_size=1, unique=True))
def test_a_result_depends_on_no_other_task(scales):
    everything = numbers(run(tasks(*range(1, 13)), seed=3))
    assert numbers(run(tasks(*scales), seed=3)).items() <= everything.items()


def test_tasks_and_studies_have_their_own_seeds():
    assert len({o.seed for seed in (1, 2) for o in run(tasks(1, 2, 3), seed=seed)}) == 6


def test_an_executor_gives_the_same_results_in_order(monkeypatch):
    monkeypatch.setattr(runner, "MAX_IN_FLIGHT", 3)
    work = tasks(*range(1, 20))
    with ThreadPoolExecutor(3) as pool:
        outcomes = run(work, seed=1, executor=pool)
    assert list(numbers(outcomes).items()) == list(numbers(run(work, seed=1)).items())


def test_a_failure_is_marked_and_tried_again_next_time(tmp_path):
    first = run(tasks(1, 0, 2), seed=1, folder=tmp_path)
    assert [outcome.failed for outcome in first] == [False, True, False]
    assert first[1].error == "ZeroDivisionError: division by zero"
    assert [o.resumed for o in run(tasks(1, 0, 2), seed=1, folder=tmp_path)] == [True, False, True]


@pytest.mark.parametrize("kind", [BaseException, KeyboardInterrupt])
def test_only_an_interrupt_ends_the_run(kind):
    def panic(seed):
        raise kind("stop")

    work = [Task("panic", panic, 0), *tasks(1)]
    if kind is KeyboardInterrupt:
        with pytest.raises(KeyboardInterrupt):
            run(work, seed=1)
    else:
        assert [outcome.failed for outcome in run(work, seed=1)] == [True, False]


def test_a_rerun_repeats_only_what_is_missing_or_changed(tmp_path):
    work = tasks(1, 2, 3)
    next(stream(work, seed=1, folder=tmp_path))
    resumed = run(work, seed=1, folder=tmp_path)
    assert [outcome.resumed for outcome in resumed] == [True, False, False]
    assert numbers(resumed) == numbers(run(work, seed=1))
    work[1] = Task("task 2", partial(noise, 20), 20)
    assert [o.resumed for o in run(work, seed=1, folder=tmp_path)] == [True, False, True]
    assert not any(o.resumed for o in run(work, seed=2, folder=tmp_path))


def test_a_damaged_result_is_made_again(tmp_path):
    expected = numbers(run(tasks(1), seed=1, folder=tmp_path))
    (saved,) = tmp_path.iterdir()
    saved.write_bytes(saved.read_bytes()[:50])
    with pytest.warns(InputWarning, match="damaged"):
        assert numbers(run(tasks(1), seed=1, folder=tmp_path)) == expected
    assert run(tasks(1), seed=1, folder=tmp_path)[0].resumed


def test_a_full_disk_does_not_cost_the_result(tmp_path):
    def refuse(value, path):
        raise InputError("No space left.")

    with pytest.warns(InputWarning, match="task 1 was not saved"):
        (outcome,) = run(tasks(1), seed=1, folder=tmp_path, storage=Storage(".x", refuse, None))
    assert outcome.value["x"].shape == (3,)


def test_names_cannot_leave_the_folder_or_collide(tmp_path):
    work = [Task(name, partial(noise, 1), 1) for name in ("../a", "..\\a", "A", "a", "é" * 400)]
    run(work, seed=1, folder=tmp_path / "in")
    assert [path.name for path in tmp_path.iterdir()] == ["in"]
    assert len(list((tmp_path / "in").iterdir())) == 5


def test_a_folder_remembers_its_seed(tmp_path):
    assert study_seed(None, tmp_path) == study_seed(None, tmp_path)
    assert study_seed(7, tmp_path) == study_seed(None, tmp_path) == 7
    (tmp_path / "seed.json").write_text("[")
    with pytest.raises(InputError, match="Give a seed"):
        study_seed(None, tmp_path)


def test_a_fingerprint_sees_every_number_but_not_the_order_of_keys():
    draws = np.zeros(5000)
    changed = np.where(np.arange(5000) == 2500, 1e-300, draws)
    assert fingerprint({"a": draws, "b": 1}) == fingerprint({"b": np.int64(1), "a": draws.copy()})
    assert fingerprint(draws) != fingerprint(changed)


def test_a_stream_keeps_no_results():
    held = []
    for outcome in stream(tasks(*range(1, 9)), seed=1):
        held.append(weakref.ref(outcome.value["x"]))
    gc.collect()
    assert sum(reference() is not None for reference in held) == 1


def test_progress_counts_on_standard_error(tmp_path, capsys):
    run(tasks(1), seed=1, folder=tmp_path, progress=False)
    assert capsys.readouterr().err == ""
    run(tasks(1, 0, 2), seed=1, folder=tmp_path, progress=True, label="Work")
    last = capsys.readouterr().err.split("\r")[-1]
    assert all(part in last for part in ("Work", "3/3", "1 resumed", "1 failed"))


def test_bad_arguments_are_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="executor must be"):
        run(tasks(1), seed=1, executor=4)
    with pytest.raises(InputError, match="Cannot make the folder"):
        run(tasks(1), seed=1, folder=tmp_path / "file")
    with pytest.raises(ValueError, match="name of its own"):
        run(tasks(1, 1), seed=1)


@pytest.mark.slow
def test_a_broken_pool_marks_its_tasks_and_a_rerun_finishes_them(tmp_path):
    work = [*tasks(1), Task("fatal", die, 0), *tasks(2)]
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        outcomes = run(work, seed=1, folder=tmp_path, executor=pool)
    assert [outcome.failed for outcome in outcomes] == [False, True, True]
    assert "BrokenProcessPool" in outcomes[1].error
    assert [o.resumed for o in run(tasks(1, 2), seed=1, folder=tmp_path)] == [True, False]


def test_a_result_of_other_code_is_not_resumed(tmp_path, monkeypatch):
    def resumed(value):
        task = runner.Task("cell", lambda seed: {"b_over_bmsy": value}, [])
        (outcome,) = runner.run([task], seed=runner.study_seed(1, tmp_path), folder=tmp_path)
        return outcome.resumed, outcome.value["b_over_bmsy"]

    assert [resumed(1.942), resumed(1.613)] == [(False, 1.942), (True, 1.942)]
    monkeypatch.setattr(runner, "code_digest", lambda: "corrected")
    with pytest.warns(bdm.InputWarning, match="another version"):
        assert resumed(1.613) == (False, 1.613)


def test_the_digest_follows_the_code_that_computes(tmp_path):
    package = shutil.copytree(Path(bdm.__file__).parent, tmp_path / "bayesbdm")

    def after_changing(file):
        with (package / file).open("a") as source:
            source.write("# changed")
        return runpy.run_path(str(package / "version.py"))["code_digest"]()

    assert after_changing("plot/style.py") == runner.code_digest()
    assert after_changing("model/curves.py") != runner.code_digest()
