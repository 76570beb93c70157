"""Print the pip requirement for an rpy2 that builds against this machine's R; without R, nothing.

Run as `python -m abcbf_cli.rbridge.requirement`, or by its path before anything is installed:
it needs the standard library alone.
"""

import os
import re
import shutil
import subprocess
from pathlib import Path


def find_r() -> str | None:
    """Return the R executable that rpy2 would embed: the one under R_HOME, else on the PATH."""
    home = os.environ.get("R_HOME")
    return shutil.which("R", path=Path(home, "bin") if home else None)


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
