"""Sweeps: each block in turn takes its best measure on some positions, while the others are held."""
