"""Kriging and screening: from a table of costly runs to a fast model with a known error."""
