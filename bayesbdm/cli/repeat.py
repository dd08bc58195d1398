"""The TOML file that repeats a run of a command that takes its settings as flags.

A run writes ``COMMAND.toml``, with its flags and its seed, beside copies of the files that it
read. Given as SOURCE, that file supplies the defaults of the flags, so any can still be changed.
"""

import copy
import functools
import inspect
import tomllib
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from bayesbdm.cli.assessment import read_source
from bayesbdm.cli.common import COMPANIONS, NOT_CONVERGED, Command, announced, prepare
from bayesbdm.errors import InputError, unknown_name
from bayesbdm.files import write

FORMAT_VERSION = 1
_UNRECORDED = ("out", "workers", "scheduler", "cores", "progress")  # these change no result
_FOUND: ContextVar[dict[str, Any]] = ContextVar("found")  # what a command learns as it runs
_Settings = Annotated[
    Path | None, typer.Argument(help="The TOML file of an earlier run.", show_default=False)
]


def seeded(seed: int | None) -> int:
    """Return the seed to use, and keep it for the record of the run."""
    _FOUND.get()["seed"] = chosen = announced(seed)
    return chosen


def also_read(path: Path) -> None:
    """Note a file that SOURCE names, and that lies beside it."""
    _FOUND.get()["beside"].append(path)


class _Copies:
    """The inputs of a run, under the names that they get in the folder of results."""

    def __init__(self, folder: str) -> None:
        self.folder, self.contents = folder, dict[str, bytes]()

    def add(self, path: Path, *, is_source: bool = False) -> str:
        """Take a file's contents, and return its path from the run's TOML file."""
        settings = is_source and path.suffix.lower() == ".toml"
        content = self._assessment(path) if settings else path.read_bytes()
        name, count = f"{self.folder}/{path.name}", 1
        while self.contents.setdefault(name, content) != content:
            count += 1
            name = f"{self.folder}/{count}/{path.name}"  # a stock may be named after its file
        return name

    def _assessment(self, path: Path) -> bytes:
        """Return an assessment's settings, pointing at copies of the files that they name."""
        import tomli_w

        found = read_source(str(path))
        tables: dict[str, Any] = found.tables

        def copied(file: Path) -> str:
            return str(self.add(file.expanduser())).removeprefix(f"{self.folder}/")

        for key in {"path", "cpue", "se"} & set(found.table("data")):
            tables["data"][key] = copied(found.folder / Path(str(tables["data"][key])).expanduser())
        library = {"library": [copied(file) for file in found.library]} if found.library else {}
        text = tomli_w.dumps(library | tables).encode()
        if self.contents.get(f"{self.folder}/{path.name}", text) != text:
            raise InputError(f"Two of the sources are called {path.name}. Rename one.")
        return text

    def plain(self, flag: str, value: Any) -> Any:
        """Return a flag's value as TOML holds it."""
        if isinstance(value, list | tuple):
            return [self.plain(flag, item) for item in value]
        if flag == "source" or isinstance(value, Path):
            path = Path(value).expanduser()
            try:
                return self.add(path, is_source=flag == "source") if path.is_file() else str(value)
            except OSError as error:
                raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None
        return value


def _recorded(path: Path, name: str, valid: list[str]) -> dict[str, Any] | None:
    """Return the flags in a run's TOML file, or None for any other kind of source."""
    try:
        is_toml = path.suffix.lower() == ".toml"
        tables = tomllib.loads(path.read_text(encoding="utf-8-sig")) if is_toml else {}
    except (OSError, ValueError):
        return None  # the reader of sources says what is wrong
    if "command" not in tables:
        return None
    if tables["command"] != name:
        raise InputError(f"{path} repeats a run of {tables['command']!r}, not of {name!r}.")
    if tables.get("format_version", 1) != FORMAT_VERSION:
        raise InputError(f"{path} is not of format {FORMAT_VERSION}, which this version reads.")
    for key in tables.keys() - {"format_version", "command", "flags"}:
        raise unknown_name(f"key in {path}:", key, ["format_version", "command", "flags"])
    if not isinstance(flags := tables.get("flags"), dict):
        raise InputError(f"{path} needs a table of settings, headed [flags].")
    for key in flags.keys() - set(valid):
        raise unknown_name(f"key in [flags] of {path}:", key, valid)
    return flags


