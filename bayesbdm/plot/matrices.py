"""The Kobe II strategy matrix as text and shades, for a figure or for a report's tables."""

import bisect
from typing import Any, NamedTuple

import pandas as pd

from bayesbdm.management import Projection
from bayesbdm.results.wording import percent

_GREENS = ("#ffffff", "#e8f5ee", "#cdebdb", "#aedfc7", "#8fd3b6", "#66bf9a")
_REDS = ("#ffffff", "#fdf1e7", "#fbe0cc", "#f6c8ad", "#eda992", "#e08a78")
# Each layout's shades, and the percentages at which they change.
_SHADES = {"iccat": (_GREENS, range(50, 100, 10)), "iotc": (_REDS, range(10, 60, 10))}
_SIGNS = {"<=": "\N{LESS-THAN OR EQUAL TO}", ">=": "\N{GREATER-THAN OR EQUAL TO}"}


class Block(NamedTuple):
    """One table of a matrix: what it is of, its cells, and their colours."""

    title: str
    text: pd.DataFrame
    fills: pd.DataFrame


def shaded_blocks(projection: Projection, layout: str, rate: str, **options: Any) -> list[Block]:
    """Return the tables of ``projection.strategy_matrix``, with the rate written as `rate`."""
    matrix, labels = projection.strategy_matrix(layout, **options), projection.labels(rate)
    (colours, edges), blocks = _SHADES[layout], []
    for name, rows in matrix.groupby(level=0, sort=False):
        table = rows.droplevel(0)
        if layout == "iccat":
            title, table = f"Probability (%) that {name}".replace("H", rate), table.rename(labels)
            for plain, sign in _SIGNS.items():
                title = title.replace(plain, sign)
        else:
            title = f"Probability (%) of breaching the {name} reference points"
            events = [f"{breach.replace('H', rate)} in {year}" for year, breach in table.index]
            table = table.set_axis(events).rename(columns=labels)
        text = table.map(lambda value: percent(value / 100).removesuffix("%"))
        fills = table.map(lambda value: colours[bisect.bisect(edges, round(round(value, 7)))])
        blocks.append(Block(title, text, fills))
    return blocks
