"""Kernel ridge regression on a few columns, with a subset of the rows as the kernels' centres.

Trees follow jumps and corners. A smooth surface in many columns at once takes them more rows than a
table has, and a kernel follows it with few. The method is the *subset of regressors* of Rasmussen
and Williams (2006, section 8.3), with a penalty chosen by leave-one-out cross-validation.
"""

from typing import NamedTuple

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.selection.calibrated.coding import slices
from abcbf_cli.selection.calibrated.kernel.layout import LINE, Basis

MOST_CENTRES = 300
"""Fitting takes time in proportion to the square of their number."""
PENALTIES = np.logspace(-6, 1, 8)
"""The ridge penalties to choose from, as shares of the largest eigenvalue."""


class Smooth(NamedTuple):
    fitted: Floats
    held_out: Floats
    """Each row's prediction by a fit that leaves that row out."""


def smooth(points: Floats, targets: Floats, learning: Ints) -> Smooth:
    """Regress each of the `targets` on `points`, which are rows by columns.

    The fit learns from the rows `learning`, and predicts all. The kernel is 1 / (1 + distance²).
    """
    count = min(MOST_CENTRES, len(learning) // 3)
    if not count:
        return Smooth(np.zeros(targets.shape), np.zeros(targets.shape))
    centres = points[learning[np.linspace(0, len(learning) - 1, count).astype(int)]]
    features = _kernel(points[learning], centres)
    means = features.mean(axis=0)
    features -= means
    values, vectors = np.linalg.eigh((features.T @ features).astype(float))
    shrinkage = 1 / (np.maximum(values, 0)[:, np.newaxis] + (values[-1] + 1e-6) * PENALTIES)
    shrinkage, vectors = shrinkage.astype(np.float32), vectors.astype(np.float32)
    components = features @ vectors
    leverages = np.minimum(components**2 @ shrinkage, 0.99)

    slopes, fits = [], np.zeros((2, *targets.shape))
    for number, target in enumerate(targets[:, learning].astype(np.float32)):
        paths = (target @ components)[:, np.newaxis] * shrinkage
        residuals = target[:, np.newaxis] - components @ paths
        left_out = residuals / (1 - leverages)
        best = np.sum(left_out**2, axis=0).argmin()
        slopes.append(vectors @ paths[:, best])
        fits[:, number, learning] = target - residuals[:, best], target - left_out[:, best]
    others = np.setdiff1d(np.arange(len(points)), learning, assume_unique=True)
    for piece in slices(len(others), count):
        rows = others[piece]
        fits[:, :, rows] = np.array(slopes) @ (_kernel(points[rows], centres) - means).T
    return Smooth(*fits)


def points_of(basis: Basis, columns: Ints, relevance: Floats) -> Floats:
    """Return rows by columns: the columns' values, with variances in proportion to `relevance`."""
    lines = [basis.tables[basis.first[each] + LINE].take(basis.codes[each]) for each in columns]
    scales = np.sqrt(relevance / max(relevance.sum(), 1e-300))
    return np.asarray(np.transpose(lines) * scales, np.float32)


def _kernel(points: Floats, centres: Floats) -> Floats:
    values = points @ (-2 * centres.T)
    values += np.sum(points**2, axis=1, keepdims=True)
    values += 1 + np.sum(centres**2, axis=1)
    return np.asarray(np.reciprocal(values, out=values))
