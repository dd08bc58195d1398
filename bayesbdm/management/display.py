"""What projections, advice and evaluations share in how they are printed."""

from abc import abstractmethod

import pandas as pd

from bayesbdm.display import Display, Displayed

UNTRUSTED = " THE ASSESSMENT FAILED ITS CHECKS: see bayesbdm.check."


class WithAssumptions(Displayed):
    """A result that prints as a heading, a table, a caption and its assumptions."""

    _assumptions: dict[str, str]

    @property
    def assumptions(self) -> dict[str, str]:
        """What was assumed, in words."""
        return dict(self._assumptions)

    @abstractmethod
    def overview(self) -> tuple[str, pd.DataFrame, str]:
        """Return the heading, the table and the caption (internal)."""

    def display(self, **options: object) -> Display:
        heading, table, caption = self.overview(**options)
        notes = [f"{name.capitalize()}: {text}." for name, text in self.assumptions.items()]
        return Display(heading, table, [caption, *notes])
