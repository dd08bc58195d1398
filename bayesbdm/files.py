"""Writing files so that a failure costs neither the old ones nor the new."""

import contextlib
import itertools
import os
import shutil
import uuid
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

from bayesbdm.errors import InputError

PathLike = str | os.PathLike[str]

_PROGRESS = (".nc", ".npz", ".json")  # a study's resume files, which are saved without delay


def _cannot_write(path: PathLike, error: OSError) -> str:
    remedy = "Check the path and the free space."
    if isinstance(error, PermissionError):
        remedy = f"If {Path(path).name} is open in another program, such as Excel, close it."
    return f"Could not write {os.fspath(path)}: {error.strerror or error}. {remedy}"


class _Batch:
    """The new files of one folder, held aside until all of them are whole."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.aside = folder / f".{uuid.uuid4().hex[:12]}.partial"
        self.names: dict[Path, None] = {}

    def holds(self, target: Path) -> bool:
        is_progress = target.parent != self.folder and target.suffix in _PROGRESS
        return target.is_relative_to(self.folder) and not is_progress

    def move_in(self) -> None:
        """Replace every old file or, failing that, none."""
        moved: list[Path] = []
        try:
            for name in self.names:
                target = self.folder / name
                target.parent.mkdir(parents=True, exist_ok=True)
                if target.is_file():
                    _duplicate(target, self.aside / "old" / name)
                (self.aside / "new" / name).replace(target)
                moved.append(name)
        except BaseException as error:
            for name in moved:
                _duplicate(self.folder / name, self.aside / "new" / name)
                if (self.aside / "old" / name).exists():
                    (self.aside / "old" / name).replace(self.folder / name)
                else:
                    (self.folder / name).unlink()
            if isinstance(error, OSError):
                raise InputError(_cannot_write(target, error)) from error
            raise
        self.names.clear()

    def keep_apart(self) -> str:
        """Give the new files a folder of their own, and say so."""
        names = (f"unsaved-{count}" for count in itertools.count(1))
        home = next(self.folder / name for name in names if not (self.folder / name).exists())
        (self.aside / "new").rename(home)
        written = ", ".join(dict.fromkeys(name.parts[0] for name in self.names))
        return (
            f"No earlier file was changed. This run had already written {written}, now in {home}."
        )


def _duplicate(source: Path, copy: Path) -> None:
    copy.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, copy)


_batch: ContextVar[_Batch | None] = ContextVar("batch", default=None)


@contextlib.contextmanager
def together(folder: PathLike) -> Iterator[None]:
    """Have the files that are written to a folder replace the old ones all at once, or not at all.

    Until then they cannot be read back. After a failure, those that are whole are kept in a
    subfolder, which the error names.
    """
    batch, outer = _Batch(Path(folder).expanduser().resolve()), _batch.get()
    if outer is not None and batch.folder.is_relative_to(outer.folder):
        yield
        return
    token = _batch.set(batch)
    try:
        yield
        batch.move_in()
    except BaseException as error:
        if not batch.names:
            raise
        if isinstance(error, InputError):
            raise InputError(f"{error} {batch.keep_apart()}") from error
        error.add_note(batch.keep_apart())
        raise
    finally:
        _batch.reset(token)
        if not (batch.names and (batch.aside / "new").exists()):
            shutil.rmtree(batch.aside, ignore_errors=True)


def move_in() -> None:
    """Put in place now the files that `together` is holding."""
    if batch := _batch.get():
        batch.move_in()


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a temporary path to write to, and move it into place once it is whole.

    Missing folders are made. An error from the system becomes an `InputError`.
    """
    target, batch, name = Path(path).expanduser().resolve(), _batch.get(), None
    if batch and batch.holds(target):
        name = target.relative_to(batch.folder)
        target = batch.aside / "new" / name
    temporary = target.with_name(f".{uuid.uuid4().hex[:12]}.partial{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    except OSError as error:
        unchanged = "" if name else " Any earlier file there is unchanged."
        raise InputError(_cannot_write(path, error) + unchanged) from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
    if batch and name:
        batch.names[name] = None


def write(path: PathLike, content: str | bytes) -> None:
    """Write bytes, or text as UTF-8, whole or not at all."""
    with replacing(path) as temporary:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)
