"""Paid-for runs, kept in SQLite under the model's fingerprint and the point."""

import json
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from otcanonical.arrays import Array
from otcanonical.models.array_function import ArrayFunction
from otcanonical.models.calling import heed_ctrl_c
from otcanonical.search.model import ModelError

FORMAT = 1
#: With no good run at all, this many new failures mean that the set-up is wrong.
HOPELESS = 8


@dataclass(frozen=True)
class Record:
    """A run's value, or NaN and why it failed. A run that was killed from outside is not final."""

    value: float
    failure: str = ""
    is_final: bool = True


#: Runs the code at a point. The flag says that an earlier attempt there failed and must be discarded.
Code = Callable[[Array, bool], Record]


class RunStore:
    """Each write is its own transaction, so a kill at any moment loses nothing that was written."""

    def __init__(self, path: Path, model: str) -> None:
        self._path, self._model = path, model
        path.parent.mkdir(parents=True, exist_ok=True)
        with self._connect() as database:
            found = database.execute("PRAGMA user_version").fetchone()[0]
            if found > FORMAT:
                raise ValueError(f"{path} has format {found} and this release reads format {FORMAT}; upgrade")
            database.execute(
                "CREATE TABLE IF NOT EXISTS runs (model TEXT NOT NULL, point TEXT NOT NULL, value REAL, "
                "failure TEXT NOT NULL, is_final INTEGER NOT NULL, PRIMARY KEY (model, point))"
            )
            database.execute(f"PRAGMA user_version = {FORMAT}")

    @contextmanager
    def _connect(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self._path, timeout=60)) as database, database:
                yield database
        except sqlite3.DatabaseError as error:
            raise ValueError(f"the run store {self._path} cannot be used: {error}") from error

    def read(self) -> dict[str, Record]:
        with self._connect() as database:
            rows = database.execute("SELECT point, value, failure, is_final FROM runs WHERE model = ?", [self._model])
            return {key: Record(np.nan if y is None else y, failure, bool(final)) for key, y, failure, final in rows}

    def write(self, key: str, record: Record) -> None:
        row = (self._model, key, None if record.failure else record.value, record.failure, record.is_final)
        with self._connect() as database:
            database.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?)", row)


def point_key(point: Array) -> str:
    return json.dumps(point.tolist())


class StoredCode(ArrayFunction):
    """A costly code that is run only at points that the store lacks."""

    def __init__(
        self, code: Code, dimension: int, store: RunStore, retry_failed: bool, progress: Callable[[int, int], None]
    ) -> None:
        super().__init__(dimension)
        self._code, self._store, self._progress = code, store, progress
        self._stored = store.read()
        self._redo = {key for key, one in self._stored.items() if one.failure and (retry_failed or not one.is_final)}
        self._new_failures = 0
        #: Whether the points are spread over the bounds. Those aimed at the worst case may all fail in a sound code.
        self.is_design = True
        #: Every run that was asked for, in order.
        self.log: list[tuple[Array, Record]] = []

    def _run_each(self, points: Array, executor: Executor | None) -> Iterator[tuple[float, str]]:
        keys = [point_key(point) for point in points]
        missing = {key: x for key, x in zip(keys, points, strict=True) if key not in self._stored or key in self._redo}
        self._progress(len(keys) - len(missing), len(keys))
        for done, (key, record) in enumerate(self._finish(missing, executor), 1):
            self._keep(key, record)
            self._progress(len(keys) - len(missing) + done, len(keys))
            self._new_failures += bool(record.failure)
            if self._new_failures >= HOPELESS and self.is_design:
                self.require_a_good_run([record])
        self.log += [(point, self._stored[key]) for point, key in zip(points, keys, strict=True)]
        return ((self._stored[key].value, self._stored[key].failure) for key in keys)

    @property
    def has_worked(self) -> bool:
        return not all(one.failure for one in self._stored.values())

    def require_a_good_run(self, records: Sequence[Record]) -> None:
        if records and not self.has_worked:
            raise ModelError(
                f"all {len(self._stored)} runs of the code failed. One of them: {records[0].failure}\n"
                "Failed runs are remembered: if the cause lay outside the model's files, rerun with --retry-failed."
            )

    def _keep(self, key: str, record: Record) -> None:
        self._store.write(key, record)
        self._stored[key] = record
        self._redo.discard(key)

    def _finish(self, missing: dict[str, Array], executor: Executor | None) -> Iterator[tuple[str, Record]]:
        """The runs as they end. Those that ended before an error are still given."""
        heed_ctrl_c()
        if executor is None:
            yield from ((key, self._code(point, key in self._redo)) for key, point in missing.items())
            return
        futures = {executor.submit(self._code, point, key in self._redo): key for key, point in missing.items()}
        try:
            for future in as_completed(futures):
                if future.exception() is None:
                    yield futures[future], future.result()
            for future in futures:
                future.result()
        finally:
            for future in futures:
                future.cancel()
