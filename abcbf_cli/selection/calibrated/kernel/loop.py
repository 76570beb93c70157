"""The Metropolis-Hastings chain over models."""

import math

from abcbf_cli.arrays import Ints
from abcbf_cli.forest.compiler import entry, inlined, subroutine
from abcbf_cli.forest.variates import uniform
from abcbf_cli.selection.calibrated.kernel.layout import (
    DEGREES,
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
from abcbf_cli.selection.calibrated.kernel.prior import _keep_prior, log_prior

_TOGETHER = 4
"""The start's terms enter so many at a time, which saves passes over the swept matrix."""


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for field in range(TERM):
        target[field] = source[field]


@subroutine
def _decide(
    model: Model, state: State, basis: Basis, parts: Parts, sums: Sums, prior: Prior, needed: float
) -> bool:
    """Carry out the pending proposal if it raises the log posterior by more than `needed`."""
    chain, gain = model.chain[0], log_ratio(model, state, basis, parts, sums, prior)
    if gain > -math.inf:
        proposed = log_prior(model, prior)
        if needed == -math.inf or gain + proposed - chain.log_prior > needed:
            accept(model, state)
            _keep_prior(chain, proposed)
            return True
    reject(model)
    return False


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
    proposal: Prior | None = None,
) -> None:
    """From the terms `start`, make `steps` proposals before each draw.

    Draw i is `drawn[ends[i] : ends[i + 1]]`. The start must list its main terms first. A term
    cannot enter if there is no room for it, or no way to compute it. Such an extra term is skipped.
    After such a main term all the rest are, since they may depend on it.
    New terms take their sizes and shapes from `proposal`, or else from the prior.
    """
    chain, most_terms = model.chain[0], (len(model.terms) - DEGREES - 1) // 2
    kinds = prior if proposal is None else proposal
    clear(model, state, sums)
    _keep_prior(chain, log_prior(model, prior))
    place, count, together = 0, min(len(start), most_terms), _TOGETHER
    while place < count:
        added = chain.added = min(together, count - place)
        for each in range(added):
            _copy(start[place + each], model.terms[chain.terms + each])
        if _decide(model, state, basis, parts, sums, prior, -math.inf):
            place += added
        elif together > 1:
            together = 1
        else:
            place = place + 1 if start[place, SHAPE] == EXTRA else count
    for draw in range(len(ends) - 1):
        for _ in range(steps):
            ratio = propose(model, kinds, guide)
            chain.proposed[chain.move] += ratio > 0
            if ratio > 0 and chain.terms + chain.added - chain.dropped <= most_terms:
                needed = math.log(uniform(chain) / ratio)
                chain.accepted[chain.move] += _decide(
                    model, state, basis, parts, sums, prior, needed
                )
            else:
                reject(model)
        ends[draw + 1] = ends[draw] + chain.terms
        for place in range(chain.terms):
            _copy(model.terms[place], drawn[ends[draw] + place])
