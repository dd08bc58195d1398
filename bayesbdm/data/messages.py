"""How the readers word and deliver what they have to say."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from bayesbdm.errors import InputError


def quoted(text: str) -> str:
    """Return a user's text in quotes, cut short and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(items: Iterable[str], *, quote: bool = True, limit: int = 8) -> str:
    """Return the first few items, and a count of the rest."""
    texts = list(items)
    shown = ", ".join(quoted(text) if quote else text for text in texts[:limit])
    return shown if len(texts) <= limit else f"{shown} and {len(texts) - limit:,} more"


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Put a file's name before the message of any `InputError` that lacks it."""
    try:
        yield
    except InputError as error:
        if not isinstance(path, str | os.PathLike):
            raise
        prefix = f"{os.path.basename(path) or path}: "
        if str(error).startswith(prefix):
            raise
        raise InputError(prefix + str(error)) from None
