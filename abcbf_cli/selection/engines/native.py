"""The engines `native` (one posterior forest) and `bart-mean` (the posterior mean)."""

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.forest.bins import apply_binnings
from abcbf_cli.forest.prior import ForestPrior
from abcbf_cli.forest.sampler import Chains
from abcbf_cli.selection.engines.binned import binned
from abcbf_cli.selection.engines.contract import Batch, Proposals


class Native:
    """Averages `samples` forests after the burn-in.

    A variable is used if at least half of them split on it; sigma is their mean.
    """

    def __init__(
        self, data: Dataset, x_new: Floats, prior: ForestPrior, burn_in: int, samples: int = 1
    ) -> None:
        binnings, self._bins = binned(data)
        self._new_bins = self._bins if x_new is data.x else apply_binnings(binnings, x_new)
        self._y, self._new_rows = data.y, len(x_new)
        self._prior, self._burn_in, self._samples = prior, burn_in, samples
        self.batch_size = max(1, 50 // samples)

    def propose(self, batch: Batch) -> Proposals:
        draws, variables = batch.tickets.shape
        chains = Chains(self._prior, self._bins, self._y, batch.rows, batch.tickets, batch.seeds)
        forests = chains.sample(self._burn_in, self._samples)
        predictions = forests.predict(self._new_bins, self._new_rows)
        splits = np.zeros((len(forests), variables), np.int32)
        np.add.at(splits, forests.splits(self._bins), 1)
        if self._prior.probit:
            from scipy.special import ndtr

            predictions = ndtr(predictions)
        if self._samples == 1:
            return Proposals(predictions, forests.sigmas, splits)
        return Proposals(
            predictions.reshape(draws, self._samples, -1).mean(axis=1),
            forests.sigmas.reshape(draws, -1).mean(axis=1),
            np.sort(splits.reshape(draws, self._samples, -1), axis=1)[:, self._samples // 2],
        )
