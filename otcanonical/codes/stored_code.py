"""A costly code that is run only at points that the store lacks."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.codes.markers import is_marked
from otcanonical.codes.store import Record, RunStore, key_point
from otcanonical.models.calling import Checked, attempt, heed_ctrl_c
from otcanonical.problem.model import ModelError

#: With no good run at all, this many new failures mean that the set-up is wrong.
HOPELESS = 8

#: Runs the code at a point. The flag says that an earlier attempt there failed and must be discarded.
Code = Callable[[Array, bool], Record]


@dataclass(frozen=True)
class FunctionCode:
    """A function of this process, run point by point like an external code."""

    checked: Checked
    #: Called before each run, outside what counts as the run's own failure.
    prepare: Callable[[], None] | None = None

    def __call__(self, point: Array, discard: bool) -> Record:
        if self.prepare:
            self.prepare()
        return Record(*attempt(self.checked, point))


class StoredCode:
    """`stored` are the store's runs, and `markers` the outputs that mean a failure."""

    def __init__(
        self,
        code: Code,
        store: RunStore,
        stored: dict[str, Record],
        markers: Sequence[float],
        retry_failed: bool,
        progress: Callable[[int, int], None],
    ) -> None:
        self._code, self._store, self._markers, self._progress = code, store, markers, progress
        self.stored = {key: self._unmarked(record) for key, record in stored.items()}
        self._redo = {key for key, one in self.stored.items() if not one.is_final or (retry_failed and one.is_spoilt)}
        #: The runs that this study uses, in order, and those that it made.
        self.used: dict[str, Record] = {}
        self.made: set[str] = set()

    @property
    def log(self) -> list[tuple[Array, Record]]:
        return [(key_point(key), record) for key, record in self.used.items()]

    @property
    def has_worked(self) -> bool:
        return not all(one.failure for one in self.stored.values())

    def run(self, keys: Sequence[str], executor: Executor | None, is_design: bool) -> list[Record]:
        """A design is spread over the bounds. Other points are aimed at the worst case, where a sound code may fail."""
        records = self.fetch(keys, executor, is_design)
        self.used |= zip(keys, records, strict=True)
        return records

    def fetch(self, keys: Sequence[str], executor: Executor | None, is_design: bool = False) -> list[Record]:
        """As `run`, but the runs do not count among those that the study uses."""
        missing = [key for key in dict.fromkeys(keys) if key not in self.stored or key in self._redo]
        if missing:
            self._progress(0, len(missing))
        for done, (key, record) in enumerate(self._finish(missing, executor), 1):
            self._store.write({key: record})
            self.stored[key] = self._unmarked(record)
            self._redo.discard(key)
            self.made.add(key)
            self._progress(done, len(missing))
            if is_design and done >= HOPELESS:
                self._require_a_good_run(key)
        if is_design and keys:
            self._require_a_good_run(keys[0])
        return [self.stored[key] for key in keys]

    def _unmarked(self, record: Record) -> Record:
        if record.failure or not is_marked(np.array(record.value), self._markers):
            return record
        return Record(np.nan, f"it gave {record.value:g}, which marks a failed run")

    def _require_a_good_run(self, key: str) -> None:
        if not self.has_worked:
            raise ModelError(
                f"all {len(self.stored)} runs of the code failed. One of them: {self.stored[key].failure}\n"
                "Failed runs are remembered: if the cause lay outside the model's files, rerun with --retry-failed."
            )

    def _finish(self, missing: list[str], executor: Executor | None) -> Iterator[tuple[str, Record]]:
        """The runs as they end. Those that ended before an error are still given."""
        heed_ctrl_c()
        if executor is None:
            yield from ((key, self._code(key_point(key), key in self._redo)) for key in missing)
            return
        futures = {executor.submit(self._code, key_point(key), key in self._redo): key for key in missing}
        try:
            for future in as_completed(futures):
                if future.exception() is None:
                    yield futures[future], future.result()
            for future in futures:
                future.result()
        finally:
            for future in futures:
                future.cancel()
