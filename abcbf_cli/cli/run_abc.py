"""`abcbf run-abc`."""

from typing import Any

import click

from abcbf_cli.cli import studies


@click.command("run-abc")
@studies.compute_options
def command(**options: Any) -> None:
    """Run a config's ABC methods and their predictions, simulating its data if need be.

    Only what is not stored yet is computed.
    """
    studies.compute(lambda method: bool(method.rules), **options)
