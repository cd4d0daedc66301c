"""Matching up the known inputs' cells within a *tier*: the strips of equal mass on which the risk depends.

Whatever the match, each input keeps its law. For a quantile or a probability, the tier is the tail, and its mildest
strip is to be as bad as it can. So one input's worst cells go to the strips where the others are mildest, which is the
rearrangement algorithm of Puccetti and Rüschendorf (2012). That settles sums and products. On other models, pairs of
strips also swap cells, and a strip may trade its cell for a spare one. For a mean, the sum of the strips' worths is
made greatest by the same moves.
"""

from collections.abc import Callable, Sequence

import numpy as np
import scipy

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.law import Law
from otcanonical.problem.strips import Strips, common_cuts, side_by_side
from otcanonical.search.coupling.bench import Bench
from otcanonical.search.coupling.cells import Cells
from otcanonical.search.coupling.ranking import Ranking

#: The work ends once a round gains less than this share of what all the rounds have, or after this many rounds.
SETTLED, MOST_ROUNDS = 1e-4, 40
#: The rounds of exact matches, which soon leave only what swaps can find.
MATCHES = 2
#: The swaps of a round, over all the inputs. With few inputs, that is enough for every distance between two ranks.
SWAPS = 48
#: A tail's progress is judged by this share of its strips, the mildest. The very mildest alone seldom moves.
MILDEST = 0.1
#: The share of the strips that are first moved to another region, and how often ever fewer are.
FIRST_MOVED, RELOCATIONS = 0.2, 8


