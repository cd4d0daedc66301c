"""The best verified measure for each risk of a run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.law import Law
from otcanonical.problem.population import Population

#: An atom that adds less than this to every constraint is a rounding: a tenth of what the constraints tolerate.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Verified:
    """One measure that meets the constraints, and the output's law computed afresh from it."""

    measure: Population
    law: Law

    def score(self, risk: Functional) -> float:
        return float(risk.score(self.law)[0])


class Finished(NamedTuple):
    """Where a start ended. It guides later starts, and need not have been verified."""

    score: float
    measure: Population
    #: That of its law, if it was sampled.
    caution: float = 0.0

    @staticmethod
    def of(found: Verified, risk: Functional) -> "Finished":
        return Finished(found.score(risk), found.measure, found.law.caution)


class Records:
    """The only way to become a result. A measure found for one risk is tried on all of them."""

    def __init__(self, grid: Integrator) -> None:
        self._grid = grid
        self.best: dict[Functional, Verified] = {}
        self.scores: dict[Functional, float] = {}
        #: On a sample, the measure whose score would be the best with luck, and that score.
        self.hopes: dict[Functional, tuple[float, Verified]] = {}
        self._envelope: list[Functional] = []
        self._others: list[Functional] = []
        #: The threshold, the direction and the best score of each functional of an envelope, of shape (3, n).
        self._cdf_records = np.empty((3, 0))
        #: Every measure that was offered and admitted.
        self.verified: list[Verified] = []

    def follow(self, risks: Sequence[Functional]) -> None:
        """Keep records for these risks too, starting from the measures already held."""
        if all(risk in self.scores for risk in risks):
            return
        self.scores = dict.fromkeys(risks, -np.inf) | self.scores
        cdfs = {risk: threshold for risk in self.scores if (threshold := _cdf_threshold(risk)) is not None}
        self._envelope = list(cdfs) if len(cdfs) > 2 else []
        in_envelope = set(self._envelope)
        self._others = [risk for risk in self.scores if risk not in in_envelope]
        self._cdf_records = (
            np.array([(cdfs[risk], risk.direction, self.scores[risk]) for risk in self._envelope]).reshape(-1, 3).T
        )
        self.absorb(list(self.best.values()))

    def offer(self, measure: Population, risk: Functional) -> Verified | None:
        """Verify a measure found for one risk, and keep it wherever it is the best. An inadmissible one gives None."""
        if found := self.verify(measure, risk):
            self._enter(found)
            self.verified.append(found)
            self._grid.model.budget.has_result = True
        return found

    def verify(self, measure: Population, risk: Functional) -> Verified | None:
        """The same without keeping it. Weights that are only a rounding are dropped first."""
        problem = self._grid.problem
        lighter = problem.without_light_atoms(measure, ROUNDING)
        for block in problem.blocks:
            points = measure.points(block.inputs)
            options = (version.weights[block.leader][0] for version in (lighter, measure))
            # What is tested is what is kept, so that a result is admitted again as a warm start.
            options = (weights / weights.sum() for weights in options if weights.sum() > 0)
            if (admitted := next((weights for weights in options if block.admits(points[0], weights)), None)) is None:
                return None
            lighter.put(block.inputs, points, admitted[None])
        law = self._grid.aimed(risk).law(lighter)
        is_met = all(self._grid.meets(constraint, law) for constraint in problem.constraints)
        return Verified(lighter, law) if is_met else None

    def finds(self, risk: Functional) -> list[Verified]:
        """The best measure and, on a sample, the one that would be with luck."""
        return [self.best[risk], *self.hopes.get(risk, (0.0,))[1:]]

    def prefer(self, found: Verified, risk: Functional) -> None:
        """Hold a simpler measure in place of the best, which it all but equals."""
        self._enter(found)
        self.best[risk], self.scores[risk] = found, found.score(risk)

    def absorb(self, verified: Sequence[Verified]) -> None:
        """Take in measures that other records verified."""
        for found in verified:
            self._enter(found)

    def _enter(self, found: Verified) -> None:
        """One sort of the law shows which of an envelope's records it may beat, and only those are scored."""
        order = np.argsort(found.law.values[0]) if self._envelope else np.zeros(0, dtype=int)
        cdf = np.append(0.0, np.cumsum(found.law.weights[0, order]))
        thresholds, signs, held = self._cdf_records
        estimates = signs * cdf[np.searchsorted(found.law.values[0, order], thresholds, side="right")]
        for k in np.flatnonzero(estimates > held):
            held[k] = self._compare(found, self._envelope[k])
        for risk in self._others:
            self._compare(found, risk)

    def _compare(self, found: Verified, risk: Functional) -> float:
        score = found.score(risk)
        if score > self.scores[risk]:
            self.best[risk], self.scores[risk] = found, score
        if found.law.caution and (hope := float(risk.hope(found.law)[0])) > self.hopes.get(risk, (-np.inf,))[0]:
            self.hopes[risk] = hope, found
        return self.scores[risk]


def _cdf_threshold(risk: Functional) -> float | None:
    """The threshold t, if the functional is P(output ≤ t): its tail is then output > t, or else −output ≥ −t."""
    event = risk.event
    is_cdf = event and risk.sign == -risk.direction and event.is_open == risk.minimise
    return risk.sign * event.level if event and event.level is not None and is_cdf else None
