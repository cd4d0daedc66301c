"""Each call that an error or a warning recommends is made here, and cures what was refused."""

import ast
import re
from fractions import Fraction

import numpy as np
import openturns as ot
import pandas as pd
import pytest

import otcanonical as otc
from otcanonical.study.cli import main
from tests import reference as ref
from tests.studies import SERIAL, run, write_external

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X = ot.SymbolicFunction("x", "x")
KNOWN = otc.MomentClass(0, 10, [1])
INPUTS = otc.AdmissibleSet([KNOWN])
RUNS = np.linspace(0, 10, 12)[:, None]
FRAME = pd.DataFrame({"x": RUNS[:, 0], "y": RUNS[:, 0]})
FAR = 10**6


def markov(model=X, inputs=INPUTS, operator=">=", calls=10**9):
    """0.25, if all is well."""
    algorithm = otc.RobustProbabilityAlgorithm(model, inputs, operator, 4)
    algorithm.setMaximumCallsNumber(calls)
    return ref.solved(algorithm).getProbability()


def of_class(known, shift=0):
    return markov(ot.SymbolicFunction("x", f"x - {shift}"), otc.AdmissibleSet([known]))


def process(kind, trend=None):
    arguments = RUNS, RUNS, ot.MaternModel([20.0], 2.5), trend or ot.ConstantBasisFactory(1).build()
    algorithm = kind(*arguments)
    algorithm.run()
    return algorithm.getResult()


def saved(trend, folder):
    otc.KrigingSurrogate.FromResult(process(ot.GaussianProcessRegression, trend)).save(folder / "file")
    return markov(otc.KrigingSurrogate.Load(folder / "file"))


def solver_value(set_problem=True, solve=True):
    solver = otc.CanonicalSolver()
    if set_problem:
        solver.setProblem(otc.CanonicalProblem(otc.RobustProbabilityAlgorithm(X, INPUTS, ">=", 4)))
    if solve:
        solver.run()
    return solver.getResult().getOptimalValue()[0]


def narrowed(convert):
    problem = convert(otc.CanonicalProblem(otc.RobustProbabilityAlgorithm(X, INPUTS, ">=", 4)))
    problem.setBounds(ot.Interval([0.0, 0.0], [0.25, 1.0]))
    return problem.getBounds().getVolume()


def verdict(limit=None):
    bound = otc.GuaranteedBoundAlgorithm(otc.RobustProbabilityAlgorithm(X, INPUTS, ">=", 4), 1)
    if limit:
        bound.setLimit(limit)
    bound.run()
    return {"met": 0.25}[bound.getResult().getVerdict()]


