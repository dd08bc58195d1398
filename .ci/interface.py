"""Fail if a public name of the released version has gone, or is called differently now."""

import subprocess
import sys
import tempfile
from pathlib import Path

import griffe

RELEASED = "cfceb8b"
ROOT = Path(__file__).resolve().parents[1]
# A default or an attribute may be written differently, as long as the tests hold its effect.
ALLOWED = {griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE}


def breaks(released: Path, current: Path) -> list[str]:
    """Return what a program written against one checkout would miss in another."""
    old, new = (
        griffe.load("bayesbdm", search_paths=[path], resolve_aliases=True, allow_inspection=False)
        for path in (released, current)
    )
    found = griffe.find_breaking_changes(old, new)
    return [breakage.explain() for breakage in found if breakage.kind not in ALLOWED]


def main() -> None:
    """Compare this checkout with the released commit."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["git", "archive", RELEASED, "bayesbdm"]
        archive = subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        found = breaks(Path(folder), ROOT)
    print("\n".join(found) or f"The public interface of {RELEASED} is whole.")
    sys.exit(bool(found))


if __name__ == "__main__":
    main()
