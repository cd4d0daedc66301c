"""A large grid, read from a sketch by halves.

The sketch is a short sum of products of one factor for each half of the inputs. So the values of a line are one small
matrix product, and the cells that have no weight are left out of each half, where they are few.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.integrator import BATCH_VALUES, Integrator
from otcanonical.problem.population import Population, product_weights
from otcanonical.search.sketch import Sketch
from otcanonical.search.sketch_grid import WHOLE_CELLS, SketchGrid


def sketched(grid: Integrator, sketch: Sketch, is_corrected: bool) -> SketchGrid:
    """The quickest way to sweep this grid on its sketch."""
    return (SketchGrid if grid.cells <= WHOLE_CELLS else HalvedGrid)(grid, sketch, is_corrected)


class _Half(NamedTuple):
    """The factor (batch, cells, anchors, terms) and the odds (batch, cells). The first `counts` cells have weight."""

    factor: Array
    odds: Array
    counts: Array

    def live(self, part: Array) -> tuple[Array, Array]:
        return self.factor[part, : self.counts[part[0]]], self.odds[part, : self.counts[part[0]]]


class HalvedGrid(SketchGrid):
    def line(self, population: Population, i: int, positions: Array) -> tuple[Array, Array]:
        most = self.live_scenarios(population, i).max()
        values, odds = np.empty((*positions.shape[:2], most)), np.zeros((len(population), most))
        for part, own, own_odds in self.lines(population, i, positions):
            count = own.shape[2]
            values[part, :, :count], values[part, :, count:], odds[part, :count] = own, own[:, :, :1], own_odds
        return values, odds

    def lines(self, population: Population, i: int, positions: Array) -> Iterator[tuple[Array, Array, Array]]:
        size, shapes = self.sets[i].size, self._sketch.shapes(i, positions[..., 0])
        halves = list(self._halves(population, i))
        if not self._is_corrected:
            for part in _alike(halves, np.arange(len(population)), positions.shape[1]):
                table, odds = self._table(halves, part)
                yield part, shapes[part] @ table, odds
            return
        # One product gives the sketch's values, less its values at the nearest atoms, plus the model's there.
        nearness = self._nearness(i, positions[..., 0])
        shapes = np.concatenate([shapes - nearness @ shapes[:, :size], nearness], axis=2)
        # With weights of 1, no scenario is lost to underflow.
        supports = Population(population.atoms, [np.sign(weights) for weights in population.weights])
        for members in self.parts(population, i, size):
            truths, _ = self._true.line(supports.take(members), i, positions[members, :size])
            for rows in _alike(halves, members, positions.shape[1]):
                part = members[rows]
                table, odds = self._table(halves, part)
                yield part, shapes[part] @ np.concatenate([table, truths[rows, :, : odds.shape[1]]], axis=1), odds

    def _halves(self, population: Population, i: int) -> Iterator[_Half]:
        each = np.arange(len(population))[:, None]
        for side, factor in zip(self._sketch.sides, self._sketch.halves(population.atoms, i), strict=True):
            odds = product_weights([population.weights[j] for j in side if j != i], len(population))
            counts = np.count_nonzero(odds, axis=1)
            live_first = each, np.argsort(odds == 0, axis=1, kind="stable")[:, : counts.max()]
            yield _Half(factor[live_first], odds[live_first], counts)

    def _table(self, halves: list[_Half], part: Array) -> tuple[Array, Array]:
        """The sketch on the anchors, of shape (members, anchors, scenarios), and the scenarios' odds."""
        (left, left_odds), (right, right_odds) = (half.live(part) for half in halves)
        odds = product_weights([left_odds, right_odds], part.size)
        table = left.swapaxes(1, 2) @ right.transpose(0, 2, 3, 1)
        table += self._sketch.centre
        return table.reshape(part.size, -1, odds.shape[1]), odds


def _alike(halves: list[_Half], members: Array, positions: int) -> Iterator[Array]:
    """Indices among the members of those that have as many cells in each half, and so share arrays with no padding."""
    first, second = (half.counts[members] for half in halves)
    kinds = first * (second.max() + 1) + second
    order = np.argsort(kinds, kind="stable")
    for start, end in pairwise([*np.flatnonzero(np.diff(kinds[order], prepend=-1)).tolist(), order.size]):
        step = max(BATCH_VALUES // (positions * int(first[order[start]] * second[order[start]])), 1)
        yield from (order[k : min(k + step, end)] for k in range(start, end, step))
