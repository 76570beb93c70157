"""The Metropolis-Hastings moves on one tree's shape, with its leaf values integrated out.

A birth picks a leaf and draws a rule from the prior, so the rule's probability cancels. A death
picks a split with two leaves. Each is the other's reverse, so one ratio serves both.
"""

import math

from abcbf_cli.forest.bins import Bins
from abcbf_cli.forest.compiler import inlined
from abcbf_cli.forest.rows import add_to_leaf, relabel_leaf, split_leaf, sum_above
from abcbf_cli.forest.state import MAX_LEAVES, Model, State
from abcbf_cli.forest.tree import (
    count_prunable,
    count_prunable_after_birth,
    find_prunable,
    insert_split,
    open_cuts,
    remove_split,
)
from abcbf_cli.forest.urn import draw_variable, note_birth, note_death
from abcbf_cli.forest.variates import below, uniform


@inlined
def likelihood_ratio(
    precision: float,
    leaf_precision: float,
    left: tuple[int, float],
    right: tuple[int, float],
) -> float:
    """Return the marginal likelihood of two leaves, each (rows, total), over that of their union.

    With w = 1 / sigma^2, a leaf's value has posterior precision P = rows * w + 1 / tau^2, and the
    leaf contributes exp((w * total)^2 / (2 P)) / (tau sqrt(P)).
    """
    left_precision = left[0] * precision + leaf_precision
    right_precision = right[0] * precision + leaf_precision
    union_precision = left_precision + right_precision - leaf_precision
    union = left[1] + right[1]
    gain = (
        left[1] * left[1] / left_precision
        + right[1] * right[1] / right_precision
        - union * union / union_precision
    )
    volume = leaf_precision * union_precision / (left_precision * right_precision)
    return math.sqrt(volume) * math.exp(0.5 * precision * precision * gain)


@inlined
def prior_ratio(model: Model, depth: int, leaves: int, excess_splits: float) -> float:
    """Return the prior of a tree after a birth at `depth`, over that with its `leaves` before."""
    ratio = float(model.by_depth[depth] * model.by_leaves[leaves])
    cost = model.settings[0].leaf_cost
    if cost > 0.0:
        ratio *= math.exp(-cost * min(max(excess_splits, 0.0), 1.0))
    return ratio


@inlined
def proposal_ratio(leaves_before: int, prunable_after: int) -> float:
    """Return the chance of the death that undoes a birth, over the chance of that birth."""
    birth = 1.0 if leaves_before == 1 else 0.5
    return 0.5 * leaves_before / (birth * prunable_after)


@inlined
def gather(state: State, bins: Bins, column: int) -> int:
    """Return a column's slot, copying its training rows there when it is first asked for."""
    if state.slot[column] < 0:
        chain = state.chain[0]
        source, target = bins.columns[column], state.gathered[chain.gathered]
        for row in range(len(state.rows)):
            target[row] = source[state.rows[row]]
        state.slot[column] = chain.gathered
        chain.gathered += 1
    return int(state.slot[column])


@inlined
def try_birth(state: State, model: Model, bins: Bins, tree: int) -> None:
    chain, settings = state.chain[0], model.settings[0]
    nodes, leaves, labels = state.nodes[tree], int(state.leaves[tree]), state.labels[tree]
    leaf = below(chain, leaves)
    parent = nodes[leaf]
    variable = draw_variable(state)
    column = int(bins.first_column[variable])
    column += below(chain, bins.first_column[variable + 1] - column)
    start, stop = open_cuts(nodes, leaves, leaf, column, int(bins.cuts[column]))
    if start >= stop:
        return
    cut = start + below(chain, stop - start)
    values = state.gathered[gather(state, bins, column)]
    rows, total = sum_above(state.residual, labels, parent.label, values, cut)
    if min(rows, parent.rows - rows) < settings.min_leaf:
        return
    above = (rows, total + rows * parent.value)
    rest = (parent.rows - rows, parent.total - above[1])
    ratio = (
        prior_ratio(model, parent.depth, leaves, chain.splits + 1 - chain.free_splits)
        * proposal_ratio(leaves, count_prunable_after_birth(nodes, leaves, leaf))
        * likelihood_ratio(chain.precision, settings.leaf_precision, rest, above)
    )
    if uniform(chain) >= ratio:
        return
    if leaves == MAX_LEAVES:
        chain.overflowed = True
        return
    left, right = insert_split(nodes, leaves, leaf, variable, column, cut)
    left.rows, left.total = rest
    right.rows, right.total = above
    split_leaf(labels, left.label, values, cut, right.label)
    state.leaves[tree] += 1
    note_birth(state, variable)


@inlined
def try_death(state: State, model: Model, tree: int) -> None:
    chain, settings = state.chain[0], model.settings[0]
    nodes, leaves, labels = state.nodes[tree], int(state.leaves[tree]), state.labels[tree]
    prunable = count_prunable(nodes, leaves)
    node = find_prunable(nodes, below(chain, prunable))
    left, right = nodes[node], nodes[node + 1]
    ratio = (
        prior_ratio(model, left.split_depth, leaves - 1, chain.splits - chain.free_splits)
        * proposal_ratio(leaves - 1, prunable)
        * likelihood_ratio(
            chain.precision,
            settings.leaf_precision,
            (int(left.rows), left.total),
            (int(right.rows), right.total),
        )
    )
    if uniform(chain) * ratio >= 1.0:
        return
    note_death(state, left.variable)
    add_to_leaf(state.residual, labels, left.label, left.value - right.value)
    chain.residual_total += left.rows * (left.value - right.value)
    relabel_leaf(labels, left.label, right.label)
    remove_split(nodes, leaves, node)
    state.leaves[tree] -= 1
