"""Figures of projections and of management procedures."""
