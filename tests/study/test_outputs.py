"""Studies of several outputs: one run serves them all, and each has its own surrogate."""

import csv
import json
import shutil
import sys

import numpy as np
import pytest
from scipy.stats import qmc

import otcanonical as otc
from otcanonical.study.cli import main
from tests import reference as ref
from tests.codes.test_external import start, wait_until
from tests.studies import HEIGHT, INPUTS, SERIAL, edit, logged, run, write_study

#: With means of 1 and 2 on [0, 10], the greatest means of a², b² and their sum are 10, 20 and 30.
EXPECTED = [10, 20, 30]
MEANS = "".join(f'[[analyses]]\nkind = "expectation"\noutput = "{name}"\n' for name in ("P", "Q", "S"))
SUM = '[[outputs]]\nname = "S"\nformula = "P + Q"\n'
NAMED = f'[[outputs]]\nname = "P"\n[[outputs]]\nname = "Q"\n{SUM}'
FORMULAS = f'[[outputs]]\nname = "P"\nformula = "a^2"\n[[outputs]]\nname = "Q"\nformula = "b^2"\n{SUM}'
#: By Markov's inequality, a reaches 5 with a probability of 1/5, and b reaches 8 with one of 1/4.
SYSTEM = '[[analyses]]\nkind = "system"\ncriteria = [["P", ">=", 25], ["Q", ">=", 64]]\n'


def values(record):
    return [analysis["value"] for analysis in record["analyses"]]


def write_table(folder, spoil=lambda rows: None):
    x = 10 * np.vstack([qmc.Sobol(2, seed=0).random(64), [[0, 0], [0, 1], [1, 0], [1, 1]]])
    rows = np.column_stack([x[:, 1] ** 2, x, x[:, 0] ** 2]).tolist()
    spoil(rows)
    with open(folder / "runs.csv", "w", newline="") as file:
        csv.writer(file).writerows([["Q", "a", "b", "P"], *rows])


def test_formulas_give_several_outputs_and_a_proved_verdict_on_their_system(tmp_path):
    record = run(write_study(tmp_path, FORMULAS, f"{MEANS}{SYSTEM}at_most = 0.42\n{SYSTEM}needed = 2"), *SERIAL)
    assert values(record) == pytest.approx([*EXPECTED, 0.4, 0.05], rel=1e-6)
    system = record["analyses"][3]
    assert system["shares"] == pytest.approx([0.5, 0.625]) and system["verdict_basis"] == "proof"


@pytest.mark.parametrize("surrogate", ["", "[surrogate]\ndesign = 64"])
@pytest.mark.parametrize(
    "source",
    [
        "def f(a, b): return {'Q': b**2, 'other': a, 'P': a**2}",
        "def f(a, b): return a**2, b**2",
        "def f(x): return x**2",
        "import openturns as ot\nf = ot.SymbolicFunction(['a', 'b'], ['Q', 'P'], 'Q := b^2; P := a^2')",
    ],
    ids=["dict", "tuple", "array", "OpenTURNS"],
)
def test_a_function_gives_its_outputs_by_name_or_in_order(source, surrogate, tmp_path):
    (tmp_path / "m.py").write_text(source)
    record = run(write_study(tmp_path, f'python = "m.py:f"\n{NAMED}{surrogate}', MEANS), *SERIAL)
    assert values(record) == pytest.approx(EXPECTED, rel=0.01)


def test_a_lone_column_is_a_studys_lone_output_whatever_its_name(tmp_path):
    (tmp_path / "m.py").write_text("import pandas\ndef f(a, b): return pandas.DataFrame({'H': a + b})")
    assert values(run(write_study(tmp_path, 'python = "m.py:f"'), *SERIAL)) == pytest.approx([0.28])


def test_an_output_of_another_name_is_not_taken_by_its_place(tmp_path, capsys):
    (tmp_path / "m.py").write_text(
        "import openturns as ot\nf = ot.SymbolicFunction(['a', 'b'], ['P', 'T'], 'P := a; T := b')"
    )
    run(write_study(tmp_path, f'python = "m.py:f"\n{NAMED}', MEANS), *SERIAL, status=3)
    assert "no output named 'Q'; it gave P, T" in capsys.readouterr().err


