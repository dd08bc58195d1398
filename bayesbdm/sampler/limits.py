"""What can stop a run of the sampler, and the cores that it may use."""

import contextlib
import contextvars
import math
import os
import time
from collections.abc import Iterator

from bayesbdm.errors import InputError


class NoStart(InputError):
    """The density is zero wherever a chain tried to start."""

    def __str__(self) -> str:
        return (
            "The sampler found no history of the stock to start from. Check that the priors "
            "allow a stock large enough for its catches."
        )


_DEADLINE = contextvars.ContextVar("deadline", default=(math.inf, math.inf))


@contextlib.contextmanager
def limited_to(seconds: float | None) -> Iterator[None]:
    """Have `check_time` fail in this thread once some seconds have passed."""
    seconds = math.inf if seconds is None else seconds
    token = _DEADLINE.set((time.monotonic() + seconds, seconds))
    try:
        yield
    finally:
        _DEADLINE.reset(token)


def check_time() -> None:
    """Raise an error if the time limit has passed."""
    deadline, seconds = _DEADLINE.get()
    if time.monotonic() > deadline:
        raise InputError(f"The fit was stopped at its time limit of {seconds:g} s.")


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
