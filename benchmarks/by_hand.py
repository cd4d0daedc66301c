"""Tables that are proposed and filled in, beside enrichment with the code attached, at the same number of runs."""

import contextlib
import io
import json
import tempfile
import warnings
from pathlib import Path

import numpy as np

import otcanonical as otc
from benchmarks.calibration_codes import CALIBRATION_CODES
from benchmarks.common import few, header, row, sized, solve
from benchmarks.problems import Problem
from otcanonical.study.cli import main as command

MODELS, SEEDS = ("resonance", "two modes", "reaction", "projectile"), range(2)
FIRST_RUNS, BATCH, BATCHES = 30, 10, sized(3, 1)


def write_study(folder: Path, problem: Problem, seed: int, model: str) -> Path:
    """Each input has the mean and the deviation of a uniform law, as the problem's own do."""
    inputs = "".join(
        f'[[inputs]]\nname = "x{i}"\nbounds = [{a}, {b}]\nmean = {(a + b) / 2}\nstd = {(b - a) / 12**0.5}\n'
        for i, (a, b) in enumerate(problem.bounds)
    )
    path = folder / "study.toml"
    path.write_text(
        f'format = 1\nseed = {seed}\n{inputs}[model]\n{model}\n[[analyses]]\nkind = "quantile"\nlevel = 0.95'
    )
    return path


def answer(path: Path) -> tuple[float, float]:
    """The value, and the width of its interval."""
    [found] = otc.runStudy(path, path.parent / "output", workers=1)["analyses"]
    return found["value"], float(np.ptp(found["surrogate_interval"]))


def by_hand(folder: Path, problem: Problem, seed: int) -> tuple[float, float]:
    tables: list[str] = []
    for size in (FIRST_RUNS, *[BATCH] * BATCHES):
        path = write_study(folder, problem, seed, f'runs = {json.dumps(tables)}\noutput = "y"')
        tables.append(f"runs-{len(tables)}.csv")
        command(["propose", str(path), "--runs", str(size), "--output", str(folder / tables[-1])])
        titles, *lines = (folder / tables[-1]).read_text().splitlines()
        outputs = problem.function(np.array([line.split(",")[:-1] for line in lines], dtype=float))
        filled = [f"{line}{output!r}" for line, output in zip(lines, outputs.tolist(), strict=True)]
        (folder / tables[-1]).write_text("\n".join([titles, *filled]))
    return answer(write_study(folder, problem, seed, f'runs = {json.dumps(tables)}\noutput = "y"'))


def attached(folder: Path, problem: Problem, seed: int) -> tuple[float, float]:
    """From the same first table."""
    (folder / "code.py").write_text(f"from benchmarks.calibration_codes import {problem.function.__name__} as f")
    enrichment = f"[enrichment]\nruns = {BATCH * BATCHES}\nbatch = {BATCH}"
    return answer(
        write_study(folder, problem, seed, f'python = "code.py:f"\nruns = "runs-0.csv"\noutput = "y"\n{enrichment}')
    )


def main() -> None:
    warnings.simplefilter("ignore")
    header("Model", "Median error, by hand", "attached", "Median width, by hand", "attached")
    for problem in few(one for one in CALIBRATION_CODES if one.name in MODELS):
        truth = solve(otc.RobustQuantileAlgorithm(problem.model, problem.inputs, 0.95)).getQuantile()
        ends, answers = np.transpose(problem.bounds), []
        deviation = problem.function(np.random.default_rng(0).uniform(*ends, (10_000, len(problem.bounds)))).std()
        for seed in few(SEEDS):
            with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
                answers.append([way(Path(folder), problem, seed) for way in (by_hand, attached)])
        medians = np.median(np.abs(np.subtract(answers, [truth, 0])), axis=0) / deviation
        row(problem.name, *(f"{value:.2g}" for value in medians.T.ravel()))