def test_a_run_of_a_table_may_fail_for_one_output_only(tmp_path):
    def spoil(rows):
        rows[3][0], rows[5][3] = "", -999

    write_table(tmp_path, spoil)
    path = write_study(tmp_path, f'runs = "runs.csv"\n{NAMED}', MEANS + SYSTEM)
    edit(path, 'name = "P"', 'name = "P"\nfailed = [-999]')
    record = run(path, *SERIAL)
    assert values(record) == pytest.approx([*EXPECTED, 0.4], rel=0.01)
    failed = [[one["row"] for one in output["surrogate"]["failed_runs"]] for output in record["outputs"]]
    assert failed == [[7], [5], [5, 7]]
    low, high = record["analyses"][3]["surrogate_interval"]
    assert low <= 0.4 <= high < 0.42
    assert otc.KrigingSurrogate.Load(tmp_path / "out" / "surrogate-2.npz")([1, 3])[0] == pytest.approx(9, rel=0.01)


CODE = """
import pathlib, sys, time
a, b = map(float, sys.argv[1:3])
home = pathlib.Path(__file__).parent
with open(home / "started.log", "a") as log:
    print(a, b, file=log)
while len((home / "started.log").read_text().splitlines()) > 25 and (home / "hold").exists():
    time.sleep(0.02)
if (home / "no licence").exists():
    sys.exit()
print("P =", a**2)
print("Q =", "NaN" if 4 < a < 5 and b < 5 else b**2)
pathlib.Path("series.csv").write_text(f"t,S\\n0,0\\n1,{a**2 + b**2}\\n2,0\\n")
with open(home / "finished.log", "a") as log:
    print(a, b, file=log)
"""
READ = {
    "P": '[[outputs]]\nname = "P"\nresult = { token = "P =" }\n',
    "Q": '[[outputs]]\nname = "Q"\nresult = { token = "Q =" }\n',
    "S": '[[outputs]]\nname = "S"\nresult = { file = "series.csv", column = "S", reduce = "max" }\n',
}


def write_code(folder, outputs="PQS", analyses=MEANS):
    (folder / "code.py").write_text(CODE)
    command = json.dumps([sys.executable, "-IS", "code.py", "@a@", "@b@"])
    plan = "[surrogate]\ndesign = 20\n[enrichment]\nruns = 12\nbatch = 4"
    return write_study(folder, f"command = {command}\nfailed = []\n{''.join(map(READ.get, outputs))}{plan}", analyses)


@pytest.mark.parametrize("workers", ["1", "2"])
def test_three_outputs_of_a_code_take_each_run_once_through_a_kill(workers, tmp_path):
    limited = MEANS.replace('"expectation"', '"expectation"\nat_most = 31\nbasis = "search"')
    path = write_code(tmp_path, analyses=limited)
    (tmp_path / "hold").touch()
    study = start(path, "--workers", workers)
    wait_until(lambda: len(logged(tmp_path, "started")) > 25)
    study.kill()
    study.wait()
    (tmp_path / "hold").unlink()
    record = run(path, *SERIAL)
    assert values(record) == pytest.approx(EXPECTED, rel=0.01)
    assert len(logged(tmp_path, "started")) == len(set(logged(tmp_path))) == 32
    assert [output["surrogate"]["runs"] for output in record["outputs"]] == [32, 31, 32]


def test_adding_an_output_repays_only_the_runs_whose_folders_are_gone(tmp_path):
    run(write_code(tmp_path, "P", '[[analyses]]\nkind = "expectation"'), *SERIAL)
    paid = len(logged(tmp_path))
    for folder in sorted((tmp_path / "out" / "runs").glob("*/*"))[:3]:
        if folder.is_dir():
            shutil.rmtree(folder)
    record = run(write_code(tmp_path), *SERIAL)
    assert 0 < record["code_runs"]["new"] == len(logged(tmp_path)) - paid <= 3
    assert values(record)[0] == pytest.approx(EXPECTED[0], rel=0.01)


def test_a_repeat_that_fails_loses_no_value_of_the_other_outputs(tmp_path):
    first = run(write_code(tmp_path, "P", '[[analyses]]\nkind = "expectation"'), *SERIAL)
    shutil.rmtree(tmp_path / "out" / "runs")
    (tmp_path / "no licence").touch()
    run(write_code(tmp_path), *SERIAL, status=3)
    again = run(write_code(tmp_path, "P", '[[analyses]]\nkind = "expectation"'), *SERIAL)
    assert again["analyses"] == first["analyses"] and again["code_runs"]["new"] == 0


