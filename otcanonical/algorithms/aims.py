"""What new runs of a code are for: a better value, or a verdict on a limit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.result import RobustResult
from otcanonical.algorithms.solver import CanonicalSolver
from otcanonical.algorithms.value import ValueAlgorithm
from otcanonical.assessment.surrogate_error import Edges
from otcanonical.assessment.verdict import needs_runs
from otcanonical.problem.model import Limits
from otcanonical.search.run import Run
from otcanonical.search.settings import BRIEF
from otcanonical.surrogate.acquisition import Target
from otcanonical.surrogate.band import SIGMAS, STRETCH
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.kriging import KrigingSurrogate


class Aim:
    """An algorithm and any limit, followed from one surrogate to the next. The algorithm is left unchanged."""

    def __init__(self, algorithm: RobustAlgorithm[Any], limit: float | None) -> None:
        self.algorithm, self.limit = algorithm, limit
        #: The copy that was run last, and whether that was in full.
        self._step, self._is_full = algorithm._variant(), False

    @property
    def result(self) -> RobustResult | None:
        return self._step._result

    @property
    def needs_runs(self) -> bool:
        """A value can always be made better. A limit needs none once the surrogate no longer stands in its way."""
        if self.limit is None:
            return True
        assert isinstance(self.algorithm, ValueAlgorithm)
        return needs_runs(self._step.getResult()._evidence(0), self.limit, self.algorithm.getVerdictBasis())

    def glance(self, surrogate: KrigingSurrogate, rng: np.random.Generator) -> RobustResult:
        """Search once, with less effort and no limit on the calls or the time."""
        step = self._next_step(surrogate)
        step._solver, step._limits, step._seed = CanonicalSolver(), Limits(), int(rng.integers(2**32))
        step._solver._settings = BRIEF
        step._search(with_errors=True)
        return step.getResult()

    def conclude(self, surrogate: KrigingSurrogate) -> None:
        """Run the algorithm in full, unless that has been done on this surrogate."""
        if not (self._is_full and self._step._setting.function is surrogate):
            self._next_step(surrogate)._execute()
            self._is_full = True

    def _next_step(self, surrogate: KrigingSurrogate) -> RobustAlgorithm[Any]:
        """The algorithm on this surrogate, starting from the measures last found."""
        last = self.result
        self._step, self._is_full = self.algorithm._variant(surrogate), False
        if last:
            self._step._hints = [*(own.measure for own in last._outcomes), *(own.plausible for own in last._errors)]
        return self._step

    def targets(self, surrogate: KrigingSurrogate) -> list[Target]:
        """Those of the last result, which is on this surrogate."""
        step = self._step
        grid, result = step._setting.grid(Limits()), step.getResult()
        outcomes = result._outcomes
        if self.limit is None:
            # For the value alone, the stretched band of the interval would draw too many runs to remote corners.
            run, stretch = Run(grid, step.getSeed(), (), step._executor), 1.0
            edges = Edges(Fitted(surrogate).process, run, outcomes, stretch)
            worse = edges.optimise([outcome.risk for outcome in outcomes], SIGMAS)
            run.finish()
            plausible = [worse[outcome.risk].measure for outcome in outcomes]
        else:
            # It is the interval's own outer end that keeps a limit undecided.
            plausible, stretch = [result._errors[0].plausible], STRETCH
        pairs = zip(outcomes, plausible, strict=True)
        targets = [Target(grid, outcome.risk, outcome.measure, measure, stretch) for outcome, measure in pairs]
        return targets + [targets[0]._replace(risk=constraint.functional) for constraint in grid.problem.constraints]


def open_aims(aims: Sequence[Aim], surrogate: KrigingSurrogate) -> list[Aim]:
    """Those that need runs, once each has had a glance at this surrogate. Only full runs can say that none does."""
    for aim in aims:
        if any(other.needs_runs for other in aims):
            break
        aim.conclude(surrogate)
    return [aim for aim in aims if aim.needs_runs]
