"""Moments, canonical moments and discrete measures of one input, and its moment problem."""
