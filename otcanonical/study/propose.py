"""What `otcanonical propose` does: the next runs of a code that lives elsewhere, as a table to fill in."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from otcanonical.algorithms.experiment import aim_of, proposal
from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.models.files import write_atomically
from otcanonical.study.reading.study import Study, read_study
from otcanonical.study.reading.tables.unlisted import proposal_paths
from otcanonical.study.reporting.csv_files import table_to_fill
from otcanonical.study.running.design import space_filling, with_discrete_values
from otcanonical.study.running.fitting import Fitting
from otcanonical.study.running.progress import Progress
from otcanonical.surrogate.kriging import MAXIMUM_RUNS
from otcanonical.surrogate.runs import least_runs


class Proposal(NamedTuple):
    #: The table and the number of runs in it. There is none if the study's runs end once its limits are decided.
    path: Path | None
    size: int
    #: False if the study has limits, and more runs would change no verdict.
    is_needed: bool
    #: About the runs made so far.
    diagnostics: list[Diagnostic]


def propose(path: Path, size: int, target: Path | None) -> Proposal:
    """Write the table."""
    study, size = read_study(path, may_lack_runs=True), checks.whole_number(size, "--runs", 1, MAXIMUM_RUNS)
    if study.model.has_code:
        raise ValueError(
            f"{path.name} has a code of its own, so run makes its runs; to make them elsewhere, give only runs"
        )
    target = target or next(name for name in proposal_paths(path) if not name.exists())
    if target.exists():
        raise ValueError(f"{target} exists, and may hold runs; choose another file with --output")
    points, is_needed, notes = _next_points(study, size, target.parent)
    if not is_needed and study.surrogate and study.surrogate.ends_when_decided:
        return Proposal(None, 0, is_needed, notes)
    if not len(points):
        raise ValueError("the inputs take no point that the runs lack")
    write_atomically(target, table_to_fill(study, points, {}))
    return Proposal(target, len(points), is_needed, notes)


def _next_points(study: Study, size: int, folder: Path) -> tuple[Array, bool, list[Diagnostic]]:
    """A design for as long as the runs are too few for a surrogate, and then enrichment; and whether it is needed."""
    plan, dimension = study.surrogate, study.inputs.getDimension()
    assert plan
    runs = study.model.table.values if study.model.table else np.empty((0, dimension + 1))
    x, outputs = np.hsplit(runs, [dimension])
    fewest = min(len(np.unique(x[np.isfinite(x).all(axis=1) & np.isfinite(y)], axis=0)) for y in outputs.T)
    if fewest < max(least_runs(dimension), 10 * plan.screens):
        design = with_discrete_values(study.inputs, space_filling(study.inputs, len(runs) + size, study.seed))
        failed = study.model.table.failed_rows if study.model.table else []
        notes = [catalogue.DESIGN_GOES_ON(count=len(failed), total=len(runs), rows=failed)] if failed else []
        return design[len(runs) :], True, notes
    fitting = Fitting(study, plan, folder, None, False, Progress(False))
    surrogates = list(fitting.surrogates.values())
    points, is_needed = proposal([aim_of(*goal, surrogates) for goal in fitting.goals()], surrogates, size)
    return fitting.completed(points), is_needed, fitting.diagnostics(study.model.outputs)
