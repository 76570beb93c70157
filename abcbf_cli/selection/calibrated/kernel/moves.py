"""The proposals of the Metropolis-Hastings chain.

A move marks some of the model's terms as dropped, and appends new ones. It returns its Hastings
ratio: the chance of proposing the reverse move, over that of the move itself. A ratio of 0 means
that there is nothing to propose. Each kind of move is tried as often as its reverse.
"""

import numpy as np

from abcbf_cli.forest.compiler import inlined, subroutine
from abcbf_cli.forest.variates import below, uniform
from abcbf_cli.selection.calibrated.kernel.editing import (
    ALL,
    JUDGED,
    _drop_term,
    append_main,
    chance_of,
    choose_term,
    count_terms,
    draw_from,
    draw_kind,
    holds,
    kind_chance,
    put_in_order,
    replace_term,
    uses,
)
from abcbf_cli.selection.calibrated.kernel.extra_moves import (
    add_extra,
    add_hinted,
    alter_extra,
    remove_extra,
    remove_hinted,
)
from abcbf_cli.selection.calibrated.kernel.layout import (
    CUTS,
    FEATURE,
    FORMS,
    MOVES,
    NONE,
    SHAPE,
    SIZE,
    STEPS,
    TERM,
    Guide,
    Model,
    Prior,
)

_SCHEDULE = np.repeat(np.arange(len(MOVES)), list(MOVES.values()))
_UNRELATED = 0.25
"""Of the substitutes that are no look-alikes, the share that is tried. Few are ever accepted."""


@subroutine
def add_column(model: Model, prior: Prior, guide: Guide) -> float:
    column = draw_from(model.chain[0], guide.columns)
    if uses(model, column):
        return 0.0
    kind = append_main(model, prior, column)
    return 1 / (
        (count_terms(model, prior.forced, JUDGED) + 1) * chance_of(guide.columns, column) * kind
    )


@subroutine
def remove_column(model: Model, prior: Prior, guide: Guide) -> float:
    place = choose_term(model, prior.forced, JUDGED)
    if place == NONE:
        return 0.0
    column = model.terms[place, FEATURE] // FORMS
    if uses(model, column) > 1:
        return 0.0
    _drop_term(model, place)
    kind = kind_chance(prior, model.terms[place])
    return count_terms(model, prior.forced, JUDGED) * chance_of(guide.columns, column) * kind


@inlined
def _substitute_chance(guide: Guide, old: int, new: int) -> tuple[float, bool]:
    """Return the chance of `new` as the substitute of `old`, and whether they are opposed."""
    near, left = 0.0, 1.0
    for place in range(guide.neighbours.shape[1]):
        left -= abs(guide.nearness[old, place])
        near += guide.nearness[old, place] * (guide.neighbours[old, place] == new)
    return abs(near) + _UNRELATED * left * chance_of(guide.columns, new), near < 0


@subroutine
def substitute(model: Model, prior: Prior, guide: Guide) -> float:
    """Put another column, most often a look-alike, in the place of one in all of its terms."""
    chain, main = model.chain[0], choose_term(model, prior.forced, JUDGED)
    if main == NONE:
        return 0.0
    old, new, left = (
        model.terms[main, FEATURE] // FORMS,
        draw_from(chain, guide.columns),
        uniform(chain),
    )
    for place in range(guide.neighbours.shape[1]):
        left -= abs(guide.nearness[old, place])
        if left < 0:
            new = guide.neighbours[old, place]
            break
    if uses(model, new) or (left >= 0 and uniform(chain) > _UNRELATED):
        return 0.0
    forward, opposed = _substitute_chance(guide, old, new)
    backward, also_opposed = _substitute_chance(guide, new, old)
    ratio = backward / forward
    for place in range(chain.terms):
        if holds(model.terms[place], old):
            term = model.terms[replace_term(model, place)]
            for field in range(FEATURE, TERM):
                if term[field] // FORMS == old:
                    form = term[field] % FORMS
                    if (opposed or also_opposed) and form >= STEPS:
                        form += CUTS - 1 - 2 * (form % CUTS)
                    term[field] = new * FORMS + form
            put_in_order(term)
            if place == main and uniform(chain) < 0.25:
                ratio *= kind_chance(prior, term)
                ratio /= draw_kind(chain, prior, term)
    return ratio


@subroutine
def resize(model: Model, prior: Prior) -> float:
    """Draw one term's size and shape anew."""
    old = choose_term(model, prior.forced, ALL)
    if old == NONE:
        return 0.0
    before, term = model.terms[old], model.terms[replace_term(model, old)]
    ratio = kind_chance(prior, before) / draw_kind(model.chain[0], prior, term)
    return 0.0 if term[SHAPE] == before[SHAPE] and term[SIZE] == before[SIZE] else ratio


@inlined
def propose(model: Model, prior: Prior, guide: Guide) -> float:
    """Make a move of a random kind. The kinds are numbered in the order of MOVES."""
    chain = model.chain[0]
    move = chain.move = _SCHEDULE[below(chain, len(_SCHEDULE))]
    if move == 0:
        return add_column(model, prior, guide)
    if move == 1:
        return remove_column(model, prior, guide)
    if move == 2:
        return substitute(model, prior, guide)
    if move == 3:
        return resize(model, prior)
    if move == 4:
        return alter_extra(model, prior)
    if move == 5:
        return add_extra(model, prior)
    if move == 6:
        return remove_extra(model, prior)
    if move == 7:
        return add_hinted(model, prior, guide)
    return remove_hinted(model, prior, guide)
