"""What is left to choose once the known inputs are matched up, as a problem for the ordinary search.

Each line of strips is cut into *bins*. The bin's number is then an input with a known discrete law, in one group with
the line's other members. The other blocks stay as they are.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.sets import FixedMeasure
from otcanonical.problem.blocks import Block
from otcanonical.problem.correlations import rested
from otcanonical.problem.coupled import CoupledBlock
from otcanonical.problem.model import Budget, Model
from otcanonical.problem.population import Population
from otcanonical.problem.problem import Problem
from otcanonical.problem.strips import Strips


@dataclass(frozen=True)
class Binned:
    """One group's line of strips, in bins."""

    block: CoupledBlock
    strips: Strips
    #: The bins' ends on the line.
    edges: Array
    #: Of shape (stand-ins, bins, known inputs): a few values of the known inputs that stand for each bin.
    stand_ins: Array

    @property
    def column(self) -> int:
        """The input whose place the bin's number takes. The group's other known inputs become constants."""
        return self.block.known[0]

    def reduced(self) -> Block:
        masses = np.diff(self.edges)
        numbers = FixedMeasure(-1.0, masses.size, np.arange(masses.size, dtype=float), masses / masses.sum())
        if not (rest := self.block.rest):
            return Block([self.column], [numbers])
        sets = {self.column: numbers} | dict(zip(rest.inputs, rest.sets, strict=True))
        inputs = sorted(sets)
        places = [inputs.index(i) for i in rest.inputs]
        correlations = [own._replace(first=places[own.first], second=places[own.second]) for own in rest.correlations]
        return rested(Block(inputs, [sets[i] for i in inputs], correlations))

    def restored(self, found: Population) -> tuple[Array, Array]:
        """The group's own measure, from one of the reduced problem."""
        if not (rest := self.block.rest):
            return self.strips.starts, self.strips.masses
        order = np.argsort(found.atoms[self.column][0], kind="stable")
        return self.block.beside(self.strips, found.points(rest.inputs)[0, order], found.weights[self.column][0, order])


def held(problem: Problem, blocks: Sequence[Block], replacements: Sequence[Block] = ()) -> Problem:
    """The problem without some blocks. Their inputs become constants, but for those of the blocks that replace them."""
    sets = list(problem.sets)
    for i in (i for block in blocks for i in block.inputs):
        sets[i] = FixedMeasure(-1.0, 1.0, np.zeros(1), np.ones(1))
    for block in replacements:
        for i, own in zip(block.inputs, block.sets, strict=True):
            sets[i] = own
    kept = [block for block in problem.blocks if block not in blocks]
    return Problem.of(sets, [*kept, *replacements], problem.known_laws)


class BinnedModel(Model):
    """For a tail, a bin is as mild as its mildest stand-in, so that all of it counts. Otherwise it is their mean.

    With the opposite `tail_sign`, a bin is as bad as its worst stand-in.
    """

    def __init__(self, model: Model, lines: Sequence[Binned], tail_sign: float | None) -> None:
        self._model, self._lines, self._tail_sign = model, lines, tail_sign
        self.budget, self.is_costly = model.budget, model.is_costly

    def under(self, budget: Budget) -> "BinnedModel":
        other = copy.copy(self)
        other._model, other.budget = self._model.under(budget), budget
        return other

    def points(self, points: Array) -> Array:
        # Of shape (inputs, stand-ins, points).
        columns = np.repeat(points.T[:, None], len(self._lines[0].stand_ins), axis=1)
        for line in self._lines:
            bins = points[:, line.column].round().astype(int).clip(0, line.edges.size - 2)
            columns[line.block.known] = line.stand_ins[:, bins].transpose(2, 0, 1)
        values = self._model.points(columns.reshape(len(columns), -1).T).reshape(-1, len(points))
        if self._tail_sign is None:
            return values.mean(axis=0)
        return values.min(axis=0) if self._tail_sign > 0 else values.max(axis=0)
