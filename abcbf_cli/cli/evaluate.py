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
    from abcbf_cli.report.text import summary_text
    from abcbf_cli.study import stages

    for store in studies.open_stores(**options):
        studies.tell_of_gaps(store, stages.evaluate(store))
        click.echo(summary_text(store.study.results))
        click.echo(f"Wrote the tables in {store.study.results}")
