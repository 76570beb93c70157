"""The contract of a place where jobs run, and the one that uses this machine's cores."""

import os
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol

from abcbf_cli.study.datafile import DataFile
from abcbf_cli.workers import WorkerPool


class Executor(Protocol):
    @property
    def slots(self) -> int:
        """How many calls can run at once."""

    def submit(self, function: Any, job: Any, data: DataFile, /) -> Future[Any]:
        """Start `function(job, data)` in a worker process. A failure is an `AbcbfError`."""

    def release(self, data: DataFile) -> None:
        """Learn that no more calls need this data set."""

    def close(self) -> None:
        """Stop all calls at once."""


def local_cores() -> int:
    """Return the number of cores that this process may use, as under a batch scheduler."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class LocalExecutor:
    def __init__(self, jobs: int | None, time_limit: float | None) -> None:
        self.slots = jobs or local_cores()
        self._time_limit = time_limit
        self._threads = ThreadPoolExecutor(self.slots)
        self._workers = WorkerPool()

    def submit(self, function: Any, *arguments: Any) -> Future[Any]:
        call = self._workers.call
        return self._threads.submit(call, function, *arguments, time_limit=self._time_limit)

    def release(self, data: DataFile) -> None:
        """Workers read the file themselves, and keep only the last one."""

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._workers.close()
