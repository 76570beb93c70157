"""Findings among a few whole numbers whose effect turns, as that of codes with no order does."""

import numpy as np

from abcbf_cli.analysis.selection import Selection
from abcbf_cli.data.tables._level_hints import codes_hint

_MOST_CODES = 8


def code_hints(selection: Selection) -> list[str]:
    """Return a hint at --categorical, unless a column's name has already led to one."""
    table, names = selection.table, []
    if table.data.outcome == "classes":  # which has no directions
        return []
    for place, finding in enumerate(selection.findings or ()):
        variable = table.encoding.variables[at := finding.members[0]]
        if variable.kind != "number" or any(f"'{variable.name}'" in each for each in table.hints):
            continue
        values = np.unique(table.data.x[:, at : at + 1])
        values = values[~np.isnan(values)]
        few = 2 < len(values) <= _MOST_CODES and values[0] in (0, 1)
        if few and not (values % 1).any() and selection.effects:
            names += [variable.name] * (selection.effects[place].direction == "neither")
    return [codes_hint(names)] if names else []
