"""Where the bundled data sets and priors are."""

import tomllib
from pathlib import Path
from typing import Any

from bayesbdm.errors import unknown_name


def bundled(folder: str) -> Path:
    """Return a bundled folder: at the top of a checkout, or inside an installed package."""
    package = Path(__file__).parent
    installed = package / "_bundled" / folder
    return installed if installed.is_dir() else package.parent / folder


def stock_path(name: str) -> Path:
    """Return the table of a bundled stock."""
    paths = {path.stem: path for path in sorted(bundled("datasets").glob("*.csv"))}
    if name not in list(paths):
        raise unknown_name("data set", name, paths)
    return paths[name]


def stock_settings(name: str) -> dict[str, Any]:
    """Return the settings of a bundled stock's reference case."""
    return tomllib.loads(stock_path(name).with_suffix(".toml").read_text(encoding="utf-8"))