def test_a_function_that_names_its_outputs_is_not_run_again_for_a_new_one(tmp_path):
    (tmp_path / "m.py").write_text("def f(a, b): return {'P': a**2, 'Q': b**2}")
    first = 'python = "m.py:f"\noutput = "P"\n[surrogate]'
    assert run(write_study(tmp_path, first, '[[analyses]]\nkind = "expectation"'), *SERIAL)["code_runs"]["new"] >= 20
    assert run(write_study(tmp_path, f'python = "m.py:f"\n{NAMED}[surrogate]', MEANS), *SERIAL)["code_runs"]["new"] == 0


@pytest.mark.parametrize("keeps_folders", [True, False])
def test_a_released_store_serves_a_study_that_gains_an_output(keeps_folders, tmp_path):
    """An output that is read needs the runs' folders. One that is derived does not."""
    shutil.copytree(ref.ROOT / "tests" / "formats" / "study1_external", tmp_path, dirs_exist_ok=True)
    path = tmp_path / "study.toml"
    edit(path, 'result = { token = "H =" }', '[[outputs]]\nname = "H"\nresult = { token = "H =" }')
    edit(path, "level = 0.95 }", 'level = 0.95, output = "H" }, { kind = "quantile", level = 0.95, output = "G" }')
    second = "result = { pattern = 'H = (\\S+) m' }" if keeps_folders else 'formula = "H"'
    path.write_text(f'{path.read_text()}[[outputs]]\nname = "G"\n{second}')
    if not keeps_folders:
        shutil.rmtree(tmp_path / "out" / "runs")
    assert values(run(path, *SERIAL)) == pytest.approx([HEIGHT] * 2, abs=1e-3) and not logged(tmp_path)


def test_enrichment_serves_every_limit_and_ends_once_they_are_decided(tmp_path):
    limits = [("P", 10.2), ("Q", 19.8), ("S", 30.5)]
    analyses = "".join(
        f'[[analyses]]\nkind = "expectation"\noutput = "{name}"\nat_most = {limit}\nbasis = "search"\n'
        for name, limit in limits
    )
    plan = '[surrogate]\ndesign = 8\ntransform = "none"\n[enrichment]\nruns = 200\nbatch = 5\nuntil = "decided"'
    path = write_study(tmp_path, FORMULAS + plan, analyses)
    record = run(path, *SERIAL, status=5)
    assert [analysis["verdict"] for analysis in record["analyses"]] == ["met", "violated", "met"]
    assert [bool(output["surrogate"]["enrichment"]) for output in record["outputs"]] == [True, False, False]
    assert 8 < record["code_runs"]["new"] < 50 and run(path, *SERIAL, status=5)["code_runs"]["new"] == 0


def test_propose_serves_every_limit_and_says_when_no_run_is_needed(tmp_path, capsys):
    limited = MEANS.replace('"expectation"', '"expectation"\nat_most = 30.5\nbasis = "search"')
    tables, path = [], tmp_path / "study.toml"
    while "No more runs" not in capsys.readouterr().out:
        assert len(tables) < 8
        write_study(
            tmp_path, f'runs = {json.dumps(tables)}\nfailed = []\n{NAMED}[enrichment]\nuntil = "decided"', limited
        )
        table = tmp_path / f"batch{len(tables)}.csv"
        assert main(["propose", str(path), "--runs", "10", "--output", str(table)]) == 0
        if table.exists():
            header, *rows = csv.reader(table.read_text().splitlines())
            lines = [f"{a},{b},{float(a) ** 2},{float(b) ** 2}" for a, b, _, _ in rows]
            table.write_text("\n".join([",".join(header), *lines]))
            tables.append(table.name)
    assert header == ["a", "b", "P", "Q"] and not table.exists()
    assert {analysis["verdict"] for analysis in run(path, *SERIAL)["analyses"]} == {"met"}


