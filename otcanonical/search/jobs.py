"""Independent pieces of a search, done here or through an executor with the same outcome."""

from collections.abc import Callable, Generator, Hashable, Sequence
from concurrent.futures import Executor, wait
from typing import Any, Protocol, cast, runtime_checkable

from otcanonical.arrays import one_thread
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import Budget, Limits, Stop
from otcanonical.search.records import Records, Verified

#: A job owns its random generator, and offers what it finds to records of its own.
Job = Callable[[Integrator, Records], Any]
#: A piece of the search that yields waves of jobs, and is sent back their returns.
Steps = Generator[list[Job], list[Any], None]
#: With more jobs than this in one, the arrays are large already, and workers would have too little to share.
LARGEST_BATCH = 32


@runtime_checkable
class Batchable(Protocol):
    """A job that can run as one with others of the same key."""

    @property
    def batch_key(self) -> Hashable:
        """None if it is large enough alone."""

    def together(self, jobs: Sequence[Any]) -> Job:
        """The job that returns the list of their returns."""


def _batches(jobs: list[Job]) -> list[list[int]]:
    batches: list[list[int]] = []
    filling: dict[Hashable, list[int]] = {}
    for k, job in enumerate(jobs):
        key = job.batch_key if isinstance(job, Batchable) else None
        if key is None or len(filling.get(key, ())) in (0, LARGEST_BATCH):
            batches.append([])
            filling[key] = batches[-1]
        filling[key].append(k)
    return batches


class Jobs:
    """Runs waves of jobs. Their finds enter the run's records in the order of the jobs."""

    def __init__(self, grid: Integrator, records: Records, executor: Executor | None) -> None:
        self._grid, self._records, self._budget = grid, records, grid.model.budget
        # Workers could not share a count of calls exactly, nor in a repeatable order.
        self._executor = executor if self._budget.limits.calls == float("inf") else None

    def in_step(self, pieces: Sequence[Steps], report: Callable[[float], None]) -> None:
        """Advance all the pieces together, a wave gathering the jobs of all. `report` gets the share done of each."""
        returns: dict[Steps, Any] = dict.fromkeys(pieces)
        while returns:
            waves = {}
            for piece, last in returns.items():
                try:
                    waves[piece] = piece.send(last)
                except StopIteration:
                    continue
            done = iter(self._run([job for wave in waves.values() for job in wave], report))
            returns = {piece: [next(done) for _ in wave] for piece, wave in waves.items()}

    def _run(self, jobs: list[Job], report: Callable[[float], None]) -> list[Any]:
        """Small jobs of one kind run as one, which shares the cost of each NumPy call among them."""
        batches = _batches(jobs)
        merged = [
            jobs[k] if not others else cast(Batchable, jobs[k]).together([jobs[j] for j in (k, *others)])
            for k, *others in batches
        ]
        returns: dict[int, Any] = {}
        for batch, value in zip(batches, self._each(merged, report), strict=True):
            returns.update(zip(batch, value if len(batch) > 1 else [value], strict=True))
        return [returns[k] for k in range(len(jobs))]

    def _each(self, jobs: list[Job], report: Callable[[float], None]) -> list[Any]:
        returns = []
        with one_thread():
            for value in self._remotely(jobs) if self._executor and len(jobs) > 1 else map(self._here, jobs):
                returns.append(value)
                report(len(returns) / len(jobs))
        return returns

    def _here(self, job: Job) -> Any:
        grid = self._grid.for_one_job()
        own = Records(grid)
        try:
            return job(grid, own)
        finally:
            self._records.absorb(own.verified)

    def _remotely(self, jobs: list[Job]) -> Generator[Any, None, None]:
        assert self._executor
        grid = self._grid.with_model(self._grid.model.unbudgeted())
        futures = [self._executor.submit(_work, job, grid, self._budget.unspent().seconds) for job in jobs]
        try:
            for future in futures:
                while not wait([future], timeout=0.1).done:
                    self._budget.check()
                value, verified, calls = future.result()
                self._budget.calls += calls
                self._records.absorb(verified)
                if isinstance(value, Stop):
                    raise value
                self._budget.check()
                yield value
        finally:
            for future in futures:
                future.cancel()


def _work(job: Job, grid: Integrator, seconds: float) -> tuple[Any, list[Verified], int]:
    budget = Budget(Limits(seconds=seconds))
    budget.has_result = True
    grid = grid.with_model(grid.model.under(budget)).for_one_job()
    own = Records(grid)
    try:
        # Threads can change how sums round, and workers seldom have as many as the caller.
        with one_thread():
            value = job(grid, own)
    except Stop as stop:
        value = stop
    return value, own.verified, budget.calls
