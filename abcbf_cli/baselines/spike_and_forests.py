"""Spike-and-Forests, the paper's MCMC over the pool and the trees together."""

import warnings
from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.baselines.bart import MOST_FORESTS
from abcbf_cli.baselines.contract import Baseline, Fit
from abcbf_cli.baselines.convergence import halves, split_r_hat
from abcbf_cli.baselines.demands import refuse_demands
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import AbcbfWarning, WorkError
from abcbf_cli.forest.bins import apply_binnings, learn_binnings
from abcbf_cli.forest.prior import ForestPrior, any_shape, joint_complexity
from abcbf_cli.selection.engines.registry import MAX_SWEEPS, MAX_TREES
from abcbf_cli.selection.pools.beta_binomial import BetaBinomial
from abcbf_cli.selection.pools.fixed import Fixed
from abcbf_cli.selection.pools.forest_complexity import ForestComplexity
from abcbf_cli.selection.pools.joint_complexity import JointComplexity
from abcbf_cli.selection.pools.known_smoothness import KnownSmoothness
from abcbf_cli.selection.pools.registry import AnySpikePrior
from abcbf_cli.selection.tree_priors import AnyTreePrior, Poisson

if TYPE_CHECKING:
    from abcbf_cli.forest.spike.sampler import SpikePrior

R_HAT_LIMIT = 1.1


class SpikeAndForests(Baseline):
    """Importance is the posterior probability of being in the pool; a half or more selects."""

    method: Literal["spike-and-forests"] = "spike-and-forests"
    trees: int = Field(10, ge=1, le=MAX_TREES)
    chains: int = Field(4, ge=1, le=100)
    burn_in: int = Field(20_000, ge=0, le=MAX_SWEEPS)
    samples: int = Field(20_000, ge=4, le=MAX_SWEEPS)
    pool: AnySpikePrior = BetaBinomial()
    tree_prior: AnyTreePrior = Poisson()
    shrinkage: PositiveFloat = 2.0
    min_leaf: PositiveInt = 5

    @model_validator(mode="after")
    def _takes_its_priors(self) -> Self:
        for key in ("weights", "always"):
            if getattr(self.pool, key):
                raise ValueError(
                    f"spike-and-forests treats all variables alike, so it takes no pool.{key}"
                )
        if isinstance(self.pool, Fixed) and self.pool.theta == 1:
            raise ValueError("spike-and-forests needs a pool.theta below 1; for 1, use 'bart'")
        if (
            isinstance(self.pool, JointComplexity | KnownSmoothness)
            and self.tree_prior != Poisson()
        ):
            raise ValueError(
                f"the pool prior '{self.pool.prior}' is also the prior on trees: give no tree_prior"
            )
        if isinstance(self.pool, KnownSmoothness) and self.trees > 1:
            raise ValueError("the pool prior 'known-smoothness' is for one tree: give trees: 1")
        return self

    def prior(self, data: Dataset) -> "SpikePrior":
        from abcbf_cli.forest.spike.sampler import SpikePrior

        pool, trees, splits = self.pool, None, None
        if isinstance(pool, JointComplexity):  # its tree prior holds the pool's cost too
            tree = joint_complexity(pool.constant, data.n, data.p)
            pools: Floats = np.zeros(data.p + 1)
        else:
            tree = self.tree_prior.tables()
            pools = pool.log_weights(data.n, data.p, self.trees)
        if isinstance(pool, ForestComplexity):
            trees = pool.log_tree_weights(data.n, data.p, self.trees)
        if isinstance(pool, KnownSmoothness):
            tree, splits = any_shape(), pool.leaves(data.n, data.p) - 1
        forest = ForestPrior(self.trees, tree, self.shrinkage, self.min_leaf, probit=data.binary)
        poisson = self.tree_prior if isinstance(self.tree_prior, Poisson) else Poisson()
        return SpikePrior(forest, pools, poisson.rate, trees, splits)

    def fit(self, data: Dataset, seed: int) -> Fit:
        from abcbf_cli.forest.sampler import least_squares_sigma
        from abcbf_cli.forest.spike.sampler import SpikeChains, chosen, tree_counts
        from abcbf_cli.selection.posterior import Posterior

        refuse_demands(self.method, data)
        binnings = learn_binnings(data.x, data.categorical, data.cut_points)
        bins = apply_binnings(binnings, data.x)
        rough = None if data.binary else least_squares_sigma(data.x, data.y)
        prior, thin = self.prior(data), -(-self.samples * self.chains // MOST_FORESTS)
        chains = SpikeChains(prior, bins, data.y, self.chains, seed, rough)
        forests = chains.sample(self.burn_in, self.samples, thin)
        counts = np.zeros((len(forests), data.p), np.int32)
        np.add.at(counts, forests.splits(bins), 1)
        sigmas = None if data.binary else forests.sigmas.reshape(self.chains, -1)
        diagnostics = diagnose(counts.reshape(self.chains, -1, data.p) > 0, sigmas)
        _warn_if_unsettled(diagnostics)
        if prior.trees is not None:
            diagnostics["trees"] = float(tree_counts(forests).mean())
        allowed = prior.allows(counts)
        if not allowed.any():
            raise WorkError(
                "no tree had the number of leaves that the prior 'known-smoothness' gives its "
                "pool; raise burn_in, or change pool.leaf_factor"
            )
        if prior.splits is not None:
            diagnostics["draws_counted"] = float(allowed.sum())
        pools = counts[allowed] > 0
        inclusion = pools.mean(axis=0)
        visits = Counter(tuple(np.flatnonzero(pool).tolist()) for pool in pools)
        sets = [(pool, count / len(pools)) for pool, count in visits.most_common()]
        fit = Fit(inclusion, {"median": inclusion >= 0.5}, diagnostics=diagnostics, sets=sets)
        if data.x_test is None:
            return fit
        prediction = Posterior(binnings, chosen(forests, allowed), data.binary).predict(data.x_test)
        interval = None if data.binary else (prediction.lower, prediction.upper)
        return replace(fit, prediction=prediction.mean, interval=interval)


def diagnose(pools: Bools, sigmas: Floats | None) -> dict[str, float]:
    """Return split R-hats, from chains by draws by variables, and chains by draws.

    That of inclusion is the largest among the variables that some half of a chain would select.
    """
    contenders = pools[:, :, pools.any(axis=(0, 1))]
    contenders = contenders[:, :, halves(contenders).mean(axis=1).max(axis=0) >= 0.5]
    r_hats = {
        "r_hat_inclusion": float(max(split_r_hat(contenders), default=1.0)),
        "r_hat_pool_size": float(split_r_hat(pools.sum(axis=2))),
    }
    return r_hats if sigmas is None else r_hats | {"r_hat_sigma": float(split_r_hat(sigmas))}


def _warn_if_unsettled(r_hats: dict[str, float]) -> None:
    if max(r_hats["r_hat_inclusion"], r_hats["r_hat_pool_size"]) > R_HAT_LIMIT:
        subject, effect = "the pool", "the selection may change with the seed"
    elif r_hats.get("r_hat_sigma", 1.0) > R_HAT_LIMIT:
        subject, effect = "sigma, though not on the pool", "the predictions are approximate"
    else:
        return
    warnings.warn(
        f"the chains of spike-and-forests disagree on {subject} (split R-hat above {R_HAT_LIMIT}), "
        f"so {effect}; raise burn_in and samples",
        AbcbfWarning,
        stacklevel=3,
    )
