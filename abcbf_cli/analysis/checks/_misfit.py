"""Tell a model's misfit from dependence between rows.

Rows of one group, or neighbours in time, tend to have similar predictors, so a model that misses
part of the mean leaves them similar residuals even if the noise is independent. But misfit is a
function of the predictors, and can be learned from other groups. A group's own effect cannot.
"""

from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from abcbf_cli.analysis.checks.view import View
from abcbf_cli.arrays import Floats, Ints

_FOLDS = 4
_MOST_COLUMNS = 30
_MOST_ROWS = 10_000


def unexplained(view: View, values: Floats, groups: Ints, columns: Sequence[int]) -> Floats:
    """Return the values less what boosted trees on the columns predict from other groups' rows."""
    if not len(columns):
        return values
    from sklearn.ensemble import HistGradientBoostingRegressor

    x = np.column_stack([view.column(each) for each in columns[:_MOST_COLUMNS]])
    folds = np.unique(groups, return_inverse=True)[1] % _FOLDS
    predicted = np.zeros(len(values))
    for fold in np.unique(folds):
        rows = np.flatnonzero(folds != fold)
        rows = rows[:: 1 + len(rows) // _MOST_ROWS]
        if len(rows) > 1 and (usable := np.isfinite(x[rows]).any(axis=0)).any():
            trees = HistGradientBoostingRegressor(learning_rate=0.2, max_iter=60, random_state=0)
            with threadpool_limits(1):
                trees.fit(x[rows][:, usable], values[rows])
                predicted[folds == fold] = trees.predict(x[folds == fold][:, usable])
    predicted -= predicted.mean()
    slope = np.clip(predicted @ values / (predicted @ predicted or 1), 0, 1)
    return np.asarray(values - slope * predicted)


def response_scores(view: View) -> Floats:
    """Return the target as one number for each row, whatever its outcome."""
    data, y = view.table.data, view.y
    if data.outcome == "classes":
        return np.asarray(y == np.bincount(y.astype(int)).argmax(), np.float64)
    if data.event is not None:  # martingale residuals, from the Nelson-Aalen estimate
        events = data.event[view.rows]
        entry = np.full(len(y), -1.0) if data.entry is None else data.entry[view.rows]
        times = np.sort(y[events])
        at_risk = np.sort(entry).searchsorted(times) - np.sort(y).searchsorted(times)
        hazard = np.r_[0, np.cumsum(1 / at_risk.clip(1))]
        start, stop = hazard[times.searchsorted([entry, y], "right")]
        return np.asarray(events - (stop - start))
    for amounts in (data.exposure, data.trials):
        y = y if amounts is None else y / amounts[view.rows]
    y = y / (np.abs(y).max() or 1)
    return np.asarray((y - y.mean()).clip(-4 * y.std(), 4 * y.std()))


def scaled(values: Floats) -> Floats:
    """Return values within -1 and 1, with their mean for a gap."""
    known = np.isfinite(values)
    values = values / (np.abs(values[known]).max(initial=0) or 1)
    return np.where(known, values, values[known].mean() if known.any() else 0)
