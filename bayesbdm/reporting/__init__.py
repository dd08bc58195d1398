"""An assessment laid out as a page or a paper, with its tables and figures as files."""

from bayesbdm.reporting._report import report

__all__ = ["report"]
