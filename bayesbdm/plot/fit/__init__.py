"""Figures of a fit and its data."""
