"""Where the bundled data sets and priors are."""

from pathlib import Path


def bundled(folder: str) -> Path:
    """Return a bundled folder: at the top of a checkout, or inside an installed package."""
    package = Path(__file__).parent
    installed = package / "_bundled" / folder
    return installed if installed.is_dir() else package.parent / folder
