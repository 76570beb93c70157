"""`abcbf predict`: predictions for new rows from a saved selection."""

import math
from pathlib import Path
from typing import Any

import click

from abcbf_cli.cli.table_flags import TABLE, reading_flags


@click.command("predict")
@click.argument("folder", type=click.Path(path_type=Path))
@click.argument("table", type=TABLE)
@click.option(
    "--level",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.95,
    show_default=True,
    help="The probability of the intervals.",
)
@click.option(
    "--at",
    "times",
    type=click.FloatRange(min=0),
    multiple=True,
    metavar="TIME",
    help="For survival, also print the chance of lasting past this time. Can be repeated.",
)
@reading_flags
def command(
    folder: Path, table: Path, level: float, times: tuple[float, ...] = (), **reading: Any
) -> None:
    """Predict the rows of TABLE from the FOLDER that `abcbf select --out` wrote.

    TABLE needs the selected and adjusted columns, in any order; any others improve the predictions
    a little. The output is CSV with a row for each of its rows:

    \b
      numeric, count  prediction (the mean), lower, upper
      binary          prediction (a probability), lower, upper
      classes         prediction (the likeliest), probability_CLASS for each
      survival        prediction (the median time), survival_TIME for each --at,
                      and with competing events incidence_TIME
      ordinal         prediction (the median class), probability_CLASS for each
      binomial        prediction (a share of the trials), lower, upper
      matched         prediction (an odds ratio), lower, upper
    """
    from abcbf_cli.analysis.folder import load_model
    from abcbf_cli.data.tables.options import ReadOptions
    from abcbf_cli.data.tables.read import read_frame
    from abcbf_cli.report.sheets import csv_text

    for flag, values in {"--level": [level], "--at": times}.items():
        if not all(map(math.isfinite, values)):
            raise click.BadParameter("it must be a finite number", param_hint=f"'{flag}'")
    model, options = load_model(folder), ReadOptions(**reading)
    frame = read_frame(table, options, model.column_names)
    columns = model.columns(frame, options, level, times)
    if model.encoding.outcome != model.encoding.target:
        click.echo(f"Predictions are the {model.encoding.outcome}.", err=True)
    rows = zip(*(each.tolist() for each in columns.values()), strict=True)
    click.echo(csv_text(tuple(columns), rows), nl=False)
