"""The code in the README, the docs and the notebooks runs."""

import re
import runpy
import sys

import nbformat
import openturns as ot
import pytest
from nbclient import NotebookClient

import otcanonical as otc
from otcanonical.diagnostics.catalogue import KINDS
from otcanonical.study.cli import main
from tests.reference import ROOT

PAGES = [
    page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if "```python" in page.read_text("utf-8")
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code_runs_and_prints_what_it_says(page, tmp_path, monkeypatch):
    """A comment on a print call gives the start of what is printed."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").symlink_to(ROOT / "data")
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    printed = {}

    def keep(*values):
        printed[sys._getframe(1).f_lineno] = " ".join(map(str, values))

    exec(compile(code, page.name, "exec"), {"__name__": "__main__", "print": keep})
    promises = [re.fullmatch(r"print\(.*\)  # (.*?)…?", line) for line in code.splitlines()]
    promised = {number: found[1] for number, found in enumerate(promises, 1) if found}
    assert promised and {number: printed[number][: len(text)] for number, text in promised.items()} == promised


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_a_notebook_runs_and_draws(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("OTCANONICAL_QUICK", "1")
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=400, resources={"metadata": {"path": str(path.parent)}}).execute()
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))


def test_the_tutorials_study_meets_its_limit(tmp_path, capsys):
    [study] = re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text("utf-8"), re.DOTALL)
    (tmp_path / "beam.toml").write_text(study, "utf-8")
    assert main(["run", str(tmp_path / "beam.toml"), "--output", str(tmp_path / "results")]) == 0
    assert "limit at most 0.05: met\n" in capsys.readouterr().out


def test_the_page_of_diagnostics_is_that_of_the_catalogue():
    page = (ROOT / "docs" / "catalogue.md").read_text("utf-8")
    assert page == runpy.run_path(ROOT / "docs" / "catalogue.py")["page"](), "run python docs/catalogue.py"
    assert re.findall(r"^\*\*`(.*?)`", page, re.MULTILINE) == list(KINDS)


def test_a_search_neither_follows_nor_moves_the_generator_of_openturns():
    """As the guide says."""
    inputs = otc.AdmissibleSet([ot.Normal(), otc.MomentClass(0, 1, [0.5])])
    algorithm, values = otc.RobustQuantileAlgorithm(ot.SymbolicFunction(["a", "b"], ["a + b"]), inputs, 0.9), set()
    for seed in (1, 2):
        ot.RandomGenerator.SetSeed(seed)
        first = ot.RandomGenerator.Generate()
        ot.RandomGenerator.SetSeed(seed)
        algorithm.run()
        values.add(algorithm.getResult().getQuantile())
        assert ot.RandomGenerator.Generate() == first
    assert len(values) == 1
