"""The Metropolis-Hastings step on one tree and the pool, with the leaf values integrated out.

Every move is made on a draft of the tree. The chance of its reverse is then read from the draft,
by the function that gave the move's own chance.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from abcbf_cli.arrays import Bytes, Floats, Ints, Records
from abcbf_cli.forest.bins import WIDTH, Bins
from abcbf_cli.forest.compiler import inlined
from abcbf_cli.forest.forests import label_rows
from abcbf_cli.forest.moves import prior_ratio
from abcbf_cli.forest.rows import NO_LEAF, sum_leaf
from abcbf_cli.forest.spike.pool import NO_VARIABLE, Pool, exchange, pool_size
from abcbf_cli.forest.spike.proposals import (
    BIRTH,
    DEATH,
    NOTHING,
    RULE,
    Move,
    Site,
    chance,
    propose,
)
from abcbf_cli.forest.state import MAX_LEAVES, Model, State, record
from abcbf_cli.forest.tree import insert_split, remove_split
from abcbf_cli.forest.variates import below, uniform
from abcbf_cli.forest.vectors import count, load

LONGEST_NUDGE = 5
"""Half of the rule changes move the cut by at most this many places."""

BRIDGE = record(stiffness=np.float64, burn_in=np.int64, first_chain=np.int64, loose=np.bool_)


class Search(NamedTuple):
    """What Spike-and-Forests needs beside a BART chain's state and model."""

    pool: Pool
    draft: Records
    draft_labels: Bytes
    log_weights: Floats
    """By splits in the forest and by pool size: the prior, but for its shapes and cuts."""
    rate: float
    active: Bytes = np.zeros(0, np.uint8)
    """Per slot, whether it holds a tree; empty if the number of trees is fixed."""
    log_counts: Floats = np.zeros(0)
    """By the number of trees: the prior of one choice of that many slots."""
    splits: Ints = np.zeros(0, np.int64)
    """By pool size, the point mass on the splits; empty if there is none."""
    bridge: Records = np.zeros(1, BRIDGE)
    """Each split more or fewer than that lowers the log prior by the stiffness.

    While it is `loose`, early in a burn-in, the prior is just a cost of log(n p) for each split.
    """


@inlined
def splits_off(search: Search) -> int:
    if len(search.splits) == 0:
        return 0
    return int(abs(search.pool.totals[0].splits - search.splits[pool_size(search.pool)]))


@inlined
def rate(search: Search) -> float:
    """Return the number of leaves at which births and deaths are proposed equally often."""
    if len(search.splits) == 0 or search.bridge[0].loose:
        return search.rate
    return float(search.splits[pool_size(search.pool)] + 1)


@inlined
def log_weight(search: Search) -> float:
    splits = search.pool.totals[0].splits
    if splits >= len(search.log_weights):
        return -math.inf
    return float(search.log_weights[splits, pool_size(search.pool)])


@inlined
def log_prior(model: Model, search: Search) -> float:
    """Return all of the forest's log prior but its shapes and cuts."""
    settings, totals, size = model.settings[0], search.pool.totals[0], pool_size(search.pool)
    if search.bridge[0].loose and totals.splits < len(search.log_weights):
        return float(-totals.splits * math.log(len(search.pool.order) * len(search.draft_labels)))
    leaves = max(float(totals.trees + totals.splits), settings.free_leaves_per_variable * size)
    weight = log_weight(search) - settings.leaf_cost * leaves
    weight -= search.bridge[0].stiffness * splits_off(search)
    if len(search.active) > 0:
        weight += search.log_counts[totals.trees]
    return float(weight)


@inlined
def prior_precision(model: Model, search: Search) -> float:
    """Return a leaf's. The model's is that of a forest with every slot on."""
    share = search.pool.totals[0].trees / len(search.active) if len(search.active) > 0 else 1.0
    return float(model.settings[0].leaf_precision * share)


@inlined
def log_evidence(nodes: Records, leaves: int, precision: float, leaf_precision: float) -> float:
    """Return the log of a tree's marginal likelihood, less what all trees have in common."""
    evidence = 0.0
    for leaf in range(leaves):
        posterior_precision = nodes[leaf].rows * precision + leaf_precision
        pull = precision * nodes[leaf].total
        evidence += pull * pull / posterior_precision
        evidence += math.log(leaf_precision / posterior_precision)
    return 0.5 * evidence


