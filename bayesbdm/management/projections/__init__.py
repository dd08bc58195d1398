"""Projections under fixed scenarios."""
