"""The code in the README, the docs and the notebooks runs."""

import re
import sys

import nbformat
import pytest
from nbclient import NotebookClient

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
