"""What a surrogate's error does to a result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from otcanonical.search.effort import Effort
from otcanonical.search.model import Budget
from otcanonical.search.population import Population
from otcanonical.search.risks import Probability, Risk
from otcanonical.search.run import Outcome, Run
from otcanonical.surrogate.band import SIGMAS, STRETCH, Cells, Shifted, emulate_deviation
from otcanonical.surrogate.process import Process

#: The surrogate is unreliable where its error passes this share of the runs' standard deviation.
UNRELIABLE = 0.1
BRIEF = Effort(rounds=3, usual_starts=24)


@dataclass(frozen=True)
class SurrogateError:
    """The optimum on either edge of the band, and the measure that is worst on the unfavourable edge.

    The doubts are the surrogate's errors, as shares of the runs' deviation, in the cells that decide
    the value: under the measure found, and under that plausible one.
    """

    low: float
    high: float
    plausible: Population
    doubt: float
    plausible_doubt: float


class Edges:
    """Searches on the edges of a process's band, starting from what a run found on its mean."""

    def __init__(self, process: Process, run: Run, outcomes: Sequence[Outcome], stretch: float) -> None:
        self._process, self._run, self._stretch = process, run, stretch
        self._hints = [outcome.measure for outcome in outcomes]
        self._cells: dict[int, tuple[Population, Cells]] = {}
        self._deviation = emulate_deviation(process, run.grid, list(map(self.cells, outcomes)), stretch, run.rng)

    def cells(self, outcome: Outcome) -> Cells:
        measure, grid = outcome.measure, self._run.grid.aimed(outcome.risk)
        if id(measure) not in self._cells:
            self._cells[id(measure)] = measure, Cells.of(self._process, grid, measure, self._stretch)
        return self._cells[id(measure)][1]

    def optimise(self, risks: Sequence[Risk], sigmas: float) -> dict[Risk, Outcome]:
        """A short search for each risk, with the output moved this many deviations to its worse side."""
        run, found = self._run, {}
        for sign in sorted({risk.sign for risk in risks}):
            same = [risk for risk in dict.fromkeys(risks) if risk.sign == sign]
            model = Shifted(self._process, self._deviation, sign * sigmas, Budget(run.budget.unspent()))
            brief = Run(run.grid.with_model(model), run.seed, self._hints, run.executor)
            brief.is_halted = run.is_halted
            effort = BRIEF if len(same) == 1 else replace(Effort().shared(run.grid), rounds=2)
            brief.attempt(same, partial(brief.search, same, effort))
            if brief.is_halted and not run.is_halted:
                run.halt(brief.stop_reason)
            found.update({risk: brief.outcome(risk) for risk in same})
        return found


def assess(process: Process, run: Run, outcomes: Sequence[Outcome]) -> list[SurrogateError]:
    """Every risk here grows with the output, so the band's edges bracket its optimum."""
    edges = Edges(process, run, outcomes, STRETCH)
    cells = edges.cells
    outer = edges.optimise([outcome.risk for outcome in outcomes], SIGMAS)
    # A probability's extremal cells sit on the threshold, and all leave it on the favourable edge.
    # So that edge needs a measure of its own, with room for the emulator's error.
    lone = outcomes[0].risk
    inner = edges.optimise([lone], -1.2 * SIGMAS) if len(outcomes) == 1 and isinstance(lone, Probability) else {}
    candidates = [cells(outcome) for outcome in (*outcomes, *outer.values(), *inner.values())]

    errors = []
    for outcome in outcomes:
        risk, worse = outcome.risk, outer[outcome.risk]
        pick = min if risk.minimise else max
        least = pick(float(risk.value(one.law(-risk.sign * SIGMAS))[0]) for one in candidates)
        most = pick(worse.value, *(float(risk.value(one.law(risk.sign * SIGMAS))[0]) for one in candidates))
        level = float(risk.sharp_level(cells(outcome).law(0.0))[0])
        doubts = [_doubt(cells(one), risk, level, process) for one in (outcome, worse)]
        ends = [least, outcome.value, most]
        errors.append(SurrogateError(min(ends), max(ends), worse.measure, *doubts))
    return errors


def error_warnings(errors: Sequence[SurrogateError]) -> list[str]:
    found = {
        "The extremal distribution": max(error.doubt for error in errors),
        "A worse distribution that the surrogate finds plausible": max(error.plausible_doubt for error in errors),
    }
    return [
        f"{subject} lies where the surrogate is unreliable: its error there is {doubt:.0%} of the output's standard "
        "deviation. The true worst case may be more extreme; enrich the surrogate with more runs."
        for subject, doubt in found.items()
        if doubt > UNRELIABLE
    ]


def _doubt(cells: Cells, risk: Risk, level: float, process: Process) -> float:
    """The typical error in the cells that could fall on either side of the level."""
    deciding = cells.stakes(risk, level) * cells.deviation
    if deciding.sum() <= 1e-3 * cells.weights[risk.sign * cells.mean >= level].sum() + 1e-12 or not process.y.std():
        return 0.0
    return float(np.sqrt(deciding @ cells.error**2 / deciding.sum()) / process.y.std())
