"""Diagnostics go by their codes: their words are for people alone."""

import codecs
import re
import shutil
from string import Formatter

import numpy as np
import openturns as ot
import pytest

import otcanonical as otc
from otcanonical.diagnostics import catalogue
from tests import reference as ref
from tests.studies import FLOOD, MONOTONE, Q95, SERIAL, codes, run, write_limited, write_study

pytestmark = [pytest.mark.usefixtures("no_pictures"), pytest.mark.filterwarnings("ignore::UserWarning")]

FORMATS = ref.ROOT / "tests" / "formats"
WORDS = {"warnings", "message", "remedy", "verdict_reasons", "date", "code_runs"}


def reworded(template):
    """With no word left as it was, and the same figures."""
    parts = []
    for text, field, spec, conversion in Formatter().parse(template):
        parts.append(codecs.encode(text, "rot13").replace("{", "{{").replace("}", "}}"))
        parts.append("" if field is None else f"{{{field}{f'!{conversion}' if conversion else ''}:{spec}}}")
    return "".join(parts)


def wordless(record):
    if isinstance(record, dict):
        return {key: wordless(value) for key, value in record.items() if key not in WORDS}
    return list(map(wordless, record)) if isinstance(record, list) else record


def bounded(algorithm):
    algorithm.run()
    return algorithm.getResult()


def poor_table(folder):
    x = np.random.default_rng(0).uniform([500, 15], [2000, 45], (25, 2))
    rows = [f"{q},{ks},{-999 if k == 3 else '' if k == 5 else (q / 9 / ks) ** 0.6}\n" for k, (q, ks) in enumerate(x)]
    (folder / "runs.csv").write_text("Q,Ks,H\n" + "".join(rows))
    return write_study(folder, 'runs = "runs.csv"\noutput = "H"', Q95 + "at_most = 9000", MONOTONE)


def short_runs(folder):
    return write_limited(
        folder, 'print "t H\\n0 0\\n" (h > 4 ? 0.9 : 1), h', 'result = { column = "H", reduce = "max" }', 6
    )


def no_bounds(folder):
    known = FLOOD.replace("mean = 30\nstd = 5", 'distribution = "Normal(30, 5)"') + "nominal = 'Normal(50, 5)'"
    analyses = f'{Q95}limit = 9\n[[analyses]]\nkind = "variance"\nat_least = 0.01'
    return write_study(folder, 'formula = "(Q / 9 / Ks)^0.6"', analyses, known)


def decided(folder):
    analyses = f"{Q95}at_most = 5\n{Q95.replace('0.95', '0.05')}limit = 1"
    return write_study(folder, 'formula = "(Q / 9 / Ks)^0.6"', analyses, MONOTONE)


@pytest.mark.parametrize(("write", "status"), [(poor_table, 6), (short_runs, 6), (no_bounds, 6), (decided, 5)])
def test_rewording_the_whole_catalogue_changes_only_words(write, status, tmp_path, monkeypatch):
    def outcome():
        record = run(path, *SERIAL, status=status)
        return record, re.findall(r"<(?!time)[a-z][^>]*>", (tmp_path / "out" / "report.html").read_text("utf-8"))

    path = write(tmp_path)
    record, tags = outcome()
    for kind in catalogue.KINDS.values():
        for part in ("finding", "remedy", "study_remedy", "each"):
            monkeypatch.setitem(vars(kind), part, reworded(getattr(kind, part)))
    again, tags_again = outcome()
    assert again["warnings"] and not set(again["warnings"]) & set(record["warnings"])
    assert wordless(again) == wordless(record) and tags_again == tags


def test_every_warning_and_doubt_has_a_remedy():
    assert [code for code, kind in catalogue.KINDS.items() if kind.level != "note" and not kind.remedy] == []


def test_a_known_law_need_not_be_given_up_to_meet_a_limit(tmp_path):
    inputs = '[[inputs]]\nname = "x"\ndistribution = "Normal(0, 1)"'
    analysis = '[[analyses]]\nkind = "probability"\noperator = ">"\nthreshold = 4\nat_most = 4e-5'
    assert run(write_study(tmp_path, 'formula = "x"', analysis, inputs), *SERIAL)["analyses"][0]["verdict"] == "met"


@pytest.mark.parametrize(
    ("name", "code"),
    [("format1_with_doubt.surrogate", "stored-doubt"), ("format1_with_codes.surrogate", "likely-marker")],
)
def test_a_stored_surrogate_keeps_its_doubt(name, code):
    inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1], "a")])
    algorithm = otc.RobustQuantileAlgorithm(otc.KrigingSurrogate.Load(FORMATS / name), inputs, 0.5)
    result = bounded(otc.GuaranteedBoundAlgorithm(algorithm, lipschitz=[1e3]))
    [doubt] = [one for one in result.getDiagnostics() if one.code == code]
    assert "9999" in doubt.message and doubt.message in result.getVerdictReasons(1e9)


def test_a_store_keeps_the_traces_and_the_probes_of_its_runs(tmp_path):
    shutil.copytree(FORMATS / "study1_traces", tmp_path, dirs_exist_ok=True)
    record = run(tmp_path / "study.toml", *SERIAL)
    assert {"short-runs", "failure-words", "idle-inputs"} <= codes(record) and record["code_runs"]["new"] == 0


def test_the_sentence_to_sign_quotes_the_number_that_was_compared():
    x = np.random.default_rng(0).uniform(0, 10, (200, 1))
    surrogate = otc.KrigingSurrogate(x, x[:, 0] + np.random.default_rng(1).normal(0, 0.15, 200))
    inputs = otc.AdmissibleSet([otc.MomentClass.FromMeanAndStandardDeviation(0, 10, 3, 0.8)])
    result = bounded(otc.GuaranteedBoundAlgorithm(otc.RobustQuantileAlgorithm(surrogate, inputs, 0.95), [1]))
    quoted = float(re.search(r"at most (\d+\.\d+)", result.getVerdictReasons(8)[0])[1])
    assert [result.getVerdict(quoted + step) for step in (-1e-5, 1e-5)] == ["undecided", "met"]


def test_correlated_readings_are_warned_of_in_python():
    readings = 10 + np.convolve(np.random.default_rng(0).normal(size=2000), 0.95 ** np.arange(200), "valid") / 3
    with pytest.warns(UserWarning, match="rank correlation of 0.9"):
        known = otc.MomentClass.FromSample(readings, 1, 0, 20)
    result = ref.solved(otc.RobustExpectationAlgorithm(ot.SymbolicFunction("x", "x"), otc.AdmissibleSet([known])))
    assert [one.code for one in result.getDiagnostics()] == ["correlated-measurements"]
