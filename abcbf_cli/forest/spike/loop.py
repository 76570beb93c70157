"""Backfitting, and the loop over chains and sweeps: the kernel that Python calls."""

import math

from abcbf_cli.arrays import Bytes
from abcbf_cli.forest.bins import Bins
from abcbf_cli.forest.compiler import entry, inlined
from abcbf_cli.forest.loop import REFRESH, Jobs, Output, keep_forest, start_chain
from abcbf_cli.forest.rows import subtract_changes
from abcbf_cli.forest.spike.count import draw_slot, start_slots
from abcbf_cli.forest.spike.moves import Search, prior_precision, splits_off, try_move
from abcbf_cli.forest.spike.pool import empty_pool
from abcbf_cli.forest.state import Model, State
from abcbf_cli.forest.sweep import (
    draw_latent,
    draw_leaf_values,
    draw_sigma,
    recompute_residual,
    total_leaves,
)

ON_POINT_MASS = 0.3
TUNING_STEP = 0.01


@inlined
def tune_bridge(search: Search, job: int, sweep: int) -> None:
    """Steer to the stiffness at which this share of the sweeps end on the point mass.

    A stiffer chain would count more of its draws, and pass less freely from pool to pool. Every
    other chain first finds a pool without the point mass, so that chains which cannot pass
    between pools disagree, and are warned of.
    """
    bridge = search.bridge[0]
    bridge.loose = (bridge.first_chain + job) % 2 == 1 and 4 * (sweep + 1) < bridge.burn_in
    if bridge.loose:
        return
    excess = (splits_off(search) == 0) - ON_POINT_MASS
    bridge.stiffness = min(max(bridge.stiffness * math.exp(-TUNING_STEP * excess), 0.05), 1e9)


@inlined
def lift_tree(state: State, tree: int) -> None:
    """Set a tree's leaves to zero, so that the residual is the response less the other trees."""
    nodes, leaves = state.nodes[tree], int(state.leaves[tree])
    for leaf in range(leaves):
        node = nodes[leaf]
        state.chain[0].residual_total += node.rows * node.value
        node.change, node.value = -node.value, 0.0
    subtract_changes(state.residual, state.labels[tree], nodes, leaves)


@inlined
def backfit(state: State, model: Model, bins: Bins, search: Search) -> None:
    for tree in range(len(state.leaves)):
        lift_tree(state, tree)
        total_leaves(state, tree)
        varies = len(search.active) > 0
        if varies and state.leaves[tree] == 1:
            draw_slot(state, model, search, tree)
        if not varies or search.active[tree]:
            try_move(state, model, bins, search, tree)
            draw_leaf_values(state, prior_precision(model, search), tree)


@entry
def run_spike_chains(
    state: State,
    model: Model,
    bins: Bins,
    search: Search,
    jobs: Jobs,
    first_sweep: int,
    keep: Bytes,
    output: Output,
) -> None:
    """Like `run_chains`, for jobs that train on all rows, in their order."""
    settings, kept = model.settings[0], 0
    for job in range(len(jobs.seeds)):
        if first_sweep == 0:
            start_chain(state, settings, jobs, job)
            empty_pool(search.pool)
            start_slots(state, search)
            search.bridge[0].stiffness = 1.0
        for step in range(len(keep)):
            if (first_sweep + step) % REFRESH == 0:
                recompute_residual(state)
            if settings.probit and settings.likelihood:
                draw_latent(state, jobs.responses[job])
            backfit(state, model, bins, search)
            if not settings.probit:
                draw_sigma(state, settings)
            if len(search.splits) > 0 and first_sweep + step < search.bridge[0].burn_in:
                tune_bridge(search, job, first_sweep + step)
            if keep[step]:
                keep_forest(state, output, kept)
                kept += 1
