"""A study's main metrics as plain text, for a terminal."""

from pathlib import Path

from abcbf_cli.report.results import USUAL_METRICS, Results
from abcbf_cli.report.spec import TableSpec
from abcbf_cli.report.tables.means import metrics

MOST_ROWS = 40


def summary_text(folder: Path) -> str:
    results = Results(folder)
    spec = TableSpec(kind="metrics", metrics=(*USUAL_METRICS, "selected"))
    table = metrics(results, results.entries, spec)
    if not table.rows:
        return "No results."
    rows = [table.header, *table.rows[:MOST_ROWS]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if len(table.rows) > MOST_ROWS:
        lines.append(f"... and {len(table.rows) - MOST_ROWS} more rows in summary.parquet")
    return "\n".join([*lines, table.note])
