"""What a surrogate's error does to a result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from otcanonical.search.engine import Effort
from otcanonical.search.grid import Grid
from otcanonical.search.model import Budget
from otcanonical.search.population import Population
from otcanonical.search.risks import Probability, Risk
from otcanonical.search.run import Outcome, Run
from otcanonical.surrogate.band import SIGMAS, Cells, Shifted, emulate_deviation
from otcanonical.surrogate.process import Process

#: The surrogate is unreliable where its error passes this share of the runs' standard deviation.
UNRELIABLE = 0.1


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


def assess(process: Process, run: Run, outcomes: Sequence[Outcome]) -> list[SurrogateError]:
    """Every risk here grows with the output, so the band's edges bracket its optimum."""
    known: dict[int, Cells] = {}

    def cells(measure: Population) -> Cells:
        if id(measure) not in known:
            known[id(measure)] = Cells.of(process, run.grid, measure)
        return known[id(measure)]

    deviation = emulate_deviation(process, run.grid, [cells(outcome.measure) for outcome in outcomes], run.rng)

    def optimise(risks: list[Risk], sigmas: float) -> dict[Risk, Outcome]:
        found: dict[Risk, Outcome] = {}
        for sign in sorted({risk.sign for risk in risks}):
            same = [risk for risk in dict.fromkeys(risks) if risk.sign == sign]
            model = Shifted(process, deviation, sign * sigmas, Budget(run.budget.unspent()))
            found |= _brief_search(run, run.grid.with_model(model), same, outcomes)
        return found

    outer = optimise([outcome.risk for outcome in outcomes], SIGMAS)
    # A probability's extremal cells sit on the threshold, and all leave it on the favourable edge.
    # So that edge needs a measure of its own, with room for the emulator's error.
    lone = outcomes[0].risk
    inner = optimise([lone], -1.2 * SIGMAS) if len(outcomes) == 1 and isinstance(lone, Probability) else {}
    candidates = [cells(outcome.measure) for outcome in (*outcomes, *outer.values(), *inner.values())]

    errors = []
    for outcome in outcomes:
        risk, worse = outcome.risk, outer[outcome.risk]
        pick = min if risk.minimise else max
        least = pick(float(risk.value(one.law(-risk.sign * SIGMAS))[0]) for one in candidates)
        most = pick(worse.value, *(float(risk.value(one.law(risk.sign * SIGMAS))[0]) for one in candidates))
        level = float(risk.sharp_level(cells(outcome.measure).law(0.0))[0])
        doubts = [_doubt(cells(one.measure), risk, level, process) for one in (outcome, worse)]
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
        "deviation. The true worst case may be more extreme; add runs with SurrogateEnrichment."
        for subject, doubt in found.items()
        if doubt > UNRELIABLE
    ]


def _brief_search(run: Run, grid: Grid, risks: list[Risk], outcomes: Sequence[Outcome]) -> dict[Risk, Outcome]:
    """A short search from the measures already found. The limits that halt one run halt both."""
    brief = Run(grid, run.seed, [outcome.measure for outcome in outcomes])
    effort = Effort(rounds=2, usual_starts=24) if len(risks) == 1 else replace(Effort().shared(), rounds=1)
    brief.attempt(risks, lambda: None if run.is_halted else brief.search(risks, effort))
    if brief.is_halted:
        run.halt(brief.stop_reason)
    return {risk: brief.outcome(risk) for risk in risks}


def _doubt(cells: Cells, risk: Risk, level: float, process: Process) -> float:
    """The typical error in the cells that could fall on either side of the level."""
    deciding = cells.stakes(risk, level) * cells.deviation
    if deciding.sum() <= 1e-3 * cells.weights[risk.sign * cells.mean >= level].sum() + 1e-12 or not process.y.std():
        return 0.0
    return float(np.sqrt(deciding @ cells.error**2 / deciding.sum()) / process.y.std())
