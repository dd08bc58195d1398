"""The one runner of many tasks: in this process, on an executor, or on a Dask cluster.

A task is a name, a picklable function that takes ``seed=``, and the plain data that decide its
result::

    tasks = [
        Task(f"batch {n}", partial(simulate, model, n), inputs=[model_inputs(model), n])
        for n in range(20)
    ]
    seed = study_seed(seed, folder)
    outcomes = run(tasks, seed=seed, storage=ARRAYS, folder=folder, executor=executor)
    arrays = [outcome.value for outcome in outcomes if not outcome.failed]

`run` returns every outcome in the tasks' order. `stream` yields them as they end and keeps none,
so a caller can reduce large results one by one. The caller reports the failures to the user.
"""

import hashlib
import io
import itertools
import json
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bayesbdm.arguments import chosen_seed
from bayesbdm.errors import InputError, warn
from bayesbdm.files import PathLike, write
from bayesbdm.inference.fitting import wants_progress
from bayesbdm.model import Model
from bayesbdm.studies.progress import Progress
from bayesbdm.version import code_digest

MAX_IN_FLIGHT = 1024  # tasks handed to an executor and not yet collected
SEED_FILE = "seed.json"


@dataclass(frozen=True)
class Task:
    """One piece of work.

    Attributes
    ----------
    name : str
        Its identity, unique in the run. The task's seed follows from this and the study's seed
        alone, so adding, removing or reordering other tasks does not change its result.
    function : callable
        Called as ``function(seed=...)``. It must pickle, to go to another process.
    inputs : plain data
        All else that decides the result, as JSON could hold it. A saved result is used again only
        if the name, the seed, these inputs and the code that computes are the same.
    """

    name: str
    function: Callable[..., Any]
    inputs: Any


@dataclass(frozen=True)
class Storage:
    """How a result goes to a file and back, without pickle.

    `save` takes the result and a path, and writes whole or not at all. What `load` returns must
    serve exactly as the result did.
    """

    suffix: str
    save: Callable[[Any, Path], None]
    load: Callable[[Path], Any]


@dataclass(frozen=True)
class Outcome:
    """How a task ended: with a `value`, or with the text of an `error`."""

    name: str
    seed: int
    value: Any = None
    error: str | None = None
    seconds: float = 0.0
    resumed: bool = False

    @property
    def failed(self) -> bool:
        """Whether the task raised an error, or was lost with its worker."""
        return self.error is not None


def _save_arrays(arrays: Mapping[str, Any], path: Path) -> None:
    if any(np.asarray(values).dtype.hasobject for values in arrays.values()):
        raise TypeError("Arrays of objects cannot be saved without pickle.")
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    write(path, buffer.getvalue())


def _load_arrays(path: Path) -> dict[str, Any]:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        return dict(arrays)


ARRAYS = Storage(".npz", _save_arrays, _load_arrays)  # for a dict of NumPy arrays by name


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):  # an array may be large, so its digest stands for it
        return [value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"A task's inputs must be plain data, not a {type(value).__name__}.")


def fingerprint(inputs: Any) -> str:
    """Return a digest of plain data and arrays of numbers that is the same in every process."""
    return hashlib.sha256(json.dumps(inputs, sort_keys=True, default=_plain).encode()).hexdigest()


def model_inputs(model: Model) -> str:
    """Return a digest of a model's data and settings, for a task's inputs."""
    return fingerprint(model.saved())


def task_seed(seed: int, name: str) -> int:
    """Return the seed of the task with this name, below 2**48."""
    return int(fingerprint([seed, name])[:12], 16)


def study_seed(seed: int | None, folder: PathLike | None = None) -> int:
    """Return a checked seed. Without one, take that of the folder's last run, or choose one."""
    if folder is None:
        return chosen_seed(seed)
    path = _folder(folder) / SEED_FILE
    try:
        last = dict(json.loads(path.read_bytes())) if path.exists() else {}
        seed = int(last["seed"]) if seed is None and path.exists() else seed
    except (OSError, ValueError, KeyError, TypeError):
        if seed is None:
            raise InputError(f"{path} is damaged. Give a seed, or remove the file.") from None
        last = {}
    if last and last.get("code") != code_digest():
        warn(
            f"The results in {path.parent} were computed by another version of bayesbdm, so they "
            "are computed again. The old files stay as they are."
        )
    seed = chosen_seed(seed)
    write(path, json.dumps({"seed": seed, "code": code_digest()}))
    return seed


def _folder(folder: PathLike) -> Path:
    try:
        path = Path(folder).expanduser()
        path.mkdir(parents=True, exist_ok=True)
    except TypeError:
        raise InputError(f"folder must be a path, not {folder!r}.") from None
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    return path


