"""Where a study's files lie, and which of them are there and whole.

A file's name follows from what it holds, and it is written atomically. So any number of runs can
share a folder without a lock: at worst, two of them write the same result.
"""

import contextlib
import re
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar

import pyarrow as pa

from abcbf_cli import storage
from abcbf_cli.errors import AbcbfError, AbcbfWarning, UnavailableError
from abcbf_cli.study.config import Study
from abcbf_cli.study.datafile import DataFile, check_data
from abcbf_cli.study.problems import Replicate

RESULT, SETBACK = "task", "setback"

_DAY = 86_400

Found = TypeVar("Found")


@dataclass(frozen=True)
class Record:
    """What is known of a finished task without keeping its result in memory."""

    path: Path
    seconds: float
    warnings: tuple[str, ...]
    versions: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Setback:
    """A failure or a skip: why a task gave no result when it was last tried."""

    status: Literal["failed", "skipped"]
    message: str
    seed: int
    traceback: str = ""

    @classmethod
    def of(cls, error: AbcbfError, seed: int) -> "Setback":
        if isinstance(error, UnavailableError):
            return cls("skipped", str(error), seed)
        return cls("failed", str(error), seed, next(iter(getattr(error, "__notes__", ())), ""))


class Store:
    """Reads each file once to check it. A damaged one is named, and counts as absent."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.tasks = study.results / "tasks"
        self.versions: dict[str, set[str]] = {}
        """The versions of the software that made the results seen so far."""
        self._checked: dict[Path, Any] = {}
        self._distinct_versions: dict[Any, Any] = {}

    def data_path(self, replicate: Replicate) -> Path:
        source = replicate.problem.source
        number = f"-{replicate.number}" if source.simulated else ""
        return self.study.simulations / f"{_word(source.setup)}{number}-{replicate.key}.parquet"

    def data_setback_path(self, replicate: Replicate) -> Path:
        return self.tasks / f"setback-data-{replicate.key}.parquet"

    def folder(self, method: str, key: str) -> Path:
        return self.tasks / f"{_word(method)}-{key}"

    def data(self, replicate: Replicate) -> DataFile | None:
        return self._check(self.data_path(replicate), check_data)

    def add_data(self, data: DataFile) -> None:
        self._checked[data.path] = data

    def record(self, path: Path) -> Record | None:
        return self._check(path, self._read_record)

    def blocks(self, folder: Path) -> Iterator[tuple[range, Record]]:
        """Yield the stored blocks of draws, with the numbers of the draws in each."""
        for path in folder.glob("draws-*.parquet"):
            match = re.fullmatch(r"draws-(\d+)-(\d+)", path.stem)
            if match and (record := self.record(path)):
                yield range(int(match[1]), int(match[2]) + 1), record

    def save(
        self, path: Path, table: pa.Table, settings: Mapping[str, Any], versions: Mapping[str, str]
    ) -> None:
        storage.write_table(path, table, RESULT, settings, versions)
        self._checked.pop(path, None)

    def setback(self, path: Path) -> Setback | None:
        with contextlib.suppress(FileNotFoundError, storage.DamagedFileError):
            return Setback(**storage.read_table(path, SETBACK)[0].to_pylist()[0])
        return None

    def save_setback(self, path: Path, setback: Setback, settings: Mapping[str, Any]) -> None:
        storage.write_table(path, pa.Table.from_pylist([vars(setback)]), SETBACK, settings)

    def sweep(self) -> None:
        """Delete the files found damaged, and those left half-written more than a day ago."""
        for path in [path for path, found in self._checked.items() if found is None]:
            path.unlink(missing_ok=True)
            del self._checked[path]
        for folder in (self.study.simulations, self.study.results):
            for path in folder.rglob(f".{'[0-9a-f]' * 32}{storage.TEMPORARY_SUFFIX}"):
                with contextlib.suppress(OSError):
                    if time.time() - path.stat().st_mtime > _DAY:
                        path.unlink()

    def _read_record(self, path: Path) -> Record:
        _, header = storage.read_stored(path, RESULT)
        for name, version in header.versions.items():
            self.versions.setdefault(name, set()).add(version)
        versions = tuple(header.versions.items())
        versions = self._distinct_versions.setdefault(versions, versions)
        settings = header.settings
        return Record(path, settings["seconds"], tuple(settings["warnings"]), versions)

    def _check(self, path: Path, read: Callable[[Path], Found]) -> Found | None:
        if path not in self._checked:
            try:
                self._checked[path] = read(path)
            except FileNotFoundError:
                return None
            except storage.DamagedFileError as error:
                self._checked[path] = None
                message = f"{str(error).rstrip('.')}. It counts as missing, and a run redoes it."
                warnings.warn(message, AbcbfWarning, stacklevel=2)
        found: Found | None = self._checked[path]
        return found


def block_name(draws: range) -> str:
    return f"draws-{draws.start:07}-{draws.stop - 1:07}"


def _word(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", name.rpartition(":")[2])[:40]
