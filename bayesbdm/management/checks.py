"""Checks of the settings of rules, procedures and operating models."""

import dataclasses
import math
from collections.abc import Collection
from numbers import Real
from typing import Any, Self

from bayesbdm.arguments import number, sequence
from bayesbdm.errors import unknown_name
from bayesbdm.model.values import assign


def check_names(kind: str, valid: Collection[str], *names: Any) -> None:
    """Refuse a name that is not among the valid ones, and suggest the nearest that is."""
    for name in names:
        if name not in valid:
            raise unknown_name(kind, name, valid)


def check_field(
    settings: Any,
    label: str,
    lower: float = 0,
    upper: float = math.inf,
    ends: str = "[]",
    optional: bool = False,
) -> None:
    """Make a frozen dataclass's field a float within bounds, as `number` does.

    `label` is the field's name, and after a comma any hint for the error message.
    """
    name = label.partition(",")[0]
    if not (optional and getattr(settings, name) is None):
        assign(settings, **{name: number(label, getattr(settings, name), lower, upper, ends)})


def one_or_more(name: str, given: Any) -> tuple[Any, ...]:
    """Return the items of a list, or a number as the only item."""
    return (given,) if isinstance(given, Real) else sequence(name, given)


class Replaceable:
    """A dataclass that can be made again with other arguments."""

    _field_kind = "parameter of {}"  # what an error message calls a field; {} is the class

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some arguments changed."""
        own: Any = self
        fields = dataclasses.fields(own) if hasattr(own, "__dataclass_fields__") else ()
        names = [field.name for field in fields if field.init]
        check_names(self._field_kind.format(type(self).__name__), names, *changes)
        return dataclasses.replace(own, **changes) if changes else self
