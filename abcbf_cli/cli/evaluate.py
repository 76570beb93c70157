"""`abcbf evaluate`."""

from typing import Any

import click

from abcbf_cli.cli import studies


@click.command("evaluate")
@studies.config_options
def command(**options: Any) -> None:
    """Apply the selection rules to the stored results, and score them against the truth.

    It samples nothing, and works on a study that is not finished.
    """
    studies.conclude(studies.open_stores(**options), summary=True, page=False)
