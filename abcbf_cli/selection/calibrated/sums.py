"""Sufficient statistics: the likeliest features' inner products, from one pass over the rows."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.selection.calibrated.kernel.features import fill_cells
from abcbf_cli.selection.calibrated.kernel.layout import CODES, VECTOR, Basis, Sums, keyed_features
from abcbf_cli.selection.calibrated.parts import BLOCK, Regressions

LANES = 4
"""Sums are added in this many lanes whatever the threads, so that rounding is the same."""


def gather_sums(
    basis: Basis, regressions: Regressions, keys: Ints, keep_cells: bool, threads: Executor
) -> Sums:
    """Return the inner products of the response and the features that `keys` name.

    With `keep_cells` their values are kept too, so that other features can enter a model later.
    """
    return _gather_each(basis, regressions, [regressions.responses], keys, keep_cells, threads)[0]


def _gather_each(
    basis: Basis,
    regressions: Regressions,
    responses: Sequence[Floats],
    keys: Ints,
    keep_cells: bool,
    threads: Executor,
) -> list[Sums]:
    """Return the sums for each of several responses. The features' own are found only once."""
    keys, parts = np.unique(keys), regressions.parts
    features, count, rows = keyed_features(keys), len(parts.pooled), basis.codes.shape[1]
    places = len(responses) + len(keys)
    products = np.zeros((count, places, places))
    kept = np.zeros((count, places, -(-rows // VECTOR) * VECTOR * keep_cells), np.float32)

    precision = np.float64 if regressions._has_heavy_rows else np.float32
    rank = len(regressions.levels[0].lengths)
    directions = np.zeros((count, rank, kept.shape[2]), np.float32)

    def add_up(part: int, pieces: list[tuple[int, int]]) -> Floats:
        """Return the cells' products with each other, and then with the part's directions."""
        total, edges = np.zeros((places, places + rank)), parts.block_edges[part]
        room = np.empty(CODES, np.float32)
        for first, last in pieces:
            start, stop = edges[[first, last]]
            cells = np.empty((places, stop - start), np.float32)
            values = np.empty(stop - start, np.float32)
            for place, response in enumerate(responses):
                after = features if place == len(responses) - 1 else features[:0]
                span = basis, parts, part, first, last
                fill_cells(*span, response[part], after, room, values, cells[place:])
            own = regressions.levels[part].directions(first, last).astype(np.float32)
            counted = parts.weights[part, start:stop] != 0  # as the rows of other classes are not
            nonzero = cells if counted.all() else cells.compress(counted, axis=1)
            nonzero = nonzero.astype(precision, copy=False)
            total[:, : len(cells)] += nonzero @ nonzero.T
            total[:, len(cells) :] += cells @ own.T
            if keep_cells:
                kept[part, :, start:stop], directions[part, :, start:stop] = cells, own
        return total

    for part in range(count):
        edges = np.unique(parts.block_edges[part])
        firsts = np.unique(edges[:-1] // BLOCK, return_index=True)[1].tolist()
        pieces = list(zip(firsts, [*firsts[1:], len(edges) - 1], strict=True))
        lanes = [pieces[lane::LANES] for lane in range(min(LANES, len(pieces)))]
        totals = np.sum(list(threads.map(add_up, [part] * len(lanes), lanes)), axis=0)
        products[part], along = np.hsplit(totals, [len(totals)])
        if rank:
            products[part] -= along * (2 - regressions.levels[part].lengths) @ along.T
            kept[part] -= along.astype(np.float32) @ directions[part]

    def sums_of(response: int) -> Sums:
        own = np.r_[response, len(responses) : places]
        picked = np.ascontiguousarray(products[:, own[:, np.newaxis], own])
        picked[:, 0, 0] += 1e-30
        return Sums(np.concatenate([[-1], keys]), picked, kept.take(own, axis=1), directions)

    return list(map(sums_of, range(len(responses))))
