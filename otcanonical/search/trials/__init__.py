"""The polish of many sets of failing cells at once, for a probability or a quantile over moment classes."""
