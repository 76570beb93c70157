"""The pool prior `sparse`."""

from typing import Literal

from pydantic import Field

from abcbf_cli.arrays import Floats
from abcbf_cli.selection.pools.beta_binomial import BetaBinomial
from abcbf_cli.selection.pools.contract import PoolPrior


class Sparse(PoolPrior):
    """The beta-binomial prior with theta ~ Beta(1, p ** c): about p ** (1 - c) variables a pool."""

    prior: Literal["sparse"] = "sparse"
    c: float = Field(0.5, ge=0, le=20)

    def log_weights(self, n: int, p: int, trees: int) -> Floats:
        return BetaBinomial(a=1, b=p**self.c).log_weights(n, p, trees)
