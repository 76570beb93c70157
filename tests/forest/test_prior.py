"""With the likelihood off, the chain must agree with a rejection sampler of the prior."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy import stats

from abcbf_cli.forest.prior import ForestPrior, Sparsity, branching, joint_complexity, poisson
from tests.forest.theory import (
    SIGNIFICANCE,
    Cell,
    assert_same_distribution,
    binned,
    chains,
    shapes,
    split_chance,
)

N, MIN_LEAF, DRAWS = 80, 3, 8000
_generator = np.random.default_rng(0)
X = np.column_stack([_generator.integers(levels, size=N) for levels in (12, 2, 5, 3, 30)]) * 1.0
X[:9, 2] = np.nan
Y = _generator.normal(5, 3, N)
BINS = binned(X, categorical=[3])
ROWS = np.arange(0, N - 10)
ROOT = Cell.root(BINS, ROWS)
FIRST_COLUMN, OWNERS = BINS.first_column.tolist(), BINS.owners().tolist()


class RejectedError(Exception):
    pass


def branching_shape(chance, base=0.95, power=2, depth=0):
    """A shape is () for a leaf, or a pair of shapes."""
    if chance.random() >= split_chance(depth, base, power):
        return ()
    return tuple(branching_shape(chance, base, power, depth + 1) for _ in range(2))


def uniform_shape(chance, leaves):
    if leaves == 1:
        return ()
    ways = [math.comb(2 * splits, splits) // (splits + 1) for splits in range(leaves - 1)]
    [left] = chance.choices(
        range(1, leaves), [a * b for a, b in zip(ways, ways[::-1], strict=True)]
    )
    return uniform_shape(chance, left), uniform_shape(chance, leaves - left)


def with_rules(chance, shape, weights, cell=ROOT, depth=0):
    if not shape:
        return ()
    [variable] = chance.choices(range(len(weights)), weights)
    column = chance.randrange(*FIRST_COLUMN[variable : variable + 2])
    if not cell.cuts[column]:
        raise RejectedError
    cut = chance.choice(cell.cuts[column])
    if not (sides := cell.children(column, cut, MIN_LEAF)):
        raise RejectedError
    left = with_rules(chance, shape[0], weights, sides[0], depth + 1)
    right = with_rules(chance, shape[1], weights, sides[1], depth + 1)
    return (*left, (column, cut, depth), *right)


def by_rejection(propose, count=DRAWS):
    chance, accepted = random.Random(0), []
    while len(accepted) < count:
        try:
            accepted.append(propose(chance))
        except RejectedError:
            continue
    return accepted


def variable_counts(forest):
    variables = [OWNERS[split[0]] for tree in forest for split in tree]
    return tuple(map(variables.count, range(BINS.variables)))


def assert_same_forests(sampled, direct):
    for feature in (
        lambda forest: sum(map(len, forest)),
        lambda forest: tuple(split[2] for split in forest[0]),
        lambda forest: forest[-1],
        lambda forest: tuple(split[0] for split in forest[0]),
        variable_counts,
    ):
        assert_same_distribution(list(map(feature, sampled)), list(map(feature, direct)))


def sample(trees, tree=None, tickets=None, burn_in=300, **more):
    prior = ForestPrior(trees, tree, min_leaf=MIN_LEAF, likelihood=False, **more)
    return chains(prior, BINS, Y, DRAWS, tickets, ROWS).sample(burn_in)


@pytest.mark.parametrize(
    ("base", "power", "tickets"),
    [(0.95, 2, [1, 1, 1, 1, 1]), (0.8, 0.7, [1, 1, 1, 1, 1]), (0.95, 1, [3, 1, 0, 2, 7])],
)
def test_branching_process(base, power, tickets):
    def propose(chance):
        return (with_rules(chance, branching_shape(chance, base, power), tickets),)

    assert_same_forests(shapes(sample(1, branching(base, power), tickets)), by_rejection(propose))


def test_poisson_leaves_with_uniform_shapes():
    sizes = range(1, 30)
    weights = stats.poisson(4).pmf(sizes).tolist()

    def propose(chance):
        return (
            with_rules(chance, uniform_shape(chance, *chance.choices(sizes, weights)), [1] * 5),
        )

    assert_same_forests(shapes(sample(1, poisson(4))), by_rejection(propose))


@pytest.mark.parametrize("tickets", [[1, 0, 0, 0, 1], [1, 1, 2, 0, 1]])
def test_joint_complexity(tickets):
    constant, p = 0.25, 200
    sizes = list(itertools.product(range(1, 16), repeat=2))
    pool_cost = np.count_nonzero(tickets) * np.log(p)
    weights = np.exp(-constant * np.maximum(pool_cost, np.sum(sizes, axis=1) * np.log(N)))
    cumulative = weights.cumsum().tolist()

    def propose(chance):
        [leaves] = chance.choices(sizes, cum_weights=cumulative)
        return tuple(with_rules(chance, uniform_shape(chance, each), tickets) for each in leaves)

    sampled = sample(2, joint_complexity(constant, N, p), tickets)
    assert_same_forests(shapes(sampled), by_rejection(propose))


def dirichlet_forest(chance, generator, concentration, tickets):
    weights = generator.dirichlet(concentration * np.divide(tickets, sum(tickets))).tolist()
    return tuple(with_rules(chance, branching_shape(chance), weights) for _ in range(3))


def test_dart_with_a_fixed_concentration():
    generator, tickets = np.random.default_rng(0), [2, 1, 1, 1, 1]
    sampled = sample(3, tickets=tickets, sparsity=Sparsity(20, concentration=1.5))
    direct = by_rejection(lambda chance: dirichlet_forest(chance, generator, 1.5, tickets))
    assert_same_forests(shapes(sampled), direct)


def test_dart_with_a_prior_on_the_concentration():
    generator, beta, count = np.random.default_rng(0), (0.8, 1.5), 3000

    def propose(chance):
        share = chance.betavariate(*beta)
        concentration = 5 * share / (1 - share)
        return dirichlet_forest(chance, generator, concentration, [1] * 5), concentration

    prior = ForestPrior(3, min_leaf=MIN_LEAF, sparsity=Sparsity(20, beta=beta), likelihood=False)
    forests, concentrations = [], []
    for seed in range(count):
        chain = chains(prior, BINS, Y, 1, rows=ROWS, seed=seed)
        forests += shapes(chain.sample(800))
        concentrations.append(chain.state.chain["concentration"][0])
    direct_forests, direct_concentrations = zip(*by_rejection(propose), strict=True)
    assert_same_forests(forests, direct_forests)
    assert stats.ks_2samp(concentrations, direct_concentrations).pvalue > SIGNIFICANCE


def test_sigma_and_leaf_values():
    forests, y = sample(4, burn_in=30, shrinkage=3), Y[ROWS]
    variance = stats.invgamma(3 / 2, scale=y.var(ddof=1) * stats.chi2(3).ppf(0.1) / 2)
    assert variance.cdf(y.var(ddof=1)) == pytest.approx(0.9)
    assert stats.kstest(forests.sigmas**2, variance.cdf).pvalue > SIGNIFICANCE
    function = stats.norm(y.mean(), np.ptp(y) / (2 * 3))
    assert stats.kstest(forests.predict(BINS, N)[:, -1], function.cdf).pvalue > SIGNIFICANCE