def _located(value: Any, folder: Path) -> Any:
    """Return paths from a run's TOML file as paths from here. A data set's name stays as it is."""
    if isinstance(value, list):
        return [_located(item, folder) for item in value]
    path = folder / Path(str(value)).expanduser()
    return str(path) if path.is_file() or len(Path(str(value)).parts) > 1 else value


def _record(name: str, arguments: dict[str, Any], found: dict[str, Any]) -> dict[str, bytes]:
    """Return the contents of the files that repeat a run."""
    import tomli_w

    copies = _Copies(f"{name}-inputs")
    given = arguments | ({"seed": found["seed"]} if "seed" in found else {})
    flags = {
        flag: copies.plain(flag, value)
        for flag, value in given.items()
        if flag not in _UNRECORDED and value not in (None, [])
    }
    for path in found["beside"]:
        copies.add(path)
    text = tomli_w.dumps({"format_version": FORMAT_VERSION, "command": name, "flags": flags})
    return copies.contents | {f"{name}.toml": text.encode()}


def _changed(out: Path, files: dict[str, bytes]) -> dict[str, bytes]:
    return {
        name: content
        for name, content in files.items()
        if not ((out / name).is_file() and (out / name).read_bytes() == content)
    }


def repeatable(command: Command) -> Command:
    """Have a command write the file that repeats its run, and take such a file as SOURCE."""
    name = command.__name__.replace("_", "-")
    parameters = dict(inspect.signature(command).parameters)
    reads_source, keyword = "source" in parameters, inspect.Parameter.KEYWORD_ONLY
    paths = [key for key, p in parameters.items() if "Path" in str(get_args(p.annotation)[:1])]
    valid = [key for key in parameters if key not in _UNRECORDED]

    def take_defaults(context: typer.Context, value: Any) -> Any:
        first = value[0] if isinstance(value, list | tuple) and len(value) == 1 else value
        file = Path(first if isinstance(first, str | Path) else "").expanduser()
        try:
            flags = _recorded(file, name, valid)
            if flags is None and value is not None and not reads_source:
                raise InputError(f"{file} is not the TOML file of a run of {name!r}.")
            if flags is not None and reads_source and "source" not in flags:
                raise InputError(f"{file} names no source under [flags].")
        except InputError as error:
            raise typer.BadParameter(str(error)) from None
        if flags is None:
            return value
        flags |= {key: _located(flags[key], file.parent) for key in {"source", *paths} & {*flags}}
        context.default_map, context.meta["settings"] = flags, file
        return flags.get("source")

    @functools.wraps(command)
    def run(context: typer.Context, **arguments: Any) -> None:
        if not reads_source:
            del arguments["source"]
        out, found = arguments["out"], {"beside": list[Path]()}
        sources = arguments.get("source", [])
        sources = sources if isinstance(sources, list) else [sources]
        inputs = [Path(path) for path in (*sources, context.meta.get("settings", ""))]
        if inputs := [path for path in inputs if path.suffix.lower() == ".toml" and path.is_file()]:
            prepare(out, _changed(out, _record(name, arguments, found)), inputs)

        def write_record() -> None:
            for file, content in _changed(out, _record(name, arguments, found)).items():
                write(out / file, content)

        token, companions, doubtful = _FOUND.set(found), COMPANIONS.set(write_record), False
        try:
            command(**arguments)
        except typer.Exit as ending:
            if not (doubtful := ending.exit_code == NOT_CONVERGED):
                raise
        finally:
            _FOUND.reset(token)
            COMPANIONS.reset(companions)
        print(f"To repeat it: bayesbdm {name} {out / f'{name}.toml'}")
        if doubtful:
            raise typer.Exit(NOT_CONVERGED)

    source = inspect.Parameter("source", keyword, default=None, annotation=_Settings)
    parameters["source"] = _eager(parameters.get("source", source), take_defaults)
    parameters["context"] = inspect.Parameter("context", keyword, annotation=typer.Context)
    listed = [parameter.replace(kind=keyword) for parameter in parameters.values()]
    vars(run)["__signature__"] = inspect.Signature(listed)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in listed}
    return run


def _eager(source: inspect.Parameter, callback: Callable[..., Any]) -> inspect.Parameter:
    """Return the parameter SOURCE, to be read before the flags and passed through a function."""
    kind, argument = get_args(source.annotation)
    argument = copy.copy(argument)
    argument.callback, argument.is_eager = callback, True
    return source.replace(annotation=Annotated[kind, argument])