@inlined
def draw_rule(stream: Any, bins: Bins, split: Any, variable: int) -> None:
    first = bins.first_column[variable]
    split.variable = variable
    split.column = first + below(stream, bins.first_column[variable + 1] - first)
    split.cut = below(stream, bins.cuts[split.column])


@inlined
def nudge_cut(stream: Any, bins: Bins, split: Any) -> None:
    """Move a cut a little up or down. The cuts form a ring, so that this is symmetric."""
    step = (1 + below(stream, LONGEST_NUDGE)) * (2 * below(stream, 2) - 1)
    split.cut = (split.cut + step) % bins.cuts[split.column]


@inlined
def write_draft(
    stream: Any, model: Model, bins: Bins, site: Site, move: Move, draft: Records
) -> tuple[int, float]:
    """Copy the tree and make the move. Return the leaves, and the shape's prior over the old."""
    kind, node, variable = move
    for leaf in range(site.leaves):
        draft[leaf] = site.nodes[leaf]
    if kind == DEATH:
        remove_split(draft, site.leaves, node)
        return site.leaves - 1, 1.0 / prior_ratio(model, draft[node].depth, site.leaves - 1, 0.0)
    if kind == BIRTH:
        insert_split(draft, site.leaves, node, variable, 0, 0)
    if kind == RULE and below(stream, 2) == 0:
        nudge_cut(stream, bins, draft[node])
    else:
        draw_rule(stream, bins, draft[node], variable)
    if kind == BIRTH:
        return site.leaves + 1, prior_ratio(model, site.nodes[node].depth, site.leaves, 0.0)
    return site.leaves, 1.0


@inlined
def count_rows(labels: Bytes, label: int) -> int:
    rows = 0
    for start in range(0, len(labels), WIDTH):
        rows += count(load(labels, start) == label)
    return rows


@inlined
def fill_draft(state: State, bins: Bins, search: Search, leaves: int, min_leaf: int) -> bool:
    """Send the rows down the draft and total its leaves. Say whether each has rows enough."""
    labels = search.draft_labels
    label_rows(search.draft, 0, leaves - 1, bins.columns, labels)
    for row in range(state.chain[0].rows, len(labels)):
        labels[row] = NO_LEAF
    for leaf in range(leaves):
        node = search.draft[leaf]
        node.label, node.rows = leaf, count_rows(labels, leaf)
        if node.rows < min_leaf:
            return False
        node.total = sum_leaf(state.residual, labels, leaf)
    return True


@inlined
def adopt_draft(state: State, search: Search, tree: int, leaves: int) -> None:
    for leaf in range(leaves):
        state.nodes[tree, leaf] = search.draft[leaf]
    for row in range(len(search.draft_labels)):
        state.labels[tree, row] = search.draft_labels[row]
    state.leaves[tree] = leaves


@inlined
def try_move(state: State, model: Model, bins: Bins, search: Search, tree: int) -> None:
    """Take one step. The tree's leaves must be at zero, with their totals set."""
    chain, settings, pool = state.chain[0], model.settings[0], search.pool
    old = Site(state.nodes[tree], int(state.leaves[tree]), pool, rate(search))
    kind, node, gained = move = propose(chain, old)
    if kind == NOTHING:
        return
    if kind == BIRTH and old.leaves == MAX_LEAVES:
        chain.overflowed = True
        return
    leaves, shape_ratio = write_draft(chain, model, bins, old, move, search.draft)
    if not fill_draft(state, bins, search, leaves, settings.min_leaf):
        return
    lost = NO_VARIABLE if kind == BIRTH else int(old.nodes[node].variable)
    forward, old_weight = chance(old, node, lost, gained), log_prior(model, search)
    exchange(pool, lost, gained)
    backward = chance(Site(search.draft, leaves, pool, rate(search)), node, gained, lost)
    narrowness = prior_precision(model, search)
    log_ratio = (
        log_prior(model, search)
        - old_weight
        + log_evidence(search.draft, leaves, chain.precision, narrowness)
        - log_evidence(old.nodes, old.leaves, chain.precision, narrowness)
    )
    if uniform(chain) * forward < backward * shape_ratio * math.exp(log_ratio):
        adopt_draft(state, search, tree, leaves)
    else:
        exchange(pool, gained, lost)
