"""The steps of an interior-point method, for many small programmes. `search/polishing/interior.py` explains it.

Each programme has *lines*: its objective, its rows, then its variables. A line has a lower and an upper *side*, so
`kinds` is (batch, lines, 2), and `sides` is (batch, 4, lines, 2). `vectors` is (batch, 4, variables), of which
programme k uses only the first `counts[k]`. `values` and `slopes` are those of the `members` alone.
"""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.kernels.compiling import reordered

#: The kinds of a side: no constraint, an equality, or an inequality.
OFF, EXACT, LOOSE = range(3)
#: A full step leaves this share of μ, and no step takes more than the second share of a slack or a price.
FALL, TO_BOUNDARY = 0.05, 0.998
#: ε. It is far below any curvature, and leaves the linear systems ten digits.
SOFTNESS = 1e-6
#: The longest step in any variable. The programmes are nearly linear, so this mostly decides.
LONGEST_STEP = 0.4
#: An update keeps this share of the curvature along a step. Powell's 0.2 forgets a kink, and then crosses it again.
DAMPING = 0.9
#: Over a shorter step than this, a change of slope is only the noise of finite differences.
SHORTEST_LESSON = 1e-6


#: After this many steps, a programme is given up if this many times its possible gain would not reach its ceiling.
FIRST_VERDICT, GAINS = 3, 2.0
#: The columns of `figures`: what the last step left of μ, and what it would have gained if it had been a full one; the
#: objective once the constraints are made good to first order, how far off that may be, and its ceiling.
SHARE, GAIN, OBJECTIVE, DOUBT, CEILING = range(5)
#: The rows of `vectors`: the variables, their units, their last step, and minus the Lagrangian's slopes before it.
VARIABLES, UNITS, STEP, SLOPES = range(4)
#: The rows of `sides`.
LIMITS, GAPS, SLACKS, PRICES = range(4)


@reordered
def review(
    step: int,
    tolerances: Array,
    members: Array,
    values: Array,
    is_new: Array,
    kinds: Array,
    sides: Array,
    vectors: Array,
    figures: Array,
    is_open: Array,
) -> None:
    """Take in new `values`, and write which programmes are still open. `tolerances` are those of a `Tolerance`."""
    rows = values.shape[1]
    for place in range(members.size):
        k = members[place]
        own, worth, doubt, possible, miss = sides[k], 0.0, figures[k, GAIN], figures[k, GAIN], 0.0
        for line in range(kinds.shape[1]):
            value = values[place, line] if line < rows else vectors[k, VARIABLES, line - rows]
            is_first = step == 0 or (line < rows and is_new[place, line])
            for side in range(2):
                if kinds[k, line, side] == OFF:
                    continue
                gap = own[GAPS, line, side] = (value - own[LIMITS, line, side]) * (1 - 2 * side)
                if kinds[k, line, side] == LOOSE:
                    slack = tolerances[0] if is_first else own[SLACKS, line, side]
                    slack = own[SLACKS, line, side] = gap if gap > slack else slack
                    if is_first:
                        own[PRICES, line, side] = tolerances[0] / slack
                    possible += slack * own[PRICES, line, side]
                elif abs(gap) > miss:
                    miss = abs(gap)
                worth += own[PRICES, line, side] * gap
                doubt += abs(own[PRICES, line, side] * gap)
        figures[k, OBJECTIVE], figures[k, DOUBT] = values[place, 0] - worth, doubt
        may_win = step < FIRST_VERDICT or figures[k, OBJECTIVE] - GAINS * possible < figures[k, CEILING]
        is_open[place] = may_win and (doubt > tolerances[1] or miss > tolerances[2])


@reordered
def advance(
    members: Array,
    is_open: Array,
    slopes: Array,
    free: Array,
    counts: Array,
    kinds: Array,
    sides: Array,
    vectors: Array,
    figures: Array,
    curvatures: Array,
    room: Array,
    places: Array,
) -> None:
    """Make one step of each open programme. `slopes` are in the whole state, whose `free` places are the variables.

    `room` is (3, lines, variables or 4), and `places` is room for an index of each variable.
    """
    rows, scaled, matrix, work = slopes.shape[1], room[0], room[1], room[2]
    for place in range(members.size):
        if not is_open[place]:
            continue
        k = members[place]
        count, own, step, turn = counts[k], sides[k], vectors[k, STEP], vectors[k, SLOPES]
        for row in range(rows):
            for j in range(count):
                scaled[row, j] = slopes[place, row, free[k, j]] * vectors[k, UNITS, j]
        _add_lagrangian(scaled, own, rows, count, turn, 1.0)
        _learn(curvatures[k], step, turn, count, matrix[0])
        for j in range(count):
            step[j], turn[j] = -scaled[0, j], 0.0
            for other in range(count):
                matrix[j, other] = curvatures[k, j, other]
        barrier = _assemble(scaled, kinds[k], own, rows, count, figures[k, SHARE], places, work, matrix, step)
        _solve(matrix, step, count)
        figures[k, GAIN], length = _move(scaled, kinds[k], own, rows, count, barrier, work, step)
        figures[k, SHARE] = (1 - length) * (1 - length) if (1 - length) * (1 - length) > FALL else FALL
        for j in range(count):
            value, low, high = vectors[k, VARIABLES, j] + step[j], own[LIMITS, rows + j, 0], own[LIMITS, rows + j, 1]
            vectors[k, VARIABLES, j] = low if value < low else high if value > high else value
        _add_lagrangian(scaled, own, rows, count, turn, -1.0)