class Tier:
    """`risk` is a mean whose worths add up, or None for a tail."""

    def __init__(
        self,
        bench: Bench,
        rankings: Sequence[Ranking],
        mass: float,
        count: int,
        risk: Functional | None,
        rng: np.random.Generator,
    ) -> None:
        self._bench, self._risk, self._rng = bench, risk, rng
        self._is_monotone = all(ranking.is_monotone for ranking in rankings)
        cells = [Cells(ranking, mass / count) for ranking in rankings]
        self._take(cells, np.array([rng.permutation(own.worst(count)) for own in cells]))
        self._level = np.zeros(1)
        self._first = self._measured()

    def settle(self) -> None:
        self._repeat(self._sort)
        self._repeat(self._stir)
        # While strips are ill matched, a trade would give away a good cell.
        if not self._is_monotone:
            self._repeat(self._stir_and_trade)

    def match(self) -> None:
        """Give each input's cells to the strips in the very best way. That takes the square of the strips in calls."""
        self._repeat(self._assign, MATCHES)
        self.settle()

    def balance(self) -> None:
        """If a tail lies in several regions, move strips from the mildest to the worst, wherever that gains."""
        share = FIRST_MOVED
        for _ in range(0 if self._risk or self._is_monotone else RELOCATIONS):
            taken, before = self._taken.copy(), self._y.min()
            self._relocate(int(share * self._masses.size) + 1)
            self._repeat(self._stir)
            self._repeat(self._stir_and_trade)
            if self._y.min() <= before:
                self._take(self._cells, taken)
            share *= 0.8 if self._y.min() > before else 0.5

    def split(self, parts: int) -> None:
        """Make that many strips of each."""
        places = self._rng.random((*self._taken.shape, parts)).argsort(axis=2)
        taken = (parts * self._taken[..., None] + places).reshape(len(self._taken), -1)
        self._take([cells.split(parts) for cells in self._cells], taken)

    def strips(self) -> Strips:
        """The whole line. Before the tier, the inputs get worse together. Each strip gets worse along itself."""
        lowers = np.column_stack([cells.lowers(taken) for cells, taken in zip(self._cells, self._taken, strict=True)])
        is_downward = np.column_stack([self._is_downward(j, column) for j, column in enumerate(lowers.T)])
        tier = Strips.of(lowers, self._masses, is_downward).take(np.argsort(lowers[:, 0]))
        lines = [cells.ranking.line(column, cells.mass) for cells, column in zip(self._cells, lowers.T, strict=True)]
        if not lines[0].masses.size:
            return tier
        rest = side_by_side(lines)
        if self._masses.sum() > 0.5:
            # A sample goes where the strips are. Here the rest is the lighter part, which it must resolve.
            evenly = np.full(self._masses.size, rest.masses.sum() / self._masses.size)
            rest = rest.cut(common_cuts([rest.masses, evenly]))
        return rest.then(tier)

    def _take(self, cells: list[Cells], taken: Array) -> None:
        #: Of shape (known inputs, strips): each strip's cell, and the value that stands for it.
        self._cells, self._taken, self._masses = cells, taken, np.full(taken.shape[1], cells[0].mass)
        self._points = self._bench.points(np.column_stack([self._levels(j, own) for j, own in enumerate(taken)]))
        self._values = self._points[:: self._bench.odds.size, self._bench.block.known].T.copy()
        self._y = self._bench.y(self._points)

    def _repeat(self, move: Callable[[int], None], rounds: int = MOST_ROUNDS) -> None:
        last = self._measured()
        for _ in range(rounds):
            for j in range(self._bench.size):
                move(j)
            earlier, last = last, self._measured()
            if last - earlier <= SETTLED * abs(last - self._first):
                return

    def _measured(self) -> float:
        """The progress so far. A mean's worths are taken about its present level from here on."""
        if not self._risk:
            return float(np.sort(self._y.ravel())[: int(MILDEST * self._y.size) + 1].mean())
        self._level = self._risk.sharp_level(self._law())
        return float(self._risk.score(self._law())[0])

    def _law(self) -> Law:
        """That of the output, if all that is below the tier is as mild as its mildest strip."""
        weights = np.append(np.outer(self._masses, self._bench.odds), max(1 - self._masses.sum(), 0.0))
        return Law(self._bench.sign * np.append(self._y, self._y.min())[None], weights[None])

    def _worths(self, y: Array) -> Array:
        """From y of shape (strips, scenarios)."""
        if not self._risk:
            return y @ self._bench.odds
        return self._risk.mean_payoff(y[None], self._bench.odds[None], self._level, np.zeros(1))[0]

    def _sort(self, j: int) -> None:
        """Give input j's worst cells to the strips that are mildest without it. A mean may prefer the opposite."""
        cells, bench = self._cells[j], self._bench
        by_badness = np.argsort(cells.ranking.at(cells.lowers(self._taken[j]) + cells.mass / 2))
        usual = np.full(by_badness.size, self._values[j, by_badness[by_badness.size // 2]])
        worst_first = np.argsort(-bench.y_with(self._points, j, usual) @ bench.odds)
        sources = np.empty_like(by_badness)
        sources[worst_first] = by_badness
        orders = [sources]
        if self._risk:
            orders.append(np.empty_like(sources))
            orders[1][worst_first[::-1]] = by_badness
        self._offer(j, orders)

    def _assign(self, j: int) -> None:
        """A tail gains nothing by making its worse half worse still."""
        table = np.array(list(map(self._worths, self._bench.y_along(self._points, j, self._values[j]))))
        table = table if self._risk else table.clip(None, np.median(self._y))
        self._offer(j, [scipy.optimize.linear_sum_assignment(table.T, maximize=True)[1]])

    def _offer(self, j: int, orders: Sequence[Array]) -> None:
        """Each order gives, for each strip, the strip whose cell of input j it would take."""
        for taken, values in [(self._taken[j, order], self._values[j, order]) for order in orders]:
            y, total = self._bench.y_with(self._points, j, values), np.sum if self._risk else np.min
            if total(self._worths(y)) >= total(self._worths(self._y)):
                self._accept(j, slice(None), taken, values, y)

    def _stir(self, j: int) -> None:
        for _ in range(max(SWAPS // self._bench.size, 1)):
            self._swap(j)

    def _stir_and_trade(self, j: int) -> None:
        for _ in range(max(SWAPS // self._bench.size, 1)):
            self._trade(j)
            self._swap(j)

    def _swap(self, j: int) -> None:
        """Pair the strips whose cells are some random number of ranks apart, and let each pair swap if it gains."""
        count = self._masses.size
        lag, order = int((count / 2) ** self._rng.random()), np.argsort(self._taken[j])
        order = np.roll(order, self._rng.integers(2 * lag))
        first, second = order[: count - count % (2 * lag)].reshape(-1, 2, lag).swapaxes(0, 1).reshape(2, -1)
        partners = np.arange(count)
        partners[first], partners[second] = second, first
        y = self._bench.y_with(self._points, j, self._values[j, partners])
        before, after = (np.array([own, own[partners]]) for own in map(self._worths, (self._y, y)))
        if self._risk:
            gains = after.sum(axis=0) > before.sum(axis=0)
        else:
            # The milder strip decides, and then the other. A swap that changes nothing may lead off a plateau.
            milder, worse = np.sort(after, axis=0) - np.sort(before, axis=0)
            gains = (milder > 0) | ((milder == 0) & (worse >= 0))
        self._accept(j, gains, self._taken[j, partners], self._values[j, partners], y)

    def _trade(self, j: int) -> None:
        taken, values = self._taken[j].copy(), self._values[j].copy()
        cells, order = self._cells[j], self._rng.permutation(taken.size)
        distances = self._rng.choice([-1, 1], taken.size) * np.ceil(cells.count ** self._rng.random(taken.size) / 2)
        places, spare = cells.spare_near(taken, taken[order], distances)
        if places.size:
            taken[order[places]], values[order[places]] = spare, self._bench.value(j, self._levels(j, spare))
            y = self._bench.y_with(self._points, j, values)
            self._accept(j, self._worths(y) > self._worths(self._y), taken, values, y)

    def _relocate(self, count: int) -> None:
        """Give the mildest strips spare cells beside those of some of the worse half, for better or worse."""
        order, taken = np.argsort(self._worths(self._y)), self._taken.copy()
        mildest, models = order[:count], self._rng.choice(order[order.size // 2 :], count)
        offered = np.full((len(taken), count), -1)
        for j, cells in enumerate(self._cells):
            distances = self._rng.choice([-1, 1], count) * self._rng.integers(1, 4 * count + 1, count)
            places, spare = cells.spare_near(taken[j], taken[j, models], distances)
            offered[j, places] = spare
        is_whole = (offered >= 0).all(axis=0)
        taken[:, mildest[is_whole]] = offered[:, is_whole]
        self._take(self._cells, taken)

    def _accept(self, j: int, chosen: Array | slice, taken: Array, values: Array, y: Array) -> None:
        self._taken[j, chosen], self._values[j, chosen], self._y[chosen] = taken[chosen], values[chosen], y[chosen]
        self._points[:, self._bench.block.known[j]] = np.repeat(self._values[j], self._bench.odds.size)

    def _levels(self, j: int, taken: Array) -> Array:
        """A cell stands for its middle in a mean. In a tail it stands for its milder end, so that all of it counts."""
        cells = self._cells[j]
        lowers = cells.lowers(taken)
        return lowers + cells.mass * (0.5 if self._risk else cells.ranking.is_downward(lowers, cells.mass))

    def _is_downward(self, j: int, lowers: Array) -> Array:
        """Unless the model is monotone in the input, that depends on the rest of each strip."""
        cells, bench = self._cells[j], self._bench
        if cells.ranking.is_monotone:
            return cells.ranking.is_downward(lowers, cells.mass)
        ends = (bench.y_with(self._points, j, bench.value(j, levels)) for levels in (lowers, lowers + cells.mass))
        return np.subtract(*ends) @ bench.odds > 0
