"""How a result shows itself in a terminal and in a notebook."""

import html
from abc import ABC, abstractmethod

import pandas as pd

from bayesbdm.results.result import rounded

UNTRUSTED = " THE ASSESSMENT FAILED ITS CHECKS: see bayesbdm.check."


def _cell(value: float) -> str:
    return "0" if value == 0 else rounded(value)


class Displayed(ABC):
    """A result that prints as a heading, a table, a caption and its assumptions."""

    _assumptions: dict[str, str]

    @property
    def assumptions(self) -> dict[str, str]:
        """What was assumed, in words."""
        return dict(self._assumptions)

    @abstractmethod
    def overview(self) -> tuple[str, pd.DataFrame, str]:
        """Return the heading, the table and the caption (internal)."""

    def _notes(self) -> list[str]:
        return [f"{name.capitalize()}: {text}." for name, text in self.assumptions.items()]

    def __repr__(self) -> str:
        return self.as_text(*self.overview())

    def as_text(self, heading: str, table: pd.DataFrame, caption: str) -> str:
        """Return the overview as plain text (internal)."""
        body = table.to_string(float_format=_cell, index_names=False, na_rep="-")
        return "\n".join([heading, body, caption, *self._notes()])

    def _repr_html_(self) -> str:
        heading, table, caption = self.overview()
        notes = "<br>".join(html.escape(line) for line in [caption, *self._notes()])
        body = table.to_html(float_format=_cell, index_names=False, na_rep="-")
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><strong>{html.escape(heading)}</strong>'
            f"{body}<p>{notes}</p></div>"
        )
