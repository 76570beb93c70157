"""The prior `known-smoothness`: all of section 4.1 of the paper. For Spike-and-Forests only."""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from abcbf_cli.arrays import Ints
from abcbf_cli.selection.pools.complexity import Complexity


class KnownSmoothness(Complexity):
    """The pool prior `complexity`, and one tree whose number of leaves follows from the pool."""

    prior: Literal["known-smoothness"] = "known-smoothness"  # type: ignore[assignment]
    leaf_factor: PositiveFloat = 1.0
    """The paper's C_K."""

    def leaves(self, n: int, p: int) -> Ints:
        """Return floor(C_K n ** (s / (2 alpha + s))) for sizes 0 to p, where a tree allows it.

        A tree that uses s variables has more than s leaves, and one that uses none has one.
        """
        sizes = np.arange(p + 1)
        steps = self.leaf_factor * n ** (sizes / (2 * self.smoothness + sizes))
        whole = np.floor(np.minimum(steps, n + 1) + 1e-9)  # 1000 ** (1 / 3) falls just short of 10
        return np.where(sizes > 0, np.maximum(whole, sizes + 1), 1).astype(np.int64)
