"""Limits hold: on time, and on the size of what is asked."""

import time
from itertools import combinations

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from scipy.optimize import linprog

import otcanonical as otc
from otcanonical.classes.known import Inverse
from otcanonical.study.cli import main
from tests import reference as ref
from tests.studies import PROBABILITY, write_study


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seconds_a_point", [1e-5, 1e-3])
@pytest.mark.parametrize("thresholds", [None, np.linspace(95, 105, 200)], ids=["quantile", "envelope"])
def test_a_time_limit_holds_with_200_inputs(thresholds, seconds_a_point, monkeypatch):
    """The clock is a stand-in that only the model advances."""
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])

    def model(x):
        clock[0] += seconds_a_point * len(x)
        return x.sum(axis=1)

    arguments = otc.VectorizedFunction(200, model), ref.admissible([(0, 1, [0.5, 0.3])] * 200)
    algorithm = (
        otc.RobustQuantileAlgorithm(*arguments, 0.95)
        if thresholds is None
        else otc.CDFEnvelopeAlgorithm(*arguments, thresholds)
    )
    algorithm.setMaximumTimeDuration(5)
    assert ref.solved(algorithm).getStopReason() == "time budget" and clock[0] < 7


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_time_limit_holds_while_a_large_groups_programmes_are_solved(monkeypatch):
    """The clock is a stand-in. Each programme takes 3 seconds of it, or the time that it is allowed."""
    inputs = ref.grouped([(-20, 20, [0, 1])] * 8, dict.fromkeys(combinations(range(8), 2), 0.3))
    clock = [0.0]

    def slow_linprog(*arguments, options, **others):
        clock[0] += min(3, options["time_limit"] + 0.01)
        return linprog(*arguments, options=options, **others)

    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr("scipy.optimize.linprog", slow_linprog)
    algorithm = otc.RobustProbabilityAlgorithm(otc.VectorizedFunction(8, ref.total), inputs, ">=", 15)
    algorithm.setMaximumTimeDuration(10)
    assert ref.solved(algorithm).getStopReason() == "time budget" and clock[0] < 10.1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("starts = 1000000000", "number of starts is past the limit of 10,000"),
        ("name = " + "[" * 5000 + "]" * 5000, "limit of 32 levels"),
        ("name = " + "{a = " * 5000 + "1" + "}" * 5000, "limit of 32 levels"),
        ("a" + ".a" * 100_000 + " = 1", "limit of 32 levels"),
        ("[" + "'a'." * 100_000 + "a]", "limit of 32 levels"),
        ("starts = " + "9" * 5000, "not valid TOML"),
        (
            "".join(f'[[inputs]]\nname = "x{k}"\nbounds = [0, 1]\n' for k in range(999)),
            "1,001 inputs is past the limit",
        ),
        ("[parallel]\nworkers = 1000000", "workers is past the limit"),
    ],
    ids=["starts", "lists", "tables", "keys", "header", "digits", "inputs", "workers"],
)
def test_a_study_past_a_limit_is_refused(text, message, tmp_path, capsys):
    assert main(["check", str(write_study(tmp_path, analyses=PROBABILITY + text))]) == 2
    assert message in capsys.readouterr().err


def test_brackets_and_dots_in_text_are_no_nesting(tmp_path):
    noise = "[{." * 100
    assert main(["check", str(write_study(tmp_path, analyses=f'{PROBABILITY}name = "\\"{noise}" # {noise}'))]) == 0


def test_too_many_inputs_are_refused_in_python():
    with pytest.raises(ValueError, match="limit of 500"):
        otc.AdmissibleSet([ot.Normal()] * 501)


@pytest.mark.parametrize(
    ("law", "inverse"),
    [
        (ot.Gamma(0.3, 1.0), stats.gamma(0.3).ppf),
        (ot.Triangular(0, 0.3, 1), stats.triang(0.3).ppf),
        (
            ot.Mixture([ot.Uniform(0, 1), ot.Uniform(5, 6)], [0.3, 0.7]),
            lambda p: np.where(p < 0.3, p / 0.3, 5 + (p - 0.3) / 0.7),
        ),
    ],
)
def test_the_table_that_makes_a_law_quick_is_right(law, inverse):
    levels = stats.norm.cdf(np.random.default_rng(0).uniform(-5, 5, 20_000))
    assert Inverse(ot.Distribution(law))(levels, levels) == pytest.approx(inverse(levels), rel=2e-4, abs=1e-9)
