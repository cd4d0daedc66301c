"""The algorithm objects: limits, failures, seeds, copies and their place in OpenTURNS."""

import copy
import pickle
import random
import re

import numpy as np
import openturns as ot
import pytest

import otcanonical as otc
from otcanonical.usecases import FloodModel
from tests import reference as ref

FORMULA = ot.SymbolicFunction(["Q", "Ks", "Zv", "Zm"], ["(Q/(300*Ks*sqrt((Zm-Zv)/5000)))^0.6"])
MARKOV = ref.admissible([(0, 10, [1])])


def flood_algorithm(model=FORMULA, order=2):
    return otc.RobustProbabilityAlgorithm(model, ref.admissible(ref.flood_table(order)), ot.GreaterOrEqual(), 4)


def assert_verified_but_early(algorithm, reason):
    result = algorithm.getResult()
    assert result.isStoppedEarly() and result.getStopReason() == reason and "stopped early" in repr(result)
    ref.assert_admissible(result.getExtremalDistribution(), ref.flood_table(2))
    assert ref.probability(ref.flood, result.getExtremalDistribution(), ">=", 4) == pytest.approx(
        result.getProbability()
    )


class Identity(ot.OpenTURNSPythonFunction):
    def __init__(self):
        super().__init__(1, 1)

    def _exec(self, x):
        return [x[0]]


@pytest.mark.parametrize(
    "model",
    [
        Identity(),
        ot.Function(Identity()),
        ot.SymbolicFunction("x", "x"),
        ot.Function(otc.VectorizedFunction(1, ref.total)),
    ],
)
def test_every_form_of_model(model):
    algorithm = otc.RobustProbabilityAlgorithm(model, MARKOV, ot.ComparisonOperator(ot.Greater()), 4)
    assert ref.solved(algorithm).getProbability() == pytest.approx(0.25)


def test_a_model_may_write_into_its_argument():
    def model(x):
        x *= 2
        return x[:, 0]

    bound = otc.GuaranteedBoundAlgorithm(
        otc.RobustProbabilityAlgorithm(otc.VectorizedFunction(1, model), MARKOV, ">", 4), lipschitz=2
    )
    bound.run()
    assert bound.getResult().getInterval().contains([0.5])


def test_a_function_built_on_a_vectorized_one_is_not_mistaken_for_it():
    doubled = ot.ComposedFunction(ot.SymbolicFunction("y", "2*y"), ot.Function(otc.VectorizedFunction(1, ref.total)))
    assert ref.solved(otc.RobustProbabilityAlgorithm(doubled, MARKOV, ">", 4)).getProbability() == pytest.approx(0.5)


def test_the_extremal_distribution_works_in_openturns_estimators():
    result = ref.solved(flood_algorithm())
    output = ot.CompositeRandomVector(FORMULA, ot.RandomVector(result.getExtremalDistribution()))
    ot.RandomGenerator.SetSeed(0)
    simulation = ot.ProbabilitySimulationAlgorithm(
        ot.ThresholdEvent(output, ot.GreaterOrEqual(), 4), ot.MonteCarloExperiment()
    )
    simulation.setBlockSize(100_000)
    simulation.setMaximumOuterSampling(1)
    simulation.run()
    assert simulation.getResult().getProbabilityEstimate() == pytest.approx(result.getProbability(), abs=0.005)
    assert list(result.getExtremalDistribution().getDescription()) == ["Q", "Ks", "Zv", "Zm"]


def test_the_same_seed_gives_the_same_result_and_no_global_generator_moves():
    def draws(between):
        ot.RandomGenerator.SetSeed(1)
        np.random.seed(1)
        random.seed(1)
        return between(), (ot.RandomGenerator.Generate(), np.random.rand(), random.random())

    def search():
        result = ref.solved(flood_algorithm(), seed=7)
        return result.getProbability(), result.getCallsNumber(), repr(result.getExtremalDistribution())

    assert draws(search) == (search(), draws(tuple)[1])


def test_calls_are_counted_and_progress_rises_to_100():
    sizes, percents = [], []
    algorithm = flood_algorithm(otc.VectorizedFunction(4, lambda x: sizes.append(len(x)) or ref.flood(x)))
    algorithm.setProgressCallback(percents.append)
    result = ref.solved(algorithm)
    assert result.getCallsNumber() == sum(sizes)
    assert percents == sorted(percents) and percents[0] < 100 and percents[-1] == 100
    assert not result.isStoppedEarly() and 1 < result.getAgreeingStartsNumber() <= result.getStartsNumber()


@pytest.mark.parametrize("calls", [100, 1000, 3000])
def test_a_call_budget_is_never_passed(calls):
    algorithm = flood_algorithm()
    algorithm.setMaximumCallsNumber(calls)
    with pytest.warns(UserWarning, match="stopped early"):
        algorithm.run()
    assert 0 < algorithm.getResult().getCallsNumber() <= calls
    assert_verified_but_early(algorithm, "call budget")


def test_a_budget_below_one_distribution_is_refused():
    algorithm = flood_algorithm()
    algorithm.setMaximumCallsNumber(3)
    with pytest.raises(ValueError, match="cannot evaluate one distribution"):
        algorithm.run()


@pytest.mark.parametrize(
    ("setter", "value", "reason"),
    [("setMaximumTimeDuration", 0, "time budget"), ("setStopCallback", lambda: True, "stop callback")],
)
def test_an_immediate_stop_still_leaves_a_result(setter, value, reason):
    algorithm = flood_algorithm()
    getattr(algorithm, setter)(value)
    with pytest.warns(UserWarning, match=reason):
        algorithm.run()
    assert_verified_but_early(algorithm, reason)


