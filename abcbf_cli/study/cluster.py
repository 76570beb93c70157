"""Runs jobs on Dask. Each Dask thread hands its job to a worker process, as a local run does."""

import contextlib
import functools
import logging
import tempfile
import threading
import time
import uuid
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, InvalidStateError
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from abcbf_cli import __version__
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import AbcbfError, InputError, UnavailableError, WorkError
from abcbf_cli.progress import say
from abcbf_cli.study import batch, identity
from abcbf_cli.study.config import Slurm, Study
from abcbf_cli.study.datafile import DataFile, read_data
from abcbf_cli.study.work import Job, Product
from abcbf_cli.workers import WorkerPool

try:
    import distributed

    from abcbf_cli.study._clients import AfterClient
except ImportError:
    raise UnavailableError('a cluster needs Dask: pip install "dask[distributed]"') from None

CONNECT_SECONDS = 10


@dataclass(frozen=True)
class _Session:
    """What the Dask workers must know of one command's run."""

    name: str
    version: str
    time_limit: float | None
    modules: dict[str, bytes]
    """The user's single-file modules, by the names of their files."""
    folders: tuple[str, ...]
    """Where the user's code lies on this machine, in case the workers see the same disk."""


class DaskExecutor:
    def __init__(self, client: Any, study: Study, expected_slots: int = 1) -> None:
        self._client, self._expected_slots = client, expected_slots
        self._data: dict[DataFile, Any] = {}
        self._threads, self._recount_at = 0, 0.0
        self._futures: dict[Any, Future[Any]] = {}
        self._fault: BaseException | None = None
        self._session = _Session(
            uuid.uuid4().hex, __version__, study.execution.time_limit, *_user_code(study)
        )
        self.finished = 0
        """How many jobs have come back."""
        name = self._session.name
        try:
            client.register_plugin(AfterClient(name, client.id, functools.partial(_end, name)))
        except Exception as error:
            raise WorkError(
                f"the Dask scheduler needs abcbf {__version__} too: {type(error).__name__}: {error}"
            ) from None

    @property
    def slots(self) -> int:
        return max(self._joined, self._expected_slots)

    @property
    def _joined(self) -> int:
        """The threads of the workers that have joined."""
        if time.monotonic() > self._recount_at:
            try:
                self._threads = sum(self._client.nthreads().values())
            except Exception:  # its class depends on how far the client has closed
                raise _scheduler_lost() from None
            self._recount_at = time.monotonic() + 1
        return self._threads

    def submit(self, job: Job, data: DataFile) -> Future[Product]:
        if data not in self._data:
            # As the result of a task, unlike scattered data, it outlives the workers that hold it.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._data[data] = self._client.submit(
                    _hold, _Box(read_data(data.path)), pure=False
                )
        remote = self._client.submit(
            _call, _Box((self._session, job, data)), self._data[data], pure=False
        )
        local: Future[Any] = Future()
        self._futures[remote] = local
        if self._fault:
            raise self._fault
        remote.add_done_callback(lambda done: self._settle(done, local))
        return local

    def give_up(self, fault: BaseException) -> None:
        """End all jobs, since no worker will come. They are not recorded as failures."""
        self._fault = fault
        for local in list(self._futures.values()):
            with contextlib.suppress(InvalidStateError):
                local.set_exception(fault)

    def release(self, data: DataFile) -> None:
        self._data.pop(data, None)

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            self._client.cancel(list(self._futures))
            self._client.run(_end, self._session.name, on_error="ignore", callback_timeout=1)

    def _settle(self, remote: Any, local: Future[Any]) -> None:
        with contextlib.suppress(InvalidStateError):  # it has been given up
            try:
                product = remote.result()
            except AbcbfError as error:
                local.set_exception(error)
            except distributed.KilledWorker:
                local.set_exception(WorkError("every Dask worker that took this task died"))
            except CancelledError:
                local.set_exception(_scheduler_lost())
            except Exception as error:
                local.set_exception(WorkError(f"on a Dask worker: {type(error).__name__}: {error}"))
            else:
                self.finished += 1
                local.set_result(product)
        self._futures.pop(remote, None)


