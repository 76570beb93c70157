"""A study's main metrics as plain text, for a terminal."""

from pathlib import Path

from abcbf_cli.report.results import USUAL_METRICS, Results
from abcbf_cli.report.spec import TableSpec
from abcbf_cli.report.tables import TABLES
from abcbf_cli.report.tables.table import Table

MOST_ROWS = 40


def summary_text(folder: Path) -> str:
    results = Results(folder)
    selections = TableSpec(kind="metrics", metrics=(*USUAL_METRICS, "selected"))
    specs = selections, TableSpec(kind="estimates")
    tables = [TABLES[spec.kind][0](results, results.chosen(spec), spec) for spec in specs]
    return "\n\n".join(_text(table) for table in tables if table.rows) or "No results."


def _text(table: Table) -> str:
    rows = [table.header, *table.rows[:MOST_ROWS]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if len(table.rows) > MOST_ROWS:
        lines.append(f"... and {len(table.rows) - MOST_ROWS} more rows in summary.parquet")
    return "\n".join([*lines, table.note])