class _Archive:
    """The saved results in a folder. With no folder, it holds nothing."""

    def __init__(self, folder: PathLike | None, storage: Storage, seed: int) -> None:
        self.folder = None if folder is None else _folder(folder)
        self.storage, self.seed = storage, seed

    def _path(self, task: Task) -> Path | None:
        if self.folder is None:
            return None
        readable = re.sub(r"[^A-Za-z0-9.]+", "-", task.name).strip("-.")[:60]
        digest = fingerprint([code_digest(), self.seed, task.name, task.inputs])[:16]
        return self.folder / f"{readable or 'task'}-{digest}{self.storage.suffix}"

    def load(self, task: Task) -> Outcome | None:
        path = self._path(task)
        if path is None or not path.exists():
            return None
        try:
            value = self.storage.load(path)
        except Exception:  # readers raise many kinds for a broken file
            warn(f"{path} is damaged, so {task.name} is run again.")
            return None
        return Outcome(task.name, task_seed(self.seed, task.name), value, resumed=True)

    def save(self, task: Task, outcome: Outcome) -> None:
        path = self._path(task)
        if path is None or outcome.failed:
            return
        try:
            self.storage.save(outcome.value, path)
        except InputError as error:  # a full disk should not cost the results in memory
            warn(f"{task.name} was not saved. {error}")


def error_text(error: BaseException) -> str:
    """Return an error as a study records it."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _attempt(name: str, function: Callable[..., Any], seed: int) -> Outcome:
    """Run a task. Its error travels as text, since not every exception survives pickling."""
    started = time.perf_counter()
    try:
        outcome = Outcome(name, seed, function(seed=seed))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the sampler's Rust code is not an Exception
        outcome = Outcome(name, seed, error=error_text(error))
    return replace(outcome, seconds=time.perf_counter() - started)


def _as_executor(executor: Any) -> Any:
    if hasattr(executor, "get_executor"):  # a Dask client
        return executor.get_executor(pure=False)
    if executor is None or callable(getattr(executor, "submit", None)):
        return executor
    raise InputError(
        "executor must be a concurrent.futures executor or a dask.distributed Client, "
        f"not {executor!r}."
    )


def _submit(executor: Any, task: Task, seed: int) -> Future[Outcome]:
    try:
        return executor.submit(partial(_attempt, task.name, task.function, seed))
    except Exception as error:  # the pool broke, or the cluster has gone
        refused: Future[Outcome] = Future()
        refused.set_exception(error)
        return refused


def _collect(future: Future[Outcome], task: Task, seed: int) -> Outcome:
    try:
        return future.result()
    except (Exception, CancelledError) as error:
        return Outcome(task.name, seed, error=error_text(error))


def _on_executor(tasks: Iterable[Task], seed: int, executor: Any) -> Iterator[tuple[Task, Outcome]]:
    waiting = iter(tasks)
    running: dict[Future[Outcome], Task] = {}
    try:
        while True:
            for task in itertools.islice(waiting, MAX_IN_FLIGHT - len(running)):
                running[_submit(executor, task, task_seed(seed, task.name))] = task
            if not running:
                return
            # A timeout lets Ctrl-C through on every platform.
            wait(running, timeout=1, return_when=FIRST_COMPLETED)
            for future in [future for future in running if future.done()]:
                task = running.pop(future)
                yield task, _collect(future, task, task_seed(seed, task.name))
    finally:
        for future in running:
            future.cancel()


def _in_turn(tasks: Iterable[Task], seed: int, count: Progress) -> Iterator[tuple[Task, Outcome]]:
    for task in tasks:
        count.begin(task.name)
        yield task, _attempt(task.name, task.function, task_seed(seed, task.name))


def stream(
    tasks: Sequence[Task],
    *,
    seed: int,
    storage: Storage = ARRAYS,
    folder: PathLike | None = None,
    executor: Any = None,
    progress: bool | None = None,
    label: str = "Tasks",
) -> Iterator[Outcome]:
    """Yield one outcome for each task: the saved ones first, then the rest as they end.

    Parameters
    ----------
    tasks : list of Task
        The work.
    seed : int
        The study's seed, from `study_seed`.
    storage : Storage, default ARRAYS
        How results are saved in `folder`.
    folder : path, optional
        Where each result is saved as it ends, and found by a later run. This process does the
        saving, so workers need not share a file system. Failed tasks are tried again.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        By default the tasks run here, one after another. The executor is left open.
    progress : bool, optional
        Whether to count the tasks on standard error: by default, in terminals and notebooks.
    label : str
        What that count is headed.
    """
    if len({task.name for task in tasks}) < len(tasks):
        raise ValueError("Each task needs a name of its own.")
    executor, archive = _as_executor(executor), _Archive(folder, storage, seed)
    with Progress(label, len(tasks), wants_progress(progress)) as count:
        missing = []
        for task in tasks:
            if (saved := archive.load(task)) is None:
                missing.append(task)
            else:
                count.add(saved)
                yield saved
        ended = _in_turn(missing, seed, count)
        if executor is not None:
            ended = _on_executor(missing, seed, executor)
        for task, outcome in ended:
            archive.save(task, outcome)
            count.add(outcome)
            yield outcome


def run(tasks: Sequence[Task], **options: Any) -> list[Outcome]:
    """Return the outcome of each task, in the tasks' order. The options are those of `stream`."""
    outcomes = {outcome.name: outcome for outcome in stream(tasks, **options)}
    return [outcomes[task.name] for task in tasks]