@contextlib.contextmanager
def connect(study: Study) -> Iterator[DaskExecutor]:
    """Join the scheduler that the study names, or start one with workers in SLURM jobs."""
    address, slurm = study.execution.scheduler, study.execution.slurm
    with contextlib.ExitStack() as stack:
        jobs, target, slots = None, address, 1
        if address is None and slurm:
            jobs = stack.enter_context(batch.start(slurm))
            target, slots = jobs.cluster, slurm.jobs * slurm.cores
        try:
            client = distributed.Client(target, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        log = logging.getLogger("distributed.client")  # has tracebacks for faults that we report
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        stack.callback(client.close)
        stack.enter_context(_telling_of_no_workers(client))
        executor = stack.enter_context(contextlib.closing(DaskExecutor(client, study, slots)))
        if jobs:
            stack.enter_context(jobs.watched(executor.give_up, lambda: executor.finished))
        yield executor


@contextlib.contextmanager
def _telling_of_no_workers(client: Any) -> Iterator[None]:
    """Say so if there is no worker at the start, and whenever the last one is lost."""
    waiting = f"Waiting for Dask workers to join {client.scheduler.address}"
    stop = threading.Event()

    def look(had_workers: bool) -> None:
        with contextlib.suppress(Exception):  # the run itself reports a lost scheduler
            while not stop.wait(1):
                has_workers = bool(client.nthreads())
                if had_workers and not has_workers and not stop.is_set():
                    say(f"The last Dask worker is gone; finished tasks are stored. {waiting}")
                had_workers = has_workers

    if not (workers := client.nthreads()):
        say(waiting)
    threading.Thread(target=look, args=(bool(workers),), daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def job_script(slurm: Slurm) -> str:
    """Return the script that each SLURM job would run, without submitting anything."""
    if slurm.tls:
        return batch.job_script(slurm, "tls://SCHEDULER:PORT", "abcbf", Path("CREDENTIALS"))
    return batch.job_script(slurm, "tcp://SCHEDULER:PORT", "abcbf", None)


def _scheduler_lost() -> OSError:
    return ConnectionError("lost the Dask scheduler; run the same command again to go on")


def _user_code(study: Study) -> tuple[dict[str, bytes], tuple[str, ...]]:
    names = identity.references(value for each in study.methods for value in each.values.values())
    files = [identity.module_file(name) for name in names if "." not in name.partition(":")[0]]
    modules = {file.name: file.read_bytes() for file in files if file and file.stem != "__init__"}
    return modules, study.import_folders


@dataclass(frozen=True, eq=False)
class _Box:
    """Keeps Dask from searching a value for tasks, and gives it the size of a data set."""

    content: Any

    def __sizeof__(self) -> int:
        return self.content.x.nbytes if isinstance(self.content, Dataset) else 1


_pools: dict[str, tuple[WorkerPool, contextlib.ExitStack]] = {}
_ended: set[str] = set()
_lock = threading.Lock()


def _hold(data: _Box) -> _Box:
    return data


def _call(request: _Box, data: _Box) -> Any:
    session, job, file = request.content
    if session.version != __version__:
        raise WorkError(f"a Dask worker has abcbf {__version__}, and the client {session.version}")
    with _lock:
        if session.name in _ended:
            raise WorkError("the run was stopped")
        if session.name not in _pools:
            stack = contextlib.ExitStack()
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            for name, source in session.modules.items():
                Path(folder, name).write_bytes(source)
            pool = WorkerPool(first=[folder], last=session.folders)
            _pools[session.name] = stack.enter_context(contextlib.closing(pool)), stack
        pool, _ = _pools[session.name]
    return job.run(pool, session.time_limit, file, data.content)


def _end(session: str) -> None:
    with _lock:
        _ended.add(session)
        if session in _pools:
            _pools.pop(session)[1].close()
