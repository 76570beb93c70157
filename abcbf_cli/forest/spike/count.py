"""The number of trees, where it has a prior.

The forest has a slot for each tree that it may have. A slot that is off holds one leaf, at zero.
"""

import math

from abcbf_cli.forest.compiler import inlined
from abcbf_cli.forest.spike.moves import Search, log_evidence, log_prior, prior_precision
from abcbf_cli.forest.state import Model, State
from abcbf_cli.forest.variates import uniform


@inlined
def start_slots(state: State, search: Search) -> None:
    """Start from one tree, unless their number is fixed."""
    search.pool.totals[0].trees = 1 if len(search.active) > 0 else len(state.leaves)
    for slot in range(len(search.active)):
        search.active[slot] = slot == 0


@inlined
def leaf_squares(state: State) -> float:
    squares = 0.0
    for tree in range(len(state.leaves)):
        for leaf in range(state.leaves[tree]):
            squares += state.nodes[tree, leaf].value ** 2
    return squares


@inlined
def draw_slot(state: State, model: Model, search: Search, tree: int) -> None:
    """Draw whether a slot of one leaf is on. The leaf must be at zero, with its total set.

    One more tree also narrows the prior of every other leaf, whose variance is 1 / trees.
    """
    chain, totals = state.chain[0], search.pool.totals[0]
    others = totals.trees - int(search.active[tree])
    if others == 0:
        return
    totals.trees = others
    off_weight, off_precision = log_prior(model, search), prior_precision(model, search)
    totals.trees = others + 1
    on_precision = prior_precision(model, search)
    log_odds = (
        log_prior(model, search)
        - off_weight
        + log_evidence(state.nodes[tree], 1, chain.precision, on_precision)
        + 0.5 * (others + totals.splits) * math.log(on_precision / off_precision)
        - 0.5 * (on_precision - off_precision) * leaf_squares(state)
    )
    search.active[tree] = uniform(chain) * (1.0 + math.exp(-log_odds)) < 1.0
    totals.trees = others + int(search.active[tree])
