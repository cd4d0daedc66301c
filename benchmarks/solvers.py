"""Our search and its peers on sup P(output ≥ threshold), each leaving a trace of its best value."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from unittest import mock

import numpy as np
import openturns as ot
from mystic.math.discrete import product_measure
from mystic.solvers import DifferentialEvolutionSolver2
from mystic.strategy import Best1Exp
from mystic.termination import ChangeOverGeneration, Or, TimeLimits
from mystic.tools import random_seed

import otcanonical as otc
from benchmarks.common import sized, solve
from benchmarks.problems import Problem
from otcanonical.arrays import Array
from otcanonical.moments.canonical import canonical_to_measure
from otcanonical.search.records import Records

#: A peer that has not met its own stopping rule by then is stopped.
SECONDS = sized(6.0, 0.05)


@dataclass
class Trace:
    """Each improvement, as the seconds and model calls spent so far and the value."""

    steps: list[tuple[float, int, float]] = field(default_factory=lambda: [(0.0, 0, 0.0)])
    calls: int = 0
    start: float = field(default_factory=time.perf_counter)
    seconds: float = 0.0

    @property
    def value(self) -> float:
        return self.steps[-1][2]

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.start

    def note(self, value: float) -> None:
        if value > self.value:
            self.steps.append((self.elapsed, self.calls, value))

    def reach(self, value: float) -> tuple[float, float]:
        """The seconds and calls after which a value was reached, to 1e-6; infinite if it never was."""
        return next((step[:2] for step in self.steps if step[2] >= value * (1 - 1e-6)), (np.inf, np.inf))


def run(solver: Callable[[Problem, int, Trace], None], problem: Problem, seed: int) -> Trace:
    problem.inputs  # noqa: B018  Built outside the clock, for every solver alike.
    trace = Trace()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        solver(problem, seed, trace)
    trace.seconds = trace.elapsed
    return trace


def _through_records(algorithm: otc.RobustProbabilityAlgorithm, seed: int, trace: Trace) -> None:
    """Run one of our algorithms, noting each value as it is verified."""
    offer = Records.offer

    def noting(records: Records, measure: object, risk: object) -> object:
        found = offer(records, measure, risk)
        trace.calls = records._grid.model.budget.calls
        trace.note(found.score(risk) if found else 0.0)
        return found

    # The peers get no interval for the surrogate's error, so ours is left out too.
    with mock.patch.object(Records, "offer", noting), mock.patch.object(otc.RobustProbabilityResult, "_account_for"):
        trace.calls = solve(algorithm, seed).getCallsNumber()


def ours(problem: Problem, seed: int, trace: Trace) -> None:
    _through_records(
        otc.RobustProbabilityAlgorithm(problem.model, problem.inputs, ">=", problem.threshold), seed, trace
    )


def pagmo(problem: Problem, seed: int, trace: Trace) -> None:
    """OpenTURNS' differential evolution on the canonical problem: 40 members, 500 generations."""
    solver = ot.Pagmo("de")
    solver.setMaximumIterationNumber(500)
    solver.setMaximumCallsNumber(10**6)
    algorithm = otc.RobustProbabilityAlgorithm(problem.model, problem.inputs, ">=", problem.threshold)
    algorithm.setSolver(solver)
    algorithm.setMaximumTimeDuration(SECONDS)
    _through_records(algorithm, seed, trace)


def _evolve(cost: Callable[[Array], float], size: int, seed: int, **options: object) -> None:
    """Mystic's differential evolution on the unit cube, with the settings of the paper's authors."""
    random_seed(seed)
    solver = DifferentialEvolutionSolver2(size, 40)
    solver.SetRandomInitialPoints([0.0] * size, [1.0] * size)
    solver.SetStrictRanges([0.0] * size, [1.0] * size)
    ending = Or(ChangeOverGeneration(1e-5, 100), TimeLimits(SECONDS))
    solver.Solve(cost, ending, strategy=Best1Exp, CrossProbability=0.9, ScalingFactor=0.9, **options)


def _failure(problem: Problem, trace: Trace) -> Callable[[Array, Array], float]:
    """The probability under atoms and weights of shape (inputs, atoms), in lean NumPy."""
    each = np.arange(len(problem.bounds))
    cells = np.indices([problem.order + 1] * each.size).reshape(each.size, -1).T
    grid = getattr(problem.model, "evaluateGrid", None)

    def probability(atoms: Array, weights: Array) -> float:
        values = grid(atoms).ravel() if grid else problem.function(atoms[each, cells])
        trace.calls += len(cells)
        trace.note(value := float(weights[each, cells].prod(axis=1) @ (values >= problem.threshold)))
        return value

    return probability


def paper(problem: Problem, seed: int, trace: Trace) -> None:
    """The paper's Algorithm 1, with our Jacobi matrix in place of its slower roots, and none of our checks."""
    fixed = np.array([problem.inputs.getMarginal(i).getCanonicalMoments() for i in range(len(problem.bounds))])
    lower, upper = np.array(problem.bounds).T[:, :, None]
    probability, size = _failure(problem, trace), problem.inputs.getParameterDimension()

    def cost(parameter: Array) -> float:
        atoms, weights = canonical_to_measure(np.hstack([fixed, np.reshape(parameter, (len(fixed), -1))]))
        return -probability(lower + (upper - lower) * atoms, weights)

    _evolve(cost, size, seed)


def mystic(problem: Problem, seed: int, trace: Trace) -> None:
    """Mystic's weights and positions on the unit scale, with mass, mean and variance imposed by its own setters.

    It has no setter for higher moments. For those, the weights come from the paper's Vandermonde system.
    A candidate that leaves its bounds or misses its moments is rejected, and costs no model call.
    """
    count, size = problem.order + 1, len(problem.bounds)
    lower, upper = np.array(problem.bounds).T[:, :, None]
    rules = [problem.inputs.getMarginal(i).buildDistribution([0.5] * count) for i in range(size)]
    units = [(np.ravel(rule.getSupport()) - a) / (b - a) for rule, a, b in zip(rules, lower, upper, strict=True)]
    powers = np.arange(count)[:, None]
    targets = np.array([x**powers @ np.array(rule.getProbabilities()) for x, rule in zip(units, rules, strict=True)])
    probability = _failure(problem, trace)

    def constraints(vector: list[float]) -> list[float]:
        measure = product_measure().load(vector, [count] * size)
        for one, target in zip(measure, targets, strict=True):
            if count > 3:
                one.weights = (
                    np.linalg.lstsq(np.array(one.positions) ** powers, target, rcond=None)[0].clip(0, 1).tolist()
                )
            elif one.mass > 0:
                one.normalize()
                if count == 3 and one.var > 0:
                    one.var = target[2] - target[1] ** 2
                one.center_mass = target[1]
        return np.clip(measure.flatten(), 0, 1).tolist()

    def cost(vector: Array) -> float:
        weights, atoms = np.reshape(vector, (size, 2, count)).transpose(1, 0, 2)
        error = np.abs(np.einsum("ikn,in->ik", atoms[:, None] ** powers, weights) - targets).max()
        if not error < 1e-9:
            return 1.0 + error
        return -probability(lower + (upper - lower) * atoms, weights)

    _evolve(cost, 2 * count * size, seed, constraints=constraints)


SOLVERS = {"ours": ours, "paper": paper, "Mystic": mystic, "Pagmo": pagmo}
