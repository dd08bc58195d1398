"""From a table of lengths to counts by bin."""
