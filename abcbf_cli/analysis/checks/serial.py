"""Rows that follow each other, in the table's order or by a date.

Mostly their residuals show it. But enough drifting columns can trace any drifting target, and
leave nothing. Then the fit follows the target's level and not its changes, as a true one would.
"""

from statistics import NormalDist

import numpy as np

from abcbf_cli.analysis.checks.view import View, centred_within
from abcbf_cli.arrays import Floats, Ints

LEVEL = 0.002
"""The chance of a warning for independent rows, over all orders."""
LEAST_CORRELATION = 0.15

_DRIFTING = 0.5
"""The least correlation of neighbouring responses at which their changes are looked at."""
_FOLLOWED = 0.55
"""The slope of the response's changes on the fit's is 1 if the fit is true, 0 if spurious."""
_MOST_KNOTS, _ROWS_PER_PIECE = 4, 8
_MOST_DATES = 10
_SORTED = 0.1
"""A sorted target steps against its direction at most this often, for each step with it."""


def find_order(view: View, groups: Ints | None) -> str | None:
    """Return a warning if neighbours have like residuals, beyond their group's shared level."""
    residuals = view.residuals if groups is None else centred_within(view.residuals, groups)
    variables = view.table.encoding.variables
    dates = [place for place, each in enumerate(variables) if each.kind == "date"][:_MOST_DATES]
    orders = {f"by '{variables[each].name}'": _order_of(view.column(each)) for each in dates}
    if not _sorted_by_response(view):
        orders["in the table's order"] = np.arange(len(residuals))
    least_score = -NormalDist().inv_cdf(LEVEL / max(len(orders), 1))
    for name, order in orders.items():
        correlation, score = serial_correlation(residuals[order])
        if correlation >= LEAST_CORRELATION and score > least_score:
            sign = f"each residual resembles the one before (correlation {correlation:.2f})"
        elif _changes_are_missed(view, order, groups, least_score):
            sign = "the target drifts, and what is selected does not follow its changes"
        else:
            continue
        return (
            f"the rows seem to follow each other in time: {name}, {sign}. They are taken as "
            "independent, so no error rate holds, and unrelated series that drift are selected. "
            "Select on the changes from row to row, or give --group a column of long periods"
        )
    return None


def _changes_are_missed(view: View, order: Ints, groups: Ints | None, least_score: float) -> bool:
    y = view.y if groups is None else centred_within(view.y, groups)
    if not view.found or serial_correlation(y[order] / (np.abs(y).max() or 1))[0] < _DRIFTING:
        return False
    affordable = 1 + len(order) // (_ROWS_PER_PIECE * len(view.found))
    fit = view.additive_fit(min(max(affordable, 2), _MOST_KNOTS))
    changes, fitted = (np.diff(each[order]) for each in fit)
    if groups is not None:
        within = np.diff(groups[order]) == 0
        changes, fitted = changes[within], fitted[within]
    if not (size := fitted @ fitted):
        return False
    slope = fitted @ changes / size
    error = float(np.linalg.norm((changes - slope * fitted) * fitted) / size)
    return bool(slope < min(_FOLLOWED, 1 - least_score * error))


def serial_correlation(values: Floats) -> tuple[float, float]:
    """Return the correlation of neighbours, and a normal score that allows for unequal spreads."""
    if len(values) < 3 or not values.var():
        return 0, 0
    products = (values[1:] - values.mean()) * (values[:-1] - values.mean())
    variance = max(products @ products, len(products) * values.var() ** 2)
    return float(products.mean() / values.var()), float(products.sum() / np.sqrt(variance))


def _order_of(dates: Floats) -> Ints:
    """Order the dated rows. Ties fall at random, since the table may be sorted by the target."""
    rows = np.random.default_rng(0).permutation(np.flatnonzero(~np.isnan(dates)))
    return rows[np.argsort(dates[rows], kind="stable")]


def _sorted_by_response(view: View) -> bool:
    """Whether the order is the user's own doing, over the whole table or within blocks."""
    data = view.table.data
    if data.outcome == "classes" and np.count_nonzero(np.diff(view.y)) < len(np.unique(view.y)):
        return True
    for values in (view.y,) if data.event is None else (view.y, data.event[view.rows]):
        steps = np.diff(values.astype(np.float64))
        ups, downs = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
        if ups + downs and min(ups, downs) <= _SORTED * max(ups, downs):
            return True
    return False