@pytest.mark.parametrize("wrap", [otc.VectorizedFunction, lambda n, f: ot.PythonFunction(n, 1, func_sample=f)])
def test_ctrl_c_is_passed_on_and_leaves_the_best_so_far(wrap):
    calls = []

    def model(x):
        calls.append(len(x))
        if len(calls) == 12:
            raise KeyboardInterrupt
        return ref.flood(np.array(x))[:, None]

    algorithm = flood_algorithm(wrap(4, model))
    with pytest.raises(KeyboardInterrupt):
        algorithm.run()
    assert_verified_but_early(algorithm, "interrupted")


def raising(x):
    if (x > 9).any():
        raise ZeroDivisionError("no convergence")
    return x[:, 0]


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (otc.VectorizedFunction(1, lambda x: np.where(x > 9, np.nan, x)), "NaN"),
        (otc.VectorizedFunction(1, lambda x: np.where(x > 9, -np.inf, x)), "-inf"),
        (otc.VectorizedFunction(1, raising), "no convergence"),
        (ot.SymbolicFunction("x", "sqrt(9-x)"), "sqrt"),
    ],
)
def test_a_failing_model_is_an_error_that_gives_the_point(model, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        otc.RobustProbabilityAlgorithm(model, MARKOV, ">", 4).run()
    assert float(re.search(r"the point \(\w+ = ([\d.]+)\)", str(caught.value))[1]) > 9


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: otc.RobustQuantileAlgorithm(Identity(), MARKOV, 1), "between 0 and 1"),
        (lambda: otc.RobustQuantileAlgorithm(Identity(), MARKOV, np.nan), "finite"),
        (lambda: otc.RobustQuantileAlgorithm(FORMULA, MARKOV, 0.5), "dimension 4.*dimension 1"),
        (lambda: otc.RobustQuantileAlgorithm(ot.SymbolicFunction(["x"], ["x", "x"]), MARKOV, 0.5), "getMarginal"),
        (lambda: otc.RobustQuantileAlgorithm(abs, MARKOV, 0.5), "VectorizedFunction"),
        (lambda: otc.RobustQuantileAlgorithm(Identity(), [MARKOV], 0.5), "AdmissibleSet"),
        (lambda: otc.RobustQuantileAlgorithm(Identity(), MARKOV, 0.5).getResult(), "call run"),
        (lambda: otc.RobustQuantileAlgorithm(otc.VectorizedFunction(1, np.sum), MARKOV, 0.5).run(), "each row"),
        (lambda: otc.RobustProbabilityAlgorithm(Identity(), MARKOV, ot.Equal(), 1), "ot.Less"),
        (lambda: otc.RobustProbabilityAlgorithm(Identity(), MARKOV, ">", np.nan), "threshold"),
        (lambda: otc.CDFEnvelopeAlgorithm(Identity(), MARKOV, [1, np.nan]), "index 1"),
        (lambda: otc.CDFEnvelopeAlgorithm(Identity(), MARKOV, range(5000)), "limit"),
        (lambda: flood_algorithm().setSeed(-1), "seed"),
        (lambda: flood_algorithm().setMaximumCallsNumber(0), "at least 1"),
        (lambda: flood_algorithm().setStopCallback(3), "callable"),
        (lambda: flood_algorithm().setSolver("de"), "OpenTURNS"),
        (
            lambda: otc.ProbabilityOfFailureFunction(
                otc.VectorizedFunction(50, ref.total), ref.admissible(ref.REACTOR[:1] * 50), 0
            ),
            "limit of 1,000,000",
        ),
    ],
)
def test_bad_input_says_what_to_do(action, message):
    with pytest.raises(ValueError, match=message):
        action()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_objects_survive_copying(clone):
    factor = 2.0
    model = otc.VectorizedFunction(1, lambda x: factor * x[:, 0])
    inputs = ref.admissible([(0, 10, [(0.5, 1)])])
    algorithm = otc.RobustProbabilityAlgorithm(clone(model), clone(inputs), ">", 8)
    algorithm.setStopCallback(lambda: False)
    result = ref.solved(clone(algorithm))
    assert result.getProbability() == pytest.approx(0.25)
    assert repr(clone(result)) == repr(result)

    function = otc.ProbabilityOfFailureFunction(model, inputs, 8)
    assert clone(function)([0.3] * 3) == function([0.3] * 3)
    problem = otc.CanonicalProblem(function)
    problem.setMinimization(False)
    assert not clone(problem).isMinimization()
    solver = otc.CanonicalSolver(clone(otc.CanonicalProblem(function)))
    solver.setSeed(5)
    solver = clone(solver)
    solver.run()
    assert solver.getSeed() == 5 and clone(solver).getResult().getOptimalValue()[0] == pytest.approx(0.75)


def test_a_result_says_that_it_is_attained_and_keeps_names_as_text():
    inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1], "<b>x</b>")])
    result = ref.solved(otc.RobustQuantileAlgorithm(Identity(), inputs, 0.5))
    assert "true optimum may be more extreme" in repr(result) and "more extreme" in result._repr_html_()
    assert "&lt;b&gt;x" in result._repr_html_() and "<b>" not in result._repr_html_()


def test_the_flood_use_case_is_the_papers():
    case = FloodModel()
    ref.assert_admissible(case.getAdmissibleSet(3).buildDistribution([0.4] * 16), ref.FLOOD)
    assert case.model([1000, 30, 50, 54.5])[0] == pytest.approx(FORMULA([1000, 30, 50, 54.5])[0])
    assert list(case.distribution.getMean()) == pytest.approx([1319.42, 30, 50, 54.5], abs=0.01)
