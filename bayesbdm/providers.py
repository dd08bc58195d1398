"""What a `Model` or a result needs from modules that import it, and so that it may not import.

The package's ``__init__`` fills these in, with functions that import on first use.
"""

from collections.abc import Callable
from typing import Any

PROVIDERS: dict[str, Callable[[], Any]] = {}
