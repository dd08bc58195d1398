"""What all commands share: their handling of errors, their output folder, and option sets."""

import ast
import contextlib
import functools
import inspect
import logging
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any

import typer

from bayesbdm.arguments import chosen_seed
from bayesbdm.errors import ConvergenceWarning, InputError, InputWarning
from bayesbdm.files import move_in, together

BAD_INPUT, NOT_CONVERGED = 2, 3

Command = Callable[..., Any]
Out = Annotated[Path, typer.Option(help="The folder for the results.")]
DEFAULT_OUT = Path("results")
# Writes whatever must be put in place in one move with a command's results.
COMPANIONS: ContextVar[Callable[[], None]] = ContextVar("companions", default=lambda: None)


def _as_flags(message: object) -> str:
    """Return a message, followed by the flags for any of the readers' arguments that it names."""
    text, remedies = str(message), []
    pattern = r"\b(columns|where|missing|since|until)=(\{[^{}]*\}|\[[^][]*\]|[0-9]+)"
    for name, written in re.findall(pattern, text):
        with contextlib.suppress(ValueError, SyntaxError):
            value = ast.literal_eval(written)
            if isinstance(value, dict):
                value = [f'"{key}={item}"' for key, item in value.items()]
            items = value if isinstance(value, list) else [value]
            remedies.append(" ".join(f"--{name.removesuffix('s')} {item}" for item in items))
    return "\n  As flags: ".join([text, *remedies])


@contextlib.contextmanager
def _showing_guesses() -> Iterator[None]:
    """Print what the readers took each column to be, where they guessed."""
    log, handler = logging.getLogger("bayesbdm.data"), logging.StreamHandler(sys.stderr)
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def handled(command: Command) -> Command:
    """Have a command show bad input and warnings as plain messages."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        shown: set[str] = set()

        def show(message: Any, *_: Any, **__: Any) -> None:
            if str(message) not in shown:
                shown.add(str(message))
                print(f"Warning: {_as_flags(message)}", file=sys.stderr)

        os.environ.setdefault("MPLBACKEND", "agg")  # a command never opens a window
        if hasattr(sys.stdout, "reconfigure"):  # a name may not fit the console's code page
            sys.stdout.reconfigure(errors="backslashreplace")
        with warnings.catch_warnings(), _showing_guesses():
            for category in (InputWarning, ConvergenceWarning):
                warnings.simplefilter("always", category)
            warnings.showwarning = show
            try:
                out = arguments.get("out")
                with together(out) if out else contextlib.nullcontext():
                    command(**arguments)
            except InputError as error:
                print(f"Error: {_as_flags(error)}", file=sys.stderr)
                raise typer.Exit(BAD_INPUT) from None
            except KeyboardInterrupt as error:  # its note says where any results were kept
                print(*getattr(error, "__notes__", ()), file=sys.stderr)
                raise

    return run


def with_options(**builders: Command) -> Callable[[Command], Command]:
    """Replace some of a command's parameters by the parameters of functions that build them.

    With ``@with_options(source=f)``, the command line takes what `f` takes, and the command gets
    what `f` returns as ``source``.
    """

    def decorate(command: Command) -> Command:
        wanted = {
            name: inspect.signature(build, eval_str=True).parameters
            for name, build in builders.items()
        }
        parameters: list[inspect.Parameter] = []
        for name, own in inspect.signature(command).parameters.items():
            parameters += wanted[name].values() if name in builders else [own]

        @functools.wraps(command)
        def run(**arguments: Any) -> Any:
            built = {
                name: build(**{option: arguments.pop(option) for option in wanted[name]})
                for name, build in builders.items()
            }
            return command(**built, **arguments)

        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in parameters]
        vars(run)["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def prepare(out: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Make the output folder before any long work, and refuse to overwrite an input."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {out}: {error.strerror}. Change --out.") from None
    outputs = [out / name for name in names if (out / name).exists()]
    for source in inputs:
        if any(output.samefile(source) for output in outputs):
            raise InputError(f"The results would overwrite the input {source}. Change --out.")


def announced(seed: int | None) -> int:
    """Return the seed to use, and print it if it had to be chosen."""
    chosen = chosen_seed(seed)
    if seed is None:
        print(f"To repeat this run, add --seed {chosen}")
    return chosen


def write_results(out: Path, results: Mapping[str, Any], inputs: Iterable[Path] = ()) -> list[str]:
    """Write tables as CSV and figures as PNG, by the names of their files. Return those names.

    A figure may be given as a function that draws it.
    """
    from bayesbdm.plot.style import save
    from bayesbdm.tables import write_csv

    prepare(out, results, inputs)
    for name, result in results.items():
        if name.endswith(".png"):
            save(result() if callable(result) else result, out / name)
        else:
            write_csv(result, out / name)
    return list(results)


def finish(out: Path, names: Iterable[str], converged: bool = True) -> None:
    """Put the results in place, say so, and exit with the status that convergence calls for."""
    COMPANIONS.get()()
    move_in()
    print(f"\nWrote {', '.join(names)} to {out}")
    if not converged:
        raise typer.Exit(NOT_CONVERGED)
