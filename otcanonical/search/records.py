"""The best verified measure for each risk of a run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from otcanonical.search.integrator import Integrator
from otcanonical.search.law import Law
from otcanonical.search.population import Population
from otcanonical.search.risks import Risk


@dataclass(frozen=True)
class Verified:
    """One measure that meets the constraints, and the output's law computed afresh from it."""

    measure: Population
    law: Law

    def score(self, risk: Risk) -> float:
        return float(risk.score(self.law)[0])


class Records:
    """The only way to become a result. A measure found for one risk is tried on all of them."""

    def __init__(self, grid: Integrator) -> None:
        self._grid = grid
        self.best: dict[Risk, Verified] = {}
        self.scores: dict[Risk, float] = {}
        #: Every measure that was offered and admitted.
        self.verified: list[Verified] = []

    def follow(self, risks: Sequence[Risk]) -> None:
        """Keep records for these risks too, starting from the measures already held."""
        new = [risk for risk in risks if risk not in self.scores]
        self.scores.update(dict.fromkeys(new, -np.inf))
        for found in list(self.best.values()):
            self._enter(found, new)

    def offer(self, measure: Population, risk: Risk) -> Verified | None:
        """Verify a measure found for one risk, and keep it wherever it is the best. An inadmissible one gives None."""
        atoms, weights = measure.first()
        if not all(one.admits(x, w) for one, x, w in zip(self._grid.sets, atoms, weights, strict=True)):
            return None
        measure = Population.single(atoms, [w / w.sum() for w in weights])
        found = Verified(measure, self._grid.aimed(risk).law(measure))
        self._enter(found, list(self.scores))
        self.verified.append(found)
        self._grid.model.budget.has_result = True
        return found

    def absorb(self, verified: Sequence[Verified]) -> None:
        """Take in measures that other records verified."""
        for found in verified:
            self._enter(found, list(self.scores))

    def _enter(self, found: Verified, risks: Sequence[Risk]) -> None:
        for risk in risks:
            score = found.score(risk)
            if score > self.scores[risk]:
                self.best[risk], self.scores[risk] = found, score
