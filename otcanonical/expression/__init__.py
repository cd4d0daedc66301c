"""A model as a graph of operations: read from a formula or from NumPy calls, and enclosed by intervals."""
