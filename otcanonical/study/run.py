"""Running a study from its file to its outputs."""

import os
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from otcanonical.algorithms.controls import as_executor
from otcanonical.algorithms.experiment import Served
from otcanonical.algorithms.stages import Finding, Sequel, execute
from otcanonical.classes import checks
from otcanonical.diagnostics.issuing import collected
from otcanonical.study.reading.design import Design
from otcanonical.study.reading.study import MAXIMUM_WORKERS, read_study
from otcanonical.study.reporting.outdated import retire_outputs
from otcanonical.study.reporting.outputs import write_outputs
from otcanonical.study.running.comparison import compare
from otcanonical.study.running.findings import Findings
from otcanonical.study.running.fitting import Fitting
from otcanonical.study.running.progress import Progress
from otcanonical.study.running.scenarios import deciding_scenarios
from otcanonical.study.running.workers import open_executor


def runStudy(
    path: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    executor: Any = None,
    workers: int | None = None,
    retryFailed: bool = False,
    showProgress: bool = False,
) -> dict[str, Any]:
    """Do what `otcanonical run` does, and return the content of result.json, warnings included.

    A study with a `python` or `command` model runs that code.

    Parameters
    ----------
    path : str or os.PathLike
        The study file.
    output : str or os.PathLike
        The folder for the results and the run store.
    executor : concurrent.futures.Executor or Dask client, optional
        Where the work is sent. If it is given, `workers` is ignored.
    workers : int, optional
        A number of local processes, from 1 to 1,024. It, or `executor`, replaces the study's [parallel] table.
    retryFailed : bool, default False
        Run the code again where the store holds a failure.
    showProgress : bool, default False
        Show progress: bars on a terminal, and plain lines elsewhere.

    Returns
    -------
    dict
        The keys that :doc:`/studies` lists for result.json.

    Examples
    --------
    >>> import pathlib, tempfile, otcanonical as otc
    >>> text = '''format = 1
    ... model = { formula = "2 * x" }
    ... inputs = [{ name = "x", bounds = [0, 10], mean = 1 }]
    ... analyses = [{ kind = "quantile", level = 0.75 }]'''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = pathlib.Path(folder, "study.toml")
    ...     _ = study.write_text(text)
    ...     record = otc.runStudy(study, folder, workers=1)
    >>> round(record["analyses"][0]["value"], 6)
    8.0
    """
    return run_study(Path(path), Path(output), executor, workers, retryFailed, showProgress)[1]


def run_study(
    path: Path, folder: Path, executor: Any, workers: int | None, retry: bool, show_progress: bool
) -> tuple[Findings, dict[str, Any]]:
    """If an error or Ctrl-C ends the study, the analyses already done are written first."""
    progress = Progress(show_progress)
    with ExitStack() as stack:
        stack.callback(progress.close)
        try:
            with collected() as diagnostics:
                study = read_study(path, folder)
        finally:
            retire_outputs(folder)
        findings = Findings(study, of_reading=diagnostics)
        stack.enter_context(warnings.catch_warnings(action="ignore"))  # From here on, each result keeps its own.
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise ValueError(f"the folder {folder} cannot be written to")
        if study.model.source:
            study.model.source.check()
        if executor is None:
            chosen = (
                (study.workers, study.scheduler)
                if workers is None
                else (checks.whole_number(workers, "workers", 1, MAXIMUM_WORKERS), None)
            )
            executor = stack.enter_context(open_executor(*chosen))
        try:
            _analyse(findings, folder, as_executor(executor), retry, progress)
            progress.show("Writing the report", 0)
            findings.comparison = compare(study, *findings.models(), findings.results)
        except BaseException:
            findings.has_failed = True
            if findings.results:
                write_outputs(findings, folder)
            raise
        return findings, write_outputs(findings, folder)


def _analyse(findings: Findings, folder: Path, executor: Executor | None, retry: bool, progress: Progress) -> None:
    study = findings.study
    if study.surrogate:
        findings.fitting = fitting = Fitting(study, study.surrogate, folder, executor, retry, progress)
        if study.surrogate.added:
            findings.results |= fitting.enrich()
    if study.design:
        _choose_design(findings, study.design, executor, progress)
    models, inputs = findings.models()
    for index, analysis in study.searches.items():
        algorithm = analysis.algorithm(models, inputs, study.seed)
        algorithm.setExecutor(executor)
        if index not in findings.results:
            keep = partial(findings.results.__setitem__, index)
            _stage(f"Analysis {index + 1} of {len(study.analyses)}", algorithm, None, keep, progress)
        for name, make in analysis.sequels(algorithm, study.remarks).items():
            keep = partial(findings.sequels.setdefault(index, {}).__setitem__, name)
            with analysis.excusing(findings.obstacles.setdefault(index, [])):
                _stage(f"{name} {index + 1}", make(), findings.results[index], keep, progress)
    if findings.fitting:
        findings.scenarios = deciding_scenarios(study, findings.fitting, findings.results, executor)


def _choose_design(findings: Findings, design: Design, executor: Executor | None, progress: Progress) -> None:
    """Its full searches of the requirements are those analyses' own results."""
    if design.index not in findings.results:
        algorithm = findings.study.design_algorithm(*findings.models())
        algorithm.setExecutor(executor)
        _stage("Choosing the design", algorithm, None, partial(findings.results.__setitem__, design.index), progress)
    findings.results |= dict(zip(design.checked, findings.results[design.index].checks(), strict=True))


def _stage(
    name: str, algorithm: Served | Sequel, base: Finding | None, keep: Callable[[Finding], None], progress: Progress
) -> None:
    progress.show(name, 0)
    algorithm.setProgressCallback(partial(progress.show, name))
    execute(algorithm, base, keep)
