"""Runs R in this process, where its output and its debugger reach the terminal."""

import contextlib
import contextvars
import sys
from collections.abc import Callable, Iterator
from typing import Any

from abcbf_cli.rbridge import session
from abcbf_cli.workers import Result

_wanted = contextvars.ContextVar("foreground", default=False)


@contextlib.contextmanager
def enabled() -> Iterator[None]:
    token = _wanted.set(True)
    try:
        yield
    finally:
        _wanted.reset(token)


def call(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call a function that uses R, in a worker or here. Its last argument says whether here."""
    if _wanted.get():
        from rpy2.rinterface_lib import callbacks

        callbacks.consolewrite_warnerror = sys.stderr.write  # else each line gets a prefix
        return function(*arguments, True)
    return session.workers.call(function, *arguments, False)
