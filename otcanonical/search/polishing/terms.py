"""The terms of a polish: its objective, and the rows that hold the inputs, the tail's mass and the output."""

from abc import ABC, abstractmethod

import numpy as np

from otcanonical import kernels
from otcanonical.arrays import Array
from otcanonical.problem.blocks import Block
from otcanonical.problem.constraints import Constraint
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.law import Law
from otcanonical.search.polishing.interior import Evaluation
from otcanonical.search.polishing.layout import Layout
from otcanonical.search.polishing.trials import Trials
from otcanonical.search.polishing.variables import States, Variables


class Term(ABC):
    """Some functions of the state, which must lie between `low` and `high`. Those are (rows,) or (batch, rows)."""

    low: Array = np.array([-np.inf])
    high: Array = np.array([np.inf])

    @abstractmethod
    def fill(self, states: States, row: int, found: Evaluation) -> None:
        """From this row on, write the values and their slopes, which were 0."""


class Objective(Term):
    """What is minimised. A change of 1 in it is one resolution of the score."""

    @abstractmethod
    def of_scores(self, scores: Array) -> Array: ...

    @abstractmethod
    def scores(self, objectives: Array) -> Array: ...


class MomentRows(Term):
    """The exact moments of lone inputs, all at once."""

    def __init__(self, layout: Layout, inputs: list[int]) -> None:
        sets = [layout.sets[i] for i in inputs]
        self.low = self.high = np.concatenate([marginal.low for marginal in sets])
        self._facts = np.zeros((len(sets), max(marginal.low.size for marginal in sets), 3))
        self._places = np.empty((len(sets), 4), dtype=int)
        for k, (i, marginal) in enumerate(zip(inputs, sets, strict=True)):
            first = layout.parts[i].start
            self._facts[k, : marginal.low.size] = marginal.basis.facts
            self._places[k] = marginal.low.size, marginal.size, first, layout.count + layout.weight_places[first]

    def fill(self, states: States, row: int, found: Evaluation) -> None:
        kernels.polynomials.fill_moments(states.whole, self._places, self._facts, row, found.values, found.slopes)


class BlockRows(Term):
    """The constraints of any other block."""

    def __init__(self, variables: Variables, block: Block) -> None:
        self._layout, self._block, self.low, self.high = variables.layout, block, block.low, block.high
        first = self._layout.block_starts[self._layout.grid.problem.owners[block.leader]]
        self._weights = slice(first, first + block.size)
        self._origin = self._layout.points(variables.origin, block.inputs)

    def fill(self, states: States, row: int, found: Evaluation) -> None:
        layout, weights = self._layout, states.weights[:, self._weights]
        points = layout.points(states.atoms, self._block.inputs)
        rows, row_slopes = self._block.rows_near(self._origin[states.members], points, weights)
        own_rows = slice(row, row + self.low.size)
        found.values[:, own_rows], slopes = np.einsum("brn,bn->br", rows, weights), found.slopes[:, own_rows]
        slopes[:, :, layout.count :][:, :, self._weights] = rows
        for i, own in zip(self._block.inputs, row_slopes, strict=True):
            np.multiply(own, weights[:, None], out=slopes[:, :, layout.parts[i]])


