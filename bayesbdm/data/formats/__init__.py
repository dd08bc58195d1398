"""The readers of other programs' files."""
