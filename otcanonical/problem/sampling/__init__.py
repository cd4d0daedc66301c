"""The law of the output from a weighted sample, where a grid is too large or an input is continuous."""