@reordered
def _assemble(
    scaled: Array,
    kinds: Array,
    sides: Array,
    rows: int,
    count: int,
    share: float,
    places: Array,
    work: Array,
    matrix: Array,
    force: Array,
) -> float:
    """Add JᵀDJ to the matrix's lower triangle, and Jᵀ(z + Dt) to the force. `work` gets D and t. Gives μ."""
    barrier = loose = 0.0
    for line in range(rows + count):
        for side in range(2):
            barrier += sides[SLACKS, line, side] * sides[PRICES, line, side]
            loose += kinds[line, side] == LOOSE
    barrier *= share / loose
    for line in range(rows + count):
        weight = pull = 0.0
        for side in range(2):
            inverse = 1 / sides[PRICES, line, side] if kinds[line, side] == LOOSE else 0.0
            stiffness = (kinds[line, side] != OFF) / (sides[SLACKS, line, side] * inverse + SOFTNESS)
            work[line, side], work[line, 2 + side] = stiffness, barrier * inverse - sides[GAPS, line, side]
            weight += stiffness
            pull += (sides[PRICES, line, side] + stiffness * work[line, 2 + side]) * (1 - 2 * side)
        if line >= rows:
            matrix[line - rows, line - rows] += weight
            force[line - rows] += pull
        elif weight > 0:
            # A row has slopes in few variables.
            used = 0
            for j in range(count):
                places[used] = j
                used += scaled[line, j] != 0
            for first in range(used):
                slope = scaled[line, places[first]]
                force[places[first]] += pull * slope
                for second in range(first + 1):
                    matrix[places[first], places[second]] += weight * slope * scaled[line, places[second]]
    return barrier


@reordered
def _move(
    scaled: Array, kinds: Array, sides: Array, rows: int, count: int, barrier: float, work: Array, step: Array
) -> tuple[float, float]:
    """Shorten the step, and move the slacks and the prices. Gives what all of it would gain, and the share taken."""
    too_long, too_dear, gain = 1.0, 1.0, 0.0
    for line in range(rows + count):
        move = 0.0
        if line < rows:
            for j in range(count):
                move += scaled[line, j] * step[j]
            gain = gain if line else abs(move)
        else:
            move = step[line - rows]
            too_long = abs(move) / LONGEST_STEP if abs(move) > too_long * LONGEST_STEP else too_long
        # From here on, `work` holds the steps of the prices and of the slacks.
        for side in range(2):
            rise, fall = work[line, side] * (work[line, 2 + side] - move * (1 - 2 * side)), 0.0
            if kinds[line, side] == LOOSE:
                slack, price = sides[SLACKS, line, side], sides[PRICES, line, side]
                fall = slack - (barrier - slack * rise) / price
                too_long = fall / (TO_BOUNDARY * slack) if fall > too_long * TO_BOUNDARY * slack else too_long
                too_dear = -rise / (TO_BOUNDARY * price) if -rise > too_dear * TO_BOUNDARY * price else too_dear
            work[line, side], work[line, 2 + side] = rise, -fall
    for line in range(rows + count):
        for side in range(2):
            sides[PRICES, line, side] += work[line, side] / too_dear
            sides[SLACKS, line, side] += work[line, 2 + side] / too_long
    for j in range(count):
        step[j] /= too_long
    return gain, 1 / (too_long if too_long > too_dear else too_dear)


@reordered
def _add_lagrangian(scaled: Array, sides: Array, rows: int, count: int, total: Array, sign: float) -> None:
    """Add the slopes of the objective, less those of each row times its price."""
    for row in range(rows):
        factor = sign * (sides[PRICES, row, 1] - sides[PRICES, row, 0] if row else 1.0)
        for j in range(count):
            total[j] += factor * scaled[row, j]


@reordered
def _learn(curvature: Array, step: Array, turn: Array, count: int, expected: Array) -> None:
    """Update the curvature in place, given the `turn` of the Lagrangian's slopes over a step."""
    before = now = length = 0.0
    for j in range(count):
        total = 0.0
        for other in range(count):
            total += curvature[j, other] * step[other]
        expected[j] = total
        before, now, length = before + step[j] * total, now + step[j] * turn[j], length + step[j] * step[j]
    if not (before > 0 and length > SHORTEST_LESSON * SHORTEST_LESSON):
        return
    if now < DAMPING * before:
        share, now = (1 - DAMPING) / (1 - now / before), DAMPING * before
        for j in range(count):
            turn[j] = expected[j] + share * (turn[j] - expected[j])
    for j in range(count):
        added, removed = turn[j] / now, expected[j] / before
        for other in range(count):
            curvature[j, other] += added * turn[other] - removed * expected[other]


@reordered
def _solve(matrix: Array, vector: Array, count: int) -> None:
    """In place, by Cholesky's method on the lower triangle. A system that is singular, or has overflowed, gives 0."""
    for i in range(count):
        for j in range(i + 1):
            total = matrix[i, j]
            for earlier in range(j):
                total -= matrix[i, earlier] * matrix[j, earlier]
            # The diagonal holds its inverse. Where rounding has eaten a pivot, that variable stays.
            matrix[i, j] = total * matrix[j, j] if j < i else 1 / np.sqrt(total) if total > 0 else 0.0
        total = vector[i]
        for j in range(i):
            total -= matrix[i, j] * vector[j]
        vector[i] = total * matrix[i, i]
    size = 0.0
    for i in range(count - 1, -1, -1):
        value = vector[i] = vector[i] * matrix[i, i]
        size += abs(value)
        for j in range(i):
            vector[j] -= matrix[i, j] * value
    if not size < np.inf:
        for i in range(count):
            vector[i] = 0.0
