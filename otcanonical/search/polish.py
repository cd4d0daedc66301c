"""The polish: near one measure the problem is smooth, once it is fixed which cells fail.

Input i has atoms x_ik and weights w_ik. A *cell* c takes one atom of each input: it has the weight W_c = Π_i w_{i,c_i}
and the output y_c. The mass of a tail jumps whenever a cell crosses the level h, so its slope in the atoms is no use.
But for a fixed set F of failing cells, both of these programmes are smooth:

    a probability:   maximise Σ_{c in F} W_c   with y_c ≥ h for each c in F;
    a quantile:      maximise h                with y_c ≥ h for each c in F, and Σ_{c in F} W_c ≥ the tail's mass;

each with every input's own constraints, which are linear in its weights. The other cells are free to fail too,
which could only help. F may have thousands of cells, but no more of them than there are atoms can hold the solution
back. So only the lowest are *watched*, and more are added if one of the rest has sunk below the level.

A functional with no tail is smooth as it stands, and is polished along its own gradient.
"""

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional, Tail
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population
from otcanonical.search.held import Watch, programme_for
from otcanonical.search.minimisers import STEPS
from otcanonical.search.programme import Functions, partial_sums

#: After a polish, a cell within this share of the output's spread is on the level, and holds the others back.
ON_LEVEL = 1e-5
#: A programme that ends this far outside its constraints, in large moves, is given up.
HOPELESS = 1e-3
#: The share of a tail's mass that sweeps may leave missing, and that the polish can find.
NEAR_MASS = 0.005
#: The watched cells are chosen at most this often. Twice is nearly always enough.
WATCHES = 4


def polishes(
    grid: Integrator, risk: Functional, measure: Population, spread: float, width: float, may_grow: bool = True
) -> Iterator[Population]:
    """Polished forms of a measure, the most promising first. Each is computed only when asked for.

    If it `may_grow`, a functional that needs spare atoms can give weight to those that have none.
    """
    if risk.tail:
        polish = TailPolish(grid, risk, risk.tail, measure, spread)
        # A tail that is a little short of mass gives a quantile far too low, and the polish can make the mass good.
        if polish.hoped_level > polish.level + width:
            hopeful = TailPolish(grid, risk, risk.tail, measure, spread, polish.hoped_level)
            yield hopeful.run(hopeful.patterns(width)[0])
        yield from map(polish.run, polish.patterns(width))
    else:
        yield _polish_by_slopes(grid, risk, measure, spread, may_grow)


def _polish_by_slopes(
    grid: Integrator, risk: Functional, measure: Population, spread: float, may_grow: bool
) -> Population:
    """Follow the risk's own gradient. A superquantile has kinks, which quasi-Newton steps cope with."""
    programme = programme_for(grid, measure, keep_weightless=may_grow and risk.is_saddle)
    start = risk.score(programme.law(programme.origin))[0]
    unit, leaders = risk.resolution(start, spread), [block.leader for block in grid.problem.blocks]

    def functions(state: Array) -> Functions:
        law, weights = programme.law(state), programme.weights(state)

        def in_weights(i: int) -> Array:
            worth = risk.influence(law, i)[0]
            return partial_sums(worth - worth @ law.weights[0], weights)

        def slopes() -> Array:
            own = in_weights(leaders[0])
            for k, i in enumerate(leaders[1:] if risk.reads_inputs else (), 1):
                part = slice(programme.shape[:k].sum(), programme.shape[: k + 1].sum())
                own[part] = in_weights(i)[part]
            in_atoms = programme.through_outputs(state, (risk.slopes(law) * law.weights)[0])
            return -np.concatenate([in_atoms, own, [0.0]]) / unit

        return Functions(((start - risk.score(law)[0]) / unit, slopes), [])

    return programme.measure(programme.solve(functions, programme.origin))


