"""The log prior of a model, which docs/calibrated.md states."""

import math
from typing import Any

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.forest.compiler import inlined, subroutine
from abcbf_cli.selection.calibrated.kernel.layout import (
    DEGREES,
    EXTRA,
    FEATURE,
    FORMS,
    MOST_KINDS,
    NONE,
    SHAPE,
    SIZE,
    Model,
    Prior,
)


@inlined
def degree_of(term: Ints) -> int:
    return int(1 + (term[FEATURE + 1] != NONE) + (term[FEATURE + 2] != NONE))


@inlined
def subsets(columns: int, degree: int) -> float:
    count = 1.0
    for taken in range(degree):
        count *= (columns - taken) / (taken + 1)
    return count


@inlined
def form_chance(prior: Prior, degree: int, form: int) -> float:
    return float(prior.forms[degree - 1, form + 1] - prior.forms[degree - 1, form])


@inlined
def forms_chance(prior: Prior, term: Ints) -> float:
    degree, chance = degree_of(term), 1.0
    for place in range(degree):
        chance *= form_chance(prior, degree, term[FEATURE + place] % FORMS)
    return chance


@subroutine
def _count(chain: Any, prior: Prior, term: Ints, change: int) -> float:
    """Count a term in (1) or out (-1); return the change in the terms' part of the log prior.

    With their Dirichlet shares integrated out, sizes and shapes are draws from Polya urns.
    """
    counts, is_extra, chance, cost = chain.next_counts, term[SHAPE] == EXTRA, 1.0, 0.0
    leaves, weight = change < 0, prior.concentration
    for urn in range(2 * is_extra, 2 + is_extra):
        kind = term[SIZE if urn else SHAPE]
        share = prior.size_shares[kind] if urn else prior.shapes[kind]
        chance *= counts[urn, kind] - leaves + weight * share
        chance /= counts[urn, MOST_KINDS] - leaves + weight
        counts[urn, kind] += change
        counts[urn, MOST_KINDS] += change
    if is_extra:
        degree = degree_of(term)
        chance *= (counts[3, degree] + 1 - leaves) * forms_chance(prior, term)
        counts[3, degree] += change
    else:
        column = term[FEATURE] // FORMS
        chain.next_judged += change * (not prior.forced[column])
        cost = prior.costs[column]
    return change * (math.log(chance) - cost)


@subroutine
def log_prior(model: Model, prior: Prior) -> float:
    """Return the log prior of the model that the pending proposal would leave.

    It starts from the current model's counts, so its cost does not grow with the model.
    """
    chain = model.chain[0]
    counts, total = chain.next_counts, chain.term_prior
    _copy_counts(chain.counts, counts)
    chain.next_judged = chain.judged
    for each in range(chain.dropped):
        total += _count(chain, prior, model.terms[model.dropped[each]], -1)
    for place in range(chain.terms, chain.terms + chain.added):
        total += _count(chain, prior, model.terms[place], 1)
    chain.next_term_prior = total
    columns, product = int(counts[0, MOST_KINDS]), 1.0
    for degree in range(1, DEGREES + 1):
        mean = prior.extras[degree - 1] * max(columns - degree + 1, 0)
        product /= 1 + mean
        if counts[3, degree] > 0:
            total += counts[3, degree] * math.log(mean / (1 + mean) / subsets(columns, degree))
    return float(total + math.log(product) + prior.columns[chain.next_judged])


@inlined
def _copy_counts(source: Floats, target: Floats) -> None:
    for urn in range(len(source)):
        for kind in range(MOST_KINDS + 1):
            target[urn, kind] = source[urn, kind]


@inlined
def _keep_prior(chain: Any, value: float) -> None:
    """Make the proposal's counts, which `log_prior` took, those of the current model."""
    chain.log_prior, chain.term_prior = value, chain.next_term_prior
    chain.judged = chain.next_judged
    _copy_counts(chain.next_counts, chain.counts)
