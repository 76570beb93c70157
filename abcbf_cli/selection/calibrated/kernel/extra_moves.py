"""The moves that add, remove or alter an extra term. `moves` says what a move returns."""

from abcbf_cli.arrays import Ints
from abcbf_cli.forest.compiler import inlined, subroutine
from abcbf_cli.forest.variates import below, uniform
from abcbf_cli.selection.calibrated.kernel.editing import (
    EXTRAS,
    JUDGED,
    MAINS,
    _drop_term,
    append_main,
    append_term,
    chance_of,
    choose_term,
    count_terms,
    draw_from,
    draw_kind,
    holds,
    is_among,
    kind_chance,
    put_in_order,
    replace_term,
    uses,
)
from abcbf_cli.selection.calibrated.kernel.features import place_of
from abcbf_cli.selection.calibrated.kernel.layout import (
    CUTS,
    DEGREES,
    FACTOR_BITS,
    FEATURE,
    FORMS,
    NONE,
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

DEGREE_SHARES = (0.35, 0.5, 0.15)
SHIFT = 6
"""The furthest that a cut moves in one step."""


@inlined
def _extra_chance(model: Model, prior: Prior, term: Ints) -> float:
    """Return the chance that `add_extra` proposes a term, its columns being drawn one by one."""
    degree, columns = degree_of(term), count_terms(model, prior.forced, MAINS)
    chance = DEGREE_SHARES[degree - 1] * forms_chance(prior, term) * kind_chance(prior, term)
    return float(chance * (1, 2, 6)[degree - 1] / columns**degree)


@subroutine
def add_extra(model: Model, prior: Prior) -> float:
    """Add a step, a vee or a product of columns that are in the model."""
    chain = model.chain[0]
    chance = uniform(chain)
    degree = 1 + (chance > DEGREE_SHARES[0]) + (chance > 1 - DEGREE_SHARES[2])
    if count_terms(model, prior.forced, MAINS) < degree:
        return 0.0
    term = model.terms[append_term(model)]
    for place in range(degree):
        line = model.terms[choose_term(model, prior.forced, MAINS), FEATURE]
        term[FEATURE + place] = line + draw_from(chain, prior.forms[degree - 1])
    if not put_in_order(term):
        return 0.0
    draw_kind(chain, prior, term)
    return 1 / ((count_terms(model, prior.forced, EXTRAS) + 1) * _extra_chance(model, prior, term))


@subroutine
def remove_extra(model: Model, prior: Prior) -> float:
    place = choose_term(model, prior.forced, EXTRAS)
    if place == NONE:
        return 0.0
    _drop_term(model, place)
    return count_terms(model, prior.forced, EXTRAS) * _extra_chance(
        model, prior, model.terms[place]
    )


@subroutine
def alter_extra(model: Model, prior: Prior) -> float:
    """Give one factor of an extra term a nearby cut, any form, or another column of the model."""
    chain, old = model.chain[0], choose_term(model, prior.forced, EXTRAS)
    if old == NONE:
        return 0.0
    term = model.terms[replace_term(model, old)]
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
        other = draw_from(chain, prior.forms[degree - 1])
        term[field] += other - form
        ratio = form_chance(prior, degree, form) / form_chance(prior, degree, other)
    else:
        term[field] = model.terms[choose_term(model, prior.forced, MAINS), FEATURE] + form
    return ratio if term[field] != before and put_in_order(term) else 0.0


@subroutine
def add_hinted(model: Model, prior: Prior, guide: Guide) -> float:
    """Add a hinted extra term, with those of its columns that are not yet in the model."""
    if len(guide.hint_keys) == 0:
        return 0.0
    chain = model.chain[0]
    hint, term = draw_from(chain, guide.hints), model.terms[append_term(model)]
    forward = chance_of(guide.hints, hint) * draw_kind(chain, prior, term)
    backward = 1 / (count_terms(model, prior.forced, EXTRAS) + 1)
    for place in range(DEGREES):
        factor = (guide.hint_keys[hint] >> FACTOR_BITS * place & (1 << FACTOR_BITS) - 1) - 1
        term[FEATURE + place] = factor
        if factor != NONE and not prior.forced[factor // FORMS]:
            times = uses(model, factor // FORMS)
            backward *= 0.5 if times <= 1 else 1.0
            if times == 0:
                forward *= append_main(model, prior, factor // FORMS)
    return backward / forward


@subroutine
def remove_hinted(model: Model, prior: Prior, guide: Guide) -> float:
    """Remove a hinted extra term. Each column that has no other goes too, half of the time."""
    chain, old = model.chain[0], choose_term(model, prior.forced, EXTRAS)
    if old == NONE:
        return 0.0
    term = model.terms[old]
    hint = place_of(guide.hint_keys, term[FEATURE:TERM])
    if hint == NONE:
        return 0.0
    _drop_term(model, old)
    ratio = (
        count_terms(model, prior.forced, EXTRAS)
        * chance_of(guide.hints, hint)
        * kind_chance(prior, term)
    )
    for place in range(chain.terms):
        column = model.terms[place, FEATURE] // FORMS
        if (
            is_among(model.terms[place], prior.forced, JUDGED)
            and holds(term, column)
            and uses(model, column) == 2
        ):
            ratio *= 2
            if uniform(chain) < 0.5:
                _drop_term(model, place)
                ratio *= kind_chance(prior, model.terms[place])
    return ratio
