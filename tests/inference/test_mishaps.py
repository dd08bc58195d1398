"""A fit that runs out of time, and a damaged cache."""

import importlib.util

import pytest
from small_models import small_model

import bayesbdm as bdm


def test_a_fit_stops_at_its_time_limit_and_the_next_has_none():
    with pytest.raises(bdm.InputError, match=r"time limit of 0\.01 s"):
        bdm.fit(small_model(), seed=1, draws=20_000, time_limit=0.01)
    assert bdm.fit(small_model(), seed=1).converged


def test_a_study_marks_the_fits_that_pass_their_limit():
    both = r"phi=0\.3 \(failed: .*time limit.*phi=0\.4 \(failed: .*time limit"
    with pytest.warns(bdm.ConvergenceWarning, match=both):
        bdm.grid(small_model(), phi=[0.3, 0.4], seed=1, draws=20_000, time_limit=0.01)


def test_a_damaged_cache_is_rebuilt(tmp_path):
    def doubled():
        spec = importlib.util.spec_from_file_location("double", tmp_path / "double.py")
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return module.double(4)

    source = "from bayesbdm.sampler.kernel.jit import entry\ndouble = entry(lambda x: 2 * x)\n"
    (tmp_path / "double.py").write_text(source)
    assert doubled() == 8
    cached = list(tmp_path.glob("__pycache__/*.nb[ic]"))
    for path in cached:
        path.write_bytes(b"half")
    assert doubled() == 8
    assert cached and all(path.read_bytes() != b"half" for path in cached)
