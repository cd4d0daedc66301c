"""What new runs of a code are for: a better value, or a verdict on a limit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.result import RobustResult
from otcanonical.algorithms.solver import CanonicalSolver
from otcanonical.algorithms.value import ValueAlgorithm
from otcanonical.assessment.verdict import needs_runs
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.problem.model import Limits
from otcanonical.search.settings import BRIEF
from otcanonical.surrogate.acquisition import Target
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.kriging import KrigingSurrogate
from otcanonical.surrogate.model_band import ModelBand, band_of

#: Those of a code's outputs, on the same inputs. They are fitted anew after each batch of runs.
Surrogates = Sequence[KrigingSurrogate]


def surrogates_of(algorithms: Sequence[RobustAlgorithm[Any]]) -> list[KrigingSurrogate]:
    """Each once, in the order in which the models hold them. A copy of a surrogate shares its process."""
    found = [surrogate for algorithm in algorithms for surrogate in _band_of(algorithm).surrogates.values()]
    return list({id(Fitted(surrogate).process): surrogate for surrogate in found}.values())


def _band_of(algorithm: RobustAlgorithm[Any]) -> ModelBand:
    if not (isinstance(algorithm, RobustAlgorithm) and (band := band_of(algorithm._setting.function))):
        raise ValueError("enrichment needs a robust algorithm whose model is a KrigingSurrogate")
    return band


class Aim:
    """An algorithm and any limit, followed from one fit of the surrogates to the next. The algorithm is unchanged."""

    def __init__(self, algorithm: RobustAlgorithm[Any], limit: float | None, surrogates: Surrogates) -> None:
        """Those of the algorithm's model are among `surrogates`."""
        self.algorithm, self.limit, self._band = algorithm, limit, _band_of(algorithm)
        places = {id(Fitted(surrogate).process): place for place, surrogate in enumerate(surrogates)}
        #: For each member of the model that is a surrogate, its place among them all.
        self._places = {k: places[id(Fitted(own).process)] for k, own in self._band.surrogates.items()}
        #: The copy that was run last, and the surrogates on which that was in full, if it was.
        self._step = algorithm._variant()
        self._concluded: Surrogates | None = None

    @property
    def places(self) -> list[int]:
        """Those of its own surrogates among them all."""
        return list(self._places.values())

    @property
    def inputs(self) -> AdmissibleSet:
        """Where new runs may go."""
        return self.algorithm._inputs

    @property
    def result(self) -> RobustResult | None:
        return self._step._result

    @property
    def is_undecided(self) -> bool:
        """Whether it has a limit, in whose way the surrogates still stand."""
        if self.limit is None:
            return False
        assert isinstance(self.algorithm, ValueAlgorithm)
        return needs_runs(self._step.getResult()._evidence(0), self.limit, self.algorithm.getVerdictBasis())

    def glance(self, surrogates: Surrogates, rng: np.random.Generator) -> RobustResult:
        """Search once, with less effort and no limit on the calls or the time."""
        step = self._next_step(surrogates)
        step._solver, step._limits, step._seed = CanonicalSolver(), Limits(), int(rng.integers(2**32))
        step._solver._settings = BRIEF
        step._search(with_errors=True)
        return step.getResult()

    def conclude(self, surrogates: Surrogates) -> None:
        """Run the algorithm in full, unless that has been done on these surrogates."""
        if self._concluded is not surrogates:
            self._next_step(surrogates)._execute()
            self._concluded = surrogates

    def on(self, surrogates: Surrogates) -> RobustAlgorithm[Any]:
        """A copy of the algorithm, whose model holds these surrogates."""
        members = list(self._band.members)
        for k, place in self._places.items():
            members[k] = surrogates[place]
        return self.algorithm._variant(self._band.rebuilt(members))

    def _next_step(self, surrogates: Surrogates) -> RobustAlgorithm[Any]:
        """The algorithm on these surrogates, starting from the measures last found."""
        last, self._step, self._concluded = self.result, self.on(surrogates), None
        if last:
            outcomes = [*last._outcomes, *(error.focus.plausible for error in last._errors)]
            self._step._hints = [outcome.measure for outcome in outcomes]
        return self._step

    def targets(self) -> list[Target]:
        """The extremal measures of the last result, and those that are worst on the band's outer edge."""
        step = self._step
        grid, result, band = step._setting.grid(Limits()), step.getResult(), _band_of(step)
        wanted = [error.focus for error in result._errors]
        wanted += [wanted[0]._replace(risk=constraint.functional) for constraint in grid.problem.constraints]
        targets = []
        for risk, *outcomes in wanted:
            supports = [band.support(*grid.aimed(risk).support(outcome.measure)) for outcome in outcomes]
            for k, place in self._places.items():
                (own_risk, found), (_, plausible) = (support.share(k, risk) for support in supports)
                targets.append(Target(place, own_risk, found, plausible))
        return targets
