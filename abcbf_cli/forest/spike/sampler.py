"""Spike-and-Forests as Python sees it."""

import math
from dataclasses import dataclass

import numpy as np

from abcbf_cli.arrays import Bools, Bytes, Floats, Ints
from abcbf_cli.forest.bins import Bins, padded
from abcbf_cli.forest.forests import Forests
from abcbf_cli.forest.loop import Jobs, Output
from abcbf_cli.forest.prior import ForestPrior
from abcbf_cli.forest.sampler import Chains
from abcbf_cli.forest.spike.loop import run_spike_chains
from abcbf_cli.forest.spike.moves import BRIDGE, Search
from abcbf_cli.forest.spike.pool import allocate_pool
from abcbf_cli.forest.state import MAX_LEAVES, NO_SPLIT, NODE, aligned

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
    trees: Floats | None = None
    """The finite log weights of 1 to `forest.trees` trees, if their number is not fixed."""
    splits: Ints | None = None
    """For sizes 0 to p, the only number of splits that a forest may have, if there is one.

    A chain passes between such forests by way of others; `allows` tells which draws count.
    """

    def log_weights(self, rows: int) -> Floats:
        """Return a forest's log prior, by splits and pool size.

        The kernel adds its shapes, cuts and number of trees, and the tree prior's leaf cost.
        """
        trees = self.forest.trees
        most = min(max(rows, SPLITS_PER_TREE * trees), (MAX_LEAVES - 1) * trees)
        pools = self.pools[: most + 1]
        ways = log_surjections(most, len(pools) - 1)
        return np.where(np.isfinite(ways), pools - ways, -np.inf)

    def log_counts(self) -> Floats:
        """Return, for 0 to `forest.trees` trees, the log prior of one choice of that many slots."""
        most = self.forest.trees
        if self.trees is None:
            return np.zeros(0)
        choices = [math.log(math.comb(most, count)) for count in range(1, most + 1)]
        return np.concatenate([[-np.inf], self.trees - choices])

    def allows(self, split_counts: Ints) -> Bools:
        """Say which forests have any prior mass, given their splits on each variable."""
        if self.splits is None:
            return np.ones(len(split_counts), bool)
        return np.asarray(split_counts.sum(axis=1) == self.splits[(split_counts > 0).sum(axis=1)])


def chosen(forests: Forests, mask: Bools) -> Forests:
    sizes = np.diff(forests.ends)
    return Forests(
        forests.nodes[np.repeat(mask, sizes)],
        np.concatenate([[0], sizes[mask].cumsum()]),
        forests.centres[mask],
        forests.scales[mask],
        forests.sigmas[mask],
    )


def tree_counts(forests: Forests) -> Ints:
    """Return each forest's number of trees. A slot that is off is one leaf at zero."""
    ends = (forests.nodes["split_depth"] == NO_SPLIT) & (forests.nodes["value"] != 0)
    return np.add.reduceat(ends.astype(np.int64), forests.ends[:-1])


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
            active=np.zeros(0 if prior.trees is None else prior.forest.trees, np.uint8),
            log_counts=prior.log_counts(),
            splits=np.zeros(0, np.int64) if prior.splits is None else prior.splits,
            bridge=np.zeros(1, BRIDGE),
        )

    def sample(self, burn_in: int, samples: int = 1, thin: int = 1) -> Forests:
        self.search.bridge["burn_in"] = burn_in
        return super().sample(burn_in, samples, thin)

    def _run(self, chains: slice, first_sweep: int, keep: Bytes) -> Forests:
        self.search.bridge["first_chain"] = chains.start
        return super()._run(chains, first_sweep, keep)

    def _advance(self, jobs: Jobs, first_sweep: int, keep: Bytes, output: Output) -> None:
        run_spike_chains(
            self.state, self._model, self._bins, self.search, jobs, first_sweep, keep, output
        )
