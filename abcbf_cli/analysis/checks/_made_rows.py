"""Rows that a program made from other rows: stacked imputations, and oversampling."""

import numpy as np

from abcbf_cli.analysis.checks._candidates import edges
from abcbf_cli.analysis.checks.view import View
from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import MIN_ROWS
from abcbf_cli.data.tables._imputations import agreement

_MOST_IMPUTATIONS = 100
_MOST_PAIRS = 2000
_MANY_VALUES = 20
_FEWEST_COLUMNS, _MOST_COLUMNS = 3, 30
_PROBES, _NEIGHBOURS = 100, 20
_MOST_CLASSES = 10
_LEAST_SHARE = 0.2
_WIDEST_BEND = 0.02
"""One plus the cosine of the angle at a row between two others: here, 11 degrees off straight."""


def find_stacked(view: View) -> str | None:
    """Look for versions of one table that agree in most cells of every column, but not in all.

    Repeated measures differ: their target changes, and so does some column throughout.
    """
    data = view.table.data
    for versions in range(min(_MOST_IMPUTATIONS, data.n // MIN_ROWS), 1, -1):
        if data.n % versions:
            continue
        size = data.n // versions
        rows = np.arange(0, size, 1 + size // _MOST_PAIRS)
        for first, step in ((rows, size), (rows * versions, 1)):  # in blocks, or row by row
            last = first + step * (versions - 1)
            if _are_versions(view, first, last):
                return (
                    f"the table holds {versions} versions of the same {size:,} rows, which differ "
                    "in some cells only, as stacked imputations do. Each is taken as new evidence, "
                    "so noise is found; give the table as it was before imputation, with its gaps, "
                    "or number the versions in a column named .imp, without --as-is"
                )
    return None


def _are_versions(view: View, first: Ints, last: Ints) -> bool:
    """Whether pairs of rows agree as one case does with itself, and not as neighbours may."""
    data = view.table.data
    if agreement(data.y[first], data.y[last]) < 1 / 2:
        return False
    columns = (np.asarray(data.x[:, at : at + 1])[:, 0] for at in edges(view))
    pairs = [(each[first], each[last]) for each in columns]
    shares = np.array([agreement(one, other) for one, other in pairs])
    shifted = np.array([agreement(one[1:], other[:-1]) for one, other in pairs])
    fine = np.array([len(np.unique(one)) > _MANY_VALUES for one, _ in pairs])
    renewed = shares < _LEAST_SHARE  # as the column that numbers the versions is
    if (renewed & fine).any() or renewed.sum() > 1 or np.median(shares - shifted) < 1 / 2:
        return False
    return bool((fine & (shares < 1)).any())


def find_interpolated(view: View) -> str | None:
    """Look for a class with many rows on the line between two others, as SMOTE makes them.

    Smooth or gridded columns line rows up too, but in every class alike.
    """
    if view.table.data.outcome not in ("binary", "classes", "ordinal"):
        return None
    x = _measurements(view)
    labels, sizes = np.unique_counts(view.y)
    largest = np.argsort(-sizes)[:_MOST_CLASSES]
    labels = labels[largest[sizes[largest] > _NEIGHBOURS]]
    if x.shape[1] < _FEWEST_COLUMNS or len(labels) < 2:
        return None
    bends = [_bends(x[view.y == each]) for each in labels]
    natural = max(float(np.quantile(each, 0.05, method="lower")) for each in bends)
    shares = [np.mean(each < min(natural / 10, _WIDEST_BEND)) for each in bends]
    if max(shares) < _LEAST_SHARE:
        return None
    encoding = view.table.encoding
    level = encoding.classes[int(labels[np.argmax(shares)])]
    return (
        f"about {max(shares):.0%} of the rows where '{encoding.target}' is {level} lie on a line "
        "between two others, as after oversampling by SMOTE. Each is taken as new evidence, so "
        "noise is found; give the table as it was before oversampling, since classes need not be "
        "balanced here"
    )


def _measurements(view: View) -> Floats:
    """Return the standardised columns of many values. Whole numbers may have been rounded."""
    columns = (view.column(at) for at in edges(view) if at not in view.table.data.categorical)
    fine = [each for each in columns if np.isfinite(each).all()]
    fine = [each for each in fine if len(np.unique(each[:_MOST_PAIRS])) > _MANY_VALUES]
    exact = [each for each in fine if (each % 1).any()]
    chosen = (exact if len(exact) >= _FEWEST_COLUMNS else fine)[:_MOST_COLUMNS]
    scaled = [each / np.abs(each).max() for each in chosen]
    return (
        np.array([(each - each.mean()) / each.std() for each in scaled]).reshape(-1, len(view.y)).T
    )


def _bends(x: Floats) -> Floats:
    """For some rows, how far the straightest path through them between two neighbours bends."""
    probes = x[np.random.default_rng(0).permutation(len(x))[:_PROBES]]
    distances = (x**2).sum(axis=1) - 2 * probes @ x.T
    nearest = np.argpartition(distances, _NEIGHBOURS, axis=1)[:, : _NEIGHBOURS + 1]
    steps = x[nearest] - probes[:, np.newaxis]
    steps[np.count_nonzero(steps, axis=2) < _FEWEST_COLUMNS] = 0  # along an axis, or the row itself
    steps /= np.linalg.norm(steps, axis=2, keepdims=True).clip(1e-300)
    return np.asarray((1 + (steps @ steps.mT).min(axis=(1, 2))).clip(0))
