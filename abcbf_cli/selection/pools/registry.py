"""The pool priors, by the name that a config gives them."""

from typing import Annotated

from pydantic import SerializeAsAny

from abcbf_cli.selection.pools.beta_binomial import BetaBinomial
from abcbf_cli.selection.pools.complexity import Complexity
from abcbf_cli.selection.pools.contract import PoolPrior
from abcbf_cli.selection.pools.fixed import Fixed
from abcbf_cli.selection.pools.forest_complexity import ForestComplexity
from abcbf_cli.selection.pools.joint_complexity import JointComplexity
from abcbf_cli.selection.pools.known_smoothness import KnownSmoothness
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

SPIKE_PRIORS: dict[str, type[PoolPrior]] = POOL_PRIORS | {
    "known-smoothness": KnownSmoothness,
    "forest-complexity": ForestComplexity,
}
"""The last two tie the size of the forest to the pool, which only Spike-and-Forests can sample."""

AnySpikePrior = Annotated[SerializeAsAny[PoolPrior], chosen_by("prior", SPIKE_PRIORS)]
