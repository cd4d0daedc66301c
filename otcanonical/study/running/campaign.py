"""A study's runs of its code: which stored ones it uses, and which new ones it makes.

The sizes of the design and of the enrichment are totals, towards which stored runs count. The store keeps the points
in the order in which they were asked for, and enrichment is given those before any new one. So a rerun meets the same
runs in the same order, and finds the same result.
"""

import zlib
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from itertools import compress
from pathlib import Path

import numpy as np

from otcanonical.arrays import Array
from otcanonical.classes.inputs import Inputs
from otcanonical.codes.external import ExternalCode
from otcanonical.codes.function_codes import FormulaCode, PythonCode
from otcanonical.codes.store import Purpose, key_point, point_key
from otcanonical.codes.stored_code import Code, Outputs, StoredCode, has_failed
from otcanonical.models.costly import CostlyCode
from otcanonical.study.reading.model import StudyModel
from otcanonical.study.reading.study import Study, SurrogatePlan
from otcanonical.study.running.design import space_filling, uncovered, with_discrete_values
from otcanonical.study.running.progress import Progress
from otcanonical.surrogate.kriging import MAXIMUM_RUNS
from otcanonical.surrogate.runs import least_runs

#: A stored run beyond the bounds by more than this many times their width would only blur the fit inside them.
FURTHEST = 1.0


