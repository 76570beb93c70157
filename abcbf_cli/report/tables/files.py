"""A finished table as its CSV and LaTeX files."""

import re
from collections.abc import Sequence

from abcbf_cli.report.sheets import _LATEX, csv_text, latex_text
from abcbf_cli.report.tables.table import Table


def table_files(stem: str, table: Table, alerts: Sequence[str]) -> dict[str, bytes]:
    header = list(dict.fromkeys(key for record in table.records for key in record))
    sheet = csv_text(header, ([_tidy(row.get(key)) for key in header] for row in table.records))
    comments = "".join(f"% {' '.join(line.split())}\n" for line in [*alerts, table.note])
    return {
        f"tables/{stem}.csv": sheet.encode(),
        f"tables/{stem}.tex": (comments + _tabular(table)).encode(),
    }


def _tabular(table: Table) -> str:
    """Return LaTeX with the metric above its columns, and stars that leave digits aligned."""
    text = latex_text(table.header, table.rows, table.labels)
    text = re.sub(r"(?<=\))\{\*\}(?= [&\\])", r"\\rlap{*}", text)
    if not table.subject:
        return text
    first, last = table.labels + 1, len(table.header)
    span = rf"\multicolumn{{{last - first + 1}}}{{c}}{{{table.subject.translate(_LATEX)}}} \\"
    above = f"{'& ' * table.labels}{span}\n\\cmidrule(l){{{first}-{last}}}\n"
    return text.replace("\\toprule\n", f"\\toprule\n{above}", 1)


def _tidy(value: object) -> object:
    """Drop the last digits of a float, where averaging leaves its rounding errors."""
    return float(f"{value:.12g}") if isinstance(value, float) else value
