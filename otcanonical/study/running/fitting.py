"""A study's surrogate: from its table and its design, through screening, to enrichment."""

import zlib
from collections.abc import Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import qmc

from otcanonical.algorithms.enrichment import SurrogateEnrichment
from otcanonical.arrays import Array
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.codes.external import ExternalCode
from otcanonical.codes.sources import FunctionCode
from otcanonical.codes.store import Code, RunStore, StoredCode
from otcanonical.models.array_function import ArrayFunction
from otcanonical.models.calling import Checked
from otcanonical.study.reading.model import failed_rows
from otcanonical.study.reading.study import Study, SurrogatePlan
from otcanonical.study.running.progress import Progress
from otcanonical.surrogate.exchange import sample
from otcanonical.surrogate.failures import whereabouts
from otcanonical.surrogate.kriging import KrigingSurrogate
from otcanonical.surrogate.runs import reach_warnings
from otcanonical.surrogate.screening import InputScreening, InputScreeningResult


class Fitting:
    """Built, it holds the surrogate and the inputs that it takes."""

    def __init__(
        self,
        study: Study,
        plan: SurrogatePlan,
        folder: Path,
        executor: Executor | None,
        retry: bool,
        progress: Progress,
    ) -> None:
        self._study, self._plan, self._executor, self._progress = study, plan, executor, progress
        self._names = list(study.inputs.getDescription())
        self._code = self._open_code(folder, retry) if plan.design or plan.added else None
        self._table = study.model.table.values if study.model.table else np.empty((0, len(self._names) + 1))
        if self._code and plan.design:
            self._code._run_each(space_filling(study.inputs, plan.design, study.seed), executor)
            self._code.require_a_good_run([record for _, record in self._code.log])
        runs = self.runs[np.isfinite(self.runs).all(axis=1)]
        self._x, y = runs[:, :-1], sample(runs[:, -1])
        y.setDescription([study.model.output])
        self.screening = self._screen(y) if plan.screens else None
        self._kept = list(self.screening.getSelectedIndices()) if self.screening else list(range(len(self._names)))
        self.inputs = study.inputs._subset(self._kept)
        progress.show("Fitting the surrogate", 0)
        self.surrogate = KrigingSurrogate(self._sample(self._kept), y, plan.kernel)
        failed = self.runs[~np.isfinite(self.runs).all(axis=1)]
        dropped = [i for i in range(len(self._names)) if i not in self._kept]
        names, sets = [self._names[i] for i in dropped], [study.inputs._sets()[i] for i in dropped]
        # An input that the runs hardly moved looks weak, whatever it does within its bounds.
        self.surrogate._note(failed[:, self._kept], names, reach_warnings(self._x[:, dropped], names, sets))
        self.history: list[Any] = []

    @property
    def runs(self) -> Array:
        """Every run, with the output last: the table's, then the code's."""
        made = [[*point, record.value] for point, record in (self._code.log if self._code else [])]
        return np.vstack([self._table, *made])

    @property
    def failures(self) -> list[dict[str, Any]]:
        table = self._study.model.table
        listed: list[dict[str, Any]] = [
            {"row": row, "cause": "no value"} for row in (failed_rows(table) if table else [])
        ]
        log = self._code.log if self._code else []
        return listed + [{"point": point.tolist(), "cause": record.failure} for point, record in log if record.failure]

    @property
    def warnings(self) -> list[str]:
        found = []
        if failures := self.failures:
            rows = [str(one["row"]) for one in failures if "row" in one]
            where = f" (table rows {', '.join(rows[:20])}{', …' * (len(rows) > 20)})" if rows else ""
            points = self.runs[~np.isfinite(self.runs).all(axis=1), :-1]
            where += ", " + whereabouts(points, self._names, np.array([one.span for one in self._study.inputs._sets()]))
            found.append(
                f"{len(failures)} of {len(self.runs)} runs failed and were dropped{where}. "
                "If runs fail where the output is extreme, the worst case is understated."
            )
        if dropped := [name for i, name in enumerate(self._names) if i not in self._kept]:
            found.append(
                f"Screening dropped {', '.join(dropped)}: they act as noise, and their laws are not made worst."
            )
        return found

    def enrich(self) -> Any:
        """Add the planned runs. Returns the result of the analysis that they serve."""
        assert self._code
        self._code.is_design = False
        algorithm = self._study.analyses[self._plan.target].algorithm(self.surrogate, self.inputs, self._study.seed)
        enrichment = SurrogateEnrichment(algorithm, Completed(self._code, self._kept, self._x), self._plan.added)
        enrichment.setExecutor(self._executor)
        enrichment.setProgressCallback(lambda percent: self._progress.show("Enriching the surrogate", percent))
        if self._plan.batch:
            enrichment.setBatchSize(self._plan.batch)
        self._progress.show("Enriching the surrogate", 0)
        enrichment.run()
        self.surrogate, self.history = enrichment.getSurrogate(), enrichment.getHistory()
        return enrichment.getResult()

    def _open_code(self, folder: Path, retry: bool) -> StoredCode:
        model = self._study.model
        code: Code = FunctionCode(Checked(model.function, self._names))
        version = model.source.stored_version if model.source else model.version
        if model.command:
            code = ExternalCode(model.command, folder / "runs")
            version = code.fingerprint
        store = RunStore(folder / "runs.sqlite", version)
        return StoredCode(
            code, len(self._names), store, retry, lambda *count: self._progress.show("Running the code", *count)
        )

    def _sample(self, columns: list[int]) -> Any:
        x = sample(self._x[:, columns])
        x.setDescription([self._names[i] for i in columns])
        return x

    def _screen(self, y: Any) -> InputScreeningResult:
        self._progress.show("Screening the inputs", 0)
        screening = InputScreening(self._sample(list(range(len(self._names)))), y)
        if self._plan.kept:
            screening.setSelectionSize(self._plan.kept)
        screening.run()
        return screening.getResult()


class Completed(ArrayFunction):
    """The code on the kept inputs. The others come from an earlier run, so they stay the same noise."""

    def __init__(self, code: StoredCode, kept: list[int], earlier: Array) -> None:
        super().__init__(len(kept))
        self._code, self._kept, self._earlier = code, kept, earlier

    @property
    def has_worked(self) -> bool:
        return self._code.has_worked

    def _run_each(self, points: Array, executor: Executor | None) -> Iterator[tuple[float, str]]:
        full = self._earlier[[zlib.crc32(point.tobytes()) % len(self._earlier) for point in points]]
        full[:, self._kept] = points
        return self._code._run_each(full, executor)


def space_filling(inputs: AdmissibleSet, size: int, seed: int) -> Array:
    """A scrambled Sobol' sequence over the bounds. A longer one starts with the same points."""
    unit = qmc.Sobol(inputs.getDimension(), seed=seed).random_base2(size.bit_length())[:size]
    return qmc.scale(unit, *zip(*(one.span for one in inputs._sets()), strict=True))
