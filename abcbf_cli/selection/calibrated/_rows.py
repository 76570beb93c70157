"""The order in which a table's rows are given to the regressions."""

import numpy as np

from abcbf_cli.arrays import Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.calibrated.parts import BLOCK


def row_order(data: Dataset, random: np.random.Generator) -> Ints | None:
    """Return an order with each stratum or group together, or None if the given one will do.

    A long table is summed in blocks with an intercept each, so its rows are shuffled: an order
    that follows some column would let those intercepts absorb the column's effect.
    """
    together = [codes for codes in (data.clusters, data.strata) if codes is not None]
    if not together:
        return random.permutation(data.n) if data.n > BLOCK else None
    shuffled = [random.permutation(codes.max() + 1)[codes] for codes in together]
    return np.lexsort((random.random(data.n), *shuffled))
