"""How the search gets from measures on the inputs to the law of the output."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.law import Law
from otcanonical.problem.model import Model
from otcanonical.problem.population import Population


class Integrator(ABC):
    """The model on the grid of the inputs' atoms: on all of it, or on a sample of it."""

    is_exact: bool
    #: The most model values that one law takes.
    cells: int

    def __init__(self, model: Model, sets: Sequence[MomentSet]) -> None:
        self.model, self.sets = model, list(sets)
        #: The inputs that have more than one measure to choose from.
        self.free = [i for i, one in enumerate(sets) if not one.is_single]
        #: For each input, both sides of each place where the model is known to jump, of shape (jumps, 2).
        self.jumps: Sequence[Array] = [np.empty((0, 2))] * len(sets)

    def coarse(self, i: int, atoms: Array, weights: Array, blur: Array) -> tuple[Array, Array]:
        """Measures of input i that make lines cheaper: atoms closer than `blur`, on its scale, may count as one."""
        return atoms, weights

    def live_scenarios(self, population: Population, i: int) -> Array:
        """For each member, the scenarios that `line` evaluates."""
        return np.full(len(population), self.scenarios(i))

    def with_model(self, model: Model) -> Self:
        other = copy.copy(self)
        other.model = model
        return other

    def for_one_job(self) -> Self:
        """A copy that may remember values. Each job has its own, so the count of calls is the same on any executor."""
        return self

    def values(self, atoms: Sequence[Array]) -> Array:
        """The model on the grid of one list of atoms for each input, flattened."""
        return self.model.grids([x[None] for x in atoms]).ravel()

    def keep_time(self) -> None:  # noqa: B027, as a grid has no size to choose
        """Fit the work to the budget's time limit. It may call the model."""

    def aimed(self, risk: Functional, rng: np.random.Generator | None = None) -> Self:
        """The integrator to use for one risk: quick if it is given a generator, else precise and repeatable."""
        return self

    def finer(self, measure: Population) -> Self:
        """The integrator for work near one measure."""
        return self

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
        """The model with input i at each position, against each scenario of the other inputs.

        Returns values (batch, positions, scenarios) and weights (batch, scenarios).
        """
