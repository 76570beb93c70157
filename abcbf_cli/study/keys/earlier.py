"""Finds results that the first release stored, whose keys and seeds were derived otherwise."""

import contextlib
import functools
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from abcbf_cli import storage

CLOCK_SECONDS = 2
"""Files that are written together, as by a checkout, may differ by this much in age."""


class Spellings:
    """That release gave a user's generator different seeds for `sigma: 1` and `sigma: 1.0`."""

    def __init__(self, tasks: Path) -> None:
        self._tasks = tasks

    def has_results(self, settings: Mapping[str, Any]) -> bool:
        return json.dumps(settings, sort_keys=True) in self._sources

    @functools.cached_property
    def _sources(self) -> set[str]:
        found = set()
        for folder in self._tasks.glob("*/"):
            for path in [path for path in folder.glob("*.parquet") if "setback" not in path.name][
                :1
            ]:
                with contextlib.suppress(OSError, storage.DamagedFileError):
                    _, origin = storage.read_table(path, "task", [])
                    if not origin.get("one_spelling"):
                        found.add(json.dumps(origin["source"], sort_keys=True))
        return found


def untouched_since(folder: Path, files: Sequence[Path]) -> bool:
    """Say whether a folder has results, and no file has been edited since the first of them.

    That version did not follow the files that a method names, so only their age can tell.
    """
    written = [path.stat().st_mtime for path in folder.glob("*.parquet")]
    edited = max(path.stat().st_mtime for path in files)
    return bool(written) and edited <= min(written) + CLOCK_SECONDS
