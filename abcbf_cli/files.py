"""Writing files and folders in ways that hold on Windows as well."""

import contextlib
import shutil
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

TEMPORARY_SUFFIX = ".partial"

PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)
"""Seconds between attempts to replace a file, while a scanner or a reader lets go of it."""

_ACCESS_DENIED, _SHARING_VIOLATION = 5, 32


def temporary_name(folder: Path) -> Path:
    """Return an unused hidden path in a folder."""
    return folder / f".{uuid.uuid4().hex}{TEMPORARY_SUFFIX}"


def check_writable(folder: Path) -> None:
    """Make a folder if need be, and raise an OSError that names it unless it takes a new file.

    It tries once. `tempfile` takes a refusal by a Windows ACL for a name in use, and tries on.
    """
    folder.mkdir(parents=True, exist_ok=True)
    probe = temporary_name(folder)
    try:
        probe.touch(exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(folder)) from error
    with contextlib.suppress(OSError):
        probe.unlink()


@contextlib.contextmanager
def staging_folder(parent: Path) -> Iterator[Path]:
    """Yield a new hidden folder in `parent`, and afterwards remove whatever is left of it.

    It has ordinary permissions. What `mkdtemp` makes stays its owner's alone after a rename.
    """
    folder = temporary_name(parent)
    parent.mkdir(parents=True, exist_ok=True)
    try:
        folder.mkdir()
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(parent)) from error
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def replace(source: Path, target: Path) -> None:
    """Rename a file or folder, over a file that is there. Windows refuses while either is open."""
    for pause in (*PAUSES, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in (_ACCESS_DENIED, _SHARING_VIOLATION):
                raise
            if pause is None:
                advice = "it is read-only, or open in another program; close it and run again"
                raise PermissionError(error.errno, advice, str(target)) from error
            time.sleep(pause)
