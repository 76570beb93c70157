"""Findings among a few whole numbers whose effect turns, as that of codes with no order does."""

from abcbf_cli.analysis.checks._candidates import edges
from abcbf_cli.analysis.checks.view import View
from abcbf_cli.analysis.selection import Selection
from abcbf_cli.data.tables._level_hints import codes_hint
from abcbf_cli.data.tables.hints import _values

_MOST_CODES = 8
_MOST_ALIKE = 3
"""More columns with the same values are the items of a questionnaire, or genotypes."""


def code_hints(selection: Selection) -> list[str]:
    """Return a hint at --categorical, unless a column's name has already led to one."""
    table, names = selection.table, []
    if table.data.outcome == "classes":  # which has no directions
        return []
    for place, finding in enumerate(selection.findings or ()):
        variable = table.encoding.variables[at := finding.members[0]]
        if variable.kind != "number" or any(f"'{variable.name}'" in each for each in table.hints):
            continue
        if not _are_codes(values := _values(table.data, at)) or not selection.effects:
            continue
        if selection.effects[place].direction == "neither":
            others = (_values(table.data, each) for each in edges(View(table, ())))
            if sum(each == values for each in others) <= _MOST_ALIKE:
                names.append(variable.name)
    return [codes_hint(names)] if names else []


def _are_codes(values: set[float]) -> bool:
    counting = (set(range(start, start + len(values))) for start in (0, 1))
    return 2 < len(values) <= _MOST_CODES and any(values == each for each in counting)
