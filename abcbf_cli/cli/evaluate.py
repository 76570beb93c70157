"""`abcbf evaluate`."""

from typing import Any

import click

from abcbf_cli.cli import studies


@click.command("evaluate")
@studies.config_options
@studies.consent_options
def command(replace: bool, forget: tuple[str, ...], **options: Any) -> None:
    """Apply the selection rules to the stored results, and score them against the truth.

    It samples nothing, and works on a study that is not finished.
    """
    stores = studies.open_stores(**options)
    studies.conclude(stores, summary=True, page=False, replace=replace, forget=forget)
