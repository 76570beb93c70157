"""Serial correlation of the rows, in the table's order or by a date.

It usually shows as autocorrelated residuals. But enough trending columns can fit any trending
target and leave none (a spurious regression; Granger and Newbold, 1974). Such a fit follows the
target's level but not its changes from row to row, whereas a true one follows both.
"""

from statistics import NormalDist

import numpy as np

from abcbf_cli.analysis.checks._candidates import edges
from abcbf_cli.analysis.checks._misfit import scaled, unexplained
from abcbf_cli.analysis.checks.view import View, centred_within
from abcbf_cli.arrays import Floats, Ints

LEVEL = 0.002
"""The chance of a warning for independent rows, over all orders."""
LEAST_CORRELATION = 0.15

_PLAIN, _LEAST_PRODUCT = 0.2, 0.1
"""A product of 0.1 inflates a variance by a fifth, as much as a grouping must."""
_PERIODS = 20
_FEWEST_IN_RUN, _MOST_KEYS = 3, 8
_DRIFTING = 0.5
"""The least correlation of neighbouring responses at which their changes are looked at."""
_FOLLOWED = 0.55
"""The slope of the response's changes on the fit's is 1 if the fit is true, 0 if spurious."""
_MOST_KNOTS, _ROWS_PER_PIECE = 4, 8
_MOST_DATES = 10
_SORTED = 0.1
"""A target is sorted if its steps one way are at most this share of its steps the other way."""


def find_order(view: View, groups: Ints | None) -> str | None:
    """Return a warning if neighbours have like residuals, beyond their group's shared level."""
    variables = view.table.encoding.variables
    dates = [place for place, each in enumerate(variables) if each.kind == "date"][:_MOST_DATES]
    orders = {f"by '{variables[at].name}'": (_order_of(view.column(at)), groups) for at in dates}
    runs = _sorted_runs(view)
    if not _sorted_by_response(view, runs):
        cells = runs if groups is None else np.unique_inverse(runs * len(runs) + groups)[1]
        orders["in the table's order"] = np.arange(len(runs)), cells if runs.any() else groups
    least_score = -NormalDist().inv_cdf(LEVEL / max(len(orders), 1))
    for name, (order, levels) in orders.items():
        if correlation := _dependence(view, order, levels, least_score):
            sign = f"each residual resembles the one before (correlation {correlation:.2f})"
        elif _changes_are_missed(view, order, levels, least_score):
            sign = "the target drifts, and what is selected does not follow its changes"
        else:
            continue
        return (
            f"the rows seem to follow each other in time: {name}, {sign}. They are taken as "
            "independent, so no error rate holds, and unrelated series that drift are selected. "
            "Select on the changes from row to row, or give --group a column of long periods"
        )
    return None


def _dependence(view: View, order: Ints, groups: Ints | None, least_score: float) -> float:
    """Return the residuals' autocorrelation if it is sure, matters and is no misfit, or else 0.

    A slight one matters only if some column is autocorrelated too, since the variance of that
    column's coefficient grows with the product of the two.
    """

    def measured(residuals: Floats) -> float:
        residuals = residuals if groups is None else centred_within(residuals, groups)
        correlation, score = serial_correlation(residuals[order])
        if correlation < LEAST_CORRELATION or score <= least_score:
            return 0
        own = (serial_correlation(scaled(view.column(at))[order])[0] for at in edges(view))
        matters = correlation >= _PLAIN or correlation * max(own) >= _LEAST_PRODUCT
        return correlation * matters

    if not measured(view.residuals):
        return 0
    periods = np.zeros(len(view.y), np.intp)
    periods[order] = np.arange(len(order)) * _PERIODS // len(order)
    return measured(unexplained(view, view.residuals, periods, view.found))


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


def _sorted_runs(view: View) -> Ints:
    """Number the runs of rows that agree in the columns by which the table is sorted.

    Those are the columns of which each combination of values stands in one place.
    """
    runs = np.zeros(len(view.y), np.intp)
    for _ in range(_MOST_KEYS):
        columns = (np.nan_to_num(view.column(at), nan=np.inf) for at in edges(view))
        for values in (*columns, view.y):
            starts = np.r_[True, (values[1:] != values[:-1]) | (np.diff(runs) > 0)]
            if runs[-1] + 1 < starts.sum() <= len(runs) / _FEWEST_IN_RUN:
                cells = np.column_stack([runs[starts], values[starts]])
                if len(np.unique(cells, axis=0)) == len(cells):
                    runs = np.cumsum(starts) - 1
                    break
        else:
            break
    return runs


def _sorted_by_response(view: View, runs: Ints) -> bool:
    """Whether the order is the user's own doing, over the whole table or within blocks."""
    data = view.table.data
    if data.outcome == "classes" and np.count_nonzero(np.diff(view.y)) < len(np.unique(view.y)):
        return True
    for values in (view.y,) if data.event is None else (view.y, data.event[view.rows]):
        every = np.diff(values.astype(np.float64))
        for steps in (every, every[np.diff(runs) == 0]):
            ups, downs = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
            if every.any() and min(ups, downs) <= _SORTED * max(ups, downs):
                return True
    return False
