"""The models that a study names: formulas, Python files and external codes, and the store of their runs."""
