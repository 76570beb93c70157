"""The posterior of a tiny problem, by listing every forest. It shares no code with the sampler."""

import itertools
import math
from collections import Counter, defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import stats


class Tree(NamedTuple):
    cells: tuple
    """Per leaf, a mask over the rows."""
    leaf_depths: tuple
    split_depths: tuple = ()
    variables: tuple = ()
    rule_chance: float = 1.0


def list_rules(x):
    """Return every split as (variable, rows that go right, chance given the variable)."""
    rules = []
    for variable, values in enumerate(x.T):
        gaps = np.isnan(values)
        fills = [-np.inf, np.inf] if gaps.any() else [0]
        for column in (np.where(gaps, fill, values) for fill in fills):
            cuts = np.unique(column)[:-1]
            rules += [(variable, column > cut, 1 / len(cuts) / len(fills)) for cut in cuts]
    return rules


def list_trees(rules, cell, min_leaf, depth=0):
    if cell.sum() < min_leaf:
        return []
    trees = [Tree((cell,), (depth,))]
    for variable, right, chance in rules:
        sides = cell & ~right, cell & right
        if all(side.any() for side in sides):
            children = (list_trees(rules, side, min_leaf, depth + 1) for side in sides)
            trees += [
                Tree(
                    low.cells + high.cells,
                    low.leaf_depths + high.leaf_depths,
                    (depth, *low.split_depths, *high.split_depths),
                    (variable, *low.variables, *high.variables),
                    chance * low.rule_chance * high.rule_chance,
                )
                for low, high in itertools.product(*children)
            ]
    return trees


@cache
def assignments(splits, size):
    """Count the ways to use all of `size` variables in `splits` splits."""
    return sum(len(set(way)) == size for way in itertools.product(range(size), repeat=splits))


def shapes(tree):
    splits = len(tree.variables)
    return math.comb(2 * splits, splits) // (splits + 1)


def evidence_and_moments(forest, y, shrinkage, likelihood):
    """Integrate the leaves out, and sigma on a grid. Return the evidence, E log sigma and E f."""
    centred = y - y.mean()
    design = np.array([cell for tree in forest for cell in tree.cells], float)
    leaf_variance = (np.ptp(y) / (2 * shrinkage)) ** 2 / len(forest)
    spectrum, axes = np.linalg.eigh(leaf_variance * design.T @ design)
    variances, weights = sigma_grid(y.var(ddof=1))
    spreads, scores = spectrum + variances[:, np.newaxis], axes.T @ centred
    if likelihood:
        weights = weights * np.exp(-0.5 * (np.log(spreads) + scores**2 / spreads).sum(axis=1))
    chances = weights / weights.sum()
    fit = axes @ (scores * (chances @ (spectrum / spreads))) if likelihood else 0 * y
    return weights.sum(), chances @ np.log(variances) / 2, y.mean() + fit


@cache
def sigma_grid(rough_variance):
    variances = rough_variance * np.exp(np.linspace(-8, 12, 200))
    scale = rough_variance * stats.chi2(3).ppf(0.1) / 2
    return variances, variances * stats.invgamma(1.5, scale=scale).pdf(variances)


def posterior(x, y, trees, min_leaf, shrinkage, prior, likelihood):
    """Return the chance of each (pool, number of splits), and the means of log sigma and of f.

    `prior(forest, size)` is the weight of the forest's shapes and of one pool of that size.
    """
    masses, moments = weigh(x, y, trees, min_leaf, shrinkage, prior, likelihood)
    total = sum(masses.values())
    return {model: mass / total for model, mass in masses.items()}, moments / total


def weigh(x, y, trees, min_leaf, shrinkage, prior, likelihood):
    """Like `posterior`, but not normalised."""
    candidates = list_trees(list_rules(x), np.ones(len(y), bool), min_leaf)
    masses, moments = defaultdict(float), 0
    for picks in itertools.combinations_with_replacement(range(len(candidates)), trees):
        forest = [candidates[pick] for pick in picks]
        orders = math.factorial(trees) / math.prod(map(math.factorial, Counter(picks).values()))
        used = [variable for tree in forest for variable in tree.variables]
        pool = frozenset(used)
        evidence, log_sigma, fit = evidence_and_moments(forest, y, shrinkage, likelihood)
        mass = orders * evidence * prior(forest, len(pool)) / assignments(len(used), len(pool))
        mass *= math.prod(tree.rule_chance for tree in forest)
        masses[pool, len(used)] += mass
        moments += mass * np.r_[log_sigma, fit]
    return masses, moments
