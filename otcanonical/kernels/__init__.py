"""Loops that NumPy cannot do fast. Numba takes a second to load, so these modules are imported where they are used."""
