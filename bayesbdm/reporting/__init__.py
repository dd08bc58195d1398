"""An assessment laid out as a page or a paper, with its tables and figures as files."""

from bayesbdm.reporting.writing import report

__all__ = ["report"]