class Campaign:
    def __init__(self, study: Study, plan: SurrogatePlan, folder: Path, retry: bool, progress: Progress) -> None:
        self._study, self._plan = study, plan
        self._spans = np.array([one.span for one in Inputs(study.inputs).sets])
        self._values = [one.values for one in Inputs(study.inputs)]
        markers = {name: study.model.outputs[name].markers for name in study.model.direct}
        self.code = StoredCode(self._open(folder), folder / "runs.sqlite", markers, progress.count_runs)
        self._store = self.code.store
        others = self._store.other_points()
        #: How many runs of other models, or of other versions of this one, the store holds.
        self.other_runs = -(-len(others) // len(markers))
        self.code.load([*others, *map(point_key, self._sequence(plan.design))], retry)
        self.probes: set[str] = set()
        self._adopt_unrequested()
        added = [key for key in self._store.requests(Purpose.ENRICHMENT) if self._is_usable(key)]
        surplus = max(len(added) - plan.added, 0)
        self._earlier_added, self._waiting = added[:surplus], added[surplus:]

    @property
    def unused_runs(self) -> int:
        return len(self.code.stored.keys() - self.code.used.keys() - set(self._store.requests(Purpose.PROBE)))

    @property
    def waiting(self) -> int:
        """The runs that an earlier enrichment asked for, and that this one has yet to take up."""
        return len(self._waiting)

    @property
    def probe_points(self) -> Array:
        return self._points([key for key in self._store.requests(Purpose.PROBE) if key in self.code.stored])

    def probe(self, keys: list[str], executor: Executor | None) -> list[Outputs]:
        """Runs that are only compared with others, and not fitted."""
        requested = self._store.requests(Purpose.PROBE)
        self._store.request([key for key in keys if key not in requested], Purpose.PROBE)
        self.probes |= set(keys) - self.code.used.keys()
        return self.code.fetch(keys, executor)

    def add_to_design(self, keys: list[str]) -> None:
        """From the next study on."""
        requested = {*self._store.requests(Purpose.DESIGN), *self._store.requests(Purpose.ENRICHMENT)}
        self._store.request([key for key in keys if key not in requested], Purpose.DESIGN)

    def run_design(self, executor: Executor | None) -> None:
        """Make the runs that the design lacks, and take up the stored ones that enrichment will not go through."""
        requested, stored = self._store.requests(Purpose.DESIGN), self.code.stored
        wanted = self._missing_design([key for key in requested if key in stored and self._is_usable(key)])
        self._store.request([key for key in wanted if key not in requested], Purpose.DESIGN)
        keys = [
            key for key in dict.fromkeys([*requested, *wanted, *self._earlier_added]) if key in stored or key in wanted
        ]
        keys = [key for key in keys if self._is_usable(key)]
        table = self._study.model.table
        if not table and len(keys) < least_runs(len(self._spans)):
            raise ValueError(f"the inputs, as they are written, take only {len(keys)} points: too few for a surrogate")
        room = MAXIMUM_RUNS - self._plan.added - (len(table.rows) if table else 0)
        self.code.run(keys[max(len(keys) - room, 0) :], executor, is_design=bool(self._plan.design))

    def added_points(self, proposed: Array) -> Array:
        """The points to use for those that enrichment proposes: stored ones while any is left, then these, rounded."""
        reused, self._waiting = self._waiting[: len(proposed)], self._waiting[len(proposed) :]
        new = list(map(point_key, self.rounded(proposed[len(reused) :])))
        self._store.request(new, Purpose.ENRICHMENT)
        return np.array([key_point(key) for key in (*reused, *new)])

    def _open(self, folder: Path) -> Code:
        model = self._study.model
        if model.command:
            return ExternalCode(model.command, folder / "runs")
        return (
            PythonCode(model.source) if model.source else FormulaCode(model.formulas, Inputs(self._study.inputs).names)
        )

    def _sequence(self, size: int) -> Array:
        return space_filling(self._study.inputs, size, self._study.seed) if size else np.empty((0, len(self._spans)))

    def rounded(self, points: Array) -> Array:
        """Points as the code will be given them."""
        command = self._study.model.command
        return command.marks.rounded(points) if command else points

    def _spellings(self, size: int) -> list[tuple[str, str]]:
        """The keys of each point of a design: as it is written, and unrounded, as the first release ran it."""
        exact = self._sequence(size)
        written = self.rounded(with_discrete_values(self._study.inputs, exact))
        return list(zip(map(point_key, written), map(point_key, exact), strict=True))

    def _missing_design(self, earlier: list[str]) -> dict[str, None]:
        """The keys, in order, of the design's points for which no earlier run stands."""
        spellings, have = self._spellings(self._plan.design), set(earlier)
        lacking = list(dict.fromkeys(pair[0] for pair in spellings if not have.intersection(pair)))
        own = {key for pair in spellings for key in pair}
        others = self._points([key for key in earlier if key not in own])
        return dict.fromkeys(compress(lacking, uncovered(self._points(lacking), others, self._spans)))

    def _points(self, keys: list[str]) -> Array:
        return np.reshape([key_point(key) for key in keys], (len(keys), len(self._spans)))

    def _adopt_unrequested(self) -> None:
        """Sort the runs that have no request, as in the first release's stores, into design and enrichment."""
        requested = {key for purpose in Purpose for key in self._store.requests(purpose)}
        unknown = dict.fromkeys(key for key in self.code.stored if key not in requested)
        if not unknown:
            return
        size = max(len(self.code.stored), self._plan.design)
        design = dict.fromkeys(key for pair in self._spellings(size) for key in pair if key in unknown)
        if not (design or requested):  # The bounds or the seed have changed since, and a design comes first.
            design = dict.fromkeys(list(unknown)[: self._plan.design])
        self._store.request(design, Purpose.DESIGN)
        self._store.request([key for key in unknown if key not in design], Purpose.ENRICHMENT)

    def _is_usable(self, key: str) -> bool:
        """Not if a discrete input has a value that it cannot take, nor if the run failed outside the bounds."""
        point, (lower, upper) = key_point(key), self._spans.T
        if any(values.size > 1 and x not in values for x, values in zip(point, self._values, strict=True)):
            return False
        beyond = np.maximum(lower - point, point - upper) / (upper - lower)
        # An unbounded law's tails lie beyond its span, and enrichment may go there.
        beyond[[bool(one.spread and one.is_single) for one in Inputs(self._study.inputs).sets]] = 0.0
        is_good = key in self.code.stored and not has_failed(self.code.stored[key])
        return bool(beyond.max() <= (FURTHEST if is_good else 0.0))


class AddedRuns(CostlyCode):
    """The code on the kept inputs. The others come from an earlier run, so they stay the same noise."""

    def __init__(self, campaign: Campaign, model: StudyModel, kept: list[int], earlier: Array) -> None:
        self._campaign, self._model, self._kept, self._earlier = campaign, model, kept, earlier
        self.has_worked = campaign.code.has_worked

    @property
    def waiting(self) -> int:
        return self._campaign.waiting

    def rounded(self, points: Array) -> Array:
        return self._campaign.rounded(self._completed(points))[:, self._kept]

    def run(self, points: Array, executor: Executor | None) -> Iterator[tuple[Array, Array, str]]:
        used = self._campaign.added_points(self._completed(points))
        runs = self._campaign.code.run(list(map(point_key, used)), executor, is_design=False)
        for row, run in zip(rows_of(self._model, list(zip(used, runs, strict=True))), runs, strict=True):
            causes = (record.failure for record in run.values())
            yield row[self._kept], row[used.shape[1] :], next(filter(None, causes), "a formula has no value there")

    def _completed(self, points: Array) -> Array:
        return completed(points, self._kept, self._earlier)


def rows_of(model: StudyModel, log: Sequence[tuple[Array, Outputs]]) -> Array:
    """Points and their runs as rows of the inputs and of all the outputs."""
    rows = [[*point, *(run[name].value for name in model.direct)] for point, run in log]
    return model.with_derived(np.reshape(rows, (len(log), len(model.units) + len(model.direct))))


def completed(points: Array, kept: list[int], earlier: Array) -> Array:
    """Points of the kept inputs, each with the others from an earlier run."""
    full = earlier[[zlib.crc32(point.tobytes()) % len(earlier) for point in points]]
    full[:, kept] = np.reshape(points, (len(full), len(kept)))
    return full
