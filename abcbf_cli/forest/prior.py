"""The prior of a forest, and its translation into the tables that the kernel reads."""

from dataclasses import dataclass, replace

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.forest.state import MAX_LEAVES, MODEL, Model

SIGMA_DEGREES = 3.0
SIGMA_QUANTILE = 0.5843743741551835
"""The 10% point of chi-square(3), which puts 90% of sigma's prior below its rough estimate."""


@dataclass(frozen=True, eq=False)
class TreePrior:
    """A prior on tree shapes, as the factor by which splitting one leaf changes its probability.

    That factor is `by_depth[depth of the leaf] * by_leaves[leaves before the split]`, times
    exp(-leaf_cost) once the forest has used up its free leaves.
    """

    by_depth: Floats
    by_leaves: Floats
    leaf_cost: float = 0.0
    free_leaves_per_variable: float = 0.0


def branching(base: float = 0.95, power: float = 2.0) -> TreePrior:
    """A node at depth d splits with probability base / (1 + d) ** power."""
    splits = base * np.arange(1.0, MAX_LEAVES + 3) ** -power
    by_depth = splits[:-1] * (1 - splits[1:]) ** 2 / (1 - splits[:-1])
    return TreePrior(by_depth, np.ones(MAX_LEAVES + 1))


def poisson(rate: float) -> TreePrior:
    """The number of leaves is Poisson, given one or more; shapes of a size are equally likely."""
    return TreePrior(np.ones(MAX_LEAVES + 1), rate / np.arange(1, MAX_LEAVES + 2) / _shape_growth())


def any_shape() -> TreePrior:
    """Every number of leaves has the same weight, which its shapes share equally."""
    return TreePrior(np.ones(MAX_LEAVES + 1), 1 / _shape_growth())


def joint_complexity(constant: float, n: int, p: int) -> TreePrior:
    """Sizes have weight exp(-constant * max(pool size * log p, leaves in the forest * log n))."""
    return replace(
        any_shape(),
        leaf_cost=constant * float(np.log(n)),
        free_leaves_per_variable=float(np.log(p) / np.log(n)),
    )


def _shape_growth() -> Floats:
    """Return, at k, the ratio of the numbers of shapes (Catalan) with k + 1 and with k leaves."""
    leaves: Floats = np.arange(MAX_LEAVES + 1, dtype=float)
    return 2 * (2 * leaves - 1) / (leaves + 1)


@dataclass(frozen=True)
class Sparsity:
    """DART's prior: split probabilities are Dirichlet(concentration / p), from `start` on."""

    start: int
    """The sweep at which it is switched on."""
    concentration: float = 1.0
    beta: tuple[float, float] | None = None
    """If given, concentration / (concentration + p) has this Beta prior, and is sampled."""


@dataclass(frozen=True)
class ForestPrior:
    """Everything about a BART model that does not depend on the data."""

    trees: int
    tree: TreePrior | None = None
    """`branching()` by default."""
    shrinkage: float = 2.0
    """BART's k: half the range of the response is k prior standard deviations of the forest."""
    min_leaf: int = 5
    sparsity: Sparsity | None = None
    probit: bool = False
    likelihood: bool = True
    """False samples the prior: the data then decide only which trees have large enough leaves."""

    def model(self) -> Model:
        tree = self.tree or branching()
        settings = np.zeros(1, MODEL)
        half_range = 3.0 if self.probit else 0.5
        settings["leaf_precision"] = self.trees * (self.shrinkage / half_range) ** 2
        settings["min_leaf"] = self.min_leaf
        settings["probit"] = self.probit
        settings["likelihood"] = self.likelihood
        settings["sigma_degrees"] = SIGMA_DEGREES
        settings["sigma_quantile"] = SIGMA_QUANTILE
        settings["leaf_cost"] = tree.leaf_cost
        settings["free_leaves_per_variable"] = tree.free_leaves_per_variable
        settings["sparse_from"] = -1
        if self.sparsity:
            settings["sparse_from"] = self.sparsity.start
            settings["concentration"] = self.sparsity.concentration
            settings["sparse_a"], settings["sparse_b"] = self.sparsity.beta or (0, 0)
        return Model(settings, tree.by_depth, tree.by_leaves)
