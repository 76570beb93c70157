"""The model, written from its definition and without the sampler's ratios or tables.

A tree is the tuple of its splits from left to right, each as (column, cut, depth). A set of rows
is the bits of an integer.
"""

import itertools
from collections import Counter

import numpy as np
from scipy import stats

from abcbf_cli.forest.bins import apply_binnings, learn_binnings
from abcbf_cli.forest.sampler import Chains

SIGNIFICANCE = 1e-4
"""The chance that one comparison of distributions fails a correct sampler."""


def binned(x, categorical=()):
    return apply_binnings(learn_binnings(x, categorical), x)


def chains(prior, bins, y, count, tickets=None, rows=None, seed=0, **options):
    """Return independent chains that differ in their seeds only."""
    rows = np.arange(len(y)) if rows is None else rows
    tickets = np.ones(bins.variables) if tickets is None else tickets
    seeds = np.random.default_rng(seed).integers(2**53, size=count)
    rows, tickets = np.tile(rows, (count, 1)), np.tile(tickets, (count, 1))
    return Chains(prior, bins, y, rows, tickets, seeds, **options)


def shapes(forests):
    """Return each sampled forest as a tuple of trees."""
    nodes = forests.nodes[["column", "cut", "split_depth"]].tolist()
    found = []
    for start, stop in itertools.pairwise(forests.ends):
        trees, splits = [], []
        for node in nodes[start:stop]:
            if node[2] < 0:
                trees.append(tuple(splits))
                splits = []
            else:
                splits.append(node)
        found.append(tuple(trees))
    return found


def leaf_numbers(tree, columns):
    """Return the leaf, counted from the left, of each row of `columns` (columns by rows)."""
    if not tree:
        return np.zeros(columns.shape[1], int)
    root = min(range(len(tree)), key=lambda split: tree[split][2])
    right = columns[tree[root][0]] > tree[root][1]
    numbers = np.empty(len(right), int)
    numbers[~right] = leaf_numbers(tree[:root], columns[:, ~right])
    numbers[right] = root + 1 + leaf_numbers(tree[root + 1 :], columns[:, right])
    return numbers


class Cell:
    """The rows that reach a node, and each column's cuts that its ancestors leave open."""

    def __init__(self, above, rows, cuts):
        self.above, self.rows, self.cuts = above, rows, cuts

    @classmethod
    def root(cls, bins, rows):
        above = [
            [sum(1 << int(row) for row in rows if column[row] > cut) for cut in range(cuts)]
            for column, cuts in zip(bins.columns, bins.cuts, strict=True)
        ]
        return cls(above, sum(1 << int(row) for row in rows), [range(cuts) for cuts in bins.cuts])

    def children(self, column, cut, min_leaf):
        """Return the two sides of a split, or None if one has too few rows."""
        right = self.rows & self.above[column][cut]
        if min(right.bit_count(), (self.rows ^ right).bit_count()) < min_leaf:
            return None
        lower, upper, span = list(self.cuts), list(self.cuts), self.cuts[column]
        lower[column], upper[column] = range(span.start, cut), range(cut + 1, span.stop)
        return Cell(self.above, self.rows ^ right, lower), Cell(self.above, right, upper)


def split_chance(depth, base=0.95, power=2):
    return base / (1 + depth) ** power


def every_tree(bins, cell, min_leaf, depth=0):
    """List each allowed tree with its prior probability, given the variables of its splits."""
    found = [((), 1 - split_chance(depth))]
    owners = bins.owners()
    for column, cuts in enumerate(cell.cuts):
        for cut in cuts:
            if sides := cell.children(column, cut, min_leaf):
                rule = split_chance(depth) / np.sum(owners == owners[column]) / len(cuts)
                below = (every_tree(bins, side, min_leaf, depth + 1) for side in sides)
                found += [
                    ((*left, (column, cut, depth), *right), rule * left_chance * right_chance)
                    for (left, left_chance), (right, right_chance) in itertools.product(*below)
                ]
    return found


def assert_frequencies(sample, chances):
    """Test independent draws against exact probabilities, with the rare values pooled."""
    counts = Counter(sample)
    assert counts.keys() <= {value for value, chance in chances.items() if chance > 0}
    table = np.array([(counts[value], chance) for value, chance in chances.items()], float)
    table[:, 1] *= len(sample) / table[:, 1].sum()
    observed, expected = _pool_rare(table, table[:, 1]).T
    assert stats.chisquare(observed, expected).pvalue > SIGNIFICANCE


def assert_same_distribution(first, second):
    """Test two samples of independent draws against each other."""
    counts = Counter(first), Counter(second)
    table = np.array([[each[value] for each in counts] for value in counts[0] + counts[1]])
    assert stats.chi2_contingency(_pool_rare(table, table.mean(axis=1))).pvalue > SIGNIFICANCE


def _pool_rare(table, expected):
    order = np.argsort(expected)
    rare = max(np.sum(expected < 10), np.searchsorted(expected[order].cumsum(), 10) + 1)
    assert rare < len(table), "a comparison of one value cannot fail"
    return np.vstack([table[order[:rare]].sum(axis=0), table[order[rare:]]])
