"""The executor that a study runs on: local processes, or a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from typing import Any

import loky
import psutil

from otcanonical.algorithms.controls import as_executor


@contextmanager
def open_executor(workers: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """None stands for this process alone."""
    if scheduler:
        try:
            from distributed import Client
        except ImportError:
            raise ValueError('a scheduler needs Dask: install this package with its extra, ".[dask]"') from None
        try:
            client = Client(scheduler, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ValueError(f"the Dask scheduler at {scheduler} cannot be reached: {error}") from None
        with client:
            yield as_executor(client)
    elif (workers or loky.cpu_count()) == 1:
        yield None
    else:
        pool = _Pool(workers, initializer=_follow, initargs=(os.getpid(),))
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


class _Pool(loky.ProcessPoolExecutor):
    """Unlike the standard pool, loky's does not import the caller's script again, and can kill its workers."""

    def submit(self, *arguments: Any, **keywords: Any) -> Future[Any]:
        future = super().submit(*arguments, **keywords)
        # Before the kill, loky sets an exception on each pending future, and gives up if one is cancelled.
        fail = future.set_exception
        future.set_exception = lambda error: None if future.cancelled() else fail(error)
        return future


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""

    def watch() -> None:
        # On Windows, os.getppid() goes on giving the number of a parent that has ended.
        with suppress(psutil.NoSuchProcess):
            study = psutil.Process(parent)
            while study.is_running() and study.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.1)
        os._exit(1)

    signal.signal(signal.SIGINT, lambda *_: None)
    threading.Thread(target=watch, daemon=True).start()
