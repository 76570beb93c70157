"""An optional third move, which gives a split with two leaves another rule.

Half of the proposals draw a whole rule from the prior, whose probability then cancels. The others
keep the column and shift the cut by a symmetric step. Either way the tree keeps its shape, so only
the likelihood enters the ratio.
"""

import math

from abcbf_cli.forest.bins import Bins
from abcbf_cli.forest.compiler import inlined, subroutine
from abcbf_cli.forest.moves import gather
from abcbf_cli.forest.rows import add_to_leaf, relabel_leaf, split_leaf, sum_above
from abcbf_cli.forest.state import Model, State
from abcbf_cli.forest.tree import count_prunable, find_prunable, open_cuts
from abcbf_cli.forest.urn import draw_variable, note_birth, note_death
from abcbf_cli.forest.variates import below, uniform

LONGEST_SHIFT = 8
"""In cuts, of which a column has at most 100."""


@subroutine
def try_change(state: State, model: Model, bins: Bins, tree: int) -> None:
    chain, nodes, leaves = state.chain[0], state.nodes[tree], int(state.leaves[tree])
    node = find_prunable(nodes, below(chain, count_prunable(nodes, leaves)))
    split = nodes[node]
    variable, column, cut = int(split.variable), int(split.column), int(split.cut)
    note_death(state, variable)
    shifts = below(chain, 2) == 0
    if not shifts:
        variable = draw_variable(state)
        column = int(bins.first_column[variable])
        column += below(chain, bins.first_column[variable + 1] - column)
    # The cuts that are open to a split are those open to its leaves, but for the split itself.
    old_column, split.column = split.column, -1
    start, stop = open_cuts(nodes, leaves, node, column, int(bins.cuts[column]))
    split.column = old_column
    if shifts:
        cut += (1 + below(chain, LONGEST_SHIFT)) * (2 * below(chain, 2) - 1)
    else:
        cut = start + below(chain, max(stop - start, 1))
    if start <= cut < stop and _try_rule(state, model, bins, tree, node, column, cut):
        split.variable, split.column, split.cut = variable, column, cut
    note_birth(state, int(split.variable))


@inlined
def _log_likelihood(precision: float, leaf_precision: float, rows: int, total: float) -> float:
    """Return a leaf's term of `moves.likelihood_ratio`. Two such ratios could both overflow."""
    posterior = rows * precision + leaf_precision
    return 0.5 * ((precision * total) ** 2 / posterior - math.log(posterior))


@inlined
def _try_rule(
    state: State, model: Model, bins: Bins, tree: int, node: int, column: int, cut: int
) -> bool:
    """Decide on a new rule for a split, and if it is taken, part the rows by it."""
    chain, settings, labels = state.chain[0], model.settings[0], state.labels[tree]
    left, right = state.nodes[tree, node], state.nodes[tree, node + 1]
    values = state.gathered[gather(state, bins, column)]
    rows, total = 0, 0.0
    for side in range(2):
        leaf = state.nodes[tree, node + side]
        leaf_rows, residual = sum_above(state.residual, labels, leaf.label, values, cut)
        rows, total = rows + leaf_rows, total + residual + leaf_rows * leaf.value
    above, rest = (rows, total), (left.rows + right.rows - rows, left.total + right.total - total)
    if min(above[0], rest[0]) < settings.min_leaf:
        return False
    gain = 0.0
    for leaf_rows, leaf_total in (above, rest):
        gain += _log_likelihood(chain.precision, settings.leaf_precision, leaf_rows, leaf_total)
    for leaf in (left, right):
        gain -= _log_likelihood(chain.precision, settings.leaf_precision, leaf.rows, leaf.total)
    if uniform(chain) >= math.exp(gain):
        return False
    add_to_leaf(state.residual, labels, right.label, right.value - left.value)
    chain.residual_total += right.rows * (right.value - left.value)
    relabel_leaf(labels, right.label, left.label)
    split_leaf(labels, left.label, values, cut, right.label)
    left.rows, left.total = rest
    right.rows, right.total = above
    right.value = left.value
    return True
