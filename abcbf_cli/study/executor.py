"""The contract of a place where jobs run, and the one that uses this machine's cores."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, Protocol

from abcbf_cli.study.datafile import DataFile
from abcbf_cli.workers import Result, WorkerPool, local_cores

if TYPE_CHECKING:
    from abcbf_cli.study.work import Job, Product


class Executor(Protocol):
    @property
    def slots(self) -> int:
        """How many jobs can run at once."""

    def submit(self, job: "Job", data: DataFile) -> Future["Product"]:
        """Start a job in a worker process. A failure is an `AbcbfError`."""

    def release(self, data: DataFile) -> None:
        """Learn that no more jobs need this data set."""

    def close(self) -> None:
        """Stop all jobs at once."""


class LocalExecutor:
    def __init__(self, jobs: int | None, time_limit: float | None) -> None:
        self.slots = jobs or local_cores()
        self._time_limit = time_limit
        self._threads = ThreadPoolExecutor(self.slots)
        self._workers = WorkerPool()

    def call(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        """Start any function in a worker process."""
        call = self._workers.call
        return self._threads.submit(call, function, *arguments, time_limit=self._time_limit)

    def submit(self, job: "Job", data: DataFile) -> Future["Product"]:
        return self._threads.submit(job.run, self._workers, self._time_limit, data)

    def release(self, data: DataFile) -> None:
        """Workers read the file themselves, and keep only the last one."""

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._workers.close()
