"""What the parts of a bound cost. Work is counted and not timed, so that a result can be repeated.

A unit takes some 10 ns on one core, and each figure is rounded from a profile.
"""

#: What any budget allows, however few its calls.
FREE_WORK = 1e7

#: One point of a cheap model, with the handling of its box.
MODEL_CALL = 40.0
#: One operation of a graph: in any case, for each interval, and for each plain value.
OPERATION, INTERVAL, VALUE = 3_000.0, 3.0, 0.5
#: Arranging one operation for an order of the inputs, with its range and its slope.
ARRANGING = 12_000.0
#: Merging a level's states: in any case, and for each partial result of each.
MERGING, MERGED_RESULT = 90_000.0, 12.0
#: Setting up one cell, which may take a value of a law's CDF.
CELL = 300.0

#: One layer of a recursion, with its advice.
LAYER = 60_000.0
#: One number of a table: to find the equal problems, and then to gather its payoff.
LAYERING, GATHERING = 0.5, 0.7
#: Averaging one payoff between a mode and each edge.
AVERAGING = 2.0
#: One step of the simplex method: in any case, and for each number that it goes through.
PIVOT, PIVOT_NUMBER = 10.0, 0.03
