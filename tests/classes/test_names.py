"""Names in another order are refused in Python, and bound by name in a study."""

import shutil

import numpy as np
import openturns as ot
import pandas as pd
import pytest

import otcanonical as otc
from tests import reference as ref
from tests.studies import SERIAL, run, write_study

MODEL = ot.SymbolicFunction(["load", "strength"], ["load - strength"])
LOAD, STRENGTH = otc.MomentClass(0, 10, [2, 5], "load"), otc.MomentClass(4, 12, [8, 65], "strength")
RIGHT, SWAPPED = otc.AdmissibleSet([LOAD, STRENGTH]), otc.AdmissibleSet([STRENGTH, LOAD])
FRAME = pd.DataFrame(np.random.default_rng(0).uniform([0, 4], [10, 12], (20, 2)), columns=["load", "strength"])
MARGIN = (FRAME.load - FRAME.strength).rename("margin")
SURROGATE = otc.KrigingSurrogate(FRAME, MARGIN)


def named(thing, *names):
    (thing.setInputDescription if hasattr(thing, "setInputDescription") else thing.setDescription)(list(names))
    return thing


def median(model=MODEL, inputs=RIGHT):
    return otc.RobustQuantileAlgorithm(model, inputs, 0.5)


def swapped_laws():
    return named(ot.JointDistribution([ot.Uniform(4, 12), ot.Uniform(0, 10)]), "strength", "load")


MISTAKES = {
    "symbolic": lambda: median(inputs=SWAPPED),
    "surrogate of a data frame": lambda: median(SURROGATE, SWAPPED),
    "wrapped surrogate": lambda: median(ot.Function(SURROGATE), SWAPPED),
    "surrogate of a sample": lambda: median(
        otc.KrigingSurrogate(named(ot.Sample(FRAME.to_numpy().copy()), "load", "strength"), MARGIN), SWAPPED
    ),
    "own process": lambda: median(otc.KrigingSurrogate.FromResult(SURROGATE.getGaussianProcessResult()), SWAPPED),
    "named wrapper": lambda: median(named(ot.Function(otc.VectorizedFunction(2, ref.total)), *FRAME), SWAPPED),
    "known laws": lambda: median(inputs=otc.AdmissibleSet(swapped_laws())),
    "objective": lambda: otc.ProbabilityOfFailureFunction(MODEL, SWAPPED, 0),
    "code": lambda: otc.SurrogateEnrichment(median(SURROGATE), ot.SymbolicFunction(["strength", "load"], ["0"]), 3),
    "nominal": lambda: otc.InformationValueAlgorithm(median(), swapped_laws()),
    "declaration": lambda: otc.GuaranteedBoundAlgorithm(median(), pd.Series({"strength": -1, "load": 1})),
    "prediction": lambda: SURROGATE(FRAME[["strength", "load"]]),
    "prediction at a row": lambda: SURROGATE(FRAME[["strength", "load"]].iloc[0]),
    "variance": lambda: SURROGATE.getConditionalVariance(swapped_laws().getSample(3)),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_refusal_shows_both_orders(name):
    with pytest.raises(ValueError, match="another order") as caught:
        MISTAKES[name]()
    assert "(load, strength)" in str(caught.value) and "(strength, load)" in str(caught.value)


@pytest.mark.parametrize(
    "names", [["Strength", " LOAD"], ["strength", None], ["strength", "force"], ["strength [MPa]", "load (kN)"]]
)
def test_one_misplaced_name_is_enough(names):
    with pytest.raises(ValueError, match="another order"):
        median(inputs=otc.AdmissibleSet([otc.MomentClass(0, 1, [], name) for name in names]))


@pytest.mark.parametrize(
    ("model", "names"),
    [
        (otc.VectorizedFunction(2, ref.total), ["x1", "x2"]),
        (ot.SymbolicFunction(["X1", "X2"], ["X1 + X2"]), [None, "X1"]),
        (ot.SymbolicFunction(["e", "E"], ["e + E"]), ["e", "E"]),
        (ot.SymbolicFunction(["a", "b"], ["a + b"]), ["u", "v"]),
        (ot.SymbolicFunction(["H", "b"], ["H + b"]), ["H (initial)", "H (final)"]),
    ],
)
def test_made_up_and_unrelated_names_go_by_position(model, names):
    inputs = otc.AdmissibleSet([otc.MomentClass(0, 1, [], name) for name in names])
    assert ref.solved(median(model, inputs)).getQuantile() == 2


def test_a_data_frame_in_order_is_read_and_unaligned_rows_are_refused():
    assert np.ravel(SURROGATE(FRAME)) == pytest.approx(MARGIN.to_numpy(), abs=0.01)
    assert list(SURROGATE.getOutputDescription()) == ["margin"]
    with pytest.raises(ValueError, match="same rows in another order"):
        otc.KrigingSurrogate(FRAME, MARGIN.sort_values())


#: With a in [0, 10] of mean 1 and b of mean 2, the mean of a + 10 b is 21, and 12 if they are swapped.
MEAN = '[[analyses]]\nkind = "expectation"'


@pytest.mark.parametrize(
    ("source", "option"),
    [
        ("def f(b, a): return a + 10 * b", ""),
        ("def f(B, A): return A + 10 * B", "vectorized = false"),
        ("def f(b, k=10, a=0): return a + k * b", ""),
        ("def f(b, /, *, a): return a + 10 * b", ""),
        ("def f(u, v): return u + 10 * v", ""),
        ("import openturns as ot\nf = ot.SymbolicFunction(['b', 'a'], ['a + 10 * b'])", ""),
    ],
)
def test_a_study_binds_arguments_by_name(source, option, tmp_path):
    (tmp_path / "model.py").write_text(source)
    record = run(write_study(tmp_path, f'python = "model.py:f"\n{option}', MEAN), *SERIAL)
    assert record["analyses"][0]["value"] == pytest.approx(21)


def test_a_study_refuses_arguments_that_match_in_part(tmp_path, capsys):
    (tmp_path / "model.py").write_text("def f(b, alpha): return alpha + 10 * b")
    run(write_study(tmp_path, 'python = "model.py:f"', MEAN), *SERIAL, status=2)
    assert "has (b, alpha) and the study has (a, b)" in capsys.readouterr().err


def test_stored_runs_that_were_bound_by_position_are_not_used(tmp_path):
    shutil.copytree(ref.ROOT / "tests" / "formats" / "study1_swapped", tmp_path, dirs_exist_ok=True)
    assert run(tmp_path / "study.toml", *SERIAL)["analyses"][0]["value"] == pytest.approx(21, abs=0.1)


def test_a_class_from_a_named_column_keeps_the_name():
    frame = pd.DataFrame({"load": np.linspace(0, 2, 30), "strength": np.linspace(7, 9, 30)})
    inputs = otc.AdmissibleSet([otc.MomentClass.FromSample(frame[name], 1, 0, 10) for name in frame])
    with pytest.raises(ValueError, match="another order"):
        otc.RobustExpectationAlgorithm(ot.SymbolicFunction(["strength", "load"], ["strength - load"]), inputs)
