"""A model and its admissible inputs, checked against each other."""

import copy
from collections.abc import Callable
from math import prod

import numpy as np

from otcanonical.arrays import Array
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.arguments import AnyFunction
from otcanonical.classes.inputs import Inputs
from otcanonical.classes.output_facts import Fact
from otcanonical.models.calling import accept_model
from otcanonical.models.formula_model import search_model
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.grid import LARGEST_USUAL_GRID, Grid
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import CHUNK, Budget, Limits
from otcanonical.problem.population import Population
from otcanonical.problem.problem import Problem
from otcanonical.problem.sampling.sample import LEAST_CALLS, Sample
from otcanonical.search.settings import agreement_on

METHODS = ("auto", "grid", "sample")
#: A search on the grid must afford this many evaluations of an optimum: the first measure, the survey and one polish.
LEAST_GRIDS = 6
#: A sample is never smaller than a grid of this many cells.
SMALL_GRID = 256


def require_admissible_set(inputs: object) -> None:
    if not isinstance(inputs, AdmissibleSet):
        raise ValueError(f"the inputs must be an AdmissibleSet([...]) of classes, not {type(inputs).__name__}")


class Setting:
    """What every algorithm, problem and objective function starts from."""

    def __init__(self, model: AnyFunction, inputs: AdmissibleSet) -> None:
        require_admissible_set(inputs)
        self.function = accept_model(model, inputs.getDimension())
        Inputs(inputs).require_order("the model", self.function.getInputDescription())
        self.inputs = copy.copy(inputs)
        Inputs(self.inputs).default_names(self.function.getInputDescription())
        self.method = "auto"
        self.facts: tuple[Fact, ...] = ()
        #: If set, it evaluates points in place of the function. A surrogate's tuned path bypasses it.
        self.watcher: Callable[[Array], Array] | None = None

    @property
    def problem(self) -> Problem:
        return Inputs(self.inputs).problem.constrained([fact.constraint for fact in self.facts])

    @property
    def agreement(self) -> float:
        return agreement_on(self.problem)

    def parameter_dimension(self) -> int:
        """Refuses what the unit cube of canonical moments cannot express."""
        if self.facts:
            raise ValueError("constraints on the output have no canonical parameter; use the default solver")
        return self.inputs.getParameterDimension()

    def grid(self, limits: Limits, seed: int = 0, estimates: int = 1) -> Integrator:
        model, problem = (
            search_model(self.function, Inputs(self.inputs).names, self.watcher, Budget(limits)),
            self.problem,
        )
        is_sampled = (
            _needs_sample(problem, limits.calls, estimates) if self.method == "auto" else self.method == "sample"
        )
        return Sample(model, problem, seed, estimates) if is_sampled else Grid(model, problem)

    def timed_grid(self, limits: Limits, seed: int, estimates: int = 1) -> Integrator:
        """The same, but a sample if the model proves too slow for the grid within a time limit."""
        grid = self.grid(limits, seed, estimates)
        is_open = self.method == "auto" and grid.is_exact and limits.calls >= LEAST_CALLS * estimates
        if not (is_open and limits.seconds < np.inf and _least_cells(grid.problem) > SMALL_GRID):
            return grid
        budget, atoms = grid.model.budget, [one.simplest()[0] for one in grid.sets]
        # Each call is larger, until its fixed cost no longer hides that of a point.
        for size in (2, 4, 16, 64, 256):
            grid.model.points(np.column_stack([np.resize(x, size) for x in atoms]))
            if size > 2 and budget.largest_call[1] > limits.seconds / 100:
                break
        is_slow = budget.affordable < LEAST_GRIDS * _least_cells(grid.problem)
        return Sample(grid.model, grid.problem, seed, estimates) if is_slow else grid

    def values(self, grid: Integrator, risk: Functional, parameters: Array) -> Array:
        """The risk at rows of parameters, a few grids at a time."""
        step = max(1, CHUNK // grid.cells)
        parts = (
            Population(*Inputs(self.inputs).measures(parameters[k : k + step])) for k in range(0, len(parameters), step)
        )
        return np.concatenate([risk.value(grid.aimed(risk).law(part)) for part in parts])


def _least_cells(problem: Problem) -> int:
    """The cells of an optimum, which mostly has about half as many atoms as it may."""
    return prod(block.size // 2 + 1 if block.is_free else block.size for block in problem.blocks)


def _needs_sample(problem: Problem, calls: float, estimates: int) -> bool:
    is_too_costly = LEAST_CALLS * estimates <= calls < LEAST_GRIDS * _least_cells(problem)
    return any(one.spread for one in problem.sets) or problem.cells > LARGEST_USUAL_GRID or is_too_costly
