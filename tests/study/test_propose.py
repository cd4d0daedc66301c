"""Runs made elsewhere, with tables filled in as a user would."""

import csv

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import otcanonical as otc
from otcanonical.study.cli import main
from tests import reference as ref
from tests.studies import QUANTILE, SERIAL, run, write_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def code(x):
    return x[:, 0] + x[:, 1] + 2 * np.sin(x[:, 0])


def study(folder, files):
    return write_study(folder, f'runs = {[str(name) for name in files]}\noutput = "y"', QUANTILE)


def fill(path, failed=0):
    header, *rows = csv.reader(path.read_text().splitlines())
    x = np.array([row[:2] for row in rows], dtype=float)
    values = ["" if k < failed else repr(y) for k, y in enumerate(code(x).tolist())]
    path.write_text(
        "\n".join([",".join(header), *(",".join([*row[:2], y]) for row, y in zip(rows, values, strict=True))])
    )
    return x


def test_a_design_then_batches_reach_the_codes_own_worst_case(tmp_path):
    files, points = [], []
    for number, size in enumerate((12, 6, 6, 6), 1):
        assert main(["propose", str(study(tmp_path, files)), "--runs", str(size)]) == 0
        files.append(f"study-runs-{number}.csv")
        points.append(fill(tmp_path / files[-1], failed=number == 1))
    record = run(study(tmp_path, files), *SERIAL)
    truth = ref.robust_quantile(code, [(0, 10, [1]), (0, 10, [2])], 0.7)
    assert len(np.unique(np.vstack(points), axis=0)) == 30 and record["surrogate"]["runs"] == 29
    assert record["surrogate"]["failed_runs"][0]["row"] == "2 of study-runs-1.csv"
    assert record["analyses"][0]["value"] == pytest.approx(truth, rel=0.01)


def test_too_few_runs_continue_the_design(tmp_path):
    main(["propose", str(study(tmp_path, [])), "--runs", "7", "--output", str(tmp_path / "all.csv")])
    main(["propose", str(study(tmp_path, [])), "--runs", "3"])
    first = fill(tmp_path / "study-runs-1.csv")
    main(["propose", str(study(tmp_path, ["study-runs-1.csv"])), "--runs", "4"])
    assert np.vstack([first, fill(tmp_path / "study-runs-2.csv")]).tolist() == fill(tmp_path / "all.csv").tolist()


def test_mistakes_lose_nothing(tmp_path, capsys):
    mine = tmp_path / "mine.csv"
    mine.write_text("a,b,y\n1,2,3\n")
    commands = {
        "may hold runs": ([], ["propose", "--runs", "5", "--output", str(mine)]),
        "otcanonical propose": ([], ["run", "--output", str(tmp_path / "out")]),
        "comes twice": (["mine.csv", "./mine.csv"], ["check"]),
        "--runs must be": ([], ["propose", "--runs", "0"]),
    }
    for words, (files, command) in commands.items():
        assert main([*command, str(study(tmp_path, files))]) == 2 and words in capsys.readouterr().err
    assert mine.read_text() == "a,b,y\n1,2,3\n"


def test_an_experiment_is_repeatable_and_avoids_the_runs_that_failed():
    x = np.append(np.linspace(0, 1, 8), 3.0)[:, None]
    surrogate = otc.KrigingSurrogate(x, np.where(x < 2, np.exp(x), np.nan))
    experiment = otc.EnrichmentExperiment(otc.RobustExpectationAlgorithm(surrogate, ref.admissible([(0, 3, [1])])), 3)
    points = experiment.generate()
    assert points == experiment.generate() and points.getSize() == 3 and not np.isin(points, x).any()


def test_a_proposed_table_is_missed_until_its_points_are_among_the_runs(tmp_path, capsys):
    main(["propose", str(study(tmp_path, [])), "--runs", "8"])
    assert not capsys.readouterr().err
    main(["propose", str(study(tmp_path, [])), "--runs", "8", "--output", str(tmp_path / "again.csv")])
    assert "study-runs-1.csv holds 8 points that the study does not use" in capsys.readouterr().err
    x = fill(tmp_path / "study-runs-1.csv").round(2)
    for count in (6, 8):
        np.savetxt(tmp_path / "mine.csv", np.c_[x, code(x)][:count], delimiter=",", header="a,b,y", comments="")
        main(["check", str(study(tmp_path, ["mine.csv"]))])
        assert ("holds 2 points" in capsys.readouterr().err) == (count == 6)


def test_a_listed_table_of_the_same_name_hides_no_proposal(tmp_path, capsys):
    (tmp_path / "old").mkdir()
    main(["propose", str(study(tmp_path, [])), "--runs", "8", "--output", str(tmp_path / "old" / "study-runs-1.csv")])
    fill(tmp_path / "old" / "study-runs-1.csv")
    path = str(study(tmp_path, ["old/study-runs-1.csv"]))
    assert main(["propose", path, "--runs", "3"]) == main(["check", path]) == 0
    assert "study-runs-1.csv holds 3 points" in capsys.readouterr().err


def test_a_table_that_was_never_filled_in_is_named(tmp_path, capsys):
    main(["propose", str(study(tmp_path, [])), "--runs", "8"])
    main(["propose", str(study(tmp_path, ["study-runs-1.csv"])), "--runs", "8"])
    assert "8 of 8 runs have no value" in capsys.readouterr().err


def test_no_run_is_proposed_beside_another_or_beside_a_failure_that_was_rounded():
    x = np.random.default_rng(0).uniform(1, 2, (12, 2))
    inputs = ref.admissible([(1, 3, [1.5, 2.4])] * 2)

    def batch(x, y):
        surrogate = otc.KrigingSurrogate(x, y, transform="auto")
        return np.array(otc.EnrichmentExperiment(otc.RobustQuantileAlgorithm(surrogate, inputs, 0.9), 8).generate())

    failed = batch(x, x.prod(axis=1)).round(3)
    points = batch(np.vstack([x, failed]), np.append(x.prod(axis=1), [np.nan] * 8))
    assert len(points) == 8 and pdist(np.vstack([failed, points])).min() > 1e-3
