"""A selection in words and as a ranked table, for the terminal and for the page."""

import re
import textwrap
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from abcbf_cli.analysis import _sizes, findings
from abcbf_cli.analysis._design_words import design_lines, events, rows_read
from abcbf_cli.analysis._remarks import misfit, near_misses
from abcbf_cli.analysis.checks._codes import code_hints
from abcbf_cli.analysis.selection import Selection
from abcbf_cli.analysis.words import count, name_list
from abcbf_cli.data.tables.prepare import PreparedTable

_WIDTH = 100
_RUNNERS_UP = 10
_ALLOWED = 5
_MOST_ADJUSTED = 20
_MOST_GROUPS = 8
_KIND_WORDS = {"number": "numeric", "category": "categorical", "date": "date"}


def reading(table: PreparedTable) -> str:
    """Say what was read."""
    data, encoding = table.data, table.encoding
    kinds = Counter(_KIND_WORDS[variable.kind] for variable in encoding.variables)
    mix = ", ".join(f"{kinds[word]:,} {word}" for word in _KIND_WORDS.values() if kinds[word])
    gaps = table.gaps
    rows = count(rows_read(table), "row")
    read = f"Read {table.source}: {rows}, {count(data.p, 'predictor')} ({mix})"
    read += f", {count(gaps, 'missing value')}." if gaps else "."
    return "\n".join([read, *response(table)])


def response(table: PreparedTable) -> list[str]:
    """Say what the target is taken for, and what else is part of the question."""
    data, encoding = table.data, table.encoding
    details = []
    if data.binary:
        details.append(" or ".join(encoding.classes))
    elif data.kind == "ordinal":
        details.append(" < ".join(encoding.classes))
    elif encoding.classes:
        details.append(name_list(encoding.classes))
    if data.event is not None:
        details.append(events(table))
    if encoding.exposure is not None:
        details.append(f"per unit of {encoding.exposure}")
    if data.trials is not None:
        details.append(f"out of {encoding.trials}")
    lines = [f"Target: {encoding.target}. Outcome: {data.outcome}"]
    lines[0] += f" ({'; '.join(details)})." if details else "."
    lines += design_lines(table)
    if data.adjust:
        lines.append(f"Adjusted for {name_list(data.names[each] for each in data.adjust)}.")
    return lines


def omissions(table: PreparedTable) -> list[str]:
    """Say which rows and columns are left out, and why."""
    lines = []
    if table.without_response:
        rows = count(table.without_response, "row")
        lines.append(f"Dropped {rows} with no value of {table.encoding.target}.")
    if table.incomplete:
        lines.append(f"Dropped {count(table.incomplete, 'row')} with a missing predictor.")
    if table.row_names:
        lines.append("Set aside the row names.")
    for reason in ("identifier", "constant", "constant within strata", "empty", "excluded"):
        if names := [name for name, why in table.set_aside.items() if why == reason]:
            remedy = " (--numeric or --categorical keeps one)" if reason == "identifier" else ""
            lines.append(f"Set aside as {reason}: {name_list(names)}{remedy}.")
    return lines


def effort(selection: Selection) -> str:
    """Say how the result was computed."""
    plan = selection.plan
    return f"Method: {plan.method}, {count(plan.total_draws, 'draw')}, seed {plan.seed}."


def verdict(selection: Selection) -> str:
    """Say what is selected."""
    data = selection.table.data
    names = [data.names[each] for each in selection.ranking if selection.selected[each]]
    among = f"of {data.p - len(data.adjust):,} ({rule(selection)})"
    if not names:
        return f"Selected none {among}."
    return f"Selected {len(names):,} {among}: {name_list(names, most=50)}."


def rule(selection: Selection) -> str:
    """Say by what rule columns are selected."""
    cut = selection.plan.cut
    if cut.fdr is None:
        return f"inclusion at least {cut.cutoff:g}"
    if selection.findings is None:
        return f"q at most {cut.fdr:g}"
    return f"false discovery rate {cut.fdr:g}"