OUTPUT = ot.CompositeRandomVector(X, ot.RandomVector(ot.Beta(1, 9, 0, 10)))
TWO = ot.SymbolicFunction(["x"], ["-x", "x"])
#: Words of the message; a call that is refused with them; the same call as the message says, which gives 0.25.
CASES = [
    ("VectorizedFunction", lambda _: markov(np.ravel), lambda _: markov(otc.VectorizedFunction(1, np.ravel))),
    ("ot.PythonFunction", lambda _: markov(list), lambda _: markov(ot.PythonFunction(1, 1, list), calls=20_000)),
    ("model.getMarginal(i)", lambda _: markov(TWO), lambda _: markov(TWO.getMarginal(1))),
    ("AdmissibleSet([...])", lambda _: markov(inputs=[KNOWN]), lambda _: markov(inputs=otc.AdmissibleSet([KNOWN]))),
    ("setMaximumCallsNumber", lambda _: markov(inputs=ref.admissible([(0, 10, [1, 4])]), calls=1), lambda _: markov()),
    *(
        (f"ot.{kind.__name__}()", lambda _: markov(operator="=>"), lambda _, k=kind, p=p: p(markov(operator=k())))
        for kind, p in [
            (ot.Greater, float),
            (ot.GreaterOrEqual, float),
            (ot.Less, lambda one: one / 4),
            (ot.LessOrEqual, lambda one: one / 4),
        ]
    ),
    (
        "ot.TruncatedDistribution(distribution, ot.Interval(lower, upper))",
        lambda _: otc.MomentClass.FromDistribution(ot.Exponential(), 1),
        lambda _: of_class(
            otc.MomentClass.FromDistribution(ot.TruncatedDistribution(ot.Exponential(), ot.Interval(0, 30)), 1)
        ),
    ),
    (
        "with getMarginal(i)",
        lambda _: otc.ContaminationClass(ot.Normal(2), 0.1, 0, 1),
        lambda _: markov(inputs=otc.AdmissibleSet([ot.JointDistribution([ot.Uniform(1, 5)] * 2).getMarginal(0)])),
    ),
    *(
        (words, lambda _: otc.MomentClass(FAR, FAR + 10, [FAR + 1.0, (FAR + 1.0) ** 2 + 3]), cure)
        for words, cure in [
            (
                "FromMeanAndStandardDeviation",
                lambda _: of_class(otc.MomentClass.FromMeanAndStandardDeviation(FAR, FAR + 10, FAR + 1, 3**0.5), FAR),
            ),
            (
                "FromDistribution",
                lambda _: of_class(otc.MomentClass.FromDistribution(ot.Beta(0.2, 1.8, FAR, FAR + 10), 2), FAR),
            ),
            (
                "exact fractions",
                lambda _: of_class(otc.MomentClass(FAR, FAR + 10, [FAR + 1, Fraction(FAR + 1) ** 2 + 3]), FAR),
            ),
            ("subtract a constant", lambda _: of_class(otc.MomentClass(0, 10, [1.0, 4.0]))),
        ]
    ),
    ("no class, only its value", lambda _: otc.MomentClass(5, 5), lambda _: of_class(5) / 4),
    (
        "choose it with getMarginal(i)",
        lambda _: otc.KrigingSurrogate(RUNS, TWO(RUNS)),
        lambda _: markov(otc.KrigingSurrogate(RUNS, TWO(RUNS).getMarginal(1))),
    ),
    (
        "outputSample.loc[inputSample.index]",
        lambda _: otc.KrigingSurrogate(FRAME[["x"]], FRAME["y"][::-1]),
        lambda _: markov(otc.KrigingSurrogate(FRAME[["x"]], FRAME["y"][::-1].loc[FRAME[["x"]].index])),
    ),
    *(
        (
            "getResult() gives for an ot.GaussianProcessRegression, an ot.GaussianProcessFitter "
            "or an ot.KrigingAlgorithm",
            lambda _: otc.KrigingSurrogate.FromResult(X),
            lambda _, given=given: markov(otc.KrigingSurrogate.FromResult(process(*given))),
        )
        for given in [(ot.GaussianProcessRegression, X), (ot.GaussianProcessFitter,)]
        + ([(ot.KrigingAlgorithm,)] if hasattr(ot, "KrigingAlgorithm") else [])
    ),
    (
        "ot.SymbolicFunction",
        lambda folder: saved(ot.PythonFunction(1, 1, list), folder),
        lambda folder: saved(X, folder),
    ),
    ("only its value", lambda _: otc.DiscreteClass([5]), lambda _: of_class(5.0) / 4),
    (
        "give bounds, as an ot.Interval",
        lambda _: otc.AdmissibleSet.FromDistribution(ot.Exponential(), 1),
        lambda _: markov(inputs=otc.AdmissibleSet.FromDistribution(ot.Exponential(), 1, ot.Interval(0, 30))),
    ),
    (
        "ot.ThresholdEvent",
        lambda _: otc.RobustProbabilityAlgorithm.FromEvent(OUTPUT, 1),
        lambda _: ref.solved(
            otc.RobustProbabilityAlgorithm.FromEvent(ot.ThresholdEvent(OUTPUT, ot.Greater(), 4), 1)
        ).getProbability(),
    ),
    (
        "ot.UnionEvent or ot.IntersectionEvent",
        lambda _: otc.RobustSystemAlgorithm.FromEvent([ot.ThresholdEvent(OUTPUT, ot.Greater(), 4)], 1),
        lambda _: ref.solved(
            otc.RobustSystemAlgorithm.FromEvent(ot.UnionEvent([ot.ThresholdEvent(OUTPUT, ot.Greater(), 4)]), 1)
        ).getProbability(),
    ),
    ("call setProblem", lambda _: solver_value(set_problem=False), lambda _: solver_value()),
    ("call run first", lambda _: solver_value(solve=False), lambda _: solver_value()),
    (
        "ot.OptimizationProblem(problem)",
        lambda _: narrowed(lambda one: one),
        lambda _: narrowed(ot.OptimizationProblem),
    ),
    ("call setLimit", lambda _: verdict(), lambda _: verdict(0.3)),
]


@pytest.mark.parametrize(("words", "mistake", "cure"), CASES, ids=[case[0][:40] for case in CASES])
def test_the_advice_cures_the_mistake(words, mistake, cure, tmp_path):
    with pytest.raises(ValueError, match=re.escape(words)):
        mistake(tmp_path)
    assert cure(tmp_path) == pytest.approx(0.25, rel=2e-3)


def test_the_advice_to_retry_failed_runs(tmp_path, capsys):
    path = write_external(tmp_path, "assert (home / 'licence').exists()")
    run(path, *SERIAL, status=3)
    assert "rerun with --retry-failed" in capsys.readouterr().err
    (tmp_path / "licence").touch()
    assert not run(path, *SERIAL, "--retry-failed")["surrogate"]["failed_runs"]


def test_the_advice_to_choose_another_folder(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "flood.toml").write_text("mine")
    assert main(["example", "flood"]) == 2 and "with --output" in capsys.readouterr().err
    assert main(["example", "flood", "--output", "other"]) == 0


def test_no_error_names_a_call_that_is_not_made_here():
    named = set()
    for path in (ref.ROOT / "otcanonical").rglob("*.py"):
        for statement in ast.walk(ast.parse(path.read_text("utf-8"))):
            if not isinstance(statement, ast.Raise):
                continue
            texts = [one.value for one in ast.walk(statement) if isinstance(one, ast.Constant)]
            named.update(re.findall(r"\bot\.\w+|\b(?:set|get|add|From)[A-Z]\w+|--[a-z-]+", " ".join(map(str, texts))))
    with open(__file__, encoding="utf-8") as file:
        here = file.read()
    assert len(named) > 15 and {name for name in named if name not in here} == set()
