"""Priors from the values that settings files and saved fits hold."""

from collections.abc import Mapping
from typing import Any

from bayesbdm.priors.base import Prior
from bayesbdm.priors.named_priors import Files, named
from bayesbdm.priors.tables import from_table


def from_dict(
    value: Mapping[str, Any] | str, library: Files = None, *, parameter: str | None = None
) -> Prior:
    """Return the prior that a table describes, or that a string names.

    Parameters
    ----------
    value : mapping or str
        A table with ``distribution`` and either that prior's arguments or ``interval`` (and
        ``prob``), and optionally ``truncated``; or a name that `named` knows.
    library : path or sequence of paths, optional
        Your own TOML files of priors, or folders of them, in which to look for a name.
    parameter : str, optional
        The parameter that the prior is wanted for. A named prior for another is refused, and a
        ``life_history`` table gives its prior for ``"r"`` (the default) or ``"phi"``.

    Examples
    --------
    >>> from_dict({"distribution": "lognormal", "interval": [0.2, 0.8]})
    LogNormal.from_interval(0.2, 0.8)
    """
    if isinstance(value, str):
        return named(value, library, parameter=parameter)
    return from_table(value, parameter)
