"""How the search gets from measures on the inputs to the law of the output."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.constraints import Constraint
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.law import Law
from otcanonical.problem.model import Model
from otcanonical.problem.population import Population
from otcanonical.problem.problem import Problem

#: Model values held at once. Larger batches are swept in parts.
BATCH_VALUES = 2**17


class Integrator(ABC):
    """The model on the grid of the inputs' atoms: on all of it, or on a sample of it."""

    is_exact: bool
    #: The most model values that one law takes.
    cells: int

    def __init__(self, model: Model, problem: Problem) -> None:
        self.model, self.problem, self.sets = model, problem, list(problem.sets)
        #: The first input of each block that has more than one measure to choose from. It stands for its block.
        self.free = [block.leader for block in problem.blocks if block.is_free]
        #: For each input, both sides of each place where the model is known to jump, of shape (jumps, 2).
        self.jumps: Sequence[Array] = [np.empty((0, 2))] * len(self.sets)
        #: For each input along which the model is known to turn back: where it has narrow peaks, if any.
        self.turns: Mapping[int, Array] = {}

    def coarse(self, i: int, atoms: Array, weights: Array, blur: Array) -> tuple[Array, Array]:
        """Measures of input i that make lines cheaper: atoms closer than `blur`, on its scale, may count as one."""
        return atoms, weights

    def live_scenarios(self, population: Population, i: int) -> Array:
        """For each member, the scenarios that `line` evaluates."""
        return np.full(len(population), self.scenarios(i))

    def parts(self, population: Population, i: int, positions: int) -> list[Array]:
        """Members in groups of like size, whose lines of this many positions have about `BATCH_VALUES` at most."""
        if positions * self.scenarios(i) * len(population) <= BATCH_VALUES:
            return [np.arange(len(population))]
        sizes = positions * self.live_scenarios(population, i)
        order, parts = np.argsort(-sizes, kind="stable"), []
        while order.size:
            count = max(1, BATCH_VALUES // sizes[order[0]])
            parts.append(order[:count])
            order = order[count:]
        return parts

    def lines(self, population: Population, i: int, positions: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Some members at a time, and what `line` gives for them."""
        for part in self.parts(population, i, positions.shape[1]):
            yield part, *self.line(population.take(part), i, positions[part])

    def with_model(self, model: Model) -> Self:
        other = copy.copy(self)
        other.model = model
        return other

    def with_constraints(self, constraints: Sequence[Constraint]) -> Self:
        """The same with other constraints on the output, and as many atoms."""
        other = copy.copy(self)
        other.problem = replace(self.problem, constraints=list(constraints))
        return other

    def meets(self, constraint: Constraint, law: Law) -> bool:
        """Whether one law that this integrator gave meets a constraint, as far as it can tell."""
        return constraint.is_met(law)

    def tables(self, atoms: Sequence[Array]) -> Array:
        """The model on a batch of grids, as (batch, cells). Each block has an axis, and the last is fastest."""
        return self.model.tied_grids(atoms, self.problem.owners) if self.problem.has_groups else self.model.grids(atoms)

    def keep_time(self) -> None:  # noqa: B027, as a grid has no size to choose
        """Fit the work to the budget's time limit. It may call the model."""

    def aimed(self, risk: Functional, rng: np.random.Generator | None = None) -> Self:
        """The integrator to use for one risk: quick if it is given a generator, else precise and repeatable."""
        return self

    def finer(self, measure: Population) -> Self:
        """The integrator for work near one measure."""
        return self

    def table(self, population: Population, i: int, positions: Array) -> tuple[Array, dict[int, Array]]:
        """As `line`, with the whole grid of the other blocks for scenarios, and its weights along each axis."""
        raise NotImplementedError("a sample has no axes")

    @abstractmethod
    def law(self, population: Population) -> Law: ...

    @abstractmethod
    def support(self, measure: Population) -> tuple[Array, Array]:
        """Points and weights that stand for one measure."""

    @abstractmethod
    def scenarios(self, i: int) -> int:
        """The most combinations of the other inputs that `line` evaluates."""

    @abstractmethod
    def line(self, population: Population, i: int, positions: Array) -> tuple[Array, Array]:
        """The model with the block of input i at each position, against each scenario of the other blocks.

        Positions are (batch, n, the block's inputs). Returns values (batch, positions, scenarios) and weights (batch,
        scenarios).
        """
