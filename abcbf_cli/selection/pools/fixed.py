"""The pool prior `fixed`."""

from typing import Literal

import numpy as np
from pydantic import Field

from abcbf_cli.arrays import Floats
from abcbf_cli.selection.pools.contract import PoolPrior


class Fixed(PoolPrior):
    """Each variable is offered with probability theta."""

    prior: Literal["fixed"] = "fixed"
    theta: float = Field(0.5, gt=0, le=1)

    def log_weights(self, n: int, p: int, trees: int) -> Floats:
        sizes = np.arange(p + 1)
        if self.theta == 1:
            return np.where(sizes == p, 0, -np.inf)
        return np.asarray(sizes * np.log(self.theta / (1 - self.theta)))
