"""The loop over chains and sweeps: the kernel that Python calls."""

from typing import Any, NamedTuple

from abcbf_cli.arrays import Bytes, Floats, Ints, Records
from abcbf_cli.forest.bins import Bins
from abcbf_cli.forest.compiler import entry, inlined, subroutine
from abcbf_cli.forest.rows import NO_LEAF
from abcbf_cli.forest.state import Model, State
from abcbf_cli.forest.sweep import draw_latent, draw_sigma, recompute_residual, update_trees
from abcbf_cli.forest.tree import make_stump
from abcbf_cli.forest.urn import draw_concentration, start_sparsity

REFRESH = 256
"""Sweeps between two recomputations of the residual."""


class Jobs(NamedTuple):
    """What sets chains on one table apart. Each array has a row per chain."""

    seeds: Ints
    rows: Ints
    responses: Floats
    """Standardised, or 0/1 under a probit link."""
    rough_sigmas: Floats
    thresholds: Floats
    tickets: Bytes
    """Per variable, its weight in the choice of a split; 0 keeps it out of the pool."""


class Output(NamedTuple):
    """Room for the kept forests."""

    nodes: Records
    ends: Ints
    sigmas: Floats


@subroutine
def start_chain(state: State, settings: Any, jobs: Jobs, job: int) -> None:
    """Start from trees of one leaf each, at zero."""
    chain, rows, trees = state.chain[0], len(state.rows), len(state.leaves)
    chain.random, chain.threshold = jobs.seeds[job], jobs.thresholds[job]
    chain.sigma = chain.rough_sigma = jobs.rough_sigmas[job]
    chain.precision = settings.likelihood / (chain.sigma * chain.sigma)
    chain.concentration, chain.sparse = settings.concentration, False
    chain.rows, chain.splits, chain.gathered = rows, 0, 0
    for row in range(rows):
        state.rows[row] = jobs.rows[job, row]
        state.target[row] = 0.0 if settings.probit else jobs.responses[job, row]
    for column in range(len(state.slot)):
        state.slot[column] = -1
    for tree in range(trees):
        make_stump(state.nodes[tree], rows)
        state.leaves[tree] = 1
        labels, label = state.labels[tree], state.nodes[tree, 0].label
        for row in range(len(labels)):
            labels[row] = label if row < rows else NO_LEAF
    chain.tickets, pool_size = fill_pool(state.pool, jobs.tickets[job])
    chain.free_splits = pool_size * settings.free_leaves_per_variable - trees


@inlined
def fill_pool(pool: Ints, tickets: Bytes) -> tuple[int, int]:
    """List each variable once per ticket; return the numbers of tickets and of variables."""
    filled, variables = 0, 0
    for variable in range(len(tickets)):
        pool[filled] = variable  # written in any case: a branch on a random pool mispredicts
        for extra in range(1, tickets[variable]):
            pool[filled + extra] = variable
        filled += int(tickets[variable])
        variables += tickets[variable] > 0
    return filled, variables


@inlined
def keep_forest(state: State, output: Output, forest: int) -> None:
    end = output.ends[forest]
    for tree in range(len(state.leaves)):
        for leaf in range(state.leaves[tree]):
            node, kept = state.nodes[tree, leaf], output.nodes[end]
            kept.value, kept.column, kept.cut = node.value, node.column, node.cut
            kept.split_depth = node.split_depth
            end += 1
    output.ends[forest + 1] = end
    output.sigmas[forest] = state.chain[0].sigma


@entry
def run_chains(
    state: State,
    model: Model,
    bins: Bins,
    jobs: Jobs,
    first_sweep: int,
    keep: Bytes,
    output: Output,
) -> None:
    """Run each job for `len(keep)` sweeps, and keep the forest after each sweep that `keep` marks.

    With a `first_sweep` above 0, a single job goes on from where `state` was left.
    """
    settings, kept = model.settings[0], 0
    for job in range(len(jobs.seeds)):
        if first_sweep == 0:
            start_chain(state, settings, jobs, job)
        for sweep in range(first_sweep, first_sweep + len(keep)):
            if sweep % REFRESH == 0:
                recompute_residual(state)
            if sweep == settings.sparse_from:
                start_sparsity(state)
            if settings.probit and settings.likelihood:
                draw_latent(state, jobs.responses[job])
            update_trees(state, model, bins)
            if not settings.probit:
                draw_sigma(state, settings)
            if state.chain[0].sparse and settings.sparse_a > 0.0:
                draw_concentration(state, settings, jobs.tickets[job])
            if keep[sweep - first_sweep]:
                keep_forest(state, output, kept)
                kept += 1
