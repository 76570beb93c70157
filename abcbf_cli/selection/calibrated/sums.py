"""The products of the likeliest features, gathered in one pass over the rows."""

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
    """With `keep_cells`, any other feature can enter the model later, at a cost for each row."""
    keys, parts = np.unique(keys), regressions.parts
    features, count, rows = keyed_features(keys), len(parts.pooled), basis.codes.shape[1]
    products = np.zeros((count, len(keys) + 1, len(keys) + 1))
    kept = np.zeros((count, len(keys) + 1, -(-rows // VECTOR) * VECTOR * keep_cells), np.float32)

    def add_up(part: int, pieces: list[tuple[int, int]]) -> Floats:
        total, edges = np.zeros(products.shape[1:]), parts.block_edges[part]
        room, response = np.empty(CODES, np.float32), regressions.responses[part]
        for first, last in pieces:
            start, stop = edges[[first, last]]
            low, high = parts.group_edges[[start, stop]] if parts.pooled[part] else (start, stop)
            cells = np.empty((len(keys) + 1, stop - start), np.float32)
            values = np.empty(high - low, np.float32)
            fill_cells(basis, parts, part, first, last, response, features, room, values, cells)
            total += cells @ cells.T
            if keep_cells:
                kept[part, :, start:stop] = cells
        return total

    for part in range(count):
        edges = np.unique(parts.block_edges[part])
        firsts = np.unique(edges[:-1] // BLOCK, return_index=True)[1].tolist()
        pieces = list(zip(firsts, [*firsts[1:], len(edges) - 1], strict=True))
        lanes = [pieces[lane::LANES] for lane in range(min(LANES, len(pieces)))]
        products[part] = sum(threads.map(add_up, [part] * len(lanes), lanes))
    products[:, 0, 0] += 1e-30
    return Sums(np.concatenate([[-1], keys]), products, kept)
