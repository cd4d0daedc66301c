"""The problem on the unit cube, under our solver and under OpenTURNS' own."""

import copy
import pickle

import numpy as np
import openturns as ot
import pytest

import otcanonical as otc
from tests import reference as ref

MODEL = otc.VectorizedFunction(4, ref.flood)


def exceedance(order=1):
    return otc.RobustProbabilityAlgorithm(MODEL, ref.admissible(ref.flood_table(order)), ">=", 4)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("minimise", [False, True])
@pytest.mark.parametrize("alpha", [None, 0.95])
def test_the_optimal_point_gives_the_optimal_value(order, minimise, alpha):
    source = exceedance(order)
    if alpha:
        source = otc.RobustQuantileAlgorithm(MODEL, source.getAdmissibleSet(), alpha)
    problem = otc.CanonicalProblem(source)
    problem.setMinimization(minimise)
    solver = otc.CanonicalSolver(problem)
    solver.run()
    result = solver.getResult()
    assert isinstance(problem, ot.OptimizationProblem) and isinstance(solver, ot.OptimizationAlgorithmImplementation)
    assert isinstance(result, ot.OptimizationResult) and result.getStatus() == ot.OptimizationResult.SUCCESS
    assert problem.getObjective()(result.getOptimalPoint())[0] == pytest.approx(result.getOptimalValue()[0], abs=1e-9)
    assert (result.getOptimalValue()[0] < problem.getObjective()([0.5] * problem.getDimension())[0]) == minimise


def test_inherited_setters_work_or_refuse():
    problem = otc.CanonicalProblem(exceedance())
    solver = otc.CanonicalSolver(problem)
    assert solver.getProblem() is problem
    solver.setStartsNumber(1)
    solver.setMaximumIterationNumber(1)
    solver.run()
    best = solver.getResult()
    assert best.getIterationNumber() == 1 and best.getStatus() != ot.OptimizationResult.SUCCESS

    solver.setStartingPoint(best.getOptimalPoint())
    solver.setMaximumCallsNumber(40)
    solver.setCheckStatus(True)
    with pytest.raises(RuntimeError, match="call budget"):
        solver.run()
    assert solver.getResult().getOptimalValue()[0] == pytest.approx(best.getOptimalValue()[0])

    for name in ("Absolute", "Relative", "Residual", "Constraint"):
        with pytest.raises(ValueError, match="no error tolerance"):
            getattr(solver, f"setMaximum{name}Error")(1e-3)
    with pytest.raises(ValueError, match="CanonicalProblem"):
        solver.setProblem(ot.OptimizationProblem(problem))
    with pytest.raises(ValueError, match="fixed"):
        problem.setBounds(ot.Interval(8))


def test_a_solvers_limits_hold_inside_an_algorithm():
    solver = otc.CanonicalSolver()
    solver.setMaximumCallsNumber(500)
    algorithm = exceedance()
    algorithm.setSolver(solver)
    with pytest.warns(UserWarning, match="call budget"):
        assert ref.solved(algorithm).getCallsNumber() <= 500


def pagmo(name, iterations):
    solver = ot.Pagmo(name)
    solver.setMaximumIterationNumber(iterations)
    solver.setMaximumCallsNumber(10**6)
    return solver


@pytest.mark.parametrize(("solver", "least"), [(pagmo("de", 150), 0.48), (pagmo("simulated_annealing", 100), 0.4)])
def test_the_papers_method_gives_a_verified_repeatable_value(solver, least):
    algorithm = exceedance()
    algorithm.setSolver(solver)
    ot.RandomGenerator.SetSeed(3)
    untouched = ot.RandomGenerator.Generate()
    ot.RandomGenerator.SetSeed(3)
    result = ref.solved(algorithm)
    assert ot.RandomGenerator.Generate() == untouched
    assert least < result.getProbability() < 0.530489
    ref.assert_admissible(result.getExtremalDistribution(), ref.flood_table(1))
    assert ref.probability(ref.flood, result.getExtremalDistribution(), ">=", 4) == pytest.approx(
        result.getProbability()
    )
    assert ref.solved(algorithm).getProbability() == result.getProbability()


@pytest.mark.filterwarnings("ignore:The search stopped early")
@pytest.mark.parametrize(
    "solver",
    [ot.Cobyla(), ot.OptimizationAlgorithm(ot.NLopt("GN_DIRECT")), ot.MultiStart(ot.Cobyla(), [[0.5, 0.5]]), ot.TNC()],
)
def test_any_openturns_solver_is_taken(solver):
    algorithm = otc.RobustQuantileAlgorithm(ot.SymbolicFunction("x", "x"), ref.admissible([(0, 10, [1])]), 0.5)
    algorithm.setSolver(solver)
    assert 1 <= ref.solved(algorithm).getQuantile() <= 2 and algorithm.getResult().getCallsNumber() > 4


def test_another_solver_obeys_the_budget_and_reports_model_failures():
    algorithm = exceedance()
    algorithm.setSolver(pagmo("de", 150))
    algorithm.setMaximumCallsNumber(3000)
    with pytest.warns(UserWarning, match="call budget"):
        assert ref.solved(algorithm).getCallsNumber() <= 3000
    model = otc.VectorizedFunction(1, lambda x: np.where(x > 5, np.nan, x))
    algorithm = otc.RobustQuantileAlgorithm(model, ref.admissible([(0, 10, [1])]), 0.5)
    algorithm.setSolver(pagmo("de", 10))
    with pytest.raises(ValueError, match="NaN at the point"):
        algorithm.run()


def test_the_problem_goes_straight_into_pagmo():
    problem = otc.CanonicalProblem(otc.ProbabilityOfFailureFunction(MODEL, ref.admissible(ref.flood_table(1)), 4))
    solver = ot.Pagmo(problem, "de", np.random.default_rng(0).random((20, 8)))
    solver.setMaximumIterationNumber(30)
    solver.run()
    distribution = problem.getAdmissibleSet().buildDistribution(solver.getResult().getOptimalPoint())
    assert ref.probability(ref.flood, distribution, "<=", 4) == pytest.approx(solver.getResult().getOptimalValue()[0])


class OwnProblem(otc.CanonicalProblem):
    def __init__(self, threshold, notes):
        inputs = ref.admissible([(0, 10, [1])])
        super().__init__(otc.RobustProbabilityAlgorithm(ot.SymbolicFunction("x", "x"), inputs, ">=", threshold))
        self.notes = notes


class OwnSolver(otc.CanonicalSolver):
    def __init__(self, threshold):
        super().__init__(OwnProblem(threshold, ["kept"]))
        self.itself = self


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_subclasses_keep_their_type_and_attributes(clone):
    original = OwnSolver(4)
    original.getProblem().setName("dyke")
    solver = clone(original)
    problem = solver.getProblem()
    assert type(solver) is OwnSolver and solver.itself is solver
    assert type(problem) is OwnProblem and type(copy.copy(problem)) is OwnProblem and problem.getName() == "dyke"
    assert problem.notes == ["kept"] and problem.notes is not original.getProblem().notes
    solver.run()
    assert solver.getResult().getOptimalValue()[0] == pytest.approx(0.25)
