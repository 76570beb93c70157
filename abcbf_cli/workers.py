"""Child processes that run functions, so that a crash or a hang costs one call and no more.

A child is a fresh interpreter, never a fork, and does not import the caller's main script. It
takes no Ctrl-C from the terminal: its parent kills it, and it exits by itself when the parent
is gone. Whatever it prints goes to a temporary file, whose end is quoted if it crashes.
"""

import atexit
import contextlib
import functools
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any, TypeVar

from abcbf_cli.errors import AbcbfError, AbcbfWarning, WorkError

Result = TypeVar("Result")

ONE_THREAD = dict.fromkeys(
    (
        "MKL_NUM_THREADS",
        "NUMBA_NUM_THREADS",
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)
"""The environment that keeps numerical libraries from starting a thread per core."""

_BOOT = "import sys; sys.path[:] = sys.argv[1:]; from abcbf_cli.workers import serve; serve()"
_running: "weakref.WeakSet[Worker]" = weakref.WeakSet()
_to_parent: list[IO[bytes]] = []
"""In a child, the pipe of its replies."""
_sending = threading.Lock()


@functools.cache
def notify(message: str) -> None:
    """Tell the user something now, and once only, also from within a child."""
    if _to_parent:
        with _sending:
            _send(_to_parent[0], pickle.dumps(message))
    else:
        from abcbf_cli.progress import say

        say(message)


@contextlib.contextmanager
def _waiting(reason: str) -> Iterator[None]:
    """Like `progress.waiting`, but also from within a child."""
    from abcbf_cli.progress import waiting

    def tell_parent(reasons: list[str]) -> None:
        with _sending:
            _send(_to_parent[0], pickle.dumps(reasons))

    with contextlib.ExitStack() as stack:
        if _to_parent:
            tell_parent([reason])
            stack.callback(tell_parent, [])
        else:
            stack.enter_context(waiting(reason))
        yield


def local_cores() -> int:
    """Return the number of cores that this process may use, as under a batch scheduler."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Worker:
    """One child process, which serves one call at a time."""

    def __init__(self, import_path: Sequence[str]) -> None:
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the child
        self._process = subprocess.Popen(
            [sys.executable, "-c", _BOOT, *map(str, import_path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._output,
            env=os.environ | ONE_THREAD,
            process_group=0,
        )
        self._killed = False
        _running.add(self)

    @property
    def alive(self) -> bool:
        return not self._killed and self._process.poll() is None

    def call(
        self, function: Callable[..., Result], *arguments: Any, time_limit: float | None = None
    ) -> Result:
        """Run an importable function in the child, and pass on its warnings and its error."""
        request = pickle.dumps((function, arguments), pickle.HIGHEST_PROTOCOL)
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None
        assert replies is not None
        try:
            with self._deadline(time_limit) as expired, contextlib.ExitStack() as waits:
                _send(requests, request)
                while isinstance(reply := pickle.loads(_receive(replies)), str | list):
                    if isinstance(reply, str):
                        notify(reply)
                    else:  # what the child now waits for
                        waits.close()
                        for reason in reply:
                            waits.enter_context(_waiting(reason))
                result, error, cautions = reply
        except (EOFError, OSError):
            if expired.is_set():
                raise WorkError(f"stopped at the time limit of {time_limit:g} s") from None
            raise WorkError(self._cause_of_death()) from None
        except BaseException:
            self.kill()
            raise
        for caution in cautions:
            warnings.warn(caution, AbcbfWarning, stacklevel=2)
        if error is not None:
            raise error
        return result  # type: ignore[no-any-return]

    def kill(self) -> None:
        """Kill the child, and whatever it has started in its process group."""
        was_alive, self._killed = self.alive, True
        if was_alive and hasattr(os, "killpg"):
            with contextlib.suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        """Kill the child and release its pipes."""
        self.kill()
        for stream in (self._process.stdin, self._process.stdout, self._output):
            with contextlib.suppress(OSError):
                if stream is not None:
                    stream.close()

    @contextlib.contextmanager
    def _deadline(self, seconds: float | None) -> Iterator[threading.Event]:
        expired = threading.Event()
        if seconds is None:
            yield expired
            return

        def expire() -> None:
            expired.set()
            self.kill()

        timer = threading.Timer(seconds, expire)
        timer.daemon = True
        timer.start()
        try:
            yield expired
        finally:
            timer.cancel()

    def _cause_of_death(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        self.kill()
        status = self._process.returncode
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        self._output.seek(max(0, self._output.seek(0, os.SEEK_END) - 400))
        last_words = " ".join(self._output.read().decode(errors="replace").split())
        return f"the worker process crashed ({cause})" + (f": {last_words}" if last_words else "")


class WorkerPool:
    """Lends a worker to each concurrent call, starting workers as needed and reusing them.

    Workers import from the folders `first`, then as this process does, then from `last`.
    """

    def __init__(self, first: Sequence[str] = (), last: Sequence[str] = ()) -> None:
        self._first, self._last = first, last
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._closed = False
        self._lock = threading.Lock()
        self._owner = os.getpid()

    def call(
        self,
        function: Callable[..., Result],
        *arguments: Any,
        time_limit: float | None = None,
        prepare: Callable[[], object] | None = None,
    ) -> Result:
        """Run a function in a worker, after `prepare`, whose time does not count."""
        worker = self._borrow()
        try:
            if prepare is not None:
                worker.call(prepare)
            return worker.call(function, *arguments, time_limit=time_limit)
        finally:
            with self._lock:
                self._busy.discard(worker)
                if self._closed:
                    worker.close()
                else:
                    self._idle.append(worker)

    def close(self) -> None:
        """Kill the workers. Calls under way, and any later ones, raise `WorkError`."""
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()
            while self._idle:
                self._idle.pop().close()

    def _borrow(self) -> Worker:
        if self._owner != os.getpid():  # a forked copy must not talk to its parent's workers
            self._idle, self._busy = [], set()
            self._lock, self._owner = threading.Lock(), os.getpid()
        with self._lock:
            if self._closed:
                raise WorkError("the run was stopped")
            while self._idle and not self._idle[-1].alive:
                self._idle.pop().close()
            import_path = [*self._first, *sys.path, *self._last]
            worker = self._idle.pop() if self._idle else Worker(import_path)
            self._busy.add(worker)
            return worker


def kill_workers() -> None:
    """Kill every child of this process; calls under way raise `WorkError`."""
    for worker in list(_running):
        worker.kill()


@atexit.register
def _close_workers() -> None:
    for worker in list(_running):
        worker.close()


def serve() -> None:
    """Answer the parent's calls until it closes the pipe. This is the child's main function."""
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(_receive(incoming))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    _to_parent.append(replies)
    while True:
        answer = _answer(requests.get())
        with _sending:
            _send(replies, answer)


def _answer(request: bytes) -> bytes:
    result, failure = None, None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AbcbfWarning)
        try:
            function, arguments = pickle.loads(request)
            result = function(*arguments)
        except (Exception, SystemExit) as error:
            other = WorkError(f"{type(error).__name__}: {error}")
            failure = error if isinstance(error, AbcbfError) else other
            if not hasattr(failure, "__notes__"):  # a note is pickled, and a traceback is not
                failure.add_note(traceback.format_exc())
    cautions = [str(each.message) for each in caught if each.category is AbcbfWarning]
    return pickle.dumps((result, failure, cautions), pickle.HIGHEST_PROTOCOL)


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8))
    pipe.write(message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    header = pipe.read(8)
    size = int.from_bytes(header)
    message = pipe.read(size)
    if len(header) < 8 or len(message) < size:
        raise EOFError
    return message
