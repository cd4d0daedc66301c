"""A run is not a result merely because it ended with status 0 and left a number."""

import json
import re
import shutil

import pytest

from otcanonical.study.cli import main
from otcanonical.study.reading.study import read_study
from tests.studies import HEIGHT, SERIAL, codes, edit, logged, run, write_awk, write_limited

pytestmark = pytest.mark.usefixtures("no_pictures")

#: A run gives up once its height passes 3.8, and so understates it.
CUT = "cut = h > 3.8; end = cut ? 0.5 + 1.9 / h : 1; "
SERIES = CUT + 'print "time,H"; for (i = 0; i / 20 < end; i++) print i / 20 "," h * i / 20; print end "," h * end; '
PEAK, LAST = 'result = { column = "H", reduce = "max" }', 'result = { token = "H =", reduce = "last" }'
ANSWER = CUT + 'print "H =", h * end; '


@pytest.mark.parametrize(
    ("action", "result", "code"),
    [
        (SERIES, PEAK, "short-runs"),
        (SERIES.replace("time,H", "load,H"), PEAK, "short-runs"),
        (SERIES + 'print "H =", h * end', LAST, "short-runs"),
        (CUT + 'for (t = 0.02; t < end + 1e-9; t += 0.02) print "Time = " t "\\nH =", h * t', LAST, "short-runs"),
        (CUT + 'for (t = 0.02; t < end + 1e-9; t += 0.02) print "H =", h * t', LAST, "short-runs"),
        (ANSWER + 'if (cut) print "ERROR: step too small at", end > "/dev/stderr"', LAST, "failure-words"),
        (ANSWER + 'print "Errors:", 2 * cut', LAST, "failure-words"),
        (ANSWER + 'if (!cut) print "N.B. Normal termination"', LAST, "failure-words"),
        (ANSWER + 'print "solver status =", 3 * cut', LAST, "failure-words"),
        (ANSWER + 'print "Solution did not converge"', LAST, "failure-words"),
        (CUT + 'print "H,converged\\n" h * end "," !cut', 'result = { column = "H" }', "failure-words"),
        ('print "t H\\n1 0\\n2", h / 2 "\\nRestarting from a dump\\n1 0\\n2", h', PEAK, "unclear-line"),
        ('print "H =", h / 2, "ft"', LAST + '\nunit = "m"', "result-unit"),
        ('print "H =", h / 2, h / 1.5, h', LAST, "unclear-line"),
        (ANSWER + 'print "THE ANALYSIS HAS NOT BEEN COMPLETED"', LAST, "failure-words"),
        ('print "t,H [ft]\\n1," h / 2', PEAK + '\nunit = "m"', "result-unit"),
    ],
)
def test_signs_of_a_bad_run_stand_against_the_limit(action, result, code, tmp_path):
    record = run(write_limited(tmp_path, action, result), *SERIAL, status=6)
    assert code in record["analyses"][0]["verdict_codes"] and record["analyses"][0]["value"] < 4.5 < HEIGHT


def test_the_doubt_names_the_runs_and_outlives_their_folders(tmp_path):
    path = write_limited(tmp_path, SERIES, PEAK)
    run(path, *SERIAL, status=6)
    shutil.rmtree(tmp_path / "out" / "runs")
    record = run(path, *SERIAL, status=6)
    heights = [(flow / 9 / friction) ** 0.6 for flow, friction in (map(float, one.split()) for one in logged(tmp_path))]
    [doubt] = [one for one in record["diagnostics"] if one["code"] == "short-runs"]
    assert doubt["figures"]["rows"] == [row for row, height in enumerate(heights, 2) if height > 3.8]
    assert record["code_runs"]["new"] == 0


