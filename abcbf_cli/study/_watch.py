"""Notices edits to the user's files, so that a result is stored only under the code that made it.

A result's key holds the fingerprints that its files had when the config was read. Comparing them
again is not enough, since an edit may have been undone, and a worker may still hold the edited
module. So any write to a file counts as a change for the rest of the command.
"""

import contextlib
import functools
import importlib.util
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from abcbf_cli import user_files
from abcbf_cli.errors import WorkError
from abcbf_cli.study import identity

Fingerprints = Iterable[tuple[Path, str]]
Stamp = tuple[object, ...] | None

SMALL_BYTES = 100_000
"""Files up to this size are also compared by content, as some disks keep times to the second."""


class EditedError(WorkError):
    """A file was changed after the config was read."""


@dataclass(frozen=True)
class Watch:
    """Some files, as they were when work on them began."""

    stamps: tuple[tuple[Path, Stamp], ...]
    """None for a file that had changed already."""

    def check(self) -> None:
        for path, before in self.stamps:
            if before is None or _stamp(path) != before:
                advice = "; if your code writes that file, end its name in .log"
                raise EditedError(
                    f"{path} changed during the run, so nothing computed since was stored"
                    + advice * (path.suffix.lower() not in user_files.CODE)
                )


def watch(files: Fingerprints) -> Watch:
    """Start to watch files that should have these fingerprints."""
    stamps = []
    for path, expected in files:
        stamp = _stamp(path)
        stamps.append((path, stamp if stamp and _digest(path, stamp) == expected else None))
        if _is_own_module(path):  # Python trusts its cache if the size and the second are the same
            with contextlib.suppress(OSError):
                Path(importlib.util.cache_from_source(str(path))).unlink()
    return Watch(tuple(stamps))


_imported: set[tuple[Path, Stamp]] = set()


def import_afresh(watched: Watch) -> None:
    """Make this process forget the user's modules, unless it imported them as they are now."""
    own = {path.resolve(): stamp for path, stamp in watched.stamps if _is_own_module(path)}
    if own.items() <= _imported:
        return
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if name != "__main__" and isinstance(file, str) and Path(file).resolve() in own:
            del sys.modules[name]
    _imported.update(own.items())


def _is_own_module(path: Path) -> bool:
    return path.suffix == ".py" and user_files._is_users(path.resolve())


def _stamp(path: Path) -> Stamp:
    try:
        facts = path.stat()
        content = identity.file_digest(path) if facts.st_size <= SMALL_BYTES else None
    except OSError:
        return None
    return facts.st_mtime_ns, facts.st_ctime_ns, facts.st_size, content


@functools.lru_cache(maxsize=256)
def _digest(path: Path, _as_of: Stamp) -> str:
    return identity.file_digest(path)
