"""The log prior of a model, which docs/calibrated.md states."""

import math

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.forest.compiler import inlined, subroutine
from abcbf_cli.selection.calibrated.kernel.layout import (
    DEGREES,
    DROPPED,
    EXTRA,
    FEATURE,
    FORMS,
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


@inlined
def _next_in_urn(weight: float, counts: Floats, shares: Floats, kind: int) -> float:
    """Return the chance of one more of a kind, and count it. The last count is the total."""
    chance = (counts[kind] + weight * shares[kind]) / (counts[-1] + weight)
    counts[kind] += 1
    counts[-1] += 1
    return float(chance)


@subroutine
def log_prior(model: Model, prior: Prior) -> float:
    """Return the log prior of the model that the pending proposal would leave."""
    chain = model.chain[0]
    counts = chain.counts
    for urn in range(len(counts)):
        for kind in range(counts.shape[1]):
            counts[urn, kind] = 0
    shapes, sizes, extra_sizes, degrees = counts[0], counts[1], counts[2], counts[3]
    judged, total, product = 0, 0.0, 1.0
    for place in range(chain.terms + chain.added):
        if model.terms[place, DROPPED]:
            continue
        term = model.terms[place]
        if term[SHAPE] == EXTRA:
            degree = degree_of(term)
            degrees[degree] += 1
            product *= degrees[degree] * forms_chance(prior, term)
            product *= _next_in_urn(prior.concentration, extra_sizes, prior.size_shares, term[SIZE])
        else:
            judged += 1 - prior.forced[term[FEATURE] // FORMS]
            total -= prior.costs[term[FEATURE] // FORMS]
            product *= _next_in_urn(prior.concentration, shapes, prior.shapes, term[SHAPE])
            product *= _next_in_urn(prior.concentration, sizes, prior.size_shares, term[SIZE])
        if product < 1e-200:
            total, product = total + math.log(product), 1.0
    columns = int(shapes[-1])
    for degree in range(1, DEGREES + 1):
        mean = prior.extras[degree - 1] * max(columns - degree + 1, 0)
        product /= 1 + mean
        if degrees[degree] > 0:
            total += degrees[degree] * math.log(mean / (1 + mean) / subsets(columns, degree))
    return float(total + math.log(product) + prior.columns[judged])
