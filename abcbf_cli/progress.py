"""Progress on standard error: a bar on a terminal, and an occasional plain line elsewhere."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator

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


@contextlib.contextmanager
def progress_bar(
    description: str, total: float, unit: str | None = "draws"
) -> Iterator[Callable[[float], None]]:
    """Yield a function that any thread can call with the amount of work it has just done.

    Without a `unit`, the amounts are weights, and only the share that is done is shown.
    """
    count = f"{{n_fmt}}/{{total_fmt}} {unit}, " if unit else ""
    times = count + "{elapsed} so far"
    lock = threading.Lock()
    done, started = 0.0, time.monotonic()
    last_line = started
    with tqdm(
        desc=description,
        total=total,
        file=sys.stderr,
        disable=not sys.stderr.isatty(),
        leave=False,
        dynamic_ncols=True,
        smoothing=0,
        bar_format="{l_bar}{bar}| " + times,
    ) as bar:

        def advance(amount: float) -> None:
            nonlocal done, last_line
            with lock:
                amount = min(amount, total - done)
                done += amount
                left = ", {remaining} left" if done >= SHARE_FOR_A_FORECAST * total else ""
                bar.bar_format = "{l_bar}{bar}| " + times + left
                bar.update(amount if unit is None else round(amount))
                now = time.monotonic()
                if bar.disable and now - last_line >= SECONDS_BETWEEN_LINES:
                    last_line = now
                    layout = "{desc}: {percentage:.0f}%, " + times + left
                    shown = done if unit is None else round(done)
                    elapsed = now - started
                    say(
                        bar.format_meter(
                            shown, total, elapsed, None, description, bar_format=layout
                        )
                    )

        yield advance
