"""Independent pieces of a search, done here or through an executor with the same outcome."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, wait
from typing import Any

from otcanonical.arrays import one_thread
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import Budget, Limits, Stop
from otcanonical.search.records import Records, Verified

#: A job owns its random generator, and offers what it finds to records of its own.
Job = Callable[[Integrator, Records], Any]


class Jobs:
    """Runs jobs. Their finds enter the run's records in the order of the jobs."""

    def __init__(self, grid: Integrator, records: Records, executor: Executor | None) -> None:
        self._grid, self.records, self._budget = grid, records, grid.model.budget
        # Workers could not share a count of calls exactly, nor in a repeatable order.
        self._executor = executor if self._budget.limits.calls == float("inf") else None

    def run(self, jobs: Sequence[Job], report: Callable[[float], None] = lambda share: None) -> list[Any]:
        """What each returns. `report` is given the share that is done."""
        returns = []
        with one_thread():
            for value in self._remotely(jobs) if self._executor and len(jobs) > 1 else map(self._here, jobs):
                returns.append(value)
                report(len(returns) / len(jobs))
        return returns

    def _here(self, job: Job) -> Any:
        own = Records(self._grid)
        try:
            return job(self._grid, own)
        finally:
            self.records.absorb(own.verified)

    def _remotely(self, jobs: Sequence[Job]) -> Generator[Any, None, None]:
        assert self._executor
        grid = self._grid.with_model(self._grid.model.unbudgeted())
        futures = [self._executor.submit(_work, job, grid, self._budget.unspent().seconds) for job in jobs]
        try:
            for future in futures:
                while not wait([future], timeout=0.1).done:
                    self._budget.check()
                value, verified, calls = future.result()
                self._budget.calls += calls
                self.records.absorb(verified)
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
    grid = grid.with_model(grid.model.under(budget))
    own = Records(grid)
    try:
        # Threads can change how sums round, and workers seldom have as many as the caller.
        with one_thread():
            value = job(grid, own)
    except Stop as stop:
        value = stop
    return value, own.verified, budget.calls
