"""The pool prior `joint-complexity`, from sections 4.2 and 4.3 of the paper."""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from abcbf_cli.arrays import Floats
from abcbf_cli.selection.pools.contract import PoolPrior, log_rising


class JointComplexity(PoolPrior):
    """A pool of size s and trees with Z leaves in all have weight exp(-C max(s log p, Z log n)).

    This class is the margin over the leaves. It also sets the prior on the trees, given the pool.
    """

    prior: Literal["joint-complexity"] = "joint-complexity"
    constant: PositiveFloat = 1.0
    """The paper's C."""

    def log_weights(self, n: int, p: int, trees: int) -> Floats:
        # Z leaves can be shared among the trees in choose(Z - 1, trees - 1) ways. Z stops at
        # n, as in the paper, unless there are more trees than that.
        leaves = np.arange(trees, max(n, trees) + 1)
        ways = log_rising(trees, len(leaves) - 1) - log_rising(1, len(leaves) - 1)
        pool_costs = self.constant * np.arange(p + 1) * np.log(p)
        leaf_costs = self.constant * leaves * np.log(n)
        cheaper = np.logaddexp.accumulate(np.r_[-np.inf, ways])
        dearer = np.logaddexp.accumulate(np.r_[ways - leaf_costs, -np.inf][::-1])[::-1]
        border = np.searchsorted(leaf_costs, pool_costs)
        return np.asarray(np.logaddexp(cheaper[border] - pool_costs, dearer[border]))
