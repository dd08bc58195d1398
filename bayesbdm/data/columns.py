"""A table's columns, and the indices that are made of them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bayesbdm.data.messages import listed, quoted
from bayesbdm.data.roles import Role
from bayesbdm.data.table import Table
from bayesbdm.data.words import read_heading


class Column:
    """One column, with what its header or the user says of it."""

    times: NDArray[np.float64]  # in decimal years, if it holds an index's dates

    def __init__(self, table: Table, position: int, role: Role | None) -> None:
        self.table, self.position, self.role = table, position, role
        self.header, self.cells = table.header[position], table.columns[position]
        self.heading = read_heading(self.header)
        self.kind = role.kind if role else self.heading.kind
        self.name = role.name if role and role.name else self.heading.name

    @cached_property
    def values(self) -> NDArray[np.float64]:
        """The column's numbers, NaN where missing."""
        return self.table.numbers(self.position, percent=self.kind == "cv")


@dataclass
class Index:
    """An index: a column of values, or one of effort with the catches that it divides."""

    name: str
    column: Column
    catches: list[Column] = field(default_factory=list)
    error: Column | None = None
    dates: Column | None = None


def stacked(columns: list[Column]) -> NDArray[np.float64]:
    """Return the values of one or more columns, side by side."""
    return np.column_stack([column.values for column in columns])


def headers(columns: list[Column]) -> str:
    """Return the headers, for a message."""
    return listed(column.header for column in columns)


def example(columns: list[Column], role: str) -> str:
    """Return the argument that gives some columns a role."""
    pairs = ", ".join(f"{quoted(column.header)}: {role!r}" for column in columns[:8])
    return f"columns={{{pairs}{', ...' if len(columns) > 8 else ''}}}"
