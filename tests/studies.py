"""Small studies to run, and a code that keeps a diary of its runs."""

import json
import sys

from otcanonical.study.cli import main

INPUTS = """
[[inputs]]
name = "a"
bounds = [0, 10]
moments = [1]

[[inputs]]
name = "b"
bounds = [0, 10]
mean = 2
"""
#: With the model a + b, Samuels' bound gives 0.28.
PROBABILITY = '[[analyses]]\nkind = "probability"\noperator = ">="\nthreshold = 10\n'
QUANTILE = '[[analyses]]\nkind = "quantile"\nlevel = 0.7\n'
SERIAL = ("--workers", "1")

CODE = """
import os, pathlib, sys, time
a, b = map(float, sys.argv[1:3])
home = pathlib.Path(__file__).parent
with open(home / "started.log", "a") as log:
    print(a, b, file=log)
{body}
with open(home / "finished.log", "a") as log:
    print(a, b, file=log)
print(a + b)
"""


def write_study(folder, model='formula = "a + b"', analyses=PROBABILITY, inputs=INPUTS):
    folder.mkdir(exist_ok=True)
    path = folder / "study.toml"
    path.write_text(f"format = 1\n[model]\n{model}\n{inputs}\n{analyses}", encoding="utf-8")
    return path


def write_external(folder, body="", model="", design=10):
    folder.mkdir(exist_ok=True)
    (folder / "code.py").write_text(CODE.format(body=body))
    command = json.dumps([sys.executable, "-IS", "code.py", "@a@", "@b@"])
    return write_study(folder, f"command = {command}\n{model}\n[surrogate]\ndesign = {design}", QUANTILE)


def logged(folder, name="finished"):
    path = folder / f"{name}.log"
    return path.read_text().splitlines() if path.exists() else []


def run(path, *options, status=0):
    assert main(["run", str(path), "--output", str(path.parent / "out"), *options]) == status
    result = path.parent / "out" / "result.json"
    return json.loads(result.read_text()) if result.exists() else None


#: The flood height on two inputs, whose worst 95 % quantile is `HEIGHT`.
FLOOD = """
[[inputs]]
name = "Q"
bounds = [500, 3000]
mean = 1300
std = 400

[[inputs]]
name = "Ks"
bounds = [15, 45]
mean = 30
std = 5
"""
MONOTONE = FLOOD.replace("std = 400", "std = 400\nmonotonicity = 1").replace("std = 5", "std = 5\nmonotonicity = -1")
HEIGHT = 4.5716
Q95 = '[[analyses]]\nkind = "quantile"\nlevel = 0.95\nstarts = 8\n'


def write_awk(folder, action="print h", model="", template="@Q@ @Ks@", inputs=FLOOD):
    """A study of a code that computes the height h, acts, and logs its input."""
    folder.mkdir(exist_ok=True)
    log = json.dumps(str(folder / "finished.log"))
    (folder / "code.awk").write_text(f"{{ print >> {log}; h = ($1 / 9 / ($2 + ($2 == 0))) ^ 0.6; {action} }}")
    (folder / "in.template").write_text(template + "\n")
    command = 'command = ["awk", "-f", "code.awk", "in.txt"]\ntemplates = { "in.txt" = "in.template" }'
    return write_study(folder, f"{command}\n{model}", Q95, inputs)


def write_limited(folder, action, model="", limit=4.5):
    """The same, with a limit that can be met. The true height does not meet the default one."""
    path = write_awk(folder, action, model, inputs=MONOTONE)
    path.write_text(f"{path.read_text()}at_most = {limit}\n")
    return path


def codes(record):
    return {diagnostic["code"] for diagnostic in record["diagnostics"]}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def undated(record):
    """What a rerun must find again."""
    return {key: value for key, value in record.items() if key not in ("date", "code_runs")}
