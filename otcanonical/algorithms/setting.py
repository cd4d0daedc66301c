"""A model and its admissible inputs, checked against each other."""

import copy
from typing import Any

import numpy as np

from otcanonical.arrays import Array
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.models.calling import accept_model, search_model
from otcanonical.search.grid import Grid
from otcanonical.search.model import CHUNK, Budget, Limits
from otcanonical.search.population import Population
from otcanonical.search.risks import Risk


class Setting:
    """What every algorithm, problem and objective function starts from."""

    def __init__(self, model: Any, inputs: AdmissibleSet) -> None:
        if not isinstance(inputs, AdmissibleSet):
            raise ValueError(f"the inputs must be an AdmissibleSet([...]) of classes, not {type(inputs).__name__}")
        self.function = accept_model(model, inputs.getDimension())
        self.inputs = copy.copy(inputs)
        self.inputs._default_names(self.function.getInputDescription())

    def grid(self, limits: Limits) -> Grid:
        return Grid(search_model(self.function, self.inputs._names, Budget(limits)), self.inputs._sets())

    def values(self, grid: Grid, risk: Risk, parameters: Array) -> Array:
        """The risk at rows of parameters, a few grids at a time."""
        step = max(1, CHUNK // grid.cells)
        parts = (Population(*self.inputs._measures(parameters[k : k + step])) for k in range(0, len(parameters), step))
        return np.concatenate([risk.value(grid.law(part)) for part in parts])
