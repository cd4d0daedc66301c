"""Every stored run of the same model is used, and none of another."""

import shutil
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import otcanonical as otc
from tests import reference as ref
from tests.studies import HEIGHT, QUANTILE, SERIAL, edit, logged, run, undated, write_awk, write_external, write_study

pytestmark = pytest.mark.usefixtures("no_pictures")

ENRICHED = "[surrogate]\ndesign = 16\n[enrichment]\nruns = 4\nbatch = 2"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A study with its 20 runs made, and a copy of its folder."""
    path = write_awk(tmp_path_factory.mktemp("paid"), model=ENRICHED)
    assert run(path, *SERIAL)["code_runs"] == {"reused": 0, "new": 20, "of_other_versions": 0}
    return path, shutil.copytree(path.parent, tmp_path_factory.mktemp("copy") / "paid")


@pytest.fixture
def paid(original):
    """That study, put back as it was. Its code names its log by a full path, so it stays in its place."""
    path, copy = original
    shutil.rmtree(path.parent)
    shutil.copytree(copy, path.parent)
    return path


@pytest.mark.parametrize(
    ("old", "new", "least", "most"),
    [
        ("[500, 3000]", "[500, 2950]", 0, 0),
        ("mean = 1300", "mean = 1400", 0, 0),
        ("[enrichment]\nruns = 4\nbatch = 2", "", 0, 0),
        ("[model]", '[model]\nresult = { reduce = "max" }', 0, 0),
        ("design = 16", "design = 19", 3, 3),
        ("runs = 4", "runs = 6", 2, 2),
        ("[500, 3000]", "[500, 4500]", 4, 8),
    ],
)
def test_an_edit_pays_only_for_what_is_missing_and_a_rerun_for_nothing(old, new, least, most, paid, capsys):
    edit(paid, old, new)
    record = run(paid, *SERIAL)
    made = len(logged(paid.parent)) - 20
    assert least <= made <= most and record["surrogate"]["runs"] == 20 + made
    assert f"20 reused, {made} new" in capsys.readouterr().out
    assert undated(run(paid, *SERIAL)) == undated(record) and len(logged(paid.parent)) == 20 + made


def test_a_damaged_store_names_a_remedy_that_costs_no_run(paid, capsys):
    store = paid.parent / "out" / "runs.sqlite"
    store.write_bytes(store.read_bytes()[:5000])
    run(paid, *SERIAL, status=2)
    assert "move it out of the folder and run again" in capsys.readouterr().err
    store.rename(paid.parent / "damaged")
    record = run(paid, *SERIAL)
    assert record["code_runs"]["reused"] == 20 == len(logged(paid.parent))


@pytest.mark.parametrize("keeps_folders", [True, False])
def test_a_released_folder_with_enrichment_resumes_with_no_run(keeps_folders, tmp_path):
    shutil.copytree(ref.ROOT / "tests" / "formats" / "study1_external", tmp_path, dirs_exist_ok=True)
    if keeps_folders:  # That release misread some outputs. The folders put it right.
        with sqlite3.connect(tmp_path / "out" / "runs.sqlite") as database:
            database.execute("UPDATE runs SET value = 1 WHERE value > 4")
    else:
        shutil.rmtree(tmp_path / "out" / "runs")
    record = run(tmp_path / "study.toml", *SERIAL)
    assert record["analyses"][0]["value"] == pytest.approx(HEIGHT, abs=1e-3) and record["surrogate"]["runs"] == 14
    assert undated(run(tmp_path / "study.toml", *SERIAL)) == undated(record) and not logged(tmp_path)


@pytest.mark.parametrize("output", ["out", "."])
def test_a_study_may_depend_on_its_own_folder(output, tmp_path):
    (tmp_path / "mesh").write_text("coarse")
    (tmp_path / "model.py").write_text("def f(a, b): return a + b")
    path = write_study(tmp_path, 'python = "model.py:f"\ndepends = ["."]\n[surrogate]', QUANTILE)

    def new_runs():
        return otc.runStudy(path, tmp_path / output, workers=1)["code_runs"]["new"]

    assert [new_runs(), new_runs()] == [20, 0]
    edit(path, "mean = 2", "mean = 3")
    shutil.copy(path, tmp_path / "variant.toml")
    assert new_runs() == 0
    (tmp_path / "mesh").write_text("fine")
    assert new_runs() == 20


def test_a_log_shows_the_count_of_runs(tmp_path, capsys):
    run(write_external(tmp_path), *SERIAL)
    assert "Running the code: 10 of 10 new runs\n" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("physics.py", "import physics\ndef f(a, b): return physics.K * a"),
        ("physics.py", "def f(a, b):\n    from physics import K\n    return K * a"),
        ("statistics.py", "from statistics import K\ndef f(a, b): return K * a"),
        ("laws/creep/steel.py", "from laws.creep.steel import K\ndef f(a, b): return K * a"),
        (
            "lib/physics.py",
            "import sys, pathlib\nsys.path.append(str(pathlib.Path(__file__).parent / 'lib'))\n"
            "import physics\ndef f(a, b): return physics.K * a",
        ),
    ],
)
def test_a_studys_modules_are_loaded_afresh_and_kept_apart(module, source, tmp_path):
    """The edit keeps the file's size, so a cached .pyc would hide it. Markov's bound gives K / 0.3."""
    before = sys.modules.get("statistics"), list(sys.path)
    for folder, factor in [(tmp_path / "one", 1), (tmp_path / "one", 2), (tmp_path / "other", 3)]:
        (folder / module).parent.mkdir(parents=True, exist_ok=True)
        (folder / module).write_text(f"K = {factor}")
        (folder / "model.py").write_text(source)
        path = write_study(folder, 'python = "model.py:f"\n[surrogate]', QUANTILE + "starts = 4")
        with ThreadPoolExecutor(2) as executor:
            record = otc.runStudy(path, folder / "out", executor=executor)
        assert record["analyses"][0]["value"] == pytest.approx(factor / 0.3, rel=1e-3)
    assert (sys.modules.get("statistics"), sys.path) == before and "physics" not in sys.modules
