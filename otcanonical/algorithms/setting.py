"""A model and its admissible inputs, checked against each other."""

import copy
from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np

from otcanonical.arrays import Array
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.models.calling import Checked, accept_model, search_model
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.grid import Grid
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import CHUNK, Budget, Limits
from otcanonical.problem.population import Population
from otcanonical.problem.sampling.sample import Sample

METHODS = ("auto", "grid", "sample")
#: Past this many cells, a sample is the better use of the time.
LARGEST_USUAL_GRID = 200_000


class Setting:
    """What every algorithm, problem and objective function starts from."""

    def __init__(self, model: Any, inputs: AdmissibleSet) -> None:
        if not isinstance(inputs, AdmissibleSet):
            raise ValueError(f"the inputs must be an AdmissibleSet([...]) of classes, not {type(inputs).__name__}")
        self.function = accept_model(model, inputs.getDimension())
        inputs._require_order("the model", self.function.getInputDescription())
        self.inputs = copy.copy(inputs)
        self.inputs._default_names(self.function.getInputDescription())
        self.method = "auto"
        #: If set, it evaluates points in place of the function. A surrogate's tuned path bypasses it.
        self.watcher: Callable[[Array], Array] | None = None

    @property
    def is_sampled(self) -> bool:
        sets = self.inputs._sets()
        needed = any(one.spread for one in sets) or prod(one.size for one in sets) > LARGEST_USUAL_GRID
        return needed if self.method == "auto" else self.method == "sample"

    def grid(self, limits: Limits, seed: int = 0, estimates: int = 1) -> Integrator:
        checked = self.watcher or Checked(self.function, self.inputs._names)
        model, sets = search_model(self.function, checked, Budget(limits)), self.inputs._sets()
        return Sample(model, sets, seed, estimates) if self.is_sampled else Grid(model, sets)

    def values(self, grid: Integrator, risk: Functional, parameters: Array) -> Array:
        """The risk at rows of parameters, a few grids at a time."""
        step = max(1, CHUNK // grid.cells)
        parts = (Population(*self.inputs._measures(parameters[k : k + step])) for k in range(0, len(parameters), step))
        return np.concatenate([risk.value(grid.aimed(risk).law(part)) for part in parts])
