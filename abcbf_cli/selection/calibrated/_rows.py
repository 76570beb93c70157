"""The order in which a fit takes the rows, and those that a flexible fit learns from."""

import numpy as np

from abcbf_cli.arrays import Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.calibrated._levels import BLOCK, finest_factor

MOST_ROWS = 20_000
"""The flexible fits of all parts together learn from at most this many rows. They predict all."""


def row_order(data: Dataset, random: np.random.Generator) -> Ints | None:
    """Return an order with each stratum or group together, or None if the given one will do.

    A long table is summed in blocks with an intercept each, so its rows are shuffled: an order
    that follows some column would let those intercepts absorb the column's effect.
    """
    if (codes := finest_factor(data)) is None:
        return random.permutation(data.n) if data.n > BLOCK else None
    return np.lexsort((random.random(data.n), random.permutation(codes.max() + 1)[codes]))


def learning_rows(rows: Ints, parts: int) -> Ints:
    """Return as many of the rows as one part's fit learns from, evenly spread."""
    count = min(len(rows), MOST_ROWS // parts)
    return np.asarray(rows[np.linspace(0, len(rows) - 1, count).round().astype(int)])
