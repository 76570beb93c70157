"""The checks that need a fitted answer."""

from abcbf_cli.analysis.checks.grouping import find_grouping
from abcbf_cli.analysis.checks.leaks import find_leaks
from abcbf_cli.analysis.checks.serial import find_order
from abcbf_cli.analysis.checks.view import View


def doubts(view: View) -> list[str]:
    """Return a warning for each assumption that the table seems to break."""
    if leak := find_leaks(view):  # what is left beside a leak is rounding, which tells nothing
        return [leak]
    data, messages = view.table.data, []
    if data.weights is not None:  # a table of counts is sorted, and its cells are alike by design
        return []
    clusters = data.strata if data.clusters is None and data.kind == "matched" else data.clusters
    groups = None if clusters is None else clusters[view.rows]
    if found := find_grouping(view):
        groups = found[0].codes if groups is None else groups
        messages.append(found[1])
    if order := find_order(view, groups):
        messages.append(order)
    return messages
