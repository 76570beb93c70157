"""A column that all but restates the target: a total with tax, a grade made from a score."""

import math
import shlex

import numpy as np

from abcbf_cli.analysis.checks.view import View
from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import MIN_ROWS
from abcbf_cli.data.tables.frame import listing

LEAST_CORRELATION = 0.99
MOST_CONFUSION = 0.05
"""Changes of class along a sorted column, as a share of those in a random order."""

_MOST_CHECKED = 30
_MOST_BANDS = 20
_MOST_GAPS = 0.1
_LEVEL = 0.001


def find_leaks(view: View) -> str | None:
    """Return a warning if one of the found variables alone gives the target away."""
    data = view.table.data
    leaks = [data.names[each] for each in view.found[:_MOST_CHECKED] if _restates(view, each)]
    if not leaks:
        return None
    one = len(leaks) == 1
    flags = " ".join(f"--exclude {shlex.quote(name)}" for name in leaks[:6])
    return (
        f"{listing(leaks)} all but restate{'s' * one} the target '{view.table.encoding.target}', "
        "which can hide every other column. Nothing is left out; for a column that is computed "
        f"from the target, or known only after it, give {flags}"
    )


def _restates(view: View, position: int) -> bool:
    data, values = view.table.data, view.column(position)
    if data.outcome in ("binary", "classes"):
        return _gives_classes(values, view.y, data.p)
    if data.event is not None and _gives_classes(values, data.event[view.rows] * 1.0, data.p):
        return True
    known = ~np.isnan(values)
    values, y = values[known], view.y[known]
    if len(y) < max(MIN_ROWS, len(known) / 2) or not np.ptp(y) or not np.ptp(values):
        return False
    if _are_bands(values, y, data.p):
        return True
    ordered = position not in data.categorical
    return ordered and abs(np.corrcoef(_ranks(values), _ranks(y))[0, 1]) >= LEAST_CORRELATION


def _are_bands(values: Floats, y: Floats, tries: int) -> bool:
    """Whether a few values were cut from the target. Groups that merely lie apart leave gaps."""
    if not 2 < len(np.unique(values)) <= _MOST_BANDS or not _gives_classes(y, values, tries, 0):
        return False
    order = np.argsort(y)
    return bool(np.diff(y[order])[np.diff(values[order]) != 0].sum() <= _MOST_GAPS * np.ptp(y))


def _gives_classes(
    values: Floats, classes: Floats, tries: int, most_confusion: float = MOST_CONFUSION
) -> bool:
    """Whether sorting by the values sorts the classes too, beyond chance among `tries` columns."""
    sizes = np.unique_counts(classes).counts
    arrangements = math.lgamma(len(classes) + 1) - sum(math.lgamma(size + 1) for size in sizes)
    if arrangements - math.lgamma(len(sizes) + 1) < math.log(tries / _LEVEL):
        return False
    rows = np.random.default_rng(0).permutation(len(values))
    changes = np.count_nonzero(np.diff(classes[rows[np.argsort(values[rows], kind="stable")]]))
    by_chance = len(classes) - sizes @ sizes / len(classes)
    return bool(changes - (len(sizes) - 1) <= most_confusion * by_chance)


def _ranks(values: Floats) -> Floats:
    _, level, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((sizes.cumsum() - sizes / 2)[level])
