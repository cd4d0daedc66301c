"""One block's best measure on a finite set of positions, given what each position is worth."""

from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.law import Law
from otcanonical.search.sweeping.choice import Choice, Reply

#: They find a saddle's level to under 1 % of the output's range, which is enough for the polish.
BISECTIONS = 8
#: The steps of a mixture. The polish does the rest.
MIXINGS = 5


class Line(NamedTuple):
    """y at each of a block's positions in each scenario, of shape (batch, n, scenarios), and the scenarios' odds."""

    y: Array
    odds: Array

    def payoff(self, risk: Functional, level: Array, widths: Array) -> Array:
        """The mean payoff of each position, of shape (batch, n)."""
        return risk.mean_payoff(self.y, self.odds, level, widths)


def jittered(payoff: Array, weights: Array, rng: np.random.Generator) -> Array:
    """Noise breaks ties, which keeps the simplex from cycling and lets a member wander on a plateau."""
    payoff = payoff - payoff.min(axis=1, keepdims=True)
    current, top = np.einsum("bn,bn->b", payoff[:, : weights.shape[1]], weights), payoff.max(axis=1)
    return payoff + np.where(top > 0, 1e-9 * current + 1e-15 * top, 1.0)[:, None] * rng.random(payoff.shape)


def saddle_move(
    choice: Choice, risk: Functional, line: Line, widths: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Columns and weights when the level answers back: bisect on it, and keep the best reply met on the way.

    At the saddle point, two replies may have to be mixed. So the spare atom goes to the reply from the other
    side, for the polish to give it weight.
    """
    y, odds = line
    each = np.arange(len(y))

    def law(columns: Array, shares: Array) -> Law:
        return Law(
            y[each[:, None], columns].reshape(len(y), -1), (shares[:, :, None] * odds[:, None]).reshape(len(y), -1)
        )

    best, best_shares, _ = choice.present
    level = risk.sharp_level(law(best, best_shares))
    stakes = choice.stakes(line.payoff(risk, level, widths))
    scores = risk.score(law(best, best_shares)) - choice.costs(choice.present, stakes)
    low, high = y.min(axis=(1, 2)), y.max(axis=(1, 2))
    visited = np.zeros(y.shape[:2])
    for step in range(BISECTIONS):
        columns, shares, _ = found = choice.best(jittered(line.payoff(risk, level, widths), choice.weights, rng))
        reply = law(columns, shares)
        score, answer = risk.score(reply) - choice.costs(found, stakes), risk.sharp_level(reply)
        better = score > scores
        best[better], best_shares[better], scores[better] = columns[better], shares[better], score[better]
        np.add.at(visited, (each[:, None], columns), shares * 2**step)
        # The saddle's level lies between a level and the answer to it.
        rises = answer > level
        low, high = np.where(rises, level, np.maximum(low, answer)), np.where(rises, np.minimum(high, answer), level)
        level = (low + high) / 2
    visited[each[:, None], best[:, :-1]] = -1
    best[:, -1] = np.where(best_shares[:, -1] > 0, best[:, -1], visited.argmax(axis=1))
    return best, best_shares


def curved_move(
    choice: Choice, risk: Functional, i: int, line: Line, others: dict[int, Array], rng: np.random.Generator
) -> tuple[Array, Array]:
    """The same for a functional that is curved in any way, by the method of Frank and Wolfe.

    A mixture moves towards the best reply to its own slopes. The best of those replies is kept, and its spare atoms go
    where the mixture is heaviest.
    """
    each = np.arange(len(line.y))[:, None]

    def spread_out(reply: Reply) -> Array:
        weights = np.zeros(line.y.shape[:2])
        np.add.at(weights, (each, reply.columns), reply.weights)
        return weights

    def law(weights: Array) -> Law:
        cells = (weights[:, :, None] * line.odds[:, None]).reshape(len(each), -1)
        return Law(line.y.reshape(len(each), -1), cells, factors={i: weights} | others)

    best, best_shares, _ = choice.present
    mixture, stakes = spread_out(choice.present), np.ones(len(each))
    scores = risk.score(law(mixture)) - choice.costs(choice.present, stakes)
    for step in range(MIXINGS):
        payoff = (risk.influence(law(mixture), i).reshape(line.y.shape) @ line.odds[:, :, None])[..., 0]
        reply = choice.best(jittered(payoff, choice.weights, rng))
        score = risk.score(law(spread_out(reply))) - choice.costs(reply, stakes)
        better = score > scores
        best[better], best_shares[better], scores[better] = reply.columns[better], reply.weights[better], score[better]
        mixture += (spread_out(reply) - mixture) * 2 / (step + 3)
    mixture[spread_out(Reply(best, best_shares, stakes)) > 0] = -1.0
    places = np.cumsum(best_shares == 0, axis=1) - 1
    return np.where(best_shares > 0, best, np.argsort(-mixture, axis=1)[each, places]), best_shares


def highest_payoff(choice: Choice, risk: Functional, line: Line, level: Array, width: Array, mass: float) -> Array:
    """One member's payoff at the highest level above which a measure on its positions can keep `mass`.

    At the present level, the best measure gains mass that it does not need, and the quantile would only creep.
    """

    def payoff(rise: float) -> Array:
        return line.payoff(risk, level + rise * width, width)

    def is_feasible(rise: float) -> bool:
        values = payoff(rise)
        best = choice.best(values)
        is_reached = bool(level[0] + rise * width[0] < line.y.max())
        return is_reached and best.solved[0] and values[0, best.columns[0]] @ best.weights[0] >= mass

    low, high = 0.0, 2.0
    while is_feasible(high):
        low, high = high, 4 * high
    for _ in range(BISECTIONS if low else 0):
        middle = (low + high) / 2
        low, high = (middle, high) if is_feasible(middle) else (low, middle)
    return payoff(low)[0]
