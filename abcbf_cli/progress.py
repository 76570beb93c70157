"""Progress on standard error: a bar on a terminal, and an occasional plain line elsewhere."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from tqdm import tqdm

SECONDS_BETWEEN_LINES = 10.0
SHARE_FOR_A_FORECAST = 0.02
"""Until this much is done, start-up outweighs the work, and the time left is not shown."""


def say(message: str) -> None:
    """Write a line to standard error without breaking a bar that is on display."""
    tqdm.write(message, file=sys.stderr)


def duration(seconds: float) -> str:
    """Return a length of time as a person would say it."""
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class _Waits:
    """The time that this process has spent waiting, and what it is waiting for now."""

    def __init__(self) -> None:
        self.reasons: list[str] = []
        self._earlier = self._since = 0.0

    def begin(self, reason: str) -> None:
        if not self.reasons:
            self._since = time.monotonic()
        self.reasons.append(reason)

    def end(self, reason: str) -> None:
        self._earlier = self.seconds()
        self._since = time.monotonic()
        self.reasons.remove(reason)

    def seconds(self) -> float:
        return self._earlier + (time.monotonic() - self._since if self.reasons else 0)


class _Meter:
    """One bar. Its forecast rests on the time spent working, which leaves out the waits."""

    def __init__(self, bar: Any, description: str, total: float, unit: str | None) -> None:
        self._bar, self._description, self._total, self._unit = bar, description, total, unit
        self._done, self._waited = 0.0, _waits.seconds()
        self._started = self._last_line = time.monotonic()

    def advance(self, amount: float) -> None:
        with _lock:
            amount = min(amount, self._total - self._done)
            self._done += amount
            self._bar.bar_format = "{l_bar}{bar}| " + self._times()
            self._bar.update(amount)
            now = time.monotonic()
            if self._bar.disable and now - self._last_line >= SECONDS_BETWEEN_LINES:
                self._last_line = now
                times = self._times().format(elapsed=tqdm.format_interval(now - self._started))
                say(f"{self._description}: {self._done / (self._total or 1):.0%}, {times}")

    def refresh(self) -> None:
        self._bar.bar_format = "{l_bar}{bar}| " + self._times()
        self._bar.refresh()

    def _times(self) -> str:
        count = f"{self._done:.0f}/{self._total:.0f} {self._unit}, " if self._unit else ""
        if _waits.reasons:
            return f"{count}{{elapsed}} so far, {_waits.reasons[0]}"
        if self._done == 0 or self._done < SHARE_FOR_A_FORECAST * self._total:
            return f"{count}{{elapsed}} so far"
        worked = time.monotonic() - self._started - (_waits.seconds() - self._waited)
        left = tqdm.format_interval(max(worked, 0) * (self._total / self._done - 1))
        return f"{count}{{elapsed}} so far, {left} left"


_lock = threading.Lock()
_waits = _Waits()
_meters: list[_Meter] = []


@contextlib.contextmanager
def waiting(reason: str) -> Iterator[None]:
    """Mark time that is not work, such as "compiling". Bars show it, and forecast without it."""

    def announce(change: Callable[[str], None]) -> None:
        with _lock:
            change(reason)
            for meter in _meters:
                meter.refresh()

    announce(_waits.begin)
    try:
        yield
    finally:
        announce(_waits.end)


@contextlib.contextmanager
def progress_bar(
    description: str, total: float, unit: str | None = "draws"
) -> Iterator[Callable[[float], None]]:
    """Yield a function that any thread can call with the amount of work it has just done.

    Without a `unit`, the amounts are weights, and only the share that is done is shown.
    """
    with tqdm(
        desc=description,
        total=total,
        file=sys.stderr,
        disable=not sys.stderr.isatty(),
        leave=False,
        dynamic_ncols=True,
        bar_format="{l_bar}{bar}|",
    ) as bar:
        with _lock:
            meter = _Meter(bar, description, total, unit)
            meter.refresh()
            _meters.append(meter)
        try:
            yield meter.advance
        finally:
            with _lock:
                _meters.remove(meter)