@pytest.mark.parametrize(
    ("keys", "cause"),
    [('success = "The end"', "it did not print 'The end'"), ('failure = ["gave up", "x"]', "it printed 'gave up'")],
)
def test_a_key_turns_such_runs_into_failures_and_costs_no_run(keys, cause, tmp_path):
    path = write_limited(tmp_path, SERIES + 'print (cut ? "gave up" : "The end") > "/dev/stderr"', PEAK)
    run(path, *SERIAL, status=6)
    edit(path, "[model]", f"[model]\n{keys}")
    main(["run", str(path), "--output", str(tmp_path / "out"), *SERIAL])
    record = json.loads((tmp_path / "out" / "result.json").read_text())
    failed = record["surrogate"]["failed_runs"]
    assert failed and all(cause in one["cause"] for one in failed) and record["code_runs"]["new"] == 0
    assert not {"short-runs", "failure-words"} & codes(record) and record["analyses"][0]["verdict"] != "met"


def test_grave_words_are_named_even_if_the_text_of_success_follows(tmp_path):
    action = 'print "H =", h; if (h > 4) print "Solve did not converge"; print "Finished"'
    assert "other-failure-words" in codes(
        run(write_limited(tmp_path, action, LAST + '\nsuccess = "Finished"', 9), *SERIAL)
    )


def test_a_mistyped_mark_is_named(tmp_path):
    with pytest.warns(UserWarning, match="No input has the name in @ks@"):
        read_study(write_awk(tmp_path, template="@Q@ @Ks@ @ks:8.3f@ me@example"))


def test_an_empty_list_of_failures_vouches_for_every_run(tmp_path):
    action = 'print "time,H\\n0,0"; for (i = 1; i <= 9; i++) print i * h "," h * i / 9'
    path = write_limited(tmp_path, action, PEAK, limit=5.5)
    assert "short-runs" in codes(run(path, *SERIAL, status=6))
    shutil.rmtree(tmp_path / "out" / "runs")
    edit(path, "[model]", "[model]\nfailure = []")
    assert run(path, *SERIAL)["code_runs"]["new"] == 0


def test_a_summary_that_would_change_the_value_is_named_and_check_shows_it(tmp_path, capsys):
    path = write_limited(tmp_path, 'print "t H\\n1", h / 2 "\\n2", h "\\ntotal", 1.5 * h', PEAK, limit=5.5)
    [warning] = [one for one in run(path, *SERIAL)["diagnostics"] if one["level"] != "note"]
    assert warning["code"] == "line-matters" and warning["figures"]["line"] == 4
    assert main(["check", str(path), "--result", str(tmp_path / "out" / warning["figures"]["path"])]) == 0
    assert "header: 1\n  used: 2 to 3\n  left out (a summary): 4" in capsys.readouterr().out


def test_an_input_that_never_reaches_the_code_is_a_doubt_until_it_is_said_to_be_idle(tmp_path):
    path = write_limited(tmp_path, "print ($1 / 270) ^ 0.6")
    record = run(path, *SERIAL, status=6)
    [doubt] = [one for one in record["diagnostics"] if one["code"] == "idle-inputs"]
    assert "idle-inputs" in record["analyses"][0]["verdict_codes"] and doubt["figures"]["names"] == ["Ks"]
    assert record["code_runs"]["probes"] == 2 and record["surrogate"]["runs"] == 20
    assert run(path, *SERIAL, status=6)["code_runs"]["new"] == 0
    edit(path, "monotonicity = -1", re.search(r"lipschitz = \S+", doubt["remedy"])[0])
    assert run(path, *SERIAL)["analyses"][0]["verdict"] == "met" and len(logged(tmp_path)) == 22


def test_a_slight_effect_is_no_doubt(tmp_path):
    record = run(write_limited(tmp_path, 'printf "%.9g", ($1 / 270) ^ 0.6 - 1e-6 * $2'), *SERIAL)
    assert record["code_runs"]["probes"] == 1 and not record["warnings"]


def test_stored_runs_that_a_probe_contradicts_are_doubted(tmp_path):
    mended = f'(getline line < "{tmp_path / "mended"}") >= 0'
    path = write_limited(tmp_path, f"print ({mended} ? h : ($1 / 270) ^ 0.6)")
    edit(path, "monotonicity = -1", "lipschitz = 1e-4")
    run(path, *SERIAL)
    (tmp_path / "mended").touch()
    edit(path, "lipschitz = 1e-4", "monotonicity = -1")
    assert "hidden-effect" in run(path, *SERIAL, status=6)["analyses"][0]["verdict_codes"]
