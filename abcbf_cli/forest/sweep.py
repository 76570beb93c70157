"""One Gibbs sweep: each tree's shape and leaf values in turn, then the noise."""

import math
from typing import Any

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.forest.bins import Bins
from abcbf_cli.forest.change import try_change
from abcbf_cli.forest.compiler import inlined, subroutine
from abcbf_cli.forest.moves import try_birth, try_death
from abcbf_cli.forest.rows import subtract_changes, sum_leaf, sum_moments
from abcbf_cli.forest.state import Model, State
from abcbf_cli.forest.variates import below, chi_square, normal, normal_above, uniform


@inlined
def total_leaves(state: State, tree: int) -> None:
    """Set each leaf's total. The last leaf has what the others leave of the running total."""
    nodes, leaves = state.nodes[tree], state.leaves[tree]
    remainder = state.chain[0].residual_total
    for leaf in range(leaves - 1):
        node = nodes[leaf]
        residual = sum_leaf(state.residual, state.labels[tree], node.label)
        node.total = residual + node.rows * node.value
        remainder -= residual
    last = nodes[leaves - 1]
    last.total = remainder + last.rows * last.value


@inlined
def draw_leaf_values(state: State, leaf_precision: float, tree: int) -> None:
    """Draw each leaf's value from its normal posterior, and bring the residual up to date."""
    chain, nodes, leaves = state.chain[0], state.nodes[tree], int(state.leaves[tree])
    for leaf in range(leaves):
        node = nodes[leaf]
        variance = 1.0 / (node.rows * chain.precision + leaf_precision)
        mean = variance * chain.precision * node.total
        value = np.float32(mean + math.sqrt(variance) * normal(chain))
        node.change, node.value = value - node.value, value
        chain.residual_total -= node.rows * node.change
    subtract_changes(state.residual, state.labels[tree], nodes, leaves)


@inlined
def update_trees(state: State, model: Model, bins: Bins) -> None:
    chain, changes = state.chain[0], model.settings[0].changes
    for tree in range(len(state.leaves)):
        total_leaves(state, tree)
        # Its chance is the same for every tree, so it leaves the ratio of the other moves alone.
        if changes > 0.0 and uniform(chain) < changes:
            if state.leaves[tree] > 1:
                try_change(state, model, bins, tree)
        elif (below(chain, 2) == 0) & (state.leaves[tree] > 1):
            try_death(state, model, tree)
        elif chain.tickets > 0:
            try_birth(state, model, bins, tree)
        draw_leaf_values(state, model.settings[0].leaf_precision, tree)


@inlined
def draw_sigma(state: State, settings: Any) -> None:
    """Draw sigma^2 = (nu lambda + the residual sum of squares) / chi-square(nu + rows)."""
    chain = state.chain[0]
    chain.residual_total, squares = sum_moments(state.residual, state.labels[0])
    prior_squares = settings.sigma_quantile * chain.rough_sigma * chain.rough_sigma
    degrees = settings.sigma_degrees + settings.likelihood * chain.rows
    variance = (prior_squares + settings.likelihood * squares) / chi_square(chain, degrees)
    chain.sigma, chain.precision = math.sqrt(variance), settings.likelihood / variance


@subroutine
def draw_latent(state: State, outcome: Floats) -> None:
    """Draw probit's latent responses, each on the side of the threshold that its outcome says."""
    chain = state.chain[0]
    chain.residual_total = 0.0
    for row in range(chain.rows):
        fitted = state.target[row] - state.residual[row]
        side = 2.0 * outcome[row] - 1.0
        state.residual[row] = side * normal_above(chain, side * (chain.threshold - fitted))
        state.target[row] = fitted + state.residual[row]
        chain.residual_total += state.residual[row]


@subroutine
def recompute_residual(state: State) -> None:
    """Rebuild the residual from the target and the leaves, so that rounding cannot build up."""
    for row in range(len(state.residual)):
        state.residual[row] = state.target[row] if row < len(state.target) else 0.0
    for tree in range(len(state.leaves)):
        nodes, leaves = state.nodes[tree], int(state.leaves[tree])
        for leaf in range(leaves):
            nodes[leaf].change = nodes[leaf].value
        subtract_changes(state.residual, state.labels[tree], nodes, leaves)
    state.chain[0].residual_total = sum_moments(state.residual, state.labels[0])[0]
