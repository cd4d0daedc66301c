"""What a surrogate's error does to a result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.constraints import Constraint, NoneFound
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.means import Expectation
from otcanonical.problem.functionals.variance import Variance
from otcanonical.problem.model import CALLS, Budget, Model, Stop
from otcanonical.problem.population import Population
from otcanonical.search.run import Outcome, Run
from otcanonical.search.settings import BRIEF, BRIEF_FOR_MANY, Settings
from otcanonical.search.solve import Options, Task, solve
from otcanonical.surrogate.band import SIGMAS, STRETCH, Cells, Shifted, emulate_deviation
from otcanonical.surrogate.failures import suspects
from otcanonical.surrogate.process import Process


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
    #: For each failed run, whether it lies where the worst case may be.
    suspects: Array
    #: The output about which the value turns, and whether the value is the probability of passing it.
    level: float
    is_event: bool
    minimise: bool


class Edges:
    """Searches on the edges of a process's band, starting from what a run found on its mean."""

    def __init__(self, process: Process, run: Run, outcomes: Sequence[Outcome], stretch: float) -> None:
        self._process, self._run, self._stretch = process, run, stretch
        self._outcomes, self._hints = outcomes, [outcome.measure for outcome in outcomes]
        self._cells: dict[int, tuple[Population, Cells]] = {}
        self._deviation: Process | None = None
        #: Whether time ran out, or the run was stopped. The edges spend no call of the run's budget.
        self.is_halted = run.is_halted and run.stop_reason != CALLS
        try:
            if not self.is_halted:
                found = list(map(self.cells, outcomes))
                self._deviation = emulate_deviation(process, run.grid, found, stretch, run.rng)
        except Stop as stop:
            self._halt(str(stop))

    def _halt(self, reason: str) -> None:
        self.is_halted = True
        self._run.halt(reason)

    def cells(self, outcome: Outcome) -> Cells:
        measure, grid = outcome.measure, self._run.grid.aimed(outcome.risk)
        if id(measure) not in self._cells:
            self._cells[id(measure)] = measure, Cells.of(self._process, grid, measure, self._stretch)
        return self._cells[id(measure)][1]

    def least_known(self) -> list[Outcome]:
        """The measure under which the band is widest on average, unless the run was stopped."""
        if self.is_halted or not self._deviation:
            return []
        model = Shifted(self._process, self._deviation, 1.0, Budget(self._run.budget.unspent()), has_mean=False)
        return self._search(model, [Expectation()], BRIEF, [])

    def _loosened(self) -> list[Constraint]:
        """The constraints bind the code, which may lie a whole band's width from the edge that is searched."""
        widest = max(map(self.cells, self._outcomes), key=lambda cells: float(cells.weights @ cells.deviation))
        stated, distances = self._run.grid.problem.constraints, 2 * SIGMAS * widest.deviation
        return [looser for one in stated for looser in one.loosened(widest.law(0.0), distances)]

    def _search(
        self, model: Model, risks: list[Functional], settings: Settings, constraints: list[Constraint]
    ) -> list[Outcome]:
        run = self._run
        task = Task(run.grid.with_model(model).with_constraints(constraints), risks)
        try:
            brief = solve(task, Options(settings, run.seed, run.executor), self._hints)
        except NoneFound:
            return self._search(model, risks, settings, [])
        if brief.is_halted:
            self._halt(brief.stop_reason)
        return [brief.outcome(risk) for risk in risks]

    def optimise(
        self, risks: Sequence[Functional], sigmas: float, settings: Settings | None = None
    ) -> dict[Functional, Outcome]:
        """Search for each risk, by default briefly, with the output moved this many deviations to its worse side."""
        run, found = self._run, {outcome.risk: outcome for outcome in self._outcomes if outcome.risk in risks}
        for sign in sorted({risk.sign for risk in risks}):
            if self.is_halted or not self._deviation:
                break
            same = [risk for risk in dict.fromkeys(risks) if risk.sign == sign]
            model = Shifted(self._process, self._deviation, sign * sigmas, Budget(run.budget.unspent()))
            effort = settings or (BRIEF if len(same) == 1 else BRIEF_FOR_MANY)
            found.update(zip(same, self._search(model, same, effort, self._loosened()), strict=True))
        return found


def assess(
    process: Process, failures: Array, run: Run, outcomes: Sequence[Outcome], settings: Settings | None = None
) -> list[SurrogateError]:
    """The band's edges bracket the optimum of a monotone functional. Any other is bracketed by the band's width.

    The outer edge is searched with `settings`, and by default briefly.
    """
    edges = Edges(process, run, outcomes, STRETCH)
    cells = edges.cells
    outer = edges.optimise([outcome.risk for outcome in outcomes], SIGMAS, settings)
    # A probability's extremal cells sit on the threshold, and all leave it on the favourable edge.
    # So that edge needs a measure of its own, with room for the emulator's error.
    lone = outcomes[0].risk
    inner = edges.optimise([lone], -1.2 * SIGMAS) if len(outcomes) == 1 and lone.event else {}
    widest = [] if all(outcome.risk.is_monotone for outcome in outcomes) else edges.least_known()
    candidates = [cells(outcome) for outcome in (*outcomes, *outer.values(), *inner.values(), *widest)]

    errors, spans = [], np.array([one.span for one in run.grid.sets])
    for index, outcome in enumerate(outcomes):
        risk, worse = outcome.risk, outer[outcome.risk]
        pick = min if risk.minimise else max
        is_constrained = bool(run.grid.problem.constraints)
        if risk.is_monotone:
            least = pick(float(risk.value(one.law(-risk.sign * SIGMAS))[0]) for one in candidates)
            most = pick(worse.value, *(float(risk.value(one.law(risk.sign * SIGMAS))[0]) for one in candidates))
        else:
            distances = [SIGMAS * float(np.sqrt(one.weights @ one.deviation**2)) for one in candidates]
            deviation = float(Variance().value(cells(outcome).law(0.0))[0]) ** 0.5
            reached = pick(outcome.value, worse.value) if is_constrained else outcome.value
            # Inwards, the measure found is enough. Outwards, any measure may gain all that its band allows.
            least = risk.within(outcome.value, distances[index], deviation)[risk.minimise]
            most = risk.within(reached, max(distances), deviation)[not risk.minimise]
        if is_constrained:
            # The code may not meet the constraints under the measure found. Tightening them costs what loosening gains.
            least = float(np.clip(-pick(-least, most - 2 * outcome.value), *risk.limits))
        level = float(risk.sharp_level(cells(outcome).law(0.0))[0])
        doubts = [_doubt(cells(one), risk, level, process) for one in (outcome, worse)]
        ends = [least, outcome.value, most]
        failed = suspects(process, failures, spans, risk, level, [cells(outcome), cells(worse)])
        errors.append(
            SurrogateError(
                low=min(ends),
                high=max(ends),
                plausible=worse.measure,
                doubt=doubts[0],
                plausible_doubt=doubts[1],
                suspects=failed,
                level=risk.sign * level,
                is_event=bool(risk.event),
                minimise=risk.minimise,
            )
        )
    return errors


def _doubt(cells: Cells, risk: Functional, level: float, process: Process) -> float:
    """The typical error in the cells that could fall on either side of the level."""
    deciding = cells.stakes(risk, level) * cells.deviation
    if deciding.sum() <= 1e-3 * cells.weights[risk.sign * cells.mean >= level].sum() + 1e-12 or not process.y.std():
        return 0.0
    return float(np.sqrt(deciding @ cells.error**2 / deciding.sum()) / process.y.std())
