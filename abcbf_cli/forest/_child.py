"""The child process of a first run. It tests the loader, where a crash does no harm, and may then
compile one kernel while its parent compiles the others.
"""

import contextlib
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

from abcbf_cli.workers import Worker

_checks: dict[Path, Future[None]] = {}
_lock = threading.Lock()


def check_loader(folder: Path, then: Callable[[], object] | None = None) -> Future[None]:
    """Start the test of `_probe`, unless the cache's `folder` records that it was passed.

    If it is passed, the child goes on to call `then`, which nobody waits for.
    """
    record = folder / "loader-checked"
    with _lock:
        first = folder not in _checks
        check = _checks.setdefault(folder, Future())
        if first and record.exists():
            check.set_result(None)
    tests = first and not check.done()
    if tests or then:
        threading.Thread(target=_work, args=(check, record, tests, then), daemon=True).start()
    return check


def _work(
    check: Future[None], record: Path, tests: bool, then: Callable[[], object] | None
) -> None:
    try:
        with contextlib.closing(Worker(sys.path)) as worker:
            if tests:
                worker.call(_test, record)
                check.set_result(None)
            if then and check.exception() is None:
                worker.call(then)
    except Exception as error:  # what `then` left undone, the parent does when it needs it
        if tests and not check.done():
            check.set_exception(error)


def _test(record: Path) -> None:
    from abcbf_cli.forest import _probe

    _probe.check()
    with contextlib.suppress(OSError):
        record.parent.mkdir(exist_ok=True)
        record.touch()
