"""Numbers as people write them: decimal marks, thousands separators and missing values."""

import re
from collections.abc import Iterable
from functools import cache


class Exact(str):
    """A cell that a workbook or frame held as a number, so that its point is a decimal point."""

    __slots__ = ()


_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "null", "none", "nd", "n.d."}
    | {"-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", "\N{MINUS SIGN}"}
    | {".", "..", "...", "\N{HORIZONTAL ELLIPSIS}"}
)
_PLAIN = str.maketrans(
    {chr(0xFEE0 + ord(character)): character for character in "0123456789.,+-"}  # full width
    | {"\N{MINUS SIGN}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"}
)
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MAX_CHARACTERS = 400


@cache
def _pattern(decimal: str) -> re.Pattern[str]:
    point, other = (r"\.", ",") if decimal == "." else (",", r"\.")
    thousands = rf"[1-9][0-9]{{0,2}}(?P<gap>[ '{other}])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if decimal == "." else ""
    digits = rf"(?:[0-9]+|{thousands}{lakhs})(?:{point}[0-9]*)?|{point}[0-9]+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?[0-9]+)?")


def _plain(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(_PLAIN)


def is_missing(cell: str) -> bool:
    """Tell whether a cell is blank, NA, a dash or the like."""
    return cell.lower() in _MISSING


def parse_number(cell: str, decimal: str) -> float | None:
    """Return a cell's value under a decimal mark, or None if it is then not a number."""
    if isinstance(cell, Exact):
        return float(cell)
    text = _plain(cell)
    if len(text) > _MAX_CHARACTERS or not _pattern(decimal).fullmatch(text):
        return None
    for separator in (" ", "'", "," if decimal == "." else "."):
        text = text.replace(separator, "")
    return float(text.replace(",", "."))


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def reads_either_way(cell: str) -> bool:
    """Tell whether a cell is like 11,389 or 11.389, whose mark may separate thousands."""
    return not isinstance(cell, Exact) and _EITHER_WAY.fullmatch(_plain(cell)) is not None


def proven_marks(cells: Iterable[str]) -> str:
    """Return each decimal mark that some cell needs in order to be a number, in order of use."""
    typed = (cell for cell in cells if cell and not cell.isdigit() and not isinstance(cell, Exact))
    usable = ([mark for mark in ".," if parse_number(cell, mark) is not None] for cell in typed)
    return "".join(dict.fromkeys(marks[0] for marks in usable if len(marks) == 1))
