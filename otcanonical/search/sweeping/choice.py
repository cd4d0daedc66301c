"""The linear programme of one block on fixed positions.

A constraint on the output adds a row: the mean of its integrand at each position. If that row were rigid, sweeps would
stall, as no block could give up what another would use better. So it may stretch, at a cost that grows as the square
of the stretch, and that grows from sweep to sweep. The square is drawn through a few stretches s_k, each a column of
cost s_k² and the weights of which add up to 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments import programmes
from otcanonical.moments.sets import Rows
from otcanonical.problem.constraints import Constraint

#: A stretch of one unit costs the whole stake over twice the softness. At this one, no gain is worth any stretch.
RIGID = 1e-8
#: The softness of a start's first sweep, and the one that its later sweeps tend to.
SOFT, FIRM = 0.3, 0.003
#: The least stretch, in units, and how many are tried on each side, from it to the greatest that may be needed.
LEAST_STRETCH, STRETCHES = 1e-4, 12


class Reply(NamedTuple):
    """Indices among the positions and their weights, both (batch, size); and whether each programme was solved."""

    columns: Array
    weights: Array
    solved: Array


@dataclass(frozen=True)
class Held:
    """The constraints on the output, as one block sees them. `means` is (batch, constraints, positions)."""

    constraints: Sequence[Constraint]
    means: Array
    units: Array
    softness: float

    def costs(self, columns: Array, weights: Array) -> Array:
        """What the stretch of each measure costs, in stakes."""
        means = (np.take_along_axis(self.means, columns[:, None], axis=2) * weights[:, None]).sum(axis=2)
        excesses = [constraint.excess(mean) for constraint, mean in zip(self.constraints, means.T, strict=True)]
        misses = np.transpose(excesses) / self.units
        return (misses * np.maximum(misses, LEAST_STRETCH)).sum(axis=1) / (2 * self.softness)

    def added(self, rows: Rows, payoff: Array, stakes: Array) -> tuple[Array, Rows]:
        """The payoff and the rows with the stretches' columns after the positions'."""
        (batch, height, size), count = rows.values.shape, len(self.constraints)
        lows, highs = np.array([(constraint.low, constraint.high) for constraint in self.constraints]).T
        origins = np.clip(np.median(self.means, axis=(0, 2)), lows, highs)
        scaled = (self.means - origins[:, None]) / self.units[:, None]
        longest = 2 * np.abs(scaled).max() + 1
        lengths = np.geomspace(LEAST_STRETCH, longest, STRETCHES)
        stretches = np.concatenate([[0.0], lengths, -lengths])
        matrix = np.zeros((batch, height + 2 * count, size + count * stretches.size))
        matrix[:, :height, :size], matrix[:, height : height + count, :size] = rows.values, scaled
        # The simplex needs a first row that is positive in every column.
        matrix[:, 0, size:] = 1.0
        matrix[:, height:, size:] = np.vstack([np.kron(np.eye(count), row) for row in (stretches, stretches**0)])
        low, high = (
            np.concatenate(
                [[1.0 + count], own[1:], np.clip((ends - origins) / self.units, -longest, longest), [1] * count]
            )
            for own, ends in ((rows.low, lows), (rows.high, highs))
        )
        costs = stakes[:, None] * np.tile(stretches**2, count) / (2 * self.softness)
        return np.hstack([payoff, -costs]), Rows(matrix, low, high)


@dataclass(frozen=True)
class Choice:
    """The first positions are the present atoms, with these `weights`. The best of a set's `parts` is taken."""

    weights: Array
    parts: Sequence[Rows]
    heed: programmes.Heed
    held: Held | None = None

    @property
    def present(self) -> Reply:
        batch, size = self.weights.shape
        return Reply(np.tile(np.arange(size), (batch, 1)), self.weights.copy(), np.zeros(batch, dtype=bool))

    def take(self, members: list[int]) -> "Choice":
        parts = [part._replace(values=part.values[members]) for part in self.parts]
        held = self.held and replace(self.held, means=self.held.means[members])
        return Choice(self.weights[members], parts, self.heed, held)

    def stakes(self, payoff: Array) -> Array:
        """What the present measure earns above the least payoff: the scale on which a stretch is paid for."""
        above = payoff - payoff.min(axis=1, keepdims=True)
        earned = np.einsum("bn,bn->b", above[:, : self.weights.shape[1]], self.weights) + 1e-3 * above.max(axis=1)
        return np.where(earned > 0, earned, 1.0)

    def costs(self, reply: Reply, stakes: Array) -> Array:
        return stakes * self.held.costs(reply.columns, reply.weights) if self.held else np.zeros(len(stakes))

    def best(self, payoff: Array) -> Reply:
        """The measure with the greatest mean payoff. A member whose programme fails stays as it is."""
        stakes = self.stakes(payoff) if self.held else np.zeros(len(payoff))
        replies = [self._best_in(rows, payoff, stakes) for rows in self.parts]
        if len(replies) == 1:
            return replies[0]
        merits = [
            np.where(
                reply.solved,
                (np.take_along_axis(payoff, reply.columns, axis=1) * reply.weights).sum(axis=1)
                - self.costs(reply, stakes),
                -np.inf,
            )
            for reply in replies
        ]
        chosen = np.argmax(merits, axis=0), np.arange(len(payoff))
        return Reply(*(np.array(own)[chosen] for own in zip(*replies, strict=True)))

    def _best_in(self, rows: Rows, payoff: Array, stakes: Array) -> Reply:
        gains, rows = self.held.added(rows, payoff, stakes) if self.held else (payoff, rows)
        found, size = programmes.maximise(gains, *rows, self.heed), self.weights.shape[1]
        is_position = found.columns < payoff.shape[1]
        columns, weights = programmes.resized(found.columns * is_position, found.weights * is_position, size)
        is_solved = found.solved[:, None]
        return Reply(
            np.where(is_solved, columns, np.arange(size)), np.where(is_solved, weights, self.weights), found.solved
        )


def softness_at(share: float) -> float:
    """For a sweep this share of the way through a start. The last one meets the constraints exactly."""
    return SOFT * (FIRM / SOFT) ** share if share < 1 else RIGID