class Mass(Objective):
    """The mass M of the failing cells, as −log 2M, or as log 2(1 − M) past a half.

    An error is then a relative one, however rare the event. For a quantile this is a row, and M must be `needed`.
    """

    def __init__(self, variables: Variables, risk: Functional, trials: Trials, needed: float | None = None) -> None:
        self._layout, self._minimise = variables.layout, risk.minimise
        masses = np.full(trials.size, needed or 0.0)
        if needed is None:
            masses = np.einsum("bc,bc->b", self._layout.masses(trials.weights), trials.failing)
        #: 1 where the failing cells are the ones counted, and −1 where the others are.
        self._sides = np.where(masses < 0.5, 1.0, -1.0)
        self._counted = (trials.failing == (self._sides > 0)[:, None]).astype(float)
        # The weights of each block, times their slopes, add up to the mass.
        self._shares = np.full(self._layout.leading_atoms.size, 1 / self._layout.shape.size)
        if needed is not None:
            self.high = self._of_counted(self._sides, np.minimum(masses, 1 - masses))[:, None]

    def fill(self, states: States, row: int, found: Evaluation) -> None:
        gradients = self._layout.gradients(self._counted, states.members, states.weights)
        sides = self._sides[states.members]
        counted = (gradients * states.weights) @ self._shares + 1e-300
        found.values[:, row] = self._of_counted(sides, counted)
        found.slopes[:, row, self._layout.count : -1] = gradients * (-sides / counted)[:, None]

    def of_scores(self, scores: Array) -> Array:
        masses, others = (scores + 1, -scores) if self._minimise else (scores, 1 - scores)
        return self._of_counted(self._sides, np.maximum(np.where(self._sides > 0, masses, others), 1e-300))

    def scores(self, objectives: Array) -> Array:
        counted = np.exp(np.minimum(-self._sides * objectives, np.log(2))) / 2
        values = np.where((self._sides < 0) == self._minimise, counted, 1 - counted)
        return -values if self._minimise else values

    @staticmethod
    def _of_counted(sides: Array, counted: Array) -> Array:
        return -sides * np.log(2 * counted)


class Rise(Objective):
    """How far a score has fallen from where it began, in units."""

    def __init__(self, origins: Array, units: Array) -> None:
        self._origins, self._units = origins, units

    def of_scores(self, scores: Array) -> Array:
        return (self._origins - scores) / self._units

    def scores(self, objectives: Array) -> Array:
        return self._origins - objectives * self._units


class Level(Rise):
    """A quantile's score."""

    def fill(self, states: States, row: int, found: Evaluation) -> None:
        units = self._units[states.members]
        found.values[:, row] = (self._origins[states.members] - states.levels) / units
        found.slopes[:, row, -1] = -1 / units


class Score(Rise):
    """That of a functional with no tail, which has slopes as it stands."""

    def __init__(self, variables: Variables, risk: Functional, law: Law) -> None:
        origins = risk.score(law)
        super().__init__(origins, np.array(list(map(risk.resolution, origins, variables.spreads))))
        self._layout, self._risk = variables.layout, risk

    def fill(self, states: States, row: int, found: Evaluation) -> None:
        risk, law, layout, units = self._risk, states.law, self._layout, self._units[states.members]
        found.values[:, row] = (self._origins[states.members] - risk.score(law)) / units
        found.slopes[:, row, : layout.count] = states.atom_slopes(risk.slopes(law) * law.weights)
        blocks = layout.grid.problem.blocks
        for axis, block in enumerate(blocks if risk.reads_inputs else blocks[:1]):
            # Each block's worths replace those of the blocks from it on.
            worths, first = risk.influence(law, block.leader), layout.block_starts[axis]
            worths = worths - np.einsum("bc,bc->b", worths, law.weights)[:, None]
            found.slopes[:, row, layout.count + first : -1] = states.weight_slopes(worths)[:, first:]
        found.slopes[:, row] /= -units[:, None]


class OutputRow(Term):
    """A constraint on the output. A moment is smooth. For a probability, each cell must keep its side of the level."""

    def __init__(self, variables: Variables, constraint: Constraint, law: Law) -> None:
        self._count, self._functional = variables.layout.count, constraint.functional
        self._units, self._first_terms = constraint.unit(law), constraint.functional.integrand(law.values)
        # Each block's mass is 1 only at a solution, so the terms are taken from a value in the interval.
        self._origin = min(constraint.low, constraint.high, key=abs)
        self.low, self.high = ((end - self._origin) / self._units[:, None] for end in (constraint.low, constraint.high))

    def fill(self, states: States, row: int, found: Evaluation) -> None:
        functional, units = self._functional, self._units[states.members]
        if functional.event:
            terms = self._first_terms[states.members]
        else:
            terms = functional.integrand(states.law.values)
            found.slopes[:, row, : self._count] = states.atom_slopes(functional.slopes(states.law) * states.law.weights)
        gradients = found.slopes[:, row, self._count : -1] = states.weight_slopes(terms - self._origin)
        found.values[:, row] = (
            np.einsum("bw,bw->b", gradients, states.weights) / states.variables.layout.shape.size / units
        )
        found.slopes[:, row] /= units[:, None]
