"""Print the pip requirement for an rpy2 that builds against this machine's R; without R, nothing.

Run as `python -m abcbf_cli.rbridge.requirement`, or by its path before anything is installed:
it needs the standard library alone.
"""

import contextlib
import importlib
import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path


def find_r() -> str | None:
    """Return the R executable that rpy2 would embed: under R_HOME, on the PATH, or registered."""
    if home := os.environ.get("R_HOME"):
        return _under(home)
    return shutil.which("R") or next(filter(None, map(_under, _registered_homes())), None)


def _under(home: str) -> str | None:
    return shutil.which("R", path=Path(home, "bin"))


def _registered_homes() -> Iterator[str]:
    """Yield R's folders in Windows' registry: the user's before the machine's, the newest first.

    R's installer records itself there, and leaves the PATH alone.
    """
    try:
        registry = importlib.import_module("winreg")
    except ImportError:
        return
    for hive in (registry.HKEY_CURRENT_USER, registry.HKEY_LOCAL_MACHINE):
        with contextlib.suppress(OSError), registry.OpenKey(hive, r"Software\R-core\R") as key:
            names = [registry.EnumKey(key, i) for i in range(registry.QueryInfoKey(key)[0])]
            for name in [*sorted(names, key=version_numbers, reverse=True), ""]:
                with contextlib.suppress(OSError), registry.OpenKey(key, name) as version:
                    yield registry.QueryValueEx(version, "InstallPath")[0]


def version_numbers(version: str) -> tuple[int, ...]:
    """Return the numbers in a version such as 1.2-17, by which versions are ordered."""
    return tuple(map(int, re.findall(r"\d+", version)))


def r_version() -> tuple[int, ...] | None:
    """Return R's major, minor and patch numbers, or None if there is no R that runs."""
    executable = find_r()
    if executable is None:
        return None
    try:
        banner = subprocess.check_output(
            [executable, "--version"], stderr=subprocess.STDOUT, timeout=60
        )
    except (OSError, subprocess.SubprocessError):
        return None
    if b"R Under development" in banner:
        return (99, 0, 0)
    found = re.search(rb"R version (\d+)\.(\d+)\.(\d+)", banner)
    return tuple(map(int, found.groups())) if found else None


def requirement() -> str | None:
    """Return the rpy2 to install. Recent releases of 3.6 call functions that came with R 4.5."""
    version = r_version()
    if version is None:
        return None
    return "rpy2>=3.6,<3.7" if version >= (4, 5) else "rpy2>=3.5.17,<3.6"


if __name__ == "__main__" and (needed := requirement()):
    print(needed)