class TailPolish:
    """Maximises the mass of the failing cells or, for a quantile, the level that they all pass."""

    def __init__(
        self,
        grid: Integrator,
        risk: Functional,
        tail: Tail,
        measure: Population,
        spread: float,
        level: float | None = None,
    ) -> None:
        """`level` is that of y, if it is not the measure's own."""
        self._risk, self._tail, self._spread = risk, tail, spread
        self._programme = programme = programme_for(grid, measure, keep_weightless=False)
        law = programme.law(programme.origin)
        self._y, self._weights = risk.sign * law.values[0], law.weights[0]
        self.level = programme.origin[-1] = risk.sharp_level(law)[0] if level is None else level
        self.hoped_level = risk.cautious(-NEAR_MASS).sharp_level(law)[0]
        if tail.level is None:
            programme.free_the_level(spread)

    @property
    def failing(self) -> Array:
        """Which cells are in the tail as the measure stands."""
        return self._y >= self.level if self._tail.level is None else self._tail.holds(self._y)

    def toggled(self, cell: int) -> Array:
        return self.failing ^ (np.arange(self._y.size) == cell)

    def patterns(self, width: float) -> list[Array]:
        """The sets of failing cells worth a try: with those within `width` of failing, then without."""
        failing = self.failing
        near = (self._y < self.level) & (self._y > self.level - width)
        return [cells for cells in ([failing | near, failing] if near.any() else [failing]) if cells.any()]

    def neighbours(self, count: int) -> list[Array]:
        """Sets that differ from a polished measure's own by one cell: with one that nearly fails, or without one that
        barely does. The `count` of each kind that promise the most are given, in turn."""
        failing = self.failing
        gaps = np.abs(self._y - self.level) / self._spread
        outside, on_level = np.flatnonzero(~failing), np.flatnonzero(failing & (gaps < ON_LEVEL))
        added = outside[np.argsort(-self._weights[outside] / (gaps[outside] + ON_LEVEL), kind="stable")[:count]]
        dropped = on_level[np.argsort(self._weights[on_level], kind="stable")[: count * (failing.sum() > 1)]]
        cells = [cell for pair in zip_longest(added, dropped) for cell in pair if cell is not None]
        return [self.toggled(cell) for cell in cells]

    def run(self, failing: Array, steps: int = STEPS, least_watched: int = 0) -> Population:
        programme = self._programme
        if not failing.any():
            return programme.measure(programme.origin)
        mass = self._tail.mass if self._tail.level is None else float(self._weights @ failing)
        # The smaller of the mass and its complement is the one computed, for its relative accuracy.
        self._smaller = mass if mass < 0.5 else max(1 - mass, 1e-12)
        self._table = (failing - float(mass >= 0.5)) / self._smaller
        cells, limit = np.flatnonzero(failing), max(programme.count, least_watched)
        watched = cells[np.argsort(self._y[cells])[:limit]]
        state = programme.origin
        for _ in range(WATCHES):
            self._watch = Watch(programme, watched, self._y[watched], self._risk.sign, self._tail, self._spread)
            state = programme.solve(self._functions, state, steps)
            y = self._risk.sign * programme.values(state)
            # If even the watched cells fall short, no measure fails in all of these, and watching more is no use.
            if not np.setdiff1d(cells[y[cells] < state[-1]], watched).size or programme.violation > HOPELESS:
                break
            watched = np.union1d(cells[np.argsort(y[cells])[:limit]], watched)
        return programme.measure(state)

    def _functions(self, state: Array) -> Functions:
        weights, count = self._programme.weights(state), self._programme.count
        cells = self._watch.part(state)
        tail_slopes = np.concatenate([np.zeros(count), partial_sums(self._table, weights), [0.0]])
        tail = tail_slopes[count : count + weights[0].size] @ weights[0]
        if self._tail.level is not None:
            return Functions((-tail, lambda: -tail_slopes), [cells])
        needed = (1.0 if self._tail.mass < 0.5 else -1.0) + self._tail.margin / self._smaller
        level = (self.level - state[-1]) / self._spread, lambda: np.append(np.zeros(state.size - 1), -1 / self._spread)
        return Functions(level, [cells, (np.array([tail - needed]), lambda: tail_slopes[None])])
