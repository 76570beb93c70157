"""Whether R, rpy2 and R packages are there, and the commands that install what is not."""

import functools
import importlib.util
import os
import shlex
import shutil
import sys
from pathlib import Path

from abcbf_cli.errors import UnavailableError, WorkError
from abcbf_cli.rbridge import session


def unavailable(*packages: str) -> str | None:
    """Return why R cannot run with these packages, and how to mend that; None if it can."""
    if reason := _bridge_fault():
        return reason
    missing = [package for package in packages if not _version(package)]
    if not missing:
        return None
    subject = "packages {} are" if len(missing) > 1 else "package {} is"
    listed = ", ".join(f'"{package}"' for package in missing)
    code = f"chooseCRANmirror(ind = 1); install.packages(c({listed}))"
    return (
        f"the R {subject.format(', '.join(missing))} not installed; "
        f"run: Rscript -e {shlex.quote(code)}"
    )


def require(*packages: str) -> None:
    """Raise `UnavailableError` unless R can run with these packages."""
    if reason := unavailable(*packages):
        raise UnavailableError(reason)


def versions(*packages: str) -> dict[str, str]:
    """Return the versions of R, rpy2 and those of `packages` that are there; none without R."""
    if _bridge_fault():
        return {}
    return {name: found for name in ("R", "rpy2", *packages) if (found := _version(name))}


def pip_command(requirement: str, *options: str) -> str:
    """Return the shell command that installs `requirement` for this Python."""
    python = sys.executable
    if importlib.util.find_spec("pip") is None and shutil.which("uv"):
        return shlex.join(["uv", "pip", "install", "--python", python, *options, requirement])
    return shlex.join([python, "-m", "pip", "install", *options, requirement])


@functools.cache
def _version(name: str) -> str:
    return session.workers.call(session.installed, name)


@functools.cache
def _bridge_fault() -> str | None:
    # Imported here so that `python -m` can run that module without finding it loaded already.
    from abcbf_cli.rbridge.requirement import find_r, requirement

    if find_r() is None:
        if home := os.environ.get("R_HOME"):
            return f"R_HOME is '{home}', but there is no R in {Path(home, 'bin')}; unset R_HOME"
        command = "brew install r" if sys.platform == "darwin" else "sudo apt install r-base-dev"
        return (
            f"R is not on the PATH; install it (for example: {command}), "
            "then run `abcbf doctor` for the next step"
        )
    if importlib.util.find_spec("rpy2") is None:
        return f"rpy2 is not installed; run: {pip_command(requirement() or 'rpy2')}"
    try:
        _version("R")
    except WorkError as error:
        command = pip_command(requirement() or "rpy2", "--force-reinstall", "--no-cache-dir")
        return f"rpy2 cannot start R ({error}); run: {command}"
    return None
