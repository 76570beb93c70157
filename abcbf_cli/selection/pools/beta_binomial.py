"""The pool prior `beta-binomial`, the paper's default."""

from typing import Literal

from pydantic import PositiveFloat

from abcbf_cli.arrays import Floats
from abcbf_cli.selection.pools.contract import PoolPrior, log_rising


class BetaBinomial(PoolPrior):
    """Each draw has its own theta ~ Beta(a, b), and offers each variable with that probability."""

    prior: Literal["beta-binomial"] = "beta-binomial"
    a: PositiveFloat = 1.0
    b: PositiveFloat = 1.0

    def log_weights(self, n: int, p: int, trees: int) -> Floats:
        return log_rising(self.a, p) + log_rising(self.b, p)[::-1]
