"""`abcbf run-baselines`."""

from typing import Any

import click

from abcbf_cli.cli import studies


@click.command("run-baselines")
@studies.compute_options
def command(**options: Any) -> None:
    """Run a config's comparison methods, simulating its data if need be.

    Only what is not stored yet is computed. A method whose R package is absent is skipped.
    """
    studies.compute(lambda method: not method.rules, **options)
