"""The Metropolis-Hastings chain over models."""

import math

from abcbf_cli.arrays import Ints
from abcbf_cli.forest.compiler import entry, inlined
from abcbf_cli.forest.variates import uniform
from abcbf_cli.selection.calibrated.kernel.layout import (
    DEGREES,
    DROPPED,
    EXTRA,
    SHAPE,
    TERM,
    Basis,
    Guide,
    Model,
    Parts,
    Prior,
    State,
    Sums,
)
from abcbf_cli.selection.calibrated.kernel.marginal import accept, clear, log_ratio, reject
from abcbf_cli.selection.calibrated.kernel.moves import propose
from abcbf_cli.selection.calibrated.kernel.prior import log_prior


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for field in range(TERM):
        target[field] = source[field]


@entry
def run_chain(
    model: Model,
    state: State,
    basis: Basis,
    parts: Parts,
    sums: Sums,
    prior: Prior,
    guide: Guide,
    start: Ints,
    steps: int,
    drawn: Ints,
    ends: Ints,
) -> None:
    """From the terms `start`, make `steps` proposals before each draw.

    Draw i is `drawn[ends[i] : ends[i + 1]]`. The start has its main terms first; if one of those
    cannot enter, all later terms are left out, and any other term that cannot is left out alone.
    """
    chain, most_terms = model.chain[0], (len(model.terms) - DEGREES - 1) // 2
    clear(model, state, sums)
    for place in range(min(len(start), most_terms)):
        _copy(start[place], model.terms[chain.terms])
        chain.added = 1
        if log_ratio(model, state, basis, parts, sums, prior) > -math.inf:
            accept(model, state)
        elif start[place, SHAPE] != EXTRA:
            break
    reject(model)
    chain.log_prior = log_prior(model, prior)
    for draw in range(len(ends) - 1):
        for _ in range(steps):
            ratio = propose(model, prior, guide)
            chain.proposed[chain.move] += ratio > 0
            size = chain.terms + chain.added
            for place in range(chain.terms):
                size -= model.terms[place, DROPPED]
            gain = -math.inf
            if ratio > 0 and size <= most_terms:
                gain = log_ratio(model, state, basis, parts, sums, prior)
            if gain > -math.inf:
                proposed = log_prior(model, prior)
                if gain + proposed - chain.log_prior > math.log(uniform(chain) / ratio):
                    accept(model, state)
                    chain.log_prior = proposed
                    chain.accepted[chain.move] += 1
            reject(model)
        ends[draw + 1] = ends[draw] + chain.terms
        for place in range(chain.terms):
            _copy(model.terms[place], drawn[ends[draw] + place])
