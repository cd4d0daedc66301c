"""Paid-for runs, kept in SQLite under the model's fingerprint and the point."""

import errno
import json
import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass
from enum import Enum, IntEnum, auto
from pathlib import Path

import numpy as np

from otcanonical.arrays import Array
from otcanonical.codes.fingerprint import Version
from otcanonical.codes.trace import Trace

FORMAT = 1


@dataclass(frozen=True)
class Record:
    """A run's value of one output, or NaN and why it has none. A run that was killed from outside is not final."""

    value: float
    failure: str = ""
    is_final: bool = True
    #: That of a good run of an external code, unless it was stored and its folder deleted before traces were kept.
    trace: Trace | None = None

    @property
    def row(self) -> tuple[float | None, str, bool]:
        return None if self.failure else self.value, self.failure, self.is_final

    @property
    def is_spoilt(self) -> bool:
        """Whether it failed, or the user's files changed under it."""
        return bool(self.failure or (self.trace and self.trace.changed))

    def is_like(self, other: "Record") -> bool:
        return (self.row, self.trace) == (other.row, other.trace)


class Purpose(IntEnum):
    """Why a point was asked for. The store keeps it in the column `is_added`."""

    DESIGN = 0
    ENRICHMENT = 1
    PROBE = 2


class Attempt(Enum):
    """Why a code is called at a point."""

    FIRST = auto()
    #: An earlier run lacks one of the outputs. If its folder shows that one after all, it serves.
    COMPLETION = auto()
    #: An earlier run failed, and must be discarded.
    RETRY = auto()


def point_key(point: Array) -> str:
    return json.dumps(point.tolist())


def key_point(key: str) -> Array:
    return np.array(json.loads(key), dtype=float)


class RunStore:
    """Each write is its own transaction, so a kill at any moment loses nothing that was written.

    Values are kept by *model*, which stands for a code and one of its outputs. The points that studies asked for are
    kept by `code`, whatever is read from it.
    """

    def __init__(self, path: Path, models: Sequence[Version], code: Version) -> None:
        self._path, self._models, self._code = path, [model.current for model in models], code.current
        path.parent.mkdir(parents=True, exist_ok=True)
        with self._connect() as database:
            found = database.execute("PRAGMA user_version").fetchone()[0]
            if found > FORMAT:
                raise ValueError(f"{path} has format {found} and this release reads format {FORMAT}; upgrade")
            if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict)
            database.execute(
                "CREATE TABLE IF NOT EXISTS runs (model TEXT NOT NULL, point TEXT NOT NULL, value REAL, "
                "failure TEXT NOT NULL, is_final INTEGER NOT NULL, PRIMARY KEY (model, point))"
            )
            database.execute("CREATE TABLE IF NOT EXISTS requests (code TEXT, point TEXT, is_added INTEGER)")
            database.execute(
                "CREATE TABLE IF NOT EXISTS traces (model TEXT, point TEXT, trace TEXT, PRIMARY KEY (model, point))"
            )
            database.execute(f"PRAGMA user_version = {FORMAT}")
            database.executemany("UPDATE OR IGNORE runs SET model = ? WHERE model = ?", models)

    @contextmanager
    def _connect(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self._path, timeout=60)) as database, database:
                yield database
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_FULL:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(self._path)) from error
            if "no such column" in str(error):
                raise self._damage(error) from error
            raise ValueError(
                f"the run store {self._path} cannot be used: {error}. It needs free space, the right to write, and a "
                "file system with working locks"
            ) from error
        except (sqlite3.DatabaseError, json.JSONDecodeError) as error:
            raise self._damage(error) from error

    def _damage(self, error: Exception) -> ValueError:
        return ValueError(
            f"the run store {self._path} is damaged ({error}). Restore it from a backup, or move it out of the folder "
            "and run again: an external code's runs are then read back from runs/, and only others are repeated"
        )

    def read(self, model: str) -> dict[str, Record]:
        """A model's runs, oldest first."""
        query = (
            "SELECT point, value, failure, is_final, trace FROM runs LEFT JOIN traces USING (model, point) "
            "WHERE model = ? ORDER BY runs.rowid"
        )
        with self._connect() as database:
            rows = database.execute(query, [model]).fetchall()
            return {
                point_key(key_point(key)): Record(np.nan if y is None else y, failure, bool(final), _trace(text))
                for key, y, failure, final, text in rows
            }

    def other_points(self) -> list[str]:
        """Where other models, and other versions of these, were run. A point comes once for each."""
        with self._connect() as database:
            rows = database.execute("SELECT model, point FROM runs ORDER BY rowid")
            return [point_key(key_point(key)) for model, key in rows if not model.startswith(tuple(self._models))]

    def write(self, records: Mapping[tuple[str, str], Record]) -> None:
        """By model and point."""
        with self._connect() as database:
            database.executemany(
                "INSERT INTO runs VALUES (?, ?, ?, ?, ?) ON CONFLICT (model, point) "
                "DO UPDATE SET value = excluded.value, failure = excluded.failure, is_final = excluded.is_final",
                [(*key, *record.row) for key, record in records.items()],
            )
            database.executemany(
                "INSERT OR REPLACE INTO traces VALUES (?, ?, ?)",
                [(*key, record.trace and json.dumps(asdict(record.trace))) for key, record in records.items()],
            )

    def requests(self, purpose: Purpose) -> list[str]:
        """The points that were asked for, finished or not, in order."""
        query = "SELECT point FROM requests WHERE code = ? AND is_added = ? ORDER BY rowid"
        with self._connect() as database:
            return [point_key(key_point(key)) for (key,) in database.execute(query, [self._code, purpose])]

    def request(self, keys: Iterable[str], purpose: Purpose) -> None:
        with self._connect() as database:
            database.executemany("INSERT INTO requests VALUES (?, ?, ?)", [(self._code, key, purpose) for key in keys])


def _trace(text: str | None) -> Trace | None:
    return Trace(**json.loads(text)) if text else None
