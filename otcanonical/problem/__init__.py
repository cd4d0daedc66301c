"""What is to be solved, apart from how.

A `Problem` says which measures are admissible. Its *blocks* are single inputs or dependent groups, and its
*constraints* hold functionals of the output in intervals. A *model* maps points to outputs, within a budget. A
*functional* maps the law of the output to the number that is made worst. An `Integrator` holds a problem and a model,
and gives that law under any measure: exactly on a grid, or from a sample.
"""
