"""Judging a result from outside the search."""
