"""Spike-and-Forests samples the distribution that its manual page states."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from abcbf_cli.baselines.spike_and_forests import SpikeAndForests
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.forest import sampler
from abcbf_cli.forest.bins import apply_binnings, learn_binnings
from abcbf_cli.forest.spike.sampler import SpikeChains, log_surjections, tree_counts
from tests.forest.spike import exact

CHAINS = 40

X = np.array(
    [
        [0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3],
        [0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1],
        [0, np.nan, 1, 1, 0, np.nan, 0, 1, np.nan, 0, 1, 1],
    ]
).T
Y = X[:, 0] / 2 + X[:, 1] + np.random.default_rng(0).normal(scale=0.6, size=len(X))


def poisson_weight(forest, size):
    leaves = math.prod(3 ** len(t.cells) / math.factorial(len(t.cells)) for t in forest)
    return special.beta(2 + size, 1.5 + 3 - size) * leaves / math.prod(map(exact.shapes, forest))


def branching_weight(forest, size):
    splits = [0.8 / (1 + depth) ** 0.5 for tree in forest for depth in tree.split_depths]
    stops = [1 - 0.8 / (1 + depth) ** 0.5 for tree in forest for depth in tree.leaf_depths]
    return 0.4**size * 0.6 ** (3 - size) * math.prod(splits + stops)


def joint_weight(forest, size):
    cost = max(size * math.log(3), sum(len(tree.cells) for tree in forest) * math.log(12))
    return math.exp(-0.1 * cost) / math.prod(map(exact.shapes, forest))


PRIORS = {
    poisson_weight: {"pool": {"a": 2, "b": 1.5}, "tree_prior": {"prior": "poisson", "rate": 3}},
    branching_weight: {
        "pool": {"prior": "fixed", "theta": 0.4},
        "tree_prior": {"prior": "branching", "base": 0.8, "power": 0.5},
    },
    joint_weight: {"pool": {"prior": "joint-complexity", "constant": 0.1}},
}


def start(x, y, settings, likelihood=True, chains=CHAINS, seed=1):
    prior = SpikeAndForests(**settings).prior(Dataset(x, y, ("x",) * x.shape[1]))
    prior = replace(prior, forest=replace(prior.forest, likelihood=likelihood))
    bins = apply_binnings(learn_binnings(x), x)
    return SpikeChains(prior, bins, y, chains, seed), bins


def split_counts(forests, bins):
    counts = np.zeros((len(forests), bins.variables), int)
    np.add.at(counts, forests.splits(bins), 1)
    return counts


def assert_means(draws, expected):
    """Compare means, with errors from the spread of independent chains; a false alarm in 1000."""
    means = draws.reshape(CHAINS, -1, len(expected)).mean(axis=1)
    scores = (means.mean(axis=0) - expected) / stats.sem(means)
    assert np.abs(scores).max() < stats.t(CHAINS - 1).isf(0.0005 / len(expected))


@pytest.mark.parametrize("likelihood", [True, False], ids=["posterior", "prior"])
@pytest.mark.parametrize("weight", PRIORS)
@pytest.mark.parametrize(("trees", "min_leaf"), [(1, 2), (2, 3)])
def test_matches_enumeration(trees, min_leaf, weight, likelihood):
    chances, moments = exact.posterior(X, Y, trees, min_leaf, 2, weight, likelihood)
    settings = {"trees": trees, "min_leaf": min_leaf, **PRIORS[weight]}
    chains, bins = start(X, Y, settings, likelihood)
    forests = chains.sample(1000, 30_000, 15)
    counts = split_counts(forests, bins)
    # Rarer models are entered too seldom for the chains' spread to measure their error.
    common = {model: chance for model, chance in chances.items() if chance > 0.01}
    visits = [
        ((counts > 0) == np.isin(range(3), list(pool))).all(axis=1) & (counts.sum(axis=1) == splits)
        for pool, splits in common
    ]
    assert len(common) > 5
    assert_means(
        np.column_stack([*visits, np.log(forests.sigmas), forests.predict(bins, len(Y))]),
        np.r_[list(common.values()), moments],
    )


@pytest.mark.parametrize("likelihood", [True, False], ids=["posterior", "prior"])
def test_the_number_of_trees_matches_enumeration(likelihood):
    """Section 4.3: exp(-C_T T), times the joint prior normalised for each T."""
    n, p = X.shape
    weights, masses, moments = np.zeros(3), np.zeros((3, p)), 0
    for trees in (1, 2, 3):
        total = sum(
            math.comb(p, size) * math.exp(-0.1 * max(size * math.log(p), sum(leaves) * math.log(n)))
            for size in range(p + 1)
            for leaves in itertools.product(range(1, n + 1), repeat=trees)
            if sum(leaves) <= n
        )
        models, sums = exact.weigh(X, Y, trees, 4, 2, joint_weight, likelihood)
        factor = math.exp(-0.2 * trees) / total
        moments += factor * sums
        for (pool, _), mass in models.items():
            weights[trees - 1] += factor * mass
            masses[trees - 1, list(pool)] += factor * mass
    pool = {"prior": "forest-complexity", "constant": 0.1, "tree_cost": 0.2}
    chains, bins = start(X, Y, {"trees": 3, "min_leaf": 4, "pool": pool}, likelihood)
    forests = chains.sample(1000, 30_000, 15)
    has = [tree_counts(forests)[:, np.newaxis] == trees for trees in (1, 2, 3)]
    used = [each & (split_counts(forests, bins) > 0) for each in has]
    assert weights.min() / weights.sum() > 0.03
    assert_means(
        np.column_stack([*has, *used, np.log(forests.sigmas), forests.predict(bins, n)]),
        np.r_[weights, masses.ravel(), moments] / weights.sum(),
    )


@pytest.mark.filterwarnings("ignore:the chains of spike-and-forests")
def test_a_point_mass_on_the_leaves_matches_enumeration(monkeypatch):
    """Section 4.1, with alpha = 1/2 and C_K = 0.9: floor(0.9 * 12 ** (s / (1 + s))) leaves."""

    def weight(forest, size):
        [tree] = forest
        cost = max(12 ** (size / (1 + size)) * math.log(12), size * math.log(3))
        allowed = len(tree.cells) == {0: 1, 1: 3, 2: 4, 3: 5}[size]
        return allowed * math.exp(-0.02 * cost) / exact.shapes(tree)

    chances, moments = exact.posterior(X, Y, 1, 2, 2, weight, True)
    inclusion = [sum(c for (pool, _), c in chances.items() if each in pool) for each in range(3)]
    monkeypatch.setattr(sampler, "least_squares_sigma", lambda x, y: None)
    pool = {"prior": "known-smoothness", "smoothness": 0.5, "leaf_factor": 0.9, "constant": 0.02}
    method = SpikeAndForests(pool=pool, trees=1, min_leaf=2, chains=2, burn_in=500, samples=25_000)
    data = Dataset(X, Y, ("a", "b", "c"), x_test=X)
    fits = [method.fit(data, seed) for seed in range(CHAINS)]
    assert 0.05 < min(inclusion) < max(inclusion) < 0.99
    assert_means(
        np.array([np.r_[dict(f.sets)[0, 1], f.importance, f.prediction] for f in fits]),
        np.r_[chances[frozenset({0, 1}), 3], inclusion, moments[1:]],
    )


def test_a_larger_forest_matches_forests_drawn_from_the_prior():
    """Draw pools, shapes and rules independently, and keep the draws that make a valid forest."""
    generator = np.random.default_rng(2)
    x, trees = generator.random((100, 8)), 4
    rules = [[] for _ in x.T]
    for variable, values in enumerate(x.T):
        rules[variable] = [
            values > cut for cut in np.linspace(*np.sort(values)[[0, -1]], 102)[1:-1]
        ]

    def draw_shape(depth=0):
        if generator.random() > 0.8 / (1 + depth):
            return [False]
        return [True, *draw_shape(depth + 1), *draw_shape(depth + 1)]

    def is_valid(nodes, variables, cell):
        if not next(nodes):
            return cell.any()
        right = rules[next(variables)][generator.integers(100)]
        return all(is_valid(nodes, variables, cell & side) for side in (~right, right))

    drawn = []
    while len(drawn) < 4000:
        nodes = [node for _ in range(trees) for node in draw_shape()]
        size, splits = generator.binomial(8, 0.3), sum(nodes)
        if size > splits or size == 0 < splits:
            continue
        while len(set(picks := generator.integers(max(size, 1), size=splits))) < size:
            pass
        walk = iter(nodes), iter(generator.permutation(8)[picks]), np.ones(100, bool)
        if all(is_valid(*walk) for _ in range(trees)):
            drawn.append((size, splits, size == 1, size == splits))

    settings = {
        "pool": {"prior": "fixed", "theta": 0.3},
        "tree_prior": {"prior": "branching", "base": 0.8, "power": 1},
    }
    chains, bins = start(x, x[:, 0], {"trees": trees, "min_leaf": 1, **settings}, False)
    counts = split_counts(chains.sample(1000, 10_000, 20), bins)
    size, splits = (counts > 0).sum(axis=1), counts.sum(axis=1)
    means = np.column_stack([size, splits, size == 1, size == splits]).reshape(CHAINS, -1, 4)
    assert stats.ttest_ind(means.mean(axis=1), drawn, equal_var=False).pvalue.min() > 0.001 / 4


@given(st.integers(0, 6), st.integers(0, 4))
def test_counts_the_ways_to_use_a_whole_pool(splits, size):
    ways = np.exp(log_surjections(6, 4)[splits, size])
    assert ways == pytest.approx(exact.assignments(splits, size))


@given(st.integers(0, 2**63), st.integers(1, 6), st.integers(20, 130), st.integers(1, 12))
def test_the_pool_and_the_residual_stay_true_to_the_forest(seed, trees, rows, variables):
    generator = np.random.default_rng(seed)
    x = generator.random((rows, variables))
    y = 4 * x[:, 0] + generator.normal(size=rows)
    chains, bins = start(x, y, {"trees": trees}, chains=1, seed=seed)
    forest, pool = chains.sample(200), chains.search.pool
    counts = split_counts(forest, bins)[0]
    assert pool.uses.tolist() == counts.tolist()
    assert sorted(pool.order[: pool.totals["size"][0]]) == np.flatnonzero(counts).tolist()
    residual = chains.state.residual[:rows] * forest.scales
    np.testing.assert_allclose(residual, y - forest.predict(bins, rows)[0], atol=1e-3)


def test_a_chain_goes_on_across_calls_of_the_kernel(monkeypatch):
    whole = start(X, Y, {"min_leaf": 2}, chains=3)[0].sample(50, 50)
    monkeypatch.setattr(sampler, "STEP_WORK", 100_000)
    pieces = start(X, Y, {"min_leaf": 2}, chains=3)[0].sample(50, 50)
    np.testing.assert_array_equal(whole.sigmas, pieces.sigmas)
