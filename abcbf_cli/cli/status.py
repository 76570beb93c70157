"""`abcbf status`."""

from typing import Any

import click

from abcbf_cli.cli import studies


@click.command("status")
@studies.config_options
def command(**options: Any) -> None:
    """Show how many runs of each method are done, failed, skipped and missing.

    A run is one method on one replicate of one problem.
    """
    from abcbf_cli.study import overview, plan

    stores = studies.open_stores(**options)
    click.echo("\n\n".join(overview.status_text(store, plan.survey(store)) for store in stores))
