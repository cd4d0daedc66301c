"""Runs the notebooks at their full size and stores their outputs, which the manual shows."""

import nbformat
from nbclient import NotebookClient

from benchmarks.common import QUICK, ROOT, header, row, timed


def main() -> None:
    header("Notebook", "Seconds")
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        client = NotebookClient(notebook, record_timing=False, resources={"metadata": {"path": str(path.parent)}})
        # The tests run them at a small size, so a quick run only reads them.
        if not QUICK:
            row(path.name, f"{timed(client.execute)[1]:.0f}")
            nbformat.write(notebook, path)
