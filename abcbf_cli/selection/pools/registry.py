"""The pool priors, by the name that a config gives them."""

from typing import Annotated

from pydantic import SerializeAsAny

from abcbf_cli.selection.pools.beta_binomial import BetaBinomial
from abcbf_cli.selection.pools.complexity import Complexity
from abcbf_cli.selection.pools.contract import PoolPrior
from abcbf_cli.selection.pools.fixed import Fixed
from abcbf_cli.selection.pools.joint_complexity import JointComplexity
from abcbf_cli.selection.pools.sparse import Sparse
from abcbf_cli.settings import chosen_by

POOL_PRIORS: dict[str, type[PoolPrior]] = {
    "beta-binomial": BetaBinomial,
    "fixed": Fixed,
    "sparse": Sparse,
    "complexity": Complexity,
    "joint-complexity": JointComplexity,
}

AnyPoolPrior = Annotated[SerializeAsAny[PoolPrior], chosen_by("prior", POOL_PRIORS)]
