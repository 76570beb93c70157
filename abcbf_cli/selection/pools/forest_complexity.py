"""The prior `forest-complexity`: all of section 4.3 of the paper. For Spike-and-Forests only."""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from abcbf_cli.arrays import Floats
from abcbf_cli.selection.pools.contract import log_rising
from abcbf_cli.selection.pools.joint_complexity import JointComplexity


class ForestComplexity(JointComplexity):
    """T trees have weight exp(-C_T T); given T, the prior is `joint-complexity`."""

    prior: Literal["forest-complexity"] = "forest-complexity"  # type: ignore[assignment]
    tree_cost: PositiveFloat = 1.0
    """The paper's C_T."""

    def log_tree_weights(self, n: int, p: int, most: int) -> Floats:
        """Return, for T = 1 to `most`, log(exp(-C_T T) / the sum of the weights given T)."""
        factorials = log_rising(1, p)
        pools = factorials[-1] - factorials - factorials[::-1]
        counts = range(1, most + 1)
        sums = [np.logaddexp.reduce(pools + self.log_weights(n, p, trees)) for trees in counts]
        return np.asarray(-self.tree_cost * np.array(counts) - sums)
