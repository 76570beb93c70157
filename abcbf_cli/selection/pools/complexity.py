"""The pool prior `complexity`, from section 4.1 of the paper."""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from abcbf_cli.arrays import Floats
from abcbf_cli.selection.pools.contract import PoolPrior


class Complexity(PoolPrior):
    """A pool of size s has weight exp(-C max(n ** (s / (2 alpha + s)) log n, s log p))."""

    prior: Literal["complexity"] = "complexity"
    smoothness: PositiveFloat = 1.0
    """The paper's alpha."""
    constant: PositiveFloat = 0.01
    """The paper's C. Its theory wants more than 2, which leaves nearly every pool empty."""

    def log_weights(self, n: int, p: int, trees: int) -> Floats:
        sizes = np.arange(p + 1)
        steps = n ** (sizes / (2 * self.smoothness + sizes))
        return np.asarray(-self.constant * np.maximum(steps * np.log(n), sizes * np.log(p)))