@pytest.mark.parametrize(
    ("model", "analyses", "words"),
    [
        (FORMULAS, MEANS.replace('"S"', '"total"'), "'total'"),
        (FORMULAS, '[[analyses]]\nkind = "expectation"', "several outputs, so give output"),
        (FORMULAS, SYSTEM.replace('"Q"', '"q"'), "criterion 2 is on 'q', which is no output"),
        (FORMULAS, SYSTEM.replace('"Q", ">="', '"Q", "="'), "criterion 2"),
        (FORMULAS, f"{SYSTEM}needed = 3", "needed"),
        (FORMULAS.replace("a^2", "S - Q"), MEANS, "the formula of P uses"),
        (FORMULAS.replace("P + Q", "S + Q"), MEANS, "the formula of S uses itself"),
        (FORMULAS.replace("P + Q", "P + rest"), MEANS, "rest"),
        (FORMULAS.replace('"Q"', '"P"'), MEANS, "'P' is already the name of an output"),
        (FORMULAS.replace('"Q"', '"a"'), MEANS, "'a' is already the name of an input"),
        (NAMED, MEANS, "nothing gives the output P"),
        (f'runs = "runs.csv"\n{NAMED}[[outputs]]\nname = "rest"', MEANS, "rest"),
        ("".join(f'[[outputs]]\nname = "y{k}"\nformula = "a"\n' for k in range(21)), MEANS, "limit of 20"),
    ],
    ids=range(13),
)
def test_check_refuses_a_bad_output_by_name(model, analyses, words, tmp_path, capsys):
    write_table(tmp_path)
    assert main(["check", str(write_study(tmp_path, model, analyses, INPUTS))]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("operator", "threshold", "proved"), [("<=", -64, True), (">=", -64, False)], ids=["same way", "opposite ways"]
)
def test_a_system_is_bounded_where_its_declared_outputs_all_move_towards_failing(operator, threshold, proved, tmp_path):
    """A sort hides the formulas. Both inputs raise P and lower Q."""
    (tmp_path / "m.py").write_text("import numpy\ndef f(a, b): return numpy.sort([a, a], 0)[0] ** 2, -(b**2)")
    inputs = INPUTS.replace("bounds", "monotonicity = { P = 1, Q = -1 }\nbounds")
    criteria = json.dumps([["P", ">=", 25], ["Q", operator, threshold]])
    system = f'[[analyses]]\nkind = "system"\ncriteria = {criteria}\nneeded = 2\nat_most = 0.3'
    path = write_study(tmp_path, f'python = "m.py:f"\n{NAMED}', system, inputs)
    [record] = run(path, *SERIAL, status=0 if proved else 6)["analyses"]
    assert record["value"] == pytest.approx(0.05 if proved else 0.2, rel=1e-5)
    assert record.get("guaranteed_interval", [0, 1])[1] >= record["value"]


@pytest.mark.parametrize("more", ["", "[screening]\nkeep = 1\n", "[enrichment]\nruns = 4\n"])
def test_a_derived_maximum_sees_the_output_that_wins_in_no_run(more, tmp_path):
    """Q passes 95 only if b passes 9.747, which no run does. By Markov's inequality, that has odds of 2 in 9.747."""
    usage = '[[outputs]]\nname = "U"\nformula = "max(0.9 + P / 1e4, Q / 95 + 0 * a)"\n'
    analysis = '[[analyses]]\nkind = "probability"\noutput = "U"\noperator = ">"\nthreshold = 1\n'
    analysis += 'at_most = 0.05\nbasis = "search"'
    path = write_study(tmp_path, f"{FORMULAS}{usage}{more}[surrogate]\ndesign = 24", analysis)
    record = otc.runStudy(path, tmp_path / "out", workers=2)
    [found] = record["analyses"]
    assert found["value"] == pytest.approx(2 / 95**0.5, rel=0.01) and found["verdict"] != "met"


def test_a_derived_root_has_a_value_where_a_surrogate_ripples_below_zero(tmp_path):
    """The root of P is a − 2 or 0, whose greatest 80 % quantile is 3 by Markov's inequality."""
    root = '[[outputs]]\nname = "R"\nformula = "sqrt(P)"\n[surrogate]\ndesign = 12\ntransform = "none"'
    analysis = '[[analyses]]\nkind = "quantile"\nlevel = 0.8\noutput = "R"\n'
    record = run(write_study(tmp_path, FORMULAS.replace("a^2", "max(a - 2, 0)^2") + root, analysis), *SERIAL)
    low, high = record["analyses"][0]["surrogate_interval"]
    assert low <= 3 <= high < 4.5


def test_the_logarithm_of_an_input_that_an_output_ignores_is_no_doubt(tmp_path):
    (tmp_path / "m.py").write_text("def f(a, b): return {'P': a + b, 'Q': 5 + b}")
    outputs = NAMED.replace(SUM, "")
    analysis = '[[analyses]]\nkind = "quantile"\nlevel = 0.7\noutput = "Q"\nat_most = 1000\nbasis = "search"'
    record = run(write_study(tmp_path, f'python = "m.py:f"\n{outputs}[surrogate]\ndesign = 40', analysis), *SERIAL)
    assert "logarithms of a" in record["outputs"][1]["surrogate"]["transform"]
