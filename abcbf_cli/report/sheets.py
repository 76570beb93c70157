"""Tables as CSV and LaTeX, in which users' text stays text."""

import csv
import io
import math
import re
import textwrap
from collections.abc import Iterable, Sequence

NARROWEST_HEADING = 12

_FORMULA = re.compile(r"[\t\r]|\s*[=+@-]")
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        "\n": " ",
        "\r": " ",
    }
)


def safe_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return CSV in which None and NaN are empty, numbers are as they are, and text is safe."""

    def cell(value: object) -> object:
        if isinstance(value, float) and math.isnan(value):
            return None
        return safe_cell(value) if isinstance(value, str) else value

    def line(row: Sequence[object]) -> str:
        text = io.StringIO()
        csv.writer(text).writerow(map(cell, row))  # its line ending makes it quote \r and \n
        return text.getvalue().removesuffix("\r\n") + "\n"

    return line(header) + "".join(map(line, rows))


def latex_text(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int) -> str:
    """Return a `tabular` for booktabs, whose first `labels` columns are flush left."""
    alignment = "l" * labels + "r" * (len(header) - labels)
    body = list(rows)
    headings = map(_heading, header, alignment, zip(*body or [header], strict=True))

    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", line(headings), r"\midrule"]
    lines += (line(cell.translate(_LATEX) for cell in row) for row in body)
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _heading(text: str, side: str, cells: Sequence[str]) -> str:
    """Break a heading into lines, so that it does not widen its column."""
    width = max(NARROWEST_HEADING, *map(len, cells))
    lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
    stack = r" \\ ".join(line.translate(_LATEX) for line in lines)
    if len(lines) < 2:
        return stack
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stack}\end{{tabular}}"
