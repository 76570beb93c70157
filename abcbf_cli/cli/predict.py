"""`abcbf predict`: predictions for new rows from a saved selection."""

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
@reading_flags
def command(folder: Path, table: Path, level: float, **reading: Any) -> None:
    """Predict the rows of TABLE from the FOLDER that `abcbf select --out` wrote.

    TABLE needs the selected columns only, in any order. The output is CSV with a row for each of
    its rows: prediction, lower, upper.
    """
    from abcbf_cli.analysis.folder import load_model
    from abcbf_cli.data.tables.options import ReadOptions
    from abcbf_cli.data.tables.read import read_frame
    from abcbf_cli.report.sheets import csv_text

    model, options = load_model(folder), ReadOptions(**reading)
    frame = read_frame(table, options, model.column_names)
    prediction = model.predict(frame, options, level)
    if model.encoding.classes:
        click.echo(f"Predictions are the {model.encoding.outcome}.", err=True)
    columns = (prediction.mean.tolist(), prediction.lower.tolist(), prediction.upper.tolist())
    click.echo(csv_text(("prediction", "lower", "upper"), zip(*columns, strict=True)), nl=False)
