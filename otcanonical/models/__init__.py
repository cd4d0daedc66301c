"""Calling a user's model on points or grids, and reporting its failures."""
