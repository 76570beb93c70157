"""Backfitting, and the loop over chains and sweeps: the kernel that Python calls."""

from abcbf_cli.arrays import Bytes
from abcbf_cli.forest.bins import Bins
from abcbf_cli.forest.compiler import entry, inlined
from abcbf_cli.forest.loop import REFRESH, Jobs, Output, keep_forest, start_chain
from abcbf_cli.forest.rows import subtract_changes
from abcbf_cli.forest.spike.moves import Search, try_move
from abcbf_cli.forest.spike.pool import empty_pool
from abcbf_cli.forest.state import Model, State
from abcbf_cli.forest.sweep import (
    draw_latent,
    draw_leaf_values,
    draw_sigma,
    recompute_residual,
    total_leaves,
)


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
        try_move(state, model, bins, search, tree)
        draw_leaf_values(state, model.settings[0].leaf_precision, tree)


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
        for step in range(len(keep)):
            if (first_sweep + step) % REFRESH == 0:
                recompute_residual(state)
            if settings.probit and settings.likelihood:
                draw_latent(state, jobs.responses[job])
            backfit(state, model, bins, search)
            if not settings.probit:
                draw_sigma(state, settings)
            if keep[step]:
                keep_forest(state, output, kept)
                kept += 1
