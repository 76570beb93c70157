"""`abcbf select`: variable selection on one table, without a config."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from abcbf_cli.cli.table_flags import TABLE, reading_flags

if TYPE_CHECKING:
    from abcbf_cli.analysis.selection import Selection

_COLUMNS: dict[str, Any] = {"multiple": True, "metavar": "COLUMNS"}


@click.command("select")
@click.argument("table", type=TABLE)
@click.option("--target", required=True, metavar="COLUMN", help="The response.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="Save the result, an HTML report and a model for `abcbf predict`.",
)
@click.option(
    "--format",
    "style",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    help="What to print.  [default: table]",
)
@click.option(
    "--method",
    type=click.Choice(["adaptive", "abc"]),
    help="abc is the published algorithm, made for about 100 columns.  [default: adaptive]",
)
@click.option("--cutoff", type=float, help="Select from this inclusion up.  [default: 0.5]")
@click.option(
    "--fdr",
    type=float,
    metavar="Q",
    help="Select at this false discovery rate instead; too lax for strongly correlated columns.",
)
@click.option("--draws", type=int, help="ABC draws; more give smaller standard errors.")
@click.option("--trees", type=int, help="Trees in each forest.")
@click.option("--burn-in", type=int, help="Sweeps before a forest is drawn.")
@click.option("--keep", type=float, help="The share of draws that is accepted.")
@click.option("--engine", type=click.Choice(["native", "r-bart"]), help="[default: native]")
@click.option("--seed", type=int, help="[default: 1]")
@click.option("--jobs", type=click.IntRange(min=1), help="Cores to use.  [default: all]")
@click.option("--include", **_COLUMNS, help="Use only these predictors.")
@click.option("--exclude", **_COLUMNS, help="Leave these out.")
@click.option("--numeric", **_COLUMNS, help="Read these as numbers.")
@click.option("--categorical", **_COLUMNS, help="Read these as categories.")
@click.option("--drop-missing", is_flag=True, help="Drop rows with a missing predictor.")
@reading_flags
def command(table: Path, out: Path | None, style: str, jobs: int | None, **flags: Any) -> None:
    """Find the columns of TABLE that the target depends on.

    TABLE is CSV, TSV, Parquet, Feather or Excel, or - for standard input. How it is written is
    detected. COLUMNS are parted by commas, or given by repeating the flag.
    """
    from abcbf_cli.analysis.plan import Plan
    from abcbf_cli.analysis.selection import select
    from abcbf_cli.data.tables.options import TableOptions
    from abcbf_cli.data.tables.prepare import load_table
    from abcbf_cli.progress import progress_bar, say
    from abcbf_cli.workers import local_cores

    about_table = TableOptions.model_fields.keys() & flags.keys()
    options = TableOptions(**{name: flags.pop(name) for name in about_table})
    plan = Plan.checked(flags, spell=lambda name: "--" + name.replace("_", "-"))
    if out is not None:
        from abcbf_cli.analysis import folder

        folder.check_replaceable(out)
    prepared = load_table(table, options)
    with progress_bar("ABC", plan.total_draws) as advance:
        selection = select(prepared, plan, jobs or local_cores(), advance)
    try:
        _show(selection, style)
    except BrokenPipeError:  # a reader that stops early must not cost the saved result
        if out is not None:
            folder.save(selection, out)
        raise
    if out is not None:
        folder.save(selection, out)
        say(f"Saved in {out}; the report is {out / folder.REPORT}")


def _show(selection: "Selection", style: str) -> None:
    from abcbf_cli.analysis import text
    from abcbf_cli.report.sheets import csv_text

    if style == "table":
        click.echo(text.terminal_text(selection))
        return
    for line in (*text.omissions(selection.table), *text.cautions(selection)):
        click.echo(line, err=True)
    records = selection.records()
    if style == "csv":
        click.echo(csv_text(list(records[0]), (list(row.values()) for row in records)), nl=False)
    else:
        click.echo(json.dumps(records, indent=2))
