"""Makes an engine of a learner, which sees one draw at a time and numbers only."""

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.engines.contract import Batch, Proposals
from abcbf_cli.selection.engines.flat import flat_proposal
from abcbf_cli.selection.learner import Learner


class OneByOne:
    """A categorical variable reaches the learner as a 0/1 column per level."""

    batch_size = 4

    def __init__(self, data: Dataset, x_new: Floats, learner: Learner) -> None:
        self._x, self._owners = _indicators(data, data.x)
        self._x_new = self._x if x_new is data.x else _indicators(data, x_new)[0]
        self._data, self._learner = data, learner

    def propose(self, batch: Batch) -> Proposals:
        predictions, sigmas = [], []
        splits = np.zeros(batch.tickets.shape, np.int32)
        for draw, (rows, seed) in enumerate(zip(batch.rows, batch.seeds, strict=True)):
            pool = np.flatnonzero(batch.tickets[draw, self._owners])
            x, y, x_new = self._x[np.ix_(rows, pool)], self._data.y[rows], self._x_new[:, pool]
            if len(pool):
                proposal = self._learner(x, y, x_new, int(seed))
            else:
                proposal = flat_proposal(x, y, x_new, self._data.binary)
            predictions.append(proposal.prediction)
            sigmas.append(proposal.sigma)
            np.add.at(splits[draw], self._owners[pool], proposal.splits)
        return Proposals(np.array(predictions), np.array(sigmas), splits)


def _indicators(data: Dataset, x: Floats) -> tuple[Floats, Ints]:
    """Return `x` with its categories spelled out, and the variable that owns each column."""
    if not data.categorical:
        return x, np.arange(data.p)
    blocks = [x[:, [variable]] for variable in range(data.p)]
    for variable in data.categorical:
        codes = data.x[:, variable]
        blocks[variable] = blocks[variable] == np.unique(codes[~np.isnan(codes)])
    owners = np.repeat(np.arange(data.p), [block.shape[1] for block in blocks])
    return np.hstack(blocks, dtype=float), owners
