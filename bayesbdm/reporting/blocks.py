"""The pieces that a report is made of, in any format. All their text is plain."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

_ALARM = "#f8d3ca"
_VERDICTS = {"caution": "#fff1c7", "fail": _ALARM, "failed": _ALARM, "unconverged": _ALARM}


@dataclass(frozen=True)
class Text:
    """A paragraph, in the style "lead", "note", "aside" or none."""

    kind: ClassVar[str] = "text"
    words: str
    style: str = ""


@dataclass(frozen=True)
class Heading:
    """The heading of part of a section."""

    kind: ClassVar[str] = "heading"
    words: str


@dataclass(frozen=True)
class Points:
    """A titled list, in the style "failed", "caution" or none."""

    kind: ClassVar[str] = "points"
    title: str
    items: Sequence[str]
    style: str = ""


@dataclass(frozen=True)
class Code:
    """Text to run or to save. With a `summary`, it is folded away and is not printed."""

    kind: ClassVar[str] = "code"
    words: str
    summary: str = ""


@dataclass(frozen=True)
class Picture:
    """A figure, which is drawn when the report is. One that is not `shown` only goes to a file."""

    kind: ClassVar[str] = "picture"
    name: str
    caption: str
    draw: Callable[[], Any]
    shown: bool = True


@dataclass(frozen=True)
class Table:
    """A table.

    Attributes
    ----------
    name : str
        The name of its file and its sheet.
    data : DataFrame or None
        The numbers in full, for those files; None where another table has them.
    shown : DataFrame, optional
        The text for the page, whose first column names the rows. Without it the table is only
        written to files.
    words : tuple of str
        The columns, other than the first, that hold words and not numbers.
    fills : mapping
        Colours, by the row and the column of `shown`.
    """

    kind: ClassVar[str] = "table"
    name: str
    caption: str
    data: pd.DataFrame | None
    shown: pd.DataFrame | None = None
    words: tuple[str, ...] = ()
    fills: Mapping[tuple[int, int], str] = field(default_factory=dict)

    def holds_words(self, column: int) -> bool:
        """Return whether a column is set to the left."""
        return column == 0 or (self.shown is not None and self.shown.columns[column] in self.words)

    @property
    def shades(self) -> dict[tuple[int, int], str]:
        """The `fills`, and those that mark a check or a fit that fell short."""
        rows = [] if self.shown is None else self.shown.to_numpy().tolist()
        return dict(self.fills) | {
            (row, column): _VERDICTS[cell]
            for row, cells in enumerate(rows)
            for column, cell in enumerate(cells)
            if column and cell in _VERDICTS
        }


Block = Text | Heading | Points | Code | Picture | Table


@dataclass
class Section:
    """A part of the page, with what the opening should say of it.

    Attributes
    ----------
    failures : list of str
        The fits in it that cannot be trusted.
    findings : list of str
        Its result in a sentence or two.
    """

    blocks: list[Block] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)


def settings_table(name: str, caption: str, settings: Mapping[str, str]) -> Table:
    """Return a table of named settings."""
    data = pd.DataFrame({"item": list(settings), "setting": list(settings.values())})
    return Table(name, caption, data, data.rename(columns=str.capitalize), ("Setting",))
