"""Choosing the values of fixed inputs so that the worst cases meet their limits at the least cost."""
