"""The command line. It turns arguments and TOML into calls, and holds no science."""

from bayesbdm.cli.app import main

__all__ = ["main"]
