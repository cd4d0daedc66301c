"""Running any OpenTURNS solver on the unit cube, which is the paper's own method."""

import copy
from contextlib import suppress
from typing import Any

import numpy as np
import openturns as ot

from otcanonical.algorithms.setting import Setting
from otcanonical.classes.arguments import Numbers, Solver
from otcanonical.classes.distributions import own_generator
from otcanonical.classes.inputs import Inputs
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.population import Population
from otcanonical.search.run import ITERATIONS, Run

POPULATION = 40


def run_solver(template: Solver, run: Run, setting: Setting, risk: Functional) -> None:
    """Let a copy of the solver explore. The records, not the solver, decide what the result is."""
    dimension = setting.parameter_dimension()
    if not run.grid.free:
        return
    failures: list[BaseException] = []

    def objective(sample: Numbers) -> Any:
        try:
            if failures:
                raise failures[0]
            parameters = np.clip(np.array(sample), 0.0, 1.0)
            values = setting.values(run.grid, risk, parameters)
            scores = -values if risk.minimise else values
            if scores.max() > run.records.scores[risk]:
                run.records.offer(Population(*Inputs(setting.inputs).measures(parameters[[scores.argmax()]])), risk)
        except BaseException as failure:
            failures.append(failure)  # OpenTURNS may change an exception's type on its way out.
            raise RuntimeError("the search was ended") from None
        return values[:, None]

    problem = ot.OptimizationProblem(ot.PythonFunction(dimension, 1, func_sample=objective))
    problem.setBounds(ot.Interval(dimension))
    problem.setMinimization(risk.minimise)
    solver = _prepare(template, problem, run)
    try:
        with own_generator(run.seed):
            solver.run()
    except Exception:
        if not failures:
            raise
    if failures:
        raise failures[0]
    if solver.getResult().getStatus() != ot.OptimizationResult.SUCCESS:
        run.stop_reason = ITERATIONS


def _prepare(template: Solver, problem: ot.OptimizationProblem, run: Run) -> Any:
    """A copy of the solver with the problem, and with random starts unless it has its own."""
    if isinstance(template, ot.OptimizationAlgorithm):
        template = template.getImplementation()
    # OpenTURNS' copy of a solver written in Python would drop its Python side.
    solver = copy.deepcopy(template) if type(template).__module__.startswith("openturns") else template
    solver.setProblem(problem)
    solver.setCheckStatus(False)
    if isinstance(solver, ot.Pagmo):
        solver.setSeed((solver.getSeed() + run.seed) % 2**32)
    # A solver has a starting point or a starting sample, and raises when asked for the other.
    with suppress(RuntimeError):
        if not solver.getStartingSample().getSize():
            solver.setStartingSample(run.rng.random((POPULATION, problem.getDimension())))
    with suppress(RuntimeError):
        if not solver.getStartingPoint().getDimension():
            solver.setStartingPoint(run.rng.random(problem.getDimension()))
    return solver
