"""The flags that spread a command's many tasks over processes or a Dask cluster."""

import contextlib
import signal
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from bayesbdm.cli.flags import Flag, in_table
from bayesbdm.errors import InputError

MAX_WORKERS = 256
_MAX_ON_WINDOWS = 60  # a process there can wait on only so many others
_CONNECT_SECONDS = 10
WORKERS = in_table(
    "workers",
    Flag("workers", int, "Run in this many local processes.", key="count", panel="Workers"),
    Flag("scheduler", str, "Run on the Dask cluster at this address.", panel="Workers"),
)


@dataclass(frozen=True)
class Workers:
    """Where tasks run: in `count` local processes, on the cluster at `scheduler`, or here."""

    count: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None and self.scheduler is not None:
            raise InputError(
                "Give --workers or --scheduler, not both: a cluster has its own workers."
            )
        limit = _MAX_ON_WINDOWS if sys.platform == "win32" else MAX_WORKERS
        if self.count is not None and not 1 <= self.count <= limit:
            raise InputError(
                f"--workers must be from 1 to {limit} on this system, not {self.count}. For more, "
                "use a cluster with --scheduler."
            )
        if self.scheduler is not None and not self.scheduler.strip():
            raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786.")

    def executor(self) -> contextlib.AbstractContextManager[Any]:
        """Return a context that gives the executor, or None to run in this process."""
        if self.scheduler is not None:
            return _cluster(self.scheduler)
        if self.count is not None and self.count > 1:
            return _processes(self.count)
        return contextlib.nullcontext()


@contextlib.contextmanager
def _processes(count: int) -> Iterator[Any]:
    from loky import ProcessPoolExecutor

    from bayesbdm.compat import quiet_import

    quiet_import("arviz")  # its first import of the day writes a file, on which workers would race
    pool = ProcessPoolExecutor(
        count,
        initializer=signal.signal,  # Ctrl-C reaches every process, and this one handles it
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        yield pool
    finally:  # nothing would collect any task still under way
        pool.shutdown(kill_workers=True)


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Any]:
    try:
        from dask.distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it with pip install "dask[distributed]", '
            "or use --workers."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Could not reach a Dask scheduler at {address} ({error}). "
            "Start one, or check the address."
        ) from None
    with client:
        yield client
