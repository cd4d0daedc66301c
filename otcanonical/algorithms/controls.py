"""The seed, budgets and callbacks that algorithms and the default solver both offer."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from math import inf
from typing import Any

from otcanonical.classes import checks
from otcanonical.models.portable import Portable
from otcanonical.problem.model import Limits

#: What `getMaximumCallsNumber` gives while there is no limit.
UNLIMITED = 2**63 - 1


class Followed:
    """A run that reports its progress."""

    _limits = Limits()

    def setProgressCallback(self, callback: Callable[[float], None]) -> None:
        """Follow the run as it advances.

        Parameters
        ----------
        callback : callable
            It is given a percentage, from 0 to 100.
        """
        self._limits = replace(self._limits, progress=Portable(callback, "the progress callback"))


class Controls(Followed):
    """Settings of a run. By default it has seed 0 and no limit."""

    _seed: int | None = None
    _executor: Executor | None = None

    def setSeed(self, seed: int) -> None:
        """Set the seed. The same seed gives the same result, and no global generator is used.

        Parameters
        ----------
        seed : int
            At least 0.
        """
        self._seed = checks.whole_number(seed, "the seed", 0)

    def getSeed(self) -> int:
        """The seed.

        Returns
        -------
        int
            The one that was set, or else 0.
        """
        return self._seed or 0

    def setMaximumCallsNumber(self, maximumCallsNumber: int) -> None:
        """Limit the number of points given to the model.

        Parameters
        ----------
        maximumCallsNumber : int
            At least 1. A sampled search needs 20,000 for each value.
        """
        self._limits = replace(self._limits, calls=checks.whole_number(maximumCallsNumber, "the number of calls", 1))

    def getMaximumCallsNumber(self) -> int:
        """The limit on the points given to the model.

        Returns
        -------
        int
            2⁶³ − 1 if none was set.
        """
        return int(min(self._limits.calls, UNLIMITED))

    def setMaximumTimeDuration(self, maximumTime: float) -> None:
        """Limit the run's duration. The clock is heeded between calls of the model, once there is a result to give.

        Parameters
        ----------
        maximumTime : float
            In seconds. As in OpenTURNS, a negative value lifts the limit.
        """
        seconds = inf if maximumTime == inf else checks.finite_number(maximumTime, "the time limit")
        self._limits = replace(self._limits, seconds=inf if seconds < 0 else seconds)

    def getMaximumTimeDuration(self) -> float:
        """The time limit.

        Returns
        -------
        float
            In seconds, or −1 if there is none.
        """
        return -1.0 if self._limits.seconds == inf else self._limits.seconds

    def setStopCallback(self, callback: Callable[[], bool]) -> None:
        """Let a function end the run early, with the best result so far.

        Parameters
        ----------
        callback : callable
            It takes no argument, and returns True to end the run. It is asked between calls of the model, once there is
            a result to give.
        """
        self._limits = replace(self._limits, stop=Portable(callback, "the stop callback"))

    def setExecutor(self, executor: Any) -> None:
        """Work in parallel. The result is the same.

        A search with a limit on its calls stays in this process. Copies do not keep the executor.

        Parameters
        ----------
        executor : concurrent.futures.Executor, Dask client or None
            Where the work is sent. None keeps it in this process.
        """
        self._executor = as_executor(executor)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_executor": None}


def as_executor(executor: Any) -> Executor | None:
    if hasattr(executor, "get_executor"):
        return executor.get_executor(pure=False)
    if not (executor is None or isinstance(executor, Executor)):
        raise ValueError(
            f"the executor must be a concurrent.futures.Executor or a Dask client, not {type(executor).__name__}"
        )
    return executor


def both_limits(first: Limits, second: Limits) -> Limits:
    """The limits that honour each of two."""
    stops = [limits.stop for limits in (first, second) if limits.stop]
    listeners = [limits.progress for limits in (first, second) if limits.progress]

    def progress(percent: float) -> None:
        for listener in listeners:
            listener(percent)

    stop = (lambda: any(stop() for stop in stops)) if stops else None
    return Limits(min(first.calls, second.calls), min(first.seconds, second.seconds), stop, progress)
