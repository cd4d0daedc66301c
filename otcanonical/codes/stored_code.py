"""A costly code that is run only at points that the store lacks. One run gives all its outputs."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from pathlib import Path
from typing import Protocol

import numpy as np

from otcanonical.arrays import Array
from otcanonical.codes.external import ExternalCode
from otcanonical.codes.fingerprint import Version
from otcanonical.codes.markers import is_marked
from otcanonical.codes.store import Attempt, Record, RunStore, key_point
from otcanonical.models.calling import heed_ctrl_c
from otcanonical.problem.model import ModelError

#: With no good value of an output at all, this many new failures mean that the set-up is wrong.
HOPELESS = 8
#: What a stored run has for an output that was added since, if no folder still shows it. The run is then made again.
UNREAD = Record(np.nan, "it was not read", is_final=False)

#: What one run gave, by the name of the output.
Outputs = dict[str, Record]


class Code(Protocol):
    #: Its key in a run store; and for each output, the models under which its values may be kept there.
    version: Version
    models: dict[str, list[Version]]

    def __call__(self, point: Array, attempt: Attempt) -> dict[str, Record]:
        """One run's records, by model."""


def has_failed(run: Outputs) -> bool:
    """Whether it gave no output at all."""
    return all(record.failure for record in run.values())


class StoredCode:
    """`markers` are, for each output, the values that mean a failure."""

    def __init__(
        self,
        code: Code,
        path: Path,
        markers: Mapping[str, Sequence[float]],
        progress: Callable[[int, int], None],
    ) -> None:
        self._code, self._markers, self._progress = code, markers, progress
        self.store = RunStore(
            path, [code.version, *(own for each in code.models.values() for own in each)], code.version
        )
        #: The runs that the store holds, those that this study uses, in order, and those that it made.
        self.stored: dict[str, Outputs] = {}
        self.used: dict[str, Outputs] = {}
        self.made: set[str] = set()
        self._redo: dict[str, Attempt] = {}

    def load(self, others: Iterable[str], retry_failed: bool) -> None:
        """Read the store. An external code's folders are read again too, as are any at the `others` points."""
        models = {model.current: name for name, each in self._code.models.items() for model in each}
        found = {model: self.store.read(model) for model in models}
        if isinstance(self._code, ExternalCode):
            known = [*(key for records in found.values() for key in records), *others]
            for model, name in models.items():
                stored, found[model] = found[model], self._code.review(name, found[model], known)
                changed = (key for key, new in found[model].items() if not (key in stored and new.is_like(stored[key])))
                self.store.write({(model, key): found[model][key] for key in changed})
        for key in dict.fromkeys(key for records in found.values() for key in records):
            self.stored[key] = self._outputs({model: own[key] for model, own in found.items() if key in own})
            read = [record for record in self.stored[key].values() if record is not UNREAD]
            if any(not record.is_final or (retry_failed and record.is_spoilt) for record in read):
                self._redo[key] = Attempt.RETRY
            elif len(read) < len(self.stored[key]):
                self._redo[key] = Attempt.COMPLETION

    @property
    def log(self) -> list[tuple[Array, Outputs]]:
        return [(key_point(key), run) for key, run in self.used.items()]

    @property
    def has_worked(self) -> bool:
        return not self._missing_outputs()

    def run(self, keys: Sequence[str], executor: Executor | None, is_design: bool) -> list[Outputs]:
        """A design is spread over the bounds. Other points are aimed at the worst case, where a sound code may fail."""
        runs = self.fetch(keys, executor, is_design)
        self.used |= zip(keys, runs, strict=True)
        return runs

    def fetch(self, keys: Sequence[str], executor: Executor | None, is_design: bool = False) -> list[Outputs]:
        """As `run`, but the runs do not count among those that the study uses."""
        missing = [key for key in dict.fromkeys(keys) if key not in self.stored or key in self._redo]
        if missing:
            self._progress(0, len(missing))
        for done, (key, records) in enumerate(self._finish(missing, executor), 1):
            self._keep(key, records)
            self._redo.pop(key, None)
            self.made.add(key)
            self._progress(done, len(missing))
            if is_design and done >= HOPELESS:
                self._require_a_good_run(key)
        if is_design and keys:
            self._require_a_good_run(keys[0])
        return [self.stored[key] for key in keys]

    def _keep(self, key: str, records: dict[str, Record]) -> None:
        """A run that is made again for one output may fail for another, whose earlier value then stands."""
        earlier, run = self.stored.get(key, {}), self._outputs(records)
        saved = [name for name, record in earlier.items() if run[name].failure and not record.is_spoilt]
        untouched = {model.current for name in saved for model in self._code.models[name]}
        self.store.write({(model, key): record for model, record in records.items() if model not in untouched})
        self.stored[key] = run | {name: earlier[name] for name in saved}

    def _outputs(self, records: Mapping[str, Record]) -> Outputs:
        """From one run's records by model. A value comes before an earlier attempt's failure."""
        run = {}
        for name, models in self._code.models.items():
            own = [records[model.current] for model in models if model.current in records]
            run[name] = record = min(own, key=lambda record: bool(record.failure), default=UNREAD)
            if not record.failure and is_marked(np.array(record.value), self._markers[name]):
                run[name] = Record(np.nan, f"it gave {record.value:g}, which marks a failed run")
        return run

    def _missing_outputs(self) -> list[str]:
        """Those of which no run has given a value."""
        return [name for name in self._code.models if all(run[name].failure for run in self.stored.values())]

    def _require_a_good_run(self, key: str) -> None:
        if missing := self._missing_outputs():
            which = f" to give {missing[0]}" if len(self._code.models) > 1 else ""
            raise ModelError(
                f"all {len(self.stored)} runs of the code failed{which}. One of them: "
                f"{self.stored[key][missing[0]].failure}\n"
                "Failed runs are remembered: if the cause lay outside the model's files, rerun with --retry-failed."
            )

    def _finish(self, missing: list[str], executor: Executor | None) -> Iterator[tuple[str, dict[str, Record]]]:
        """The runs as they end. Those that ended before an error are still given."""
        heed_ctrl_c()
        calls = {key: (key_point(key), self._redo.get(key, Attempt.FIRST)) for key in missing}
        if executor is None:
            yield from ((key, self._code(*call)) for key, call in calls.items())
            return
        futures = {executor.submit(self._code, *call): key for key, call in calls.items()}
        try:
            for future in as_completed(futures):
                if future.exception() is None:
                    yield futures[future], future.result()
            for future in futures:
                future.result()
        finally:
            for future in futures:
                future.cancel()
