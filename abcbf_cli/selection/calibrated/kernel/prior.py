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
    chain.next_shared = chain.shared + _count_uses(model, 1)
    _count_uses(model, -1)
    total += _extras_prior(prior, counts[3], int(counts[0, MOST_KINDS]), chain.next_shared)
    return float(total + prior.columns[chain.next_judged])


@inlined
def _count_uses(model: Model, sign: int) -> int:
    """Count the proposal into `model.uses` (1) or out (-1); return how many more exceed 1."""
    chain, more = model.chain[0], 0
    for each in range(chain.added + chain.dropped):
        is_added = each < chain.added
        place = chain.terms + each if is_added else model.dropped[each - chain.added]
        for field in range(FEATURE, FEATURE + degree_of(model.terms[place])):
            column = model.terms[place, field] // FORMS
            more -= model.uses[column] > 1
            model.uses[column] += sign if is_added else -sign
            more += model.uses[column] > 1
    return more


@inlined
def _extras_prior(prior: Prior, counts: Floats, columns: int, shared: int) -> float:
    """Return the log prior of the number of extra terms of each degree, and of their columns.

    Any of the columns that are in none of them may be barred from them. That is summed out.
    """
    scale, total, ways = -math.inf, 0.0, 1.0
    for barred in range(columns - shared + 1):
        eligible, chance, logs = columns - barred, ways, 0.0
        for degree in range(1, DEGREES + 1):
            mean = prior.extras[degree - 1] * max(eligible - degree + 1, 0)
            chance /= 1 + mean
            if counts[degree] > 0:
                logs += counts[degree] * math.log(mean / (1 + mean) / subsets(eligible, degree))
        # The total is kept in units of exp(logs). That only grows, so nothing overflows.
        total, scale = total * math.exp(scale - logs) + chance, logs
        ways *= (eligible - shared) / (barred + 1) * prior.main_only / (1 - prior.main_only)
    return float(scale + math.log(total) + columns * math.log1p(-prior.main_only))


@inlined
def _copy_counts(source: Floats, target: Floats) -> None:
    for urn in range(len(source)):
        for kind in range(MOST_KINDS + 1):
            target[urn, kind] = source[urn, kind]


@inlined
def _keep_prior(chain: Any, value: float) -> None:
    """Make the proposal's counts, which `log_prior` took, those of the current model."""
    chain.log_prior, chain.term_prior = value, chain.next_term_prior
    chain.judged, chain.shared = chain.next_judged, chain.next_shared
    _copy_counts(chain.next_counts, chain.counts)
