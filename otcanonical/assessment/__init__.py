"""Judging a result from outside the search: its errors, its facts, and its verdict on a limit."""
