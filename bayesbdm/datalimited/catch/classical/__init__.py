"""Least squares and the Richards method."""
