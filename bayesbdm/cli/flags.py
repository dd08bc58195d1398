"""The one declaration of an argument, which gives its flag, its TOML key and its help."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

import typer

from bayesbdm.errors import InputError, unknown_name, warn

REQUIRED = inspect.Parameter.empty
Pair = tuple[float, float]


@dataclass(frozen=True)
class Flag:
    """An argument of a command. The one called "source" is given by position."""

    name: str  # r_mean is --r-mean
    kind: Any = None  # its type; with none, it is a TOML key that has no flag
    help: str = ""
    default: Any = None
    key: str = ""  # its TOML key or keyword, where that is not its name
    table: str = ""  # the table that it belongs in; with none, it is a keyword of the command
    read: Callable[[str, Any], Any] = lambda flag, value: value  # turns it into the key's value
    panel: str | None = None  # the heading that the help lists it under
    spellings: tuple[str, ...] = ()  # in place of the one made from its name
    minimum: int | None = None

    def parameter(self, **eager: Any) -> inspect.Parameter:
        """Return the parameter that Typer makes the flag from. `eager` applies to SOURCE."""
        shown = self.default is not None and self.kind is not bool
        info = typer.Option(*self.spellings, min=self.minimum)
        info = typer.Argument(**eager) if self.name == "source" else info
        info.help, info.rich_help_panel, info.show_default = self.help, self.panel, shown
        kind: Any = Annotated[self.kind | None if self.default is None else self.kind, info]
        keyword = inspect.Parameter.KEYWORD_ONLY
        return inspect.Parameter(self.name, keyword, default=self.default, annotation=kind)


def flatten(groups: Iterable[Flag | list[Flag]]) -> list[Flag]:
    """Return some flags and lists of flags as one list."""
    return [flag for group in groups for flag in (group if isinstance(group, list) else [group])]


def in_table(table: str, *groups: Flag | list[Flag], keys: str = "") -> list[Flag]:
    """Return some flags, and the `keys` that have no flag, as the settings of a table."""
    return [replace(flag, table=table) for flag in flatten([*groups, *map(Flag, keys.split())])]


def only(flags: list[Flag], *names: str) -> list[Flag]:
    """Return the flags of these names."""
    return [flag for flag in flags if flag.name in names]


def keys_of(flags: list[Flag]) -> list[str]:
    """Return the keys that some flags set."""
    return [flag.key or flag.name for flag in flags]


def stated(**values: Any) -> dict[str, Any]:
    """Return the values that were given."""
    return {name: value for name, value in values.items() if value not in (None, [])}


def pick(table: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    """Return those of some settings that a table has."""
    return {key: table[key] for key in keys if key in table}


def check_names(kind: str, given: Iterable[str], valid: Iterable[str]) -> None:
    """Refuse a name that is not valid, and suggest the nearest one."""
    for name in given:
        if name not in valid:
            raise unknown_name(kind, name, valid)


def comma_separated(flag: str, texts: list[str], kind: type = str) -> list[Any]:
    """Return the values of a flag that is repeated, or that lists them between commas."""
    try:
        return [kind(part.strip()) for text in texts for part in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} takes numbers, as in 0.3,0.4 or 100,200, not {texts}.") from None


def amounts(flag: str, texts: list[str]) -> list[float]:
    """Return comma-separated numbers, querying a comma that may separate thousands."""
    if any(re.fullmatch("0[0-9]{2}", part) for part in comma_separated(flag, texts)):
        raise InputError(f"In {flag}, commas part the values. Write 400000, not 400,000.")
    for text in texts:
        if re.fullmatch(r"[0-9]{1,3}(,[0-9]{3})+", text.strip()):
            warn(
                f"In {flag}, commas part the values, so {text} was read as "
                f"{' and '.join(text.split(','))}. For one value, write {text.replace(',', '')}."
            )
    return comma_separated(flag, texts, float)
