"""What is to be solved, apart from how.

A problem has three parts. Its *blocks* are the sets of measures that its inputs may have, from `moments/`. Its *model*
maps points to outputs, within a budget. Its *functionals* map the law of the output to a number. An `Integrator` holds
the first two, and gives that law under any product of measures: exactly on a grid, or from a sample.
"""
