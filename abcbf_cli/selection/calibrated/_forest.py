"""Bayesian additive regression trees on the candidates' own codes.

A target is 0 in the rows that have no weight, such as those of other classes. They are left out.
"""

from concurrent.futures import Executor

import numpy as np

from abcbf_cli.arrays import Bytes, Floats, Ints
from abcbf_cli.forest.bins import Bins, learn_binnings, padded
from abcbf_cli.forest.prior import ForestPrior, branching
from abcbf_cli.forest.sampler import Chains
from abcbf_cli.selection.calibrated._levels import BLOCK
from abcbf_cli.selection.calibrated._rows import learning_rows
from abcbf_cli.selection.calibrated.coding import slices
from abcbf_cli.selection.calibrated.kernel.layout import CODES, RAW, Basis

PRIOR = ForestPrior(100, branching(power=1), shrinkage=3)
"""Deeper trees than usual, with smaller leaves: the terms hold the large effects of low order."""
QUICK, THOROUGH = 100, 300
"""The sweeps of a forest that only has to detect a signal, and of one that has to remove it."""
KEPT = 10
"""The draws that are averaged, from the later half of a chain."""


def bins_of(basis: Basis, columns: Ints) -> Bins:
    """Bin some of the candidates."""
    tables, rows = [_bins_by_code(basis, each) for each in columns.tolist()], basis.codes.shape[1]
    first = np.cumsum([0, *map(len, tables)], dtype=np.int32)
    binned = np.zeros((first[-1], padded(rows)), np.uint8)
    for column, table, start in zip(columns, tables, first[:-1], strict=True):
        binned[start : start + len(table), :rows] = table.take(basis.codes[column], axis=1)
    return Bins(
        binned, np.concatenate([each.max(axis=1) for each in tables], dtype=np.int32), first
    )


def fitted(bins: Bins, target: Floats, seed: int, parts: int) -> Floats:
    """Return the posterior mean at the rows that it learns from."""
    rows, means = np.flatnonzero(target), np.zeros(len(target))
    means[rows] = _mean(bins, target, learning_rows(rows, parts), rows, THOROUGH, seed)
    return means


def cross_fitted(bins: Bins, target: Floats, seed: int, parts: int, threads: Executor) -> Floats:
    """Return each row's prediction by a forest that learns from the other half of the rows."""
    rows = np.random.default_rng(seed).permutation(np.flatnonzero(target))
    halves, predictions = [np.sort(rows[::2]), np.sort(rows[1::2])], np.zeros(len(target))

    def predict(half: int) -> None:
        means = _mean(
            bins, target, learning_rows(halves[1 - half], parts), halves[half], QUICK, seed + half
        )
        # Where the target has the mean 0, each half's mean would predict the other's wrongly.
        predictions[halves[half]] = means - means.sum() / max(len(means), 1)

    list(threads.map(predict, range(2)))
    return predictions


def _mean(bins: Bins, target: Floats, rows: Ints, wanted: Ints, sweeps: int, seed: int) -> Floats:
    """Learn from some `rows`, and return the posterior mean at the `wanted` ones."""
    means = np.zeros(len(wanted))
    if len(rows) < 2 * PRIOR.min_leaf:
        return means
    tickets = np.ones((1, bins.variables), np.uint8)
    chain = Chains(PRIOR, bins, target, rows[np.newaxis], tickets, np.array([seed]))
    forests = chain.sample(sweeps // 2, sweeps // 2, sweeps // 2 // KEPT)
    for piece in slices(len(wanted), 1, BLOCK):  # so that a tree's passes stay in the cache
        count = piece.stop - piece.start
        columns = bins.columns.take(np.resize(wanted[piece], padded(count)), axis=1)
        means[piece] = forests.predict(bins._replace(columns=columns), count).mean(axis=0)
    return means


def _bins_by_code(basis: Basis, column: int) -> Bytes:
    """Return a column's orderings by codes: the bin that each ordering gives to each code."""
    unordered, seen = bool(basis.unordered[column]), np.flatnonzero(basis.shares[column])
    values = np.arange(CODES) if unordered else basis.tables[basis.first[column] + RAW]
    known = values[seen[: CODES - 1], np.newaxis].astype(float)
    return learn_binnings(known, [0] * unordered, "quantile")[0].apply(values.astype(float))