def cautions(selection: Selection) -> list[str]:
    """Say where the answer could mislead, beyond what was issued as a warning."""
    names, lines = selection.table.data.names, [*selection.table.hints, *code_hints(selection)]
    at_a_rate = selection.plan.threshold is None
    if at_a_rate and selection.findings is not None:  # findings hold near-duplicates together
        return lines
    if close := [names[each] for each in selection.ranking[selection.too_close[selection.ranking]]]:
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
        lines[-1] += f" And {count(more, 'more group')}." if more > 0 else ""
        lines[-1] += " Such columns share their inclusion, so each may miss the cut-off."
    if at_a_rate:
        lines.append(
            "The false discovery rate takes the columns as independent. One that is strongly "
            "correlated with a true variable is often selected too."
        )
    return lines


def all_warnings(selection: Selection) -> list[str]:
    """Return once each whatever was said against the answer, from reading the table on."""
    said = (*selection.warnings, *selection.table.notes, *cautions(selection))
    return list(dict.fromkeys(said))


def ranked_table(selection: Selection, most: int) -> tuple[list[str], list[list[str]]]:
    """Return the header and the first rows of the ranking."""
    data = selection.table.data
    columns = {"inclusion": selection.inclusion, "se": selection.se}
    if selection.q_value is not None:
        columns["q-value"] = selection.q_value
    remarks = {
        member: f" (in finding {number})"
        for number, finding in enumerate(selection.findings or (), 1)
        for member in finding.members
        if len(finding.members) > 1
    }
    remarks |= dict.fromkeys(np.flatnonzero(selection.too_close).tolist(), " (close)")
    remarks |= dict.fromkeys(data.adjust, " (adjusted for)")
    rows = [
        [
            data.names[each],
            *(f"{values[each]:.3f}" for values in columns.values()),
            ("yes" if selection.selected[each] else "no") + remarks.get(each, ""),
        ]
        for each in selection.ranking[:most].tolist()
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
    return "\n".join(
        [*before, "", *_findings(selection), *_other_sizes(selection), *ranking, "", *after]
    )


def _findings(selection: Selection) -> list[str]:
    if selection.findings is None:
        return []
    lines = _wrapped([findings.question(selection), findings.tally(selection)])
    margin = " " * (len(str(len(selection.findings))) + 4)
    for place, finding in enumerate(selection.findings):
        number = f"{place + 1}. ".rjust(len(margin))
        headline = f"{findings.label(selection, finding)}: chance {findings.chance(finding.chance)}"
        lines += _wrapped([headline], number, margin)
        lines += _wrapped(findings.action(selection, place), margin, margin + "  ")
    if (rest := len(findings.interactions(selection)) - findings.MOST_INTERACTIONS) > 0:
        lines.append(f"And {count(rest, 'smaller interaction')}, which --out saves.")
    lines += [
        *_wrapped(near_misses(selection), "  - ".rjust(len(margin)), margin),
        *_wrapped(misfit(selection)),
    ]
    return [*lines, ""]


def _other_sizes(selection: Selection) -> list[str]:
    """Give the effects of the adjusted columns, and what the data allow for the runners-up."""
    if selection.posterior is None:
        return []
    data, lines = selection.table.data, []
    for heading, variables, most in (
        ("The columns that are adjusted for:", data.adjust[:_MOST_ADJUSTED], findings.MOST_SIZES),
        (
            "Not findings, and what effects the data still allow:",
            _sizes.others(selection, _ALLOWED),
            3,
        ),
    ):
        said = [
            f"{data.names[each]}: {words}"
            for each in variables
            for words in _sizes.sentences(selection, each, most)
        ]
        lines += [heading, *_wrapped(said, "  ", "    "), ""] * bool(said)
    note = "In brackets are 95% intervals. --effects lists the sizes as a table."
    return [*lines[:-1], note, ""] if lines else [note, ""]


def _wrapped(lines: Iterable[str], first: str = "", rest: str = "  ") -> list[str]:
    """Break lines at spaces, but never between a flag and the word after it."""
    wrapper = textwrap.TextWrapper(
        _WIDTH, first, rest, break_long_words=False, break_on_hyphens=False
    )
    return [wrapper.fill(re.sub(r"(--\w+) ", "\\1\0", line)).replace("\0", " ") for line in lines]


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
