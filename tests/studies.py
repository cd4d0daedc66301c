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
