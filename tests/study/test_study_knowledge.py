"""The wider knowledge in study files."""

import numpy as np
import pytest

import otcanonical as otc
from otcanonical.study.cli import main
from tests.studies import INPUTS, PROBABILITY, SERIAL, run, write_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
GROUP = '[[dependence]]\ninputs = ["b", "a"]\n'
MEAN = '[[analyses]]\nkind = "expectation"\n'
ONE = '[[inputs]]\nname = "a"\n'
NORMALS = "".join(f'[[inputs]]\nname = "{name}"\ndistribution = "Normal(0, 1)"\n' for name in "ab")


def test_a_group_reaches_the_record_the_tables_and_the_report(tmp_path, capsys):
    path = write_study(tmp_path, analyses=GROUP + PROBABILITY)
    assert main(["check", str(path)]) == 0 and "a, b may depend" in capsys.readouterr().out
    [found] = run(path, *SERIAL)["analyses"]
    joint = found["extremal_distribution"][0]["joint"]
    assert np.array(joint["weights"]) @ (np.sum(joint["points"], axis=1) >= 10) == pytest.approx(0.3)
    assert found["value"] == pytest.approx(0.3) and (tmp_path / "out" / "analysis-1-group-1.csv").exists()
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "a, b may depend" in report and "are independent" not in report
    run(write_study(tmp_path, analyses=PROBABILITY), *SERIAL)
    assert not list((tmp_path / "out").glob("*group*"))


@pytest.mark.parametrize(
    ("keys", "formula", "expected"),
    [
        ("bounds = [0, 10]\nquantiles = [[0.5, 2], [0.9, [4, 5]]]", "a", 4),
        ("bounds = [0, 10]\nquantiles = [[0.5, 2]]\nmean = 3\nstd = [1, 2]", "a^2", 13),
        ("values = [0, 1, 2]\nmean = 0.5", "a^2", 1),
        ("bounds = [-9, 9]\nmean = [0, 1]\nstd = [1, 2]", "a^2", 5),
        ('bounds = [1, 4]\nmeans = [["1 / a", 0.5]]', "a", 3),
        ("bounds = [0, 10]\n[[output_constraints]]\nmoment = 2\nvalue = [1, 9]", "a", 3),
        ('bounds = [0, 10]\n[[output_constraints]]\noperator = ">"\nthreshold = 2\nvalue = 0.25', "a", 4),
    ],
)
def test_each_kind_of_knowledge(keys, formula, expected, tmp_path):
    record = run(write_study(tmp_path, f'formula = "{formula}"', MEAN, ONE + keys), *SERIAL)
    assert record["analyses"][0]["value"] == pytest.approx(expected, rel=1e-6)


def test_a_normal_copula(tmp_path):
    analyses = GROUP + 'copula = "normal"\nspearman = [["a", "b", 0.5]]\n' + MEAN
    value = run(write_study(tmp_path, 'formula = "a * b"', analyses, NORMALS), *SERIAL)["analyses"][0]["value"]
    assert value == pytest.approx(2 * np.sin(np.pi / 12), rel=5e-3)


def test_a_sobol_index_and_a_list_of_levels(tmp_path):
    analyses = '[[analyses]]\nkind = "sobol"\ninput = "b"\n[[analyses]]\nkind = "quantile"\nlevel = [0.5, 0.75]'
    found = run(write_study(tmp_path, 'formula = "b"', analyses), *SERIAL)["analyses"]
    assert {one["name"]: one["value"] for one in found} == pytest.approx(
        {"sobol b": 1, "quantile 0.5": 4, "quantile 0.75": 8}
    )


def test_measurements_are_read_as_tables_of_runs_are(tmp_path):
    values = np.random.default_rng(0).uniform(1, 3, 40).round(3)
    rows = [f"{k};{x}".replace(".", ",") for k, x in enumerate(values)]
    (tmp_path / "tests.csv").write_text("\n".join(["specimen;a [MPa]", *rows, "40;"]), encoding="utf-16")
    keys = 'bounds = [0, 4]\ndata = "tests.csv"\norder = 1'
    record = run(write_study(tmp_path, 'formula = "a"', MEAN, ONE + keys), *SERIAL)
    known = otc.AdmissibleSet([otc.MomentClass.FromSample(values, 1, 0, 4)])
    algorithm = otc.RobustExpectationAlgorithm(otc.VectorizedFunction(1, np.ravel), known)
    algorithm.run()
    assert record["analyses"][0]["value"] == pytest.approx(algorithm.getResult().getExpectation())
    assert record["inputs"][0]["unit"] == "MPa" and "rows 42 have no value" in record["warnings"][0]


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        (ONE + "bounds = [0, 9]\nquantiles = [[0.5, 2], [0.5, 3]]", "comes twice"),
        (ONE + "bounds = [0, 9]\nquantiles = [[0,5, 2]]", "decimal points"),
        (ONE + "bounds = [0, 9]\nquantiles = [[0.5, 2]]\nmode = 2", "mode does not go with quantiles"),
        (ONE + "bounds = [0, 9]\norder = 2", "order goes with data"),
        (ONE + 'bounds = [0, 2]\ndata = "a.csv"\norder = 1', "rows 3, outside the bounds"),
        (ONE + 'bounds = [0, 5000]\ndata = "b.csv"\norder = 1', "set off thousands"),
        (ONE + 'bounds = [0, 9]\ndata = "c.csv"\norder = 1', "'broken' is not a number; delete a row that is no"),
        (INPUTS + GROUP + GROUP, "in a group already"),
        (INPUTS + GROUP + 'copula = "normal"\nspearman = [["a", "b", 0.5]]', "needs a distribution"),
        (INPUTS + GROUP + "[screening]", "neither [[dependence]]"),
        (INPUTS + "[[output_constraints]]\nmoment = 1\nthreshold = 2\nvalue = 1", "either moment"),
    ],
)
def test_mistakes_are_found_by_check(inputs, words, tmp_path, capsys):
    (tmp_path / "a.csv").write_text("a\n1.5\n-999\n1.2\n")
    (tmp_path / "c.csv").write_text("a\n1.5\nbroken\n1.2\n")
    (tmp_path / "b.csv").write_text("id;a\n1;1,609\n2;950\n3;1,200\n")
    assert main(["check", str(write_study(tmp_path, 'formula = "a"', MEAN, inputs))]) == 2
    assert words in capsys.readouterr().err
