"""Spike-and-Forests as Python sees it."""

from dataclasses import dataclass

import numpy as np

from abcbf_cli.arrays import Bytes, Floats
from abcbf_cli.forest.bins import Bins, padded
from abcbf_cli.forest.loop import Jobs, Output
from abcbf_cli.forest.prior import ForestPrior
from abcbf_cli.forest.sampler import Chains
from abcbf_cli.forest.spike.loop import run_spike_chains
from abcbf_cli.forest.spike.moves import Search
from abcbf_cli.forest.spike.pool import allocate_pool
from abcbf_cli.forest.state import MAX_LEAVES, NODE, aligned

SPLITS_PER_TREE = 10
"""A forest has at most this many splits per tree, or one per row if that is more."""


@dataclass(frozen=True, eq=False)
class SpikePrior:
    """A prior on forests that use every variable of their pool."""

    forest: ForestPrior
    pools: Floats
    """For sizes 0 to p, the finite log weight of one pool of that size."""
    rate: float = 2.0
    """Births and deaths are proposed as for Poisson(rate) leaves. It changes no posterior."""

    def log_weights(self, rows: int) -> Floats:
        """Return a forest's log prior, but for its shapes and cuts, by splits and pool size."""
        trees, tree = self.forest.trees, self.forest.tree
        most = min(max(rows, SPLITS_PER_TREE * trees), (MAX_LEAVES - 1) * trees)
        pools = self.pools[: most + 1]
        ways = log_surjections(most, len(pools) - 1)
        weights = np.where(np.isfinite(ways), pools - ways, -np.inf)
        if tree and tree.leaf_cost:
            free_leaves = tree.free_leaves_per_variable * np.arange(len(pools))
            weights -= tree.leaf_cost * np.maximum.outer(trees + np.arange(most + 1), free_leaves)
        return weights


def log_surjections(most_splits: int, most_variables: int) -> Floats:
    """Return, at (m, s), the log number of ways to give m splits s variables and use them all."""
    ways = np.full((most_splits + 1, most_variables + 1), -np.inf)
    ways[0, 0] = 0
    choices = np.log(np.arange(1, most_variables + 1))
    for splits in range(most_splits):  # the next split's variable has been used before, or not
        ways[splits + 1, 1:] = choices + np.logaddexp(ways[splits, 1:], ways[splits, :-1])
    return ways


class SpikeChains(Chains):
    """Independent chains on all rows, each from an empty pool and trees of one leaf."""

    def __init__(
        self,
        prior: SpikePrior,
        bins: Bins,
        y: Floats,
        chains: int,
        seed: int,
        rough_sigma: float | None = None,
    ) -> None:
        rows = np.tile(np.arange(len(y)), (chains, 1))
        tickets = np.ones((chains, bins.variables), np.uint8)
        seeds = np.random.SeedSequence(seed).generate_state(chains, np.uint64)
        super().__init__(prior.forest, bins, y, rows, tickets, seeds, rough_sigma)
        self.search = Search(
            pool=allocate_pool(bins.variables),
            draft=np.zeros(MAX_LEAVES, NODE),
            draft_labels=aligned((padded(len(y)),), np.uint8),
            log_weights=prior.log_weights(len(y)),
            rate=float(prior.rate),
        )

    def _advance(self, jobs: Jobs, first_sweep: int, keep: Bytes, output: Output) -> None:
        run_spike_chains(
            self.state, self._model, self._bins, self.search, jobs, first_sweep, keep, output
        )
