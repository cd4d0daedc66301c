"""Names in formulas, laws as text, and what `check` says of the inputs."""

import json

import pytest
from scipy import stats

from otcanonical.codes.formula import formula_function
from otcanonical.study.cli import main
from otcanonical.study.reading.study import read_study
from tests.studies import write_study

NAMES = ["gamma", "min", "sum", "mod", "root", "sign", "pi_", "e", "if", "and", "2x", "f(x)", "T°", "a//b", "input_1_"]


@pytest.mark.parametrize("name", NAMES)
def test_any_name_works_in_a_formula(name):
    function = formula_function(f"2e-1 * {name} + min({name}, y) + gamma (4)", [name, "y"], [1, 1])
    assert function([5, 3])[0] == pytest.approx(1 + 3 + 6)


def test_a_comment_after_two_slashes_is_pointed_out():
    with pytest.warns(UserWarning, match="is a comment, not a division"):
        assert formula_function("2 * x // in metres", ["x"], [1])([3])[0] == 6
    assert formula_function("2 * x # not x // 2", ["x"], [1])([3])[0] == 6


@pytest.mark.parametrize(
    ("law", "bounds", "mean", "deviation"),
    [
        ("LogNormalMuSigma(30, 5)", "", 30, 5),
        ("ot.GumbelMuSigma(1013, 558)", "", 1013, 558),
        ("BetaMuSigma(2, 0.5, 0, 10)", "", 2, 0.5),
        ("WeibullMinMuSigma(3, 1)", "", 3, 1),
        (
            "LogNormal(1, 0.5)",
            "",
            stats.lognorm.mean(0.5, scale=2.718281828),
            stats.lognorm.std(0.5, scale=2.718281828),
        ),
        ("Exponential(4)", "", 0.25, 0.25),
        ("Normal()", "[0, inf]", stats.halfnorm.mean(), stats.halfnorm.std()),
        ("Normal(0, 1)", "[-inf, 0]", -stats.halfnorm.mean(), stats.halfnorm.std()),
        ("Exponential(1)", "[-inf, inf]", 1, 1),
    ],
)
def test_laws_take_other_parameters_defaults_and_infinite_bounds(law, bounds, mean, deviation, tmp_path):
    inputs = f'[[inputs]]\nname = "x"\ndistribution = {json.dumps(law)}\n' + f"bounds = {bounds}" * bool(bounds)
    found = read_study(write_study(tmp_path, 'formula = "x"', inputs=inputs)).inputs.getMarginal(0)
    assert [found.getMean()[0], found.getStandardDeviation()[0]] == pytest.approx([mean, deviation], rel=1e-6)


def test_check_shows_implied_means_and_deviations_and_a_tables_ranges(tmp_path, capsys):
    inputs = """
[[inputs]]
name = "a"
bounds = [0, 1]
moments = [0.5, 0.29]
unit = "m"

[[inputs]]
name = "b"
bounds = [0, 10]
mean = [1, 2]
"""
    (tmp_path / "runs.csv").write_text("a,b,y\n" + "".join(f"{k / 10},{k * k % 13},{k + 0.5}\n" for k in range(10)))
    assert main(["check", str(write_study(tmp_path, 'runs = "runs.csv"\noutput = "y"', inputs=inputs))]) == 0
    shown = capsys.readouterr().out
    assert "mean 0.5, standard deviation 0.2 [m]" in shown and "mean 1 to 2, standard deviation 0 to 4" in shown
    assert "b: from 0 to 12; bounds [0, 10]; 2 outside" in shown


def test_a_formula_copied_from_a_document():
    assert formula_function("2 × x − 1  # débit", ["x"], [1])([3])[0] == 5
    with pytest.raises(ValueError, match="holds '²'"):
        formula_function("(x)²", ["x"], [1])
