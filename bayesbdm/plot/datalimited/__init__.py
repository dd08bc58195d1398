"""Figures of the data-limited methods."""
