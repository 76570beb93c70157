import contextlib
import os
import sys
import time
import warnings

import pytest

from abcbf_cli.errors import AbcbfWarning, WorkError
from abcbf_cli.workers import WorkerPool, notify


@pytest.fixture
def pool():
    with contextlib.closing(WorkerPool()) as pool:
        yield pool


def test_a_worker_is_reused_and_has_one_thread(pool):
    assert pool.call(os.getpid) == pool.call(os.getpid) != os.getpid()
    assert pool.call(os.getenv, "OPENBLAS_NUM_THREADS") == "1"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ((int, "x"), "ValueError: invalid literal"),
        ((sys.exit, 3), "SystemExit: 3"),
        ((os._exit, 3), r"crashed \(exit status 3\)"),
    ],
)
def test_a_failure_costs_one_call(pool, call, message):
    with pytest.raises(WorkError, match=message):
        pool.call(*call)
    assert pool.call(abs, -1) == 1


def test_a_call_is_stopped_at_its_time_limit(pool):
    with pytest.raises(WorkError, match=r"time limit of 0\.2 s"):
        pool.call(time.sleep, 600, time_limit=0.2)
    assert pool.call(abs, -1) == 1


def test_printing_does_no_harm_and_warnings_are_passed_on(pool):
    assert pool.call(os.write, 1, b"noise") == 5
    with pytest.warns(AbcbfWarning, match="mind"):
        pool.call(warnings.warn, "mind", AbcbfWarning)


def test_a_closed_pool_leaves_no_process_and_starts_none(pool):
    process = pool.call(os.getpid)
    pool.close()
    with pytest.raises(ProcessLookupError):
        os.kill(process, 0)
    with pytest.raises(WorkError, match="stopped"):
        pool.call(os.getpid)


def test_a_childs_notice_reaches_the_user_once(capsys):
    for _ in range(2):
        with contextlib.closing(WorkerPool()) as pool:
            assert pool.call(notify, "from a child") is None
    assert capsys.readouterr().err == "from a child\n"
