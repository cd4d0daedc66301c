"""Studies to start from."""

import shutil
import sysconfig
from importlib.resources import files
from pathlib import Path
from xml.sax.saxutils import escape

from otcanonical.models.files import write_atomically
from otcanonical.study.reporting.csv_files import csv_bytes
from otcanonical.usecases import ReactorModel

#: The files of each example. The study comes first.
EXAMPLES = {
    "flood": ["flood.toml"],
    "reactor": ["reactor.toml", "reactor_synthetic_runs.csv", "reactor_code.py"],
    "external": ["external.toml", "flood_code.py", "flood_input.template"],
    "salome": ["flood.toml", "robust_study.xml"],
}


def example_file(name: str) -> bytes:
    if name == "reactor_synthetic_runs.csv":
        runs = ReactorModel(27).buildRuns(withOxidation=True)
        return csv_bytes(list(runs.getDescription()), runs, ",")
    content = (files("otcanonical.study") / "example_files" / name).read_bytes()
    if name == "robust_study.xml" and (command := shutil.which("otcanonical", path=sysconfig.get_path("scripts"))):
        # Salome's PATH will not lead to this environment.
        content = content.replace(b">otcanonical<", f">{escape(command)}<".encode())
    return content


def write_example(name: str, folder: Path) -> list[Path]:
    contents = {folder / file: example_file(file) for file in EXAMPLES[name]}
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise ValueError(f"{path} exists and would be overwritten; choose another folder with --output")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        write_atomically(path, content)
    return list(contents)
