"""A bar that counts a run's draws, in a terminal or a notebook."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from importlib import import_module


@contextlib.contextmanager
def counting(label: str, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Give a function that shows how much of a total is done. The bar goes when the work ends."""
    if not shown:
        yield lambda done: None
    elif "ipykernel" in sys.modules:  # Rich would need widgets there
        display = import_module("IPython.display")

        def bar(done: int) -> object:
            return display.HTML(f'{label} <progress max="{total}" value="{done}"></progress>')

        handle = display.display(bar(0), display_id=True)
        try:
            yield lambda done: handle and handle.update(bar(done))
        finally:
            if handle:
                handle.update(display.HTML(""))
    else:
        from rich.console import Console
        from rich.progress import Progress

        with Progress(
            console=(console := Console(stderr=True)),
            transient=True,
            disable=not console.is_terminal,
        ) as progress:
            task = progress.add_task(label, total=total)
            yield lambda done: progress.update(task, completed=done)
