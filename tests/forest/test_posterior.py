"""On problems small enough to list every forest, the chain must give the exact posterior."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

from abcbf_cli.forest.prior import ForestPrior, Sparsity
from tests.forest.theory import (
    SIGNIFICANCE,
    Cell,
    assert_frequencies,
    binned,
    chains,
    every_tree,
    leaf_numbers,
    shapes,
)

DRAWS, BURN_IN = 20_000, 400


def problem(*levels, copies):
    """Return every combination of the variables' levels, and a response with a weak signal."""
    x = np.array(list(itertools.product(*levels)) * copies, float)
    signal = 0.7 * (x[:, 0] == 1) + 0.5 * (x[:, 1] > 0)
    return x, 40 + 3 * (signal + np.random.default_rng(1).normal(size=len(x)))


def every_forest(bins, rows, prior, tickets):
    """Return the forests, their prior probabilities, and their rows-by-leaves indicators."""
    trees = dict(every_tree(bins, Cell.root(bins, rows), prior.min_leaf))
    designs = {t: np.eye(len(t) + 1)[leaf_numbers(t, bins.columns[:, rows])] for t in trees}
    forests, owners = list(itertools.product(trees, repeat=prior.trees)), bins.owners()
    counts = np.array(
        [
            np.bincount([owners[s[0]] for tree in forest for s in tree], minlength=len(tickets))
            for forest in forests
        ]
    )
    chances = [np.prod([trees[tree] for tree in forest]) for forest in forests]
    chances *= variable_chances(counts, np.divide(tickets, sum(tickets)), prior.sparsity)
    return forests, chances, [np.hstack([designs[tree] for tree in forest]) for forest in forests]


def variable_chances(counts, shares, sparsity):
    if sparsity is None:
        return np.prod(shares**counts, axis=1)
    concentrations = np.array([sparsity.concentration])
    if sparsity.beta:
        fractions = stats.beta(*sparsity.beta).ppf((np.arange(500) + 0.5) / 500)
        concentrations = len(shares) * fractions / (1 - fractions)
    alphas = concentrations[:, None, None] * shares
    moments = special.poch(alphas, counts).prod(axis=2)  # of a Dirichlet distribution
    return np.mean(moments / special.poch(concentrations[:, None], counts.sum(axis=1)), axis=0)


def assert_exact(prior, x, y, categorical=(), tickets=None, rows=None, **options):
    """Compare the forests, sigma, and the fitted values, with sigma integrated on a grid."""
    bins = binned(x, categorical)
    rows = np.arange(len(y)) if rows is None else rows
    tickets = tickets or [1] * bins.variables
    sampled = chains(prior, bins, y, DRAWS, tickets, rows, **options).sample(BURN_IN)
    forests, chances, designs = every_forest(bins, rows, prior, tickets)

    centred = y[rows] - y[rows].mean()
    tau, rough = np.ptp(centred) / (4 * np.sqrt(prior.trees)), centred.var(ddof=1)
    edges = np.geomspace(rough / 20, rough * 20, 601)
    variances = np.sqrt(edges[1:] * edges[:-1])[:, None]
    masses = np.diff(stats.invgamma(1.5, scale=rough * stats.chi2(3).ppf(0.1) / 2).cdf(edges))
    joint, fitted = [], 0
    for chance, design in zip(chances, designs, strict=True):
        signal, axes = np.linalg.eigh(tau**2 * design @ design.T)
        spread, rotated = signal + variances, axes.T @ centred
        weights = chance * masses * np.exp(-0.5 * (np.log(spread) + rotated**2 / spread).sum(1))
        joint.append(weights)
        fitted += axes @ (weights @ (signal / spread) * rotated)
    joint = np.array(joint)

    assert_frequencies(shapes(sampled), dict(zip(forests, joint.sum(axis=1), strict=True)))
    cumulative = np.r_[0, joint.sum(axis=0).cumsum()] / joint.sum()
    uniforms = np.interp(sampled.sigmas**2, edges, cumulative)
    assert stats.kstest(uniforms, "uniform").pvalue > SIGNIFICANCE
    assert_means(sampled.predict(bins, len(y))[:, rows], y[rows].mean() + fitted / joint.sum())


def assert_means(draws, exact):
    errors = draws.std(axis=0) / np.sqrt(len(draws))
    assert np.all(np.abs(draws.mean(axis=0) - exact) < 4.5 * errors)


def test_one_tree():
    assert_exact(ForestPrior(1, min_leaf=2), *problem(range(4), range(2), copies=3))


def test_one_tree_on_some_rows_and_a_weighted_pool():
    x, y = problem(range(3), range(2), range(2), copies=7)
    rows = np.random.default_rng(0).permutation(len(y))[:70]  # more than one vector of rows
    assert_exact(ForestPrior(1, min_leaf=12), x, y, tickets=[1, 3, 0], rows=rows)


def test_two_trees():
    assert_exact(ForestPrior(2), *problem(range(3), range(2), copies=3))


@pytest.mark.parametrize("sparsity", [Sparsity(10, 0.7), Sparsity(10, beta=(1.5, 3))])
def test_dart(sparsity):
    assert_exact(ForestPrior(2, sparsity=sparsity), *problem(range(3), range(2), copies=3))


def test_missing_values_and_categories():
    x, y = problem(range(3), [0, 1, np.nan], copies=3)
    assert_exact(ForestPrior(1), x, y, categorical=[0])


def test_changes_of_rules():
    assert_exact(ForestPrior(1, min_leaf=2), *problem(range(4), range(2), copies=3), changes=0.7)


def test_changes_under_dart_with_missing_values():
    prior = ForestPrior(2, sparsity=Sparsity(10, 0.7))
    assert_exact(prior, *problem(range(3), [0, np.nan], copies=3), changes=0.5)


def test_probit():
    x, y = problem(range(4), range(2), copies=3)
    y, bins, rows = 1.0 * (y > np.quantile(y, 0.65)), binned(x), np.arange(len(y))
    prior = ForestPrior(1, min_leaf=3, probit=True)
    sampled = chains(prior, bins, y, DRAWS // 2).sample(BURN_IN)

    values = np.linspace(-10, 10, 801)
    masses = stats.norm(0, 3 / 2).pdf(values) * (values[1] - values[0])
    latent = stats.norm.ppf((y.sum() + 0.5) / (len(y) + 1)) + values
    logs = stats.norm.logcdf(np.outer(2 * y - 1, latent))
    posterior, fitted = {}, 0
    for forest, chance, design in zip(*every_forest(bins, rows, prior, [1, 1]), strict=True):
        leaves = np.exp(design.T @ logs) * masses
        posterior[forest] = chance * leaves.sum(axis=1).prod()
        fitted += posterior[forest] * design @ (leaves @ latent / leaves.sum(axis=1))
    assert_frequencies(shapes(sampled), posterior)
    assert_means(sampled.predict(bins, len(y)), fitted / sum(posterior.values()))
