"""Finding a joint law that has a group's correlations, or the range that one of them could take.

Both are linear programmes over the points of the group's box, solved by column generation. The prices of the rows make
a polynomial, and the points where it is lowest are the ones to add. They are sought one coordinate at a time, so a
failure is not quite a proof that no law exists.
"""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments import programmes
from otcanonical.problem.blocks import Block

#: The positions of each coordinate, evenly and again on its own scale. They resolve a correlation to about 1e-4.
LATTICE = 201
#: The most rounds, and the points that each improves.
ROUNDS, DESCENTS = 300, 40
#: A point must gain this much to be added.
LEAST_GAIN = 1e-7


class UnmetCorrelation(Exception):
    """Given those before it, the correlation at this index was only found between `low` and `high`."""

    def __init__(self, index: int, low: float, high: float) -> None:
        self.index, self.low, self.high = index, low, high


def rested(block: Block) -> Block:
    """The block with a measure that has its correlations."""
    if not block.correlations:
        return block
    if found := _feasible(block):
        return found
    # The first that cannot be met, by bisection.
    met, unmet, last = 0, len(block.correlations), None
    while unmet - met > 1:
        middle = (met + unmet) // 2
        found = _feasible(Block(block.inputs, block.sets, block.correlations[:middle]))
        met, unmet, last = (middle, unmet, found) if found else (met, middle, last)
    free = block.correlations[met]._replace(low=-np.inf, high=np.inf)
    wider = Block(block.inputs, block.sets, [*block.correlations[:met], free])
    start = np.vstack([_start(wider), *([last.landmarks] if last else [])])
    ends = [_generate(wider, start, sign) for sign in (-1.0, 1.0)]
    low, high = (float(wider.rows(points)[-1] @ weights) for points, weights in ends)
    raise UnmetCorrelation(met, low, high)


def _feasible(block: Block) -> Block | None:
    points, weights = _generate(block, _start(block), 0.0)
    kept = np.argsort(-weights, kind="stable")[: 2 * block.size]
    return block.rested_on(points[kept], weights[kept]) if block.admits(points, weights) else None


def _start(block: Block) -> Array:
    """Points that carry a measure with the right marginals."""
    plain = Block(block.inputs, block.sets)
    return np.vstack([plain.quadrature()[0], *plain.couplings(8, np.random.default_rng(0))[0]])


def _generate(block: Block, points: Array, sign: float) -> tuple[Array, Array]:
    """With no sign, a measure that misses the correlations by the least. Else one that takes the last to an end."""
    rng, count, first = np.random.default_rng(0), len(block.correlations), len(points)
    held = slice(-1 if sign else None)
    penalty = None if sign else np.where(np.arange(block.low.size) < block.low.size - count, np.inf, 1.0)
    carried = Block(block.inputs, block.sets).quadrature()[1]
    best = points[: carried.size], carried
    for _ in range(ROUNDS):
        # A set that is not convex keeps the mean that it starts with.
        rows, low, high = block.reply_rows(points[None], carried[None], np.zeros((1, len(block.sets))))
        found = programmes.solve(sign * rows[0, -1], rows[0, held], low[held], high[held], penalty)
        if not found:
            break
        best = points, programmes.settled(rows[0, held], low[held], high[held], found.weights)
        if not sign and found.shortfall < programmes.TOLERANCE:
            break
        gains = np.append(-found.prices, [sign] * bool(sign))
        live = points[found.weights > 0]
        starts = np.vstack([live[rng.choice(len(live), DESCENTS // 2)], points[rng.choice(len(points), DESCENTS // 2)]])
        new = _ascended(block, starts, gains, rng)
        new = np.unique(new[gains @ block.rows(new) > LEAST_GAIN], axis=0)
        if not len(new):
            break
        is_kept = (found.weights > 0) | (np.arange(len(points)) < first) | (rng.random(len(points)) < 0.9)
        points = np.vstack([points[is_kept], new])
    return best


def _ascended(block: Block, points: Array, gains: Array, rng: np.random.Generator) -> Array:
    """Each coordinate in turn goes to its best place on a lattice, for the sum of the rows times `gains`."""
    shares, points = np.linspace(0.0, 1.0, LATTICE), points.copy()
    starts = np.cumsum([1, *(one.low.size - 1 for one in block.sets)])
    pulls = np.zeros((len(block.sets),) * 2)
    for (i, j, _, _), gain in zip(block.correlations, gains[starts[-1] :], strict=True):
        pulls[i, j] = pulls[j, i] = gain
    for j in np.tile(rng.permutation(len(block.sets)), 2):
        one = block.sets[j]
        if not pulls[j].any():
            continue
        x = one.nearest(np.concatenate([one.place(shares), one.on_own_scale(shares), one.landmarks]))
        own = gains[starts[j] : starts[j + 1]] @ one.rows(x)[1:]
        scores = (x - block.means[j]) / block.deviations[j]
        points[:, j] = x[(own + np.outer(block.scores(points) @ pulls[j], scores)).argmax(axis=1)]
    return points
