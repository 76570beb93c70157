"""`abcbf doctor`: what is installed, what is missing, and how to get it."""

import importlib
import importlib.metadata
import platform
from collections.abc import Iterator
from typing import NamedTuple

import click

from abcbf_cli import __version__, rbridge
from abcbf_cli.errors import WorkError
from abcbf_cli.rbridge.availability import pip_command

PYTHON_PACKAGES = {
    "numba": ("the native sampler", "numba"),
    "distributed": ("studies on a Dask cluster", "dask[distributed]"),
    "dask_jobqueue": ("studies on Slurm, through Dask", "dask-jobqueue"),
    "cryptography": ("encrypted connections to Slurm's workers", "cryptography"),
    "ipss": ("the baseline ipss", "ipss"),
}
R_PACKAGES = {
    "BART": "the engine r-bart; the baselines r-bart and r-dart",
    "randomForest": "the baseline random-forest",
    "caret": "the rule rfe of random-forest",
    "glmnet": "the baseline lasso",
    "dynaTree": "the baseline dynamic-trees",
    "RLT": "the baseline rlt",
    "susieR": "the baseline susie",
    "Boruta": "the baseline boruta",
    "ranger": "the forests of boruta",
    "rpart": "the engine cart, through R",
}


class Finding(NamedTuple):
    name: str
    version: str | None
    purpose: str
    remedy: str | None = None


@click.command("doctor")
def command() -> None:
    """Show what is installed, and how to get what is not.

    Only Numba is essential: the exit status is 1 if it does not load, and otherwise 0.
    """
    findings = [*_python_findings(), *_r_findings()]
    width = max(len(finding.name) for finding in findings)
    for name, version, purpose, _ in findings:
        click.echo(f"{name:<{width}}  {version or 'missing':<10}  {purpose}".rstrip())
    remedies = dict.fromkeys(finding.remedy for finding in findings if finding.remedy)
    click.echo("\nTo get what is missing:" if remedies else "\nNothing is missing.")
    for remedy in remedies:
        click.echo(f"- {remedy}")
    if any(finding.name == "numba" and finding.version is None for finding in findings):
        raise WorkError("Numba does not load, so the native sampler cannot run")


def _python_findings() -> Iterator[Finding]:
    yield Finding("abcbf", __version__, "")
    yield Finding("Python", platform.python_version(), "")
    for module, (purpose, requirement) in PYTHON_PACKAGES.items():
        name = requirement.partition("[")[0]
        try:
            importlib.import_module(module)
            version = importlib.metadata.version(module)
        except Exception as error:
            absent = isinstance(error, ModuleNotFoundError) and error.name == module
            fault = "is not installed" if absent else f"does not load ({error})"
            remedy = f"{name} {fault}; run: {pip_command(requirement, '--upgrade')}"
            yield Finding(name, None, purpose, remedy)
        else:
            yield Finding(name, version, purpose)


def _r_findings() -> Iterator[Finding]:
    from abcbf_cli.rbridge.requirement import r_version

    found, remedy = rbridge.versions(*R_PACKAGES), rbridge.unavailable(*R_PACKAGES)
    version = found.get("R") or ".".join(map(str, r_version() or ())) or None
    yield Finding("R", version, "everything below", remedy)
    yield Finding("rpy2", found.get("rpy2", "unusable" if version else None), "calling R")
    for package, purpose in R_PACKAGES.items():
        yield Finding(package, found.get(package) if found else "unknown", purpose)
