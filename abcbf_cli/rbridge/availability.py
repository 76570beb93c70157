"""Whether R, rpy2 and R packages are there, and the commands that install what is not."""

import functools
import importlib.util
import os
import re
import shlex
import shutil
import sys
from pathlib import Path

from abcbf_cli.errors import UnavailableError, WorkError
from abcbf_cli.rbridge import session

LAST_SUPPORTED = {"RLT": "3.2.6"}
"""Packages whose next major version has another interface, with the release to install."""

INSTALLING_R = {"darwin": "brew install r", "win32": "winget install RProject.R"}


def unavailable(*packages: str) -> str | None:
    """Return why R cannot run with these packages, and how to mend that; None if it can."""
    if reason := _bridge_fault():
        return reason
    missing = [package for package in packages if not _version(package)]
    reasons = [_missing(missing)] if missing else []
    reasons += filter(None, map(_unsupported, packages))
    return "; and ".join(reasons) or None


def _missing(packages: list[str]) -> str:
    subject = "packages {} are" if len(packages) > 1 else "package {} is"
    return f"the R {subject.format(', '.join(packages))} not installed; {_installation(packages)}"


def _unsupported(package: str) -> str | None:
    if package not in LAST_SUPPORTED:
        return None
    from abcbf_cli.rbridge.requirement import version_numbers

    found, major = _version(package), version_numbers(LAST_SUPPORTED[package])[0]
    if not found or version_numbers(found)[0] <= major:
        return None
    return (
        f"the R package {package} {found} has another interface than {package} {major}, "
        f"which abcbf needs; {_installation([package])}"
    )


def _installation(packages: list[str]) -> str:
    pinned = [package for package in packages if package in LAST_SUPPORTED]
    latest = [package for package in packages if package not in pinned] + ["remotes"] * bool(pinned)
    listed = ", ".join(f'"{package}"' for package in latest)
    steps = ["chooseCRANmirror(ind = 1)", f"install.packages(c({listed}))"]
    steps += [f'remotes::install_version("{name}", "{LAST_SUPPORTED[name]}")' for name in pinned]
    code = "; ".join(steps)
    # On Windows, Rscript is seldom on the PATH, and each shell has its own way with quotes.
    return f"in R, run: {code}" if _windows() else f"run: Rscript -e {shlex.quote(code)}"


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
    return _pip("install", *options, requirement)


def _pip(action: str, *words: str) -> str:
    if importlib.util.find_spec("pip") is None and shutil.which("uv"):
        return _command(["uv", "pip", action, "--python", sys.executable, *words])
    unasked = ["--yes"] if action == "uninstall" else []
    return _command([sys.executable, "-m", "pip", action, *unasked, *words])


def _command(words: list[str]) -> str:
    if not _windows():
        return shlex.join(words)
    return " ".join(word if re.fullmatch(r"[\w\\/:.-]+", word) else f'"{word}"' for word in words)


def _windows() -> bool:
    return sys.platform == "win32"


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
        command = INSTALLING_R.get(sys.platform, "sudo apt install r-base-dev")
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
        # Since 3.6 it comes in three parts, whose files would hide those of an older one.
        removal = _pip("uninstall", "rpy2", "rpy2-rinterface", "rpy2-robjects")
        then = ", and then: " if _windows() else " && "
        return f"rpy2 cannot start R ({error}); run: {removal}{then}{command}"
    return None
