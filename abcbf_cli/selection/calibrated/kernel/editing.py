"""What the moves share: choosing among a model's terms, and writing a proposal."""

from typing import Any, cast

import numpy as np

from abcbf_cli.arrays import Bytes, Floats, Ints
from abcbf_cli.forest.compiler import inlined, subroutine
from abcbf_cli.forest.variates import below, uniform
from abcbf_cli.selection.calibrated.kernel.features import at_or_below
from abcbf_cli.selection.calibrated.kernel.layout import (
    DEGREES,
    DROPPED,
    EXTRA,
    FEATURE,
    FORMS,
    MOST_KINDS,
    NONE,
    SHAPE,
    SIZE,
    TERM,
    Model,
    Prior,
)
from abcbf_cli.selection.calibrated.kernel.prior import (
    degree_of,
)

EXTRAS, JUDGED, MAINS, ALL = cast("list[int]", np.arange(4))
"""Which terms to count or choose among. Numba would compile anew for each plain integer."""


@inlined
def is_among(term: Ints, forced: Bytes, which: int) -> bool:
    if term[SHAPE] == EXTRA:
        return bool((which == EXTRAS) | (which == ALL))
    return which >= MAINS or (which == JUDGED and not forced[term[FEATURE] // FORMS])


@inlined
def count_terms(model: Model, forced: Bytes, which: int) -> int:
    chain = model.chain[0]
    mains = int(chain.counts[0, MOST_KINDS])
    return int((chain.terms - mains, chain.judged, mains, chain.terms)[which])


@subroutine
def choose_term(model: Model, forced: Bytes, which: int) -> int:
    """Return one of some terms at random, or NONE if there are none."""
    chain = model.chain[0]
    if count_terms(model, forced, which) == 0:
        return NONE
    while True:
        place = below(chain, chain.terms)
        if is_among(model.terms[place], forced, which):
            return place


@inlined
def holds(term: Ints, column: int) -> bool:
    found = False
    for place in range(DEGREES):
        found |= term[FEATURE + place] // FORMS == column
    return found


@inlined
def uses(model: Model, column: int) -> int:
    """Count the terms that a column is in: 0 if it is not in the model, else 1 and its extras."""
    return int(model.uses[column])


@inlined
def _drop_term(model: Model, place: int) -> None:
    chain = model.chain[0]
    model.terms[place, DROPPED], model.dropped[chain.dropped] = 1, place
    chain.dropped += 1


@subroutine
def _pick(chain: Any, shares: Floats) -> int:
    left = uniform(chain)
    for kind in range(len(shares) - 1):
        left -= shares[kind]
        if left < 0:
            return kind
    return len(shares) - 1


@inlined
def draw_from(chain: Any, cumulative: Floats) -> int:
    return at_or_below(cumulative[:-1], uniform(chain))


@inlined
def chance_of(cumulative: Floats, place: int) -> float:
    return float(cumulative[place + 1] - cumulative[place])


@inlined
def kind_chance(prior: Prior, term: Ints) -> float:
    shape = 1.0 if term[SHAPE] == EXTRA else prior.shapes[term[SHAPE]]
    return float(shape * prior.size_shares[term[SIZE]])


@inlined
def draw_kind(chain: Any, prior: Prior, term: Ints) -> float:
    """Draw a term's size, and a main term's shape; return their chance."""
    term[SIZE] = _pick(chain, prior.size_shares)
    if term[SHAPE] != EXTRA:
        term[SHAPE] = _pick(chain, prior.shapes)
    return kind_chance(prior, term)


@inlined
def append_term(model: Model) -> int:
    """Append an extra term with no factor yet, and return its place."""
    chain = model.chain[0]
    place = chain.terms + chain.added
    chain.added += 1
    term = model.terms[place]
    term[SHAPE], term[DROPPED] = EXTRA, 0
    term[FEATURE] = term[FEATURE + 1] = term[FEATURE + 2] = NONE
    return int(place)


@subroutine
def append_main(model: Model, prior: Prior, column: int) -> float:
    """Return the chance of the new term's size and shape."""
    term = model.terms[append_term(model)]
    term[SHAPE], term[FEATURE] = 0, column * FORMS
    return draw_kind(model.chain[0], prior, term)


@subroutine
def replace_term(model: Model, old: int) -> int:
    """Drop a term and append a copy of it, to be changed."""
    new = append_term(model)
    _drop_term(model, old)
    for field in range(TERM):
        model.terms[new, field] = model.terms[old, field]
    return new


@subroutine
def put_in_order(term: Ints) -> bool:
    """Sort a term's factors, and say whether their columns differ."""
    factors, distinct = term[FEATURE:TERM], True
    for last in range(degree_of(term) - 1, 0, -1):
        for place in range(last):
            if factors[place] > factors[place + 1]:
                factors[place], factors[place + 1] = factors[place + 1], factors[place]
    for place in range(1, degree_of(term)):
        distinct &= factors[place] // FORMS != factors[place - 1] // FORMS
    return distinct
