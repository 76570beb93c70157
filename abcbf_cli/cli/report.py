"""`abcbf report`."""

from typing import Any

import click

from abcbf_cli.cli import studies


@click.command("report")
@studies.config_options
@studies.consent_options
def command(replace: bool, forget: tuple[str, ...], **options: Any) -> None:
    """Make a study's figures, tables and HTML page.

    It evaluates first if the results or the config have changed. Several configs also get one
    page that holds all their reports.
    """
    stores = studies.open_stores(**options)
    studies.conclude(stores, summary=False, page=True, replace=replace, forget=forget)
