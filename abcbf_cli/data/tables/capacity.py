"""How much memory there is, and the refusal of a table that would not fit in it."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

from abcbf_cli.errors import InputError

_PER_CELL = 12
"""Bytes: eight for the number, and half as much again for the selector's bins and work."""
_PER_COLUMN = 2000
_PER_BYTE = 2
"""Text that is held in memory is there twice: as it came, and as cells."""
_ALWAYS_FITS = 100_000_000
_REMEDY = "Use fewer rows or columns, or more memory"


def check_memory(source: str, rows: int, columns: int, size: int) -> None:
    needed = rows * columns * _PER_CELL + columns * _PER_COLUMN + size * _PER_BYTE
    if needed > _ALWAYS_FITS and needed > (free := free_memory()):
        shape = f"{rows:,} rows by {columns:,} columns" if rows else "its contents"
        raise InputError(
            f"{source} is too large: {shape} would need about {needed / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is free, which is the limit. {_REMEDY}"
        )


def too_large(source: str) -> InputError:
    """Return the refusal of a table that ran out of memory although its size gave no warning."""
    return InputError(
        f"{source} is too large: once decoded, it passes the limit of the "
        f"{free_memory() / 1e9:,.1f} GB of memory that is free. {_REMEDY}"
    )


def free_memory() -> int:
    """Return the bytes that a table may take, with what this process has read of it so far."""
    import psutil

    own = psutil.Process().memory_info()
    free: int = psutil.virtual_memory().available + own.rss
    if sys.platform == "linux":
        import resource

        addresses = resource.getrlimit(resource.RLIMIT_AS)[0]
        if addresses != resource.RLIM_INFINITY:
            free = min(free, addresses - own.vms + own.rss)
    return min([free, *_control_group_limits()])


def _control_group_limits() -> Iterator[int]:
    """Yield the limits that a container or a cluster's job sets."""
    with contextlib.suppress(OSError, ValueError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers in ("", "memory"):
                name = "memory.limit_in_bytes" if controllers else "memory.max"
                inner = Path(group.lstrip("/"))
                for folder in (inner, *inner.parents):
                    with contextlib.suppress(OSError, ValueError):
                        yield int(Path("/sys/fs/cgroup", controllers, folder, name).read_text())
