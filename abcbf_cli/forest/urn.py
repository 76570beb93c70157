"""The prior on which variable a split uses: the pool's tickets, or DART's Dirichlet.

The Dirichlet's split probabilities are integrated out. What is left is a Polya urn: given the
forest's other splits, a split repeats the variable of one of them with probability
splits / (splits + concentration), and otherwise takes a ticket from the pool. That is the same
model, at a cost that does not depend on p.
"""

import math
from typing import Any

from abcbf_cli.arrays import Bytes
from abcbf_cli.forest.compiler import inlined, subroutine
from abcbf_cli.forest.state import State
from abcbf_cli.forest.variates import below, normal, uniform


@inlined
def draw_variable(state: State) -> int:
    chain = state.chain[0]
    if chain.sparse:
        ball = uniform(chain) * (chain.splits + chain.concentration)
        if ball < chain.splits:
            return int(state.urn[int(ball)])
    return int(state.pool[below(chain, chain.tickets)])


@inlined
def note_birth(state: State, variable: int) -> None:
    chain = state.chain[0]
    state.urn[chain.splits] = variable
    chain.splits += 1


@inlined
def note_death(state: State, variable: int) -> None:
    chain = state.chain[0]
    chain.splits -= 1
    if chain.sparse:
        ball = chain.splits
        while state.urn[ball] != variable:
            ball -= 1
        state.urn[ball] = state.urn[chain.splits]


@subroutine
def start_sparsity(state: State) -> None:
    """Switch the sparse prior on, with the splits that the forest has by now."""
    state.chain[0].sparse, state.chain[0].splits = True, 0
    for tree in range(len(state.leaves)):
        for node in range(state.leaves[tree] - 1):
            note_birth(state, state.nodes[tree, node].variable)


@subroutine
def draw_concentration(state: State, settings: Any, tickets: Bytes) -> None:
    """Take a random-walk Metropolis step on the logarithm of the concentration."""
    chain = state.chain[0]
    step = 0.5 * normal(chain)
    old, new = chain.concentration, chain.concentration * math.exp(step)
    # The Beta(a, b) prior on c / (c + p), as a density of log c, is c^a / (c + p)^(a + b).
    log_ratio = settings.sparse_a * step + (settings.sparse_a + settings.sparse_b) * math.log(
        (old + chain.tickets) / (new + chain.tickets)
    )
    ratio = 1.0
    for ball in range(chain.splits):  # the chance of drawing the urn's balls one after another
        variable = state.urn[ball]
        share, earlier = tickets[variable] / chain.tickets, state.seen[variable]
        ratio *= (new * share + earlier) * (old + ball) / ((old * share + earlier) * (new + ball))
        state.seen[variable] += 1
        if ball % 64 == 63:  # before the product can overflow
            log_ratio, ratio = log_ratio + math.log(ratio), 1.0
    for ball in range(chain.splits):
        state.seen[state.urn[ball]] = 0
    if math.log(uniform(chain) / ratio) < log_ratio:
        chain.concentration = new
