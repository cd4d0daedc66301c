"""New runs of a code for a design. They go to its worst cases at the design that now seems best."""

from dataclasses import replace
from typing import Any

import numpy as np

from otcanonical.algorithms.aims import Aim, Surrogates
from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.design.algorithm import RobustDesignAlgorithm
from otcanonical.algorithms.design.result import Checked, RobustDesignResult
from otcanonical.algorithms.value import ValueAlgorithm
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.fixed import DesignRange
from otcanonical.classes.inputs import Inputs
from otcanonical.problem.model import Budget, Limits
from otcanonical.surrogate.acquisition import Target
from otcanonical.surrogate.model_band import band_of


def on_surrogates(design: RobustDesignAlgorithm) -> dict[int, RobustAlgorithm[Any]]:
    """Those of its algorithms whose models hold a surrogate, by their places. One code must serve them all."""
    found = {k: own.algorithm for k, own in enumerate(design._asked) if band_of(own.algorithm._setting.function)}
    if not found:
        raise ValueError("enrichment needs a design with a requirement, or a cost, whose model is a KrigingSurrogate")
    if len({tuple(Inputs(algorithm._inputs).names) for algorithm in found.values()}) > 1:
        raise ValueError(
            "enrichment needs all the surrogates of a design to take the same inputs, under the same names"
        )
    return dict(found)


class DesignAim:
    """As `Aim`. Each run narrows the margin that a design must keep, so there are never surely enough."""

    limit, is_undecided = None, False

    def __init__(self, algorithm: RobustDesignAlgorithm, surrogates: Surrogates) -> None:
        self.algorithm = algorithm
        self._parts = {k: Aim(own, None, surrogates) for k, own in on_surrogates(algorithm).items()}
        #: The same at the last design that was glanced at.
        self._at_design: dict[int, Aim] = {}
        self.result: RobustDesignResult | None = None

    @property
    def places(self) -> list[int]:
        return sorted({place for part in self._parts.values() for place in part.places})

    @property
    def inputs(self) -> AdmissibleSet:
        """Each variable has its whole range, so that runs also explore other designs."""
        inputs, variables = next(iter(self._parts.values())).inputs, self.algorithm._variables
        for place, lower, upper in zip(variables.places(inputs), variables.lower, variables.upper, strict=True):
            inputs = Inputs(inputs).replaced(place, DesignRange(lower, upper))
        return inputs

    def glance(self, surrogates: Surrogates, rng: np.random.Generator) -> RobustDesignResult:
        """The design that is best on the predictions themselves, where the final one tends as their error shrinks."""
        step = self._on(surrogates)
        demands = step._demands(with_errors=False)
        design, _, stop_reason = step._settled(demands, Budget(Limits()), is_checked=False)
        self._at_design = {k: Aim(demands[k].at(design), None, surrogates) for k in self._parts}
        checks = []
        for k, (asked, demand) in enumerate(zip(step._asked, demands, strict=True)):
            found = self._at_design[k].glance(surrogates, rng) if k in self._parts else demand.glance(design)
            assert isinstance(found, ValueResult)
            checks.append(Checked(asked.label, found, asked.limit))
        calls = sum(demand.calls for demand in demands)
        self.result = RobustDesignResult(step._variables, design, step._cost_at(design), checks, stop_reason, calls)
        return self.result

    def conclude(self, surrogates: Surrogates) -> None:
        step = self._on(surrogates)
        step._execute()
        self.result = step.getResult()

    def targets(self) -> list[Target]:
        return [target for aim in self._at_design.values() for target in aim.targets()]

    def _on(self, surrogates: Surrogates) -> RobustDesignAlgorithm:
        """A copy of the algorithm on these surrogates, which starts from the last design."""
        step = self.algorithm._variant()
        for k, part in self._parts.items():
            algorithm = part.on(surrogates)
            assert isinstance(algorithm, ValueAlgorithm)
            step._asked[k] = step._asked[k]._replace(algorithm=algorithm)
        if self.result:
            step._variables = replace(step._variables, start=self.result._design)
        return step
