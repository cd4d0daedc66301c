"""One input's best measure on a finite set of positions, given what each position is worth."""

from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.law import Law

#: They find a saddle's level to under 1 % of the output's range, which is enough for the polish.
BISECTIONS = 8


class Line(NamedTuple):
    """One input's positions (batch, n), y there in each scenario (batch, n, scenarios), and the scenarios' odds."""

    positions: Array
    y: Array
    odds: Array

    def payoff(self, risk: Functional, level: Array, widths: Array) -> Array:
        """The mean payoff of each position, of shape (batch, n)."""
        return (risk.payoff(self.y, level, widths) @ self.odds[:, :, None])[..., 0]


def jittered(payoff: Array, weights: Array, rng: np.random.Generator) -> Array:
    """Noise breaks ties, which keeps the simplex from cycling and lets a member wander on a plateau."""
    payoff = payoff - payoff.min(axis=1, keepdims=True)
    current, top = np.einsum("bn,bn->b", payoff[:, : weights.shape[1]], weights), payoff.max(axis=1)
    return payoff + np.where(top > 0, 1e-9 * current + 1e-15 * top, 1.0)[:, None] * rng.random(payoff.shape)


def best_reply(
    one: MomentSet, weights: Array, positions: Array, payoff: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Indices among the positions, and weights. A member whose programme fails stays as it is."""
    vertices = one.maximise(positions, jittered(payoff, weights, rng))
    columns, shares = np.tile(np.arange(one.size), (len(weights), 1)), weights * ~vertices.solved[:, None]
    rows = np.s_[vertices.solved, : one.low.size]
    columns[rows], shares[rows] = vertices.columns[vertices.solved], vertices.weights[vertices.solved]
    return columns, shares


def saddle_move(
    one: MomentSet,
    risk: Functional,
    weights: Array,
    line: Line,
    widths: Array,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Atoms and weights when the level answers back: bisect on it, and keep the best reply met on the way.

    At the saddle point, two replies may have to be mixed. So the spare atom goes to the reply from the other
    side, for the polish to give it weight.
    """
    positions, y, odds = line
    each = np.arange(len(y))

    def law(columns: Array, shares: Array) -> Law:
        return Law(
            y[each[:, None], columns].reshape(len(y), -1), (shares[:, :, None] * odds[:, None]).reshape(len(y), -1)
        )

    best, best_shares = np.tile(np.arange(one.size), (len(y), 1)), weights.copy()
    scores, level = risk.score(law(best, best_shares)), risk.sharp_level(law(best, best_shares))
    low, high = y.min(axis=(1, 2)), y.max(axis=(1, 2))
    visited = np.zeros(positions.shape)
    for step in range(BISECTIONS):
        columns, shares = best_reply(one, weights, positions, line.payoff(risk, level, widths), rng)
        reply = law(columns, shares)
        score, answer = risk.score(reply), risk.sharp_level(reply)
        better = score > scores
        best[better], best_shares[better], scores[better] = columns[better], shares[better], score[better]
        np.add.at(visited, (each[:, None], columns), shares * 2**step)
        # The saddle's level lies between a level and the answer to it.
        rises = answer > level
        low, high = np.where(rises, level, np.maximum(low, answer)), np.where(rises, np.minimum(high, answer), level)
        level = (low + high) / 2
    visited[each[:, None], best[:, :-1]] = -1
    best[:, -1] = np.where(best_shares[:, -1] > 0, best[:, -1], visited.argmax(axis=1))
    return np.take_along_axis(positions, best, axis=1), best_shares
