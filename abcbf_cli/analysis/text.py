"""A selection in words and as a ranked table, for the terminal and for the page."""

import textwrap
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from abcbf_cli.analysis.selection import Selection
from abcbf_cli.data.tables.prepare import PreparedTable

_WIDTH = 100
_RUNNERS_UP = 10
_MOST_NAMES = 10
_MOST_GROUPS = 8
_KIND_WORDS = {"number": "numeric", "category": "categorical", "date": "date"}


def reading(table: PreparedTable) -> str:
    """Say what was read."""
    data, encoding = table.data, table.encoding
    kinds = Counter(_KIND_WORDS[variable.kind] for variable in encoding.variables)
    mix = ", ".join(f"{kinds[word]:,} {word}" for word in _KIND_WORDS.values() if kinds[word])
    gaps = int(np.isnan(data.x).sum())
    return (
        f"Read {table.source}: {_count(data.n, 'row')}, {_count(data.p, 'predictor')} ({mix})"
        + (f", {_count(gaps, 'missing value')}" if gaps else "")
        + f".\nTarget: {encoding.target}"
        + (" ({} or {}; probit)." if encoding.classes else ".").format(*encoding.classes)
    )


def omissions(table: PreparedTable) -> list[str]:
    """Say which rows and columns are left out, and why."""
    lines = []
    if table.without_response:
        rows = _count(table.without_response, "row")
        lines.append(f"Dropped {rows} with no value of {table.encoding.target}.")
    if table.incomplete:
        lines.append(f"Dropped {_count(table.incomplete, 'row')} with a missing predictor.")
    if table.row_names:
        lines.append("Set aside the row names.")
    for reason in ("identifier", "constant", "empty", "excluded"):
        if names := [name for name, why in table.set_aside.items() if why == reason]:
            remedy = " (--numeric or --categorical keeps one)" if reason == "identifier" else ""
            lines.append(f"Set aside as {reason}: {name_list(names)}{remedy}.")
    return lines


def effort(selection: Selection) -> str:
    """Say how the result was computed."""
    plan = selection.plan
    return f"Method: {plan.method}, {_count(plan.total_draws, 'draw')}, seed {plan.seed}."


def verdict(selection: Selection) -> str:
    """Say what is selected."""
    plan, data = selection.plan, selection.table.data
    rule = f"inclusion at least {plan.cutoff:g}" if plan.fdr is None else f"q at most {plan.fdr:g}"
    names = [data.names[each] for each in selection.ranking if selection.selected[each]]
    if not names:
        return f"Selected none of {data.p:,} ({rule})."
    return f"Selected {len(names):,} of {data.p:,} ({rule}): {name_list(names, most=50)}."


def cautions(selection: Selection) -> list[str]:
    """Say where the ranking could mislead."""
    names, lines = selection.table.data.names, []
    if close := [names[each] for each in selection.ranking if selection.too_close[each]]:
        lines.append(
            f"Too close to the cut-off to call with this many draws: {name_list(close)}. "
            "Raise --draws to narrow the standard errors."
        )
    lines.extend(
        f"Near-duplicates {name_list(names[each] for each in group)}: joint inclusion {joint:.2f}."
        for group, joint in selection.twins[:_MOST_GROUPS]
    )
    if selection.twins:
        more = len(selection.twins) - _MOST_GROUPS
        lines[-1] += f" And {_count(more, 'more group')}." if more > 0 else ""
        lines[-1] += " Such columns share their inclusion, so each may miss the cut-off."
    if selection.plan.fdr is not None:
        lines.append(
            "The false discovery rate takes the columns as independent. One that is strongly "
            "correlated with a true variable is often selected too."
        )
    return lines


def ranked_table(selection: Selection, most: int) -> tuple[list[str], list[list[str]]]:
    """Return the header and the first rows of the ranking."""
    columns = {"inclusion": selection.inclusion, "se": selection.se}
    if selection.q_value is not None:
        columns["q-value"] = selection.q_value
    rows = [
        [
            selection.table.data.names[each],
            *(f"{values[each]:.3f}" for values in columns.values()),
            ("yes" if selection.selected[each] else "no")
            + (" (close)" if selection.too_close[each] else ""),
        ]
        for each in selection.ranking[:most]
    ]
    return ["variable", *columns, "selected"], rows


def terminal_text(selection: Selection) -> str:
    """Return the whole answer, with the ranking cut a little below the last selected variable."""
    table = selection.table
    notable = int((selection.selected | selection.too_close).sum())
    header, rows = ranked_table(selection, max(notable + _RUNNERS_UP, 2 * _RUNNERS_UP))
    ranking = _aligned([header, *rows])
    if rest := table.data.p - len(rows):
        ranking.append(f"and {rest:,} more, which --format csv lists")
    before = _wrapped([*reading(table).splitlines(), *omissions(table), effort(selection)])
    after = _wrapped([verdict(selection), *cautions(selection)])
    return "\n".join([*before, "", *ranking, "", *after])


def name_list(names: Iterable[str], most: int = _MOST_NAMES) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}"


def _wrapped(lines: Iterable[str]) -> list[str]:
    return [
        textwrap.fill(
            line, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
        for line in lines
    ]


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Align names to the left and numbers to the right; the last column is left as it is."""
    width = min(60, max(_columns_taken(row[0]) for row in rows))
    sizes = [max(len(row[place]) for row in rows) for place in range(1, len(rows[0]) - 1)]
    return [
        "  ".join(
            [name + " " * (width - _columns_taken(name)), *map(str.rjust, numbers, sizes), answer]
        )
        for name, *numbers, answer in rows
    ]


def _columns_taken(text: str) -> int:
    visible = (character for character in text if not unicodedata.combining(character))
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in visible)
