"""The proposals. Each marks terms as dropped and appends others, and returns its Hastings ratio.

A ratio of 0 means that there is nothing to propose. A move and its reverse are tried equally often.
"""

from typing import Any

import numpy as np

from abcbf_cli.arrays import Bytes, Floats, Ints
from abcbf_cli.forest.compiler import inlined, subroutine
from abcbf_cli.forest.variates import below, uniform
from abcbf_cli.selection.calibrated.kernel.features import at_or_below, place_of
from abcbf_cli.selection.calibrated.kernel.layout import (
    CUTS,
    DEGREES,
    DROPPED,
    EXTRA,
    FACTOR_BITS,
    FEATURE,
    FORMS,
    NONE,
    SHAPE,
    SIZE,
    STEPS,
    TERM,
    Guide,
    Model,
    Prior,
)
from abcbf_cli.selection.calibrated.kernel.prior import (
    degree_of,
    form_chance,
    forms_chance,
)

EXTRAS, JUDGED, MAINS, ALL = np.arange(4)
"""Which terms to count or choose among. Numba would compile anew for each plain integer."""
DEGREE_SHARES = (0.35, 0.5, 0.15)
SHIFT = 6
"""The furthest that a cut moves in one step."""


@inlined
def _is(term: Ints, forced: Bytes, which: int) -> bool:
    if term[SHAPE] == EXTRA:
        return bool((which == EXTRAS) | (which == ALL))
    return which >= MAINS or (which == JUDGED and not forced[term[FEATURE] // FORMS])


@subroutine
def _count(model: Model, forced: Bytes, which: int) -> int:
    count = 0
    for place in range(model.chain[0].terms):
        count += _is(model.terms[place], forced, which)
    return count


@subroutine
def _choose(model: Model, forced: Bytes, which: int) -> int:
    left = below(model.chain[0], _count(model, forced, which))
    for place in range(model.chain[0].terms):
        left -= _is(model.terms[place], forced, which)
        if left < 0:
            return place
    return NONE


@inlined
def _holds(term: Ints, column: int) -> bool:
    found = False
    for place in range(DEGREES):
        found |= term[FEATURE + place] // FORMS == column
    return found


@subroutine
def _uses(model: Model, column: int) -> int:
    """Count the terms that a column is in: 0 if it is not in the model, else 1 and its extras."""
    count = 0
    for place in range(model.chain[0].terms):
        count += _holds(model.terms[place], column)
    return count


@subroutine
def _pick(chain: Any, shares: Floats) -> int:
    left = uniform(chain)
    for kind in range(len(shares) - 1):
        left -= shares[kind]
        if left < 0:
            return kind
    return len(shares) - 1


@inlined
def _draw(chain: Any, cumulative: Floats) -> int:
    return at_or_below(cumulative[:-1], uniform(chain))


@inlined
def _chance(cumulative: Floats, place: int) -> float:
    return float(cumulative[place + 1] - cumulative[place])


@inlined
def _kind_chance(prior: Prior, term: Ints) -> float:
    shape = 1.0 if term[SHAPE] == EXTRA else prior.shapes[term[SHAPE]]
    return float(shape * prior.size_shares[term[SIZE]])


@inlined
def _draw_kind(chain: Any, prior: Prior, term: Ints) -> float:
    """Draw a term's size, and a main term's shape; return their chance."""
    term[SIZE] = _pick(chain, prior.size_shares)
    if term[SHAPE] != EXTRA:
        term[SHAPE] = _pick(chain, prior.shapes)
    return _kind_chance(prior, term)


@inlined
def _append(model: Model) -> int:
    """Append an extra term with no factor yet, and return its place."""
    chain = model.chain[0]
    place = chain.terms + chain.added
    chain.added += 1
    term = model.terms[place]
    term[SHAPE], term[DROPPED] = EXTRA, 0
    term[FEATURE] = term[FEATURE + 1] = term[FEATURE + 2] = NONE
    return int(place)


@subroutine
def _append_main(model: Model, prior: Prior, column: int) -> float:
    """Return the chance of the new term's size and shape."""
    term = model.terms[_append(model)]
    term[SHAPE], term[FEATURE] = 0, column * FORMS
    return _draw_kind(model.chain[0], prior, term)


@subroutine
def _replace(model: Model, old: int) -> int:
    """Drop a term and append a copy of it, to be changed."""
    new = _append(model)
    model.terms[old, DROPPED] = 1
    for field in range(TERM):
        model.terms[new, field] = model.terms[old, field]
    return new


@subroutine
def _in_order(term: Ints) -> bool:
    """Sort a term's factors, and say whether their columns differ."""
    factors, distinct = term[FEATURE:TERM], True
    for last in range(degree_of(term) - 1, 0, -1):
        for place in range(last):
            if factors[place] > factors[place + 1]:
                factors[place], factors[place + 1] = factors[place + 1], factors[place]
    for place in range(1, degree_of(term)):
        distinct &= factors[place] // FORMS != factors[place - 1] // FORMS
    return distinct


@subroutine
def add_column(model: Model, prior: Prior, guide: Guide) -> float:
    column = _draw(model.chain[0], guide.columns)
    if _uses(model, column):
        return 0.0
    kind = _append_main(model, prior, column)
    return 1 / ((_count(model, prior.forced, JUDGED) + 1) * _chance(guide.columns, column) * kind)


@subroutine
def remove_column(model: Model, prior: Prior, guide: Guide) -> float:
    place = _choose(model, prior.forced, JUDGED)
    column = model.terms[place, FEATURE] // FORMS
    if place == NONE or _uses(model, column) > 1:
        return 0.0
    model.terms[place, DROPPED] = 1
    kind = _kind_chance(prior, model.terms[place])
    return _count(model, prior.forced, JUDGED) * _chance(guide.columns, column) * kind


@inlined
def _substitute_chance(guide: Guide, old: int, new: int) -> tuple[float, bool]:
    """Return the chance of `new` as the substitute of `old`, and whether they are opposed."""
    near, left = 0.0, 1.0
    for place in range(guide.neighbours.shape[1]):
        left -= abs(guide.nearness[old, place])
        near += guide.nearness[old, place] * (guide.neighbours[old, place] == new)
    return abs(near) + left * _chance(guide.columns, new), near < 0


@subroutine
def substitute(model: Model, prior: Prior, guide: Guide) -> float:
    """Put another column, most often a look-alike, in the place of one in all of its terms."""
    chain, main = model.chain[0], _choose(model, prior.forced, JUDGED)
    if main == NONE:
        return 0.0
    old, new, left = (
        model.terms[main, FEATURE] // FORMS,
        _draw(chain, guide.columns),
        uniform(chain),
    )
    for place in range(guide.neighbours.shape[1]):
        left -= abs(guide.nearness[old, place])
        if left < 0:
            new = guide.neighbours[old, place]
            break
    if _uses(model, new):
        return 0.0
    forward, opposed = _substitute_chance(guide, old, new)
    backward, also_opposed = _substitute_chance(guide, new, old)
    ratio = backward / forward
    for place in range(chain.terms):
        if _holds(model.terms[place], old):
            term = model.terms[_replace(model, place)]
            for field in range(FEATURE, TERM):
                if term[field] // FORMS == old:
                    form = term[field] % FORMS
                    if (opposed or also_opposed) and form >= STEPS:
                        form += CUTS - 1 - 2 * (form % CUTS)
                    term[field] = new * FORMS + form
            _in_order(term)
            if place == main and uniform(chain) < 0.25:
                ratio *= _kind_chance(prior, term)
                ratio /= _draw_kind(chain, prior, term)
    return ratio


@subroutine
def resize(model: Model, prior: Prior) -> float:
    """Draw one term's size and shape anew."""
    old = _choose(model, prior.forced, ALL)
    if old == NONE:
        return 0.0
    before, term = model.terms[old], model.terms[_replace(model, old)]
    ratio = _kind_chance(prior, before) / _draw_kind(model.chain[0], prior, term)
    return 0.0 if term[SHAPE] == before[SHAPE] and term[SIZE] == before[SIZE] else ratio


@inlined
def _extra_chance(model: Model, prior: Prior, term: Ints) -> float:
    """Return the chance that `add_extra` proposes a term, its columns being drawn one by one."""
    degree, columns = degree_of(term), _count(model, prior.forced, MAINS)
    chance = DEGREE_SHARES[degree - 1] * forms_chance(prior, term) * _kind_chance(prior, term)
    return float(chance * (1, 2, 6)[degree - 1] / columns**degree)


@subroutine
def add_extra(model: Model, prior: Prior) -> float:
    """Add a step, a vee or a product of columns that are in the model."""
    chain = model.chain[0]
    chance = uniform(chain)
    degree = 1 + (chance > DEGREE_SHARES[0]) + (chance > 1 - DEGREE_SHARES[2])
    if _count(model, prior.forced, MAINS) < degree:
        return 0.0
    term = model.terms[_append(model)]
    for place in range(degree):
        line = model.terms[_choose(model, prior.forced, MAINS), FEATURE]
        term[FEATURE + place] = line + _draw(chain, prior.forms[degree - 1])
    if not _in_order(term):
        return 0.0
    _draw_kind(chain, prior, term)
    return 1 / ((_count(model, prior.forced, EXTRAS) + 1) * _extra_chance(model, prior, term))


@subroutine
def remove_extra(model: Model, prior: Prior) -> float:
    place = _choose(model, prior.forced, EXTRAS)
    if place == NONE:
        return 0.0
    model.terms[place, DROPPED] = 1
    return _count(model, prior.forced, EXTRAS) * _extra_chance(model, prior, model.terms[place])


@subroutine
def alter_extra(model: Model, prior: Prior) -> float:
    """Give one factor of an extra term a nearby cut, any form, or another column of the model."""
    chain, old = model.chain[0], _choose(model, prior.forced, EXTRAS)
    if old == NONE:
        return 0.0
    term = model.terms[_replace(model, old)]
    degree = degree_of(term)
    field, way, ratio = FEATURE + below(chain, degree), uniform(chain), 1.0
    before = term[field]
    form = before % FORMS
    if way < 0.4:
        shift = (1 + below(chain, SHIFT)) * (2 * below(chain, 2) - 1)
        if form < STEPS or not 0 <= form % CUTS + shift < CUTS:
            return 0.0
        term[field] += shift
    elif way < 0.75:
        other = _draw(chain, prior.forms[degree - 1])
        term[field] += other - form
        ratio = form_chance(prior, degree, form) / form_chance(prior, degree, other)
    else:
        term[field] = model.terms[_choose(model, prior.forced, MAINS), FEATURE] + form
    return ratio if term[field] != before and _in_order(term) else 0.0


@subroutine
def add_hinted(model: Model, prior: Prior, guide: Guide) -> float:
    """Add a hinted extra term, with those of its columns that are not yet in the model."""
    if len(guide.hint_keys) == 0:
        return 0.0
    chain = model.chain[0]
    hint, term = _draw(chain, guide.hints), model.terms[_append(model)]
    forward = _chance(guide.hints, hint) * _draw_kind(chain, prior, term)
    backward = 1 / (_count(model, prior.forced, EXTRAS) + 1)
    for place in range(DEGREES):
        factor = (guide.hint_keys[hint] >> FACTOR_BITS * place & (1 << FACTOR_BITS) - 1) - 1
        term[FEATURE + place] = factor
        if factor != NONE and not prior.forced[factor // FORMS]:
            uses = _uses(model, factor // FORMS)
            backward *= 0.5 if uses <= 1 else 1.0
            if uses == 0:
                forward *= _append_main(model, prior, factor // FORMS)
    return backward / forward


@subroutine
def remove_hinted(model: Model, prior: Prior, guide: Guide) -> float:
    """Remove a hinted extra term. Each column that has no other goes too, half of the time."""
    chain, old = model.chain[0], _choose(model, prior.forced, EXTRAS)
    if old == NONE:
        return 0.0
    term = model.terms[old]
    hint = place_of(guide.hint_keys, term[FEATURE:TERM])
    if hint == NONE:
        return 0.0
    model.terms[old, DROPPED] = 1
    ratio = (
        _count(model, prior.forced, EXTRAS) * _chance(guide.hints, hint) * _kind_chance(prior, term)
    )
    for place in range(chain.terms):
        column = model.terms[place, FEATURE] // FORMS
        if (
            _is(model.terms[place], prior.forced, JUDGED)
            and _holds(term, column)
            and _uses(model, column) == 2
        ):
            ratio *= 2
            if uniform(chain) < 0.5:
                model.terms[place, DROPPED] = 1
                ratio *= _kind_chance(prior, model.terms[place])
    return ratio


@inlined
def propose(model: Model, prior: Prior, guide: Guide) -> float:
    move = below(model.chain[0], 20)
    if move < 4:
        return add_column(model, prior, guide)
    if move < 8:
        return remove_column(model, prior, guide)
    if move < 12:
        return substitute(model, prior, guide)
    if move < 14:
        return resize(model, prior)
    if move < 16:
        return alter_extra(model, prior)
    if move == 16:
        return add_extra(model, prior)
    if move == 17:
        return remove_extra(model, prior)
    if move == 18:
        return add_hinted(model, prior, guide)
    return remove_hinted(model, prior, guide)
