"""A code works on its run's own copies, whatever path names them, and leaves the user's case alone."""

import pytest

import otcanonical as otc
from tests.studies import FLOOD, HEIGHT, Q95, SERIAL, codes, run, write_study

pytestmark = pytest.mark.usefixtures("no_pictures")

FORMULA = "awk '{print ($1 / 9 / $2) ^ 0.6}'"
#: It reads the include that a deck names, from the deck's own folder, and leaves a file there.
SOLVER = f'deck=${{1#--deck=}}; cd "$(dirname "$deck")"; touch scratch; {FORMULA} "$(cat "$(basename "$deck")")"'
CASE = {"solver": SOLVER, "sub/case/deck": "values", "sub/case/values": "1300 30"}
COPIED = 'files = ["sub/case"]\ntemplates = { "case/values" = "values.tpl" }'
ALLRUN = f'cd "$(dirname "$0")"; {FORMULA} values > answer'


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "out" not in path.relative_to(folder).parts)
    return {path: path.read_bytes() for path in files}


def write_case(folder, files, model):
    for name, text in {"values.tpl": "@Q@ @Ks@", **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        is_script = ";" in text or "awk" in text
        (folder / name).write_text("#!/bin/sh\n" * is_script + text.replace("HOME", str(folder)) + "\n")
        (folder / name).chmod(0o755 if is_script and not name.endswith(".tpl") else 0o644)
    return write_study(folder, model.replace("HOME", str(folder)), Q95, FLOOD)


@pytest.mark.parametrize(
    ("files", "model"),
    [
        *(
            (CASE, f'command = ["./solver", "{deck}"]\n{COPIED}')
            for deck in ("case/deck", "sub/case/deck", "./sub/../sub/case/deck", "HOME/sub/case/deck")
        ),
        *((CASE, f'command = ["./solver", "--deck={home}sub/case/deck"]\n{COPIED}') for home in ("", "HOME/")),
        (CASE, f'command = ["sh", "-c", "HOME/solver HOME/sub/case/deck"]\n{COPIED}'),
        (CASE, 'command = ["./solver", "sub/case/deck"]\n' + COPIED.replace('"case/', '"sub/case/')),
        (CASE | {"sub/case/deck": "HOME/sub/case/values"}, f'command = ["./solver", "case/deck"]\n{COPIED}'),
        (
            {"case/deck": "values", "case/values": "@Q@ @Ks@", "solver": SOLVER},
            'command = ["./solver", "case/deck"]\nfiles = ["case"]\ntemplates = { "case/values" = "case/values" }',
        ),
        *(
            (
                {"Allrun": ALLRUN, "values": "1300 30", "answer": "2.5"},
                f'command = ["./Allrun"]\nfiles = ["{files}"]\ntemplates = {{ values = "values.tpl" }}\n'
                'result = { file = "answer" }',
            )
            for files in ("Allrun", ".")
        ),
        (
            {"run.sh": f"echo 1300 30 | {FORMULA}", "run.tpl": f"echo @Q@ @Ks@ | {FORMULA}"},
            'command = ["./run.sh"]\ntemplates = { "run.sh" = "run.tpl" }',
        ),
        (
            {"solver": f"{FORMULA} $1 > $2", "values": "1300 30", "answer": "2.5"},
            'command = ["./solver", "HOME/values", "HOME/answer"]\ntemplates = { values = "values.tpl" }\n'
            'result = { file = "answer" }',
        ),
        (
            {"run.sh": '"$(dirname "$0")/bin/solver" values;', "bin/solver": f"{FORMULA} $1", "values": "1300 30"},
            'command = ["./run.sh"]\nfiles = ["run.sh"]\ntemplates = { values = "values.tpl" }',
        ),
        ({"solver": f"{FORMULA} $1"}, 'command = ["./solver", "values.tpl"]\ntemplates = { values = "values.tpl" }'),
    ],
)
def test_the_code_reads_the_filled_files_and_writes_beside_them(files, model, tmp_path):
    path = write_case(tmp_path, files, model)
    before = contents(tmp_path)
    record = run(path, *SERIAL)
    assert record["analyses"][0]["value"] == pytest.approx(HEIGHT, rel=0.01) and not record["warnings"]
    assert contents(tmp_path) == before


def test_a_script_that_finds_its_own_way_to_the_case_is_doubted(tmp_path):
    script = f'touch "$(dirname "$0")/sub/case/log"; {FORMULA} case/values'
    record = run(write_case(tmp_path, CASE | {"solver": script}, f'command = ["./solver"]\n{COPIED}'), *SERIAL)
    assert "case-changed" in codes(record) and "sub/case/log" in record["warnings"][0]


def test_what_a_code_appends_is_still_told_from_its_given_file_once_the_output_has_moved(tmp_path):
    files = CASE | {
        "solver": f"{FORMULA} case/values | sed 's/^/H = /' >> case/log",
        "sub/case/log": "in HOME/sub/case\nH = 60",
    }
    model = f'command = ["./solver"]\n{COPIED}\nresult = {{ file = "case/log", token = "H =", reduce = "max" }}'
    path = write_case(tmp_path / "my study", files, model)
    first = run(path, *SERIAL)["analyses"][0]["value"]
    moved = (path.parent / "out").rename(tmp_path / "moved")
    assert otc.runStudy(path, moved, workers=1)["analyses"][0]["value"] == first == pytest.approx(HEIGHT, rel=0.01)


def test_runs_during_which_a_file_was_touched_can_be_made_again(tmp_path):
    script = f'[ -e "$(dirname "$0")/calm" ] || touch "$(dirname "$0")/sub/case/deck"; {FORMULA} case/values'
    path = write_case(tmp_path, CASE | {"solver": script}, f'command = ["./solver"]\n{COPIED}')
    assert "case-changed" in codes(run(path, *SERIAL))
    (tmp_path / "calm").touch()
    assert not run(path, *SERIAL, "--retry-failed")["warnings"]
