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

    def with_model(self, model: Model) -> Self:
        other = copy.copy(self)
        other.model = model
        return other

    def keep_time(self) -> None:  # noqa: B027, as a grid has no size to choose
        """Fit the work to the budget's time limit. It may call the model."""

    def aimed(self, risk: Functional, rng: np.random.Generator | None = None) -> Self:
        """The integrator to use for one risk: quick if it is given a generator, else precise and repeatable."""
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
    def line(self, population: Population, i: int, positions: Array, blur: Array) -> tuple[Array, Array]:
        """The model with input i at each position, against each scenario of the other inputs.

        Returns values (batch, positions, scenarios) and weights (batch, scenarios). Atoms of the other
        inputs closer than `blur`, on the scale of their class, may count as one.
        """
