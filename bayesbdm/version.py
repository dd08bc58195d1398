"""The package's version, and a digest of the code that computes its results."""

import functools
import hashlib
from pathlib import Path

__version__ = "0.3.0"
_ONLY_PRESENT = ("cli", "plot", "reporting")  # a change in these cannot change a saved result


@functools.cache
def code_digest() -> str:
    """Return a digest that changes with the code, so that a corrected result is not resumed."""
    package, digest = Path(__file__).parent, hashlib.sha256()
    for path in sorted([*package.rglob("*.py"), *package.rglob("*.toml")], key=Path.as_posix):
        if path.relative_to(package).parts[0] not in (*_ONLY_PRESENT, "_bundled"):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
