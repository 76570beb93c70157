"""`abcbf status`."""

from typing import Any

import click

from abcbf_cli.cli import studies


@click.command("status")
@studies.config_options
@click.option("--traceback", is_flag=True, help="Show where each failure happened.")
def command(traceback: bool = False, **options: Any) -> None:
    """Show how many runs of each method are done, failed, skipped and missing.

    A run is one method on one replicate of one problem.
    """
    from abcbf_cli.study import overview, plan

    stores = studies.open_stores(**options)
    texts = (overview.status_text(store, plan.survey(store), traceback) for store in stores)
    click.echo("\n\n".join(texts))
