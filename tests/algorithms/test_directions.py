"""A limit has a direction that cannot be missed."""

import re

import pytest

from otcanonical.study.cli import main
from tests.studies import PROBABILITY, SERIAL, codes, run, write_study

pytestmark = pytest.mark.usefixtures("no_pictures")

INPUTS = '[[inputs]]\nname = "x"\nbounds = [0, 20]\nmean = 10\nstd = 1\nmonotonicity = 1'
#: By Cantelli's inequality, the 10 % quantile lies between 10 − 3 and 10 + 1/3.
LEAST, GREATEST = 7, 10 + 1 / 3


def study(folder, keys):
    return write_study(folder, 'formula = "x"', f'[[analyses]]\nkind = "quantile"\nlevel = 0.1\n{keys}', INPUTS)


@pytest.mark.parametrize(
    ("keys", "words", "value", "status"),
    [
        ("at_least = 6", "at least 6", LEAST, 0),
        ("at_least = 8", "at least 8", LEAST, 5),
        ("limit = 8\nminimize = true", "at least 8", LEAST, 5),
        ("at_most = 11", "at most 11", GREATEST, 0),
    ],
)
def test_check_the_terminal_and_the_report_show_it(keys, words, value, status, tmp_path, capsys):
    assert main(["check", str(study(tmp_path, keys))]) == 0 and words in capsys.readouterr().out
    record = run(study(tmp_path, keys), *SERIAL, status=status)
    assert record["analyses"][0]["value"] == pytest.approx(value) and not record["warnings"]
    report = re.sub(r"<[^>]*>", "", (tmp_path / "out" / "report.html").read_text("utf-8"))
    assert words in capsys.readouterr().out and f"limit {words}" in report


def test_a_bare_limit_keeps_its_meaning_and_warns_where_it_looks_reversed(tmp_path):
    record = run(study(tmp_path, "limit = 11"), *SERIAL)
    assert record["analyses"][0]["value"] == pytest.approx(GREATEST) and codes(record) == {"reversed-limit"}


@pytest.mark.parametrize(
    "keys", ["at_most = 9\nat_least = 6", "at_most = 9\nminimize = true", "at_least = 9\nlimit = 9"]
)
def test_two_directions_are_refused(keys, tmp_path):
    run(study(tmp_path, keys), status=2)


def test_a_limit_in_per_cent_on_a_probability_is_named(tmp_path):
    assert "limit-above-one" in codes(run(write_study(tmp_path, analyses=PROBABILITY + "at_most = 5"), *SERIAL))
