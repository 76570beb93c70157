"""The marginal likelihood of a model, with its coefficients and the noise integrated out.

With F the features, D the diagonal matrix of their coefficients' prior precisions, A = F'F + D and
b = F'y, it is (|D| / |A|)^(1/2) g(y'y - b'A^(-1) b), where g(s) is exp(-s / 2) if the variance is
1, and s^(-freedom / 2) if it is unknown. The state keeps [[y'y, b'], [b, A]] swept on A (Goodnight,
1979), so its first column has that sum of squares and the posterior mean, and the rest is minus the
inverse of A.

Sweeping a further place adds it to the model, and sweeping one again removes it. Adding d to a
place's precision is the same step with 1 / d taken off the pivot (Sherman and Morrison's formula).
The pivots multiply to the ratio of the determinants, so a proposal is judged on the few places
that it touches. Only a new place, and an accepted proposal, cost a pass over the whole matrix.
"""

import math
from typing import Any

from abcbf_cli.arrays import Ints
from abcbf_cli.forest.compiler import inlined, subroutine
from abcbf_cli.selection.calibrated.kernel._algebra import (
    add_multiple,
    add_outer,
    entry_of,
    inner,
    multiply,
    padded,
)
from abcbf_cli.selection.calibrated.kernel.features import (
    dot,
    fill_rows,
    place_of,
    whiten,
)
from abcbf_cli.selection.calibrated.kernel.layout import (
    CURVES,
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
    VECTOR,
    Basis,
    Model,
    Parts,
    Prior,
    State,
    Sums,
)

NOISE_FLOOR = 1e-4
"""This share of the response's sum of squares counts as noise, which rounding cannot undercut."""


@inlined
def clear(model: Model, state: State, sums: Sums) -> None:
    """Make the model empty."""
    chain = model.chain[0]
    chain.terms, chain.added, chain.dropped, chain.judged, chain.width = 0, 0, 0, 0, 1
    chain.term_prior, chain.shared = 0, 0
    for urn in range(len(chain.counts)):
        for kind in range(MOST_KINDS + 1):
            chain.counts[urn, kind] = 0
    for column in range(len(model.uses)):
        model.uses[column] = 0
    for part in range(len(state.swept)):
        state.swept[part, 0, 0] = sums.products[part, 0, 0] * (1 + NOISE_FLOOR)


@inlined
def _give_place(chain: Any, state: State, owner: int, term: Ints, form: int, scale: float) -> bool:
    """Give a coefficient the place of a dropped one with the same feature, or else a new place."""
    first, second, third = term[FEATURE] + form, term[FEATURE + 1], term[FEATURE + 2]
    for pivot in range(1, chain.changed):
        old = state.features[state.pivots[pivot]]
        is_same = (old[0] == first) & (old[1] == second) & (old[2] == third)
        if is_same and state.next_scales[pivot] == 0:
            state.next_owners[pivot], state.next_scales[pivot] = owner, scale
            return True
    place = chain.wider
    if place == len(state.owners):
        return False
    new = state.features[place]
    new[0], new[1], new[2] = first, second, third
    state.owners[place], state.scales[place] = owner, scale
    state.pivots[chain.changed + place - chain.width] = place
    chain.wider += 1
    return True


@inlined
def _lay_out(model: Model, state: State, basis: Basis, prior: Prior) -> bool:
    """List the places that the proposal touches in `pivots`, and say whether there is room."""
    chain, changed = model.chain[0], 1
    for place in range(1, chain.width if chain.dropped else 0):
        if model.terms[state.owners[place], DROPPED]:
            state.pivots[changed], state.next_scales[changed] = place, 0
            changed += 1
    chain.changed, chain.wider = changed, chain.width
    for owner in range(chain.terms, chain.terms + chain.added):
        term = model.terms[owner]
        line, leading, others, curves = 1.0, 0.0, 0.0, 0
        if term[SHAPE] != EXTRA:
            column, mix = term[FEATURE] // FORMS, prior.mixes[term[SHAPE]]
            curves = basis.first[column + 1] - basis.first[column] - CURVES
            if basis.unordered[column]:
                line, leading, others = 0.0, 1.0, 1.0
            elif curves > 0:
                line, leading, others = mix[0], mix[1], mix[2]
        for curve in range(1 + curves):
            scale = prior.sizes[term[SIZE]] * (others if curve > 1 else leading if curve else line)
            form = CURVES - 1 + curve if curve else 0
            if scale > 0 and not _give_place(chain, state, owner, term, form, scale):
                return False
    return True


@inlined
def _locate(model: Model, state: State, basis: Basis, parts: Parts, sums: Sums) -> bool:
    """Find the added features among the sums, or else compute their cells, if that is allowed."""
    chain = model.chain[0]
    for place in range(chain.width, chain.wider):
        state.sources[place] = place_of(sums.keys, state.features[place])
        if state.sources[place] == NONE:
            if len(state.values) == 0:
                return False
            fill_rows(basis, state.features[place], 0, state.table, state.values)
            for part in range(len(state.swept)):
                cells = state.cells[part, state.slots[place]]
                whiten(parts, part, 0, parts.block_edges.shape[1] - 1, state.values, cells)
                for each in range(sums.directions.shape[1]):
                    direction = sums.directions[part, each]
                    length = dot(direction, cells)
                    for cell in range(len(cells)):
                        cells[cell] -= length * direction[cell]
    return True


@inlined
def _product(state: State, sums: Sums, part: int, new: int, old: int, cells: int) -> float:
    """Return the inner product of the features at two places."""
    source, other = state.sources[new], state.sources[old]
    if source != NONE and other != NONE:
        return float(sums.products[part, source, other])
    computed, kept = state.cells[part], sums.cells[part]
    own = computed[state.slots[new]] if source == NONE else kept[source]
    return float(dot(own[:cells], computed[state.slots[old]] if other == NONE else kept[other]))


@subroutine
def _border(chain: Any, state: State, parts: Parts, sums: Sums, part: int) -> None:
    """Put each added place's row of the swept matrix in the panel, up to the diagonal."""
    width, offset, factors, panel = chain.width, chain.changed, state.factors, state.panel[part]
    added = range(offset, offset + chain.wider - width)
    cells = -(-parts.block_edges[part, -1] // VECTOR) * VECTOR
    # `factors` takes the products with the old places. Those with the response and with the added
    # places wait in `local`.
    kept = 0
    for pivot in added:
        new = state.pivots[pivot]
        for old in range(padded(width)):
            factors[pivot, old] = 0
        for old in range(new + 1):
            product = _product(state, sums, part, new, old, cells)
            if 0 < old < width:
                factors[pivot, old] = -product
            else:
                state.local[kept] = product
                kept += 1
        state.local[kept - 1] += 1 / (parts.units[part] * state.scales[new]) ** 2
    multiply(state.swept[part], width, factors, panel, added)
    kept = 0
    for pivot in added:
        panel[pivot, 0] += state.local[kept]
        for other in range(offset, pivot + 1):
            kept += 1
            explained = inner(factors, pivot, panel, other, width)
            panel[pivot, width + other - offset] = state.local[kept] + explained
        kept += 1


@subroutine
def log_ratio(
    model: Model, state: State, basis: Basis, parts: Parts, sums: Sums, prior: Prior
) -> float:
    """Return the log Bayes factor of the pending proposal; minus infinity if it cannot be had."""
    if not (_lay_out(model, state, basis, prior) and _locate(model, state, basis, parts, sums)):
        return -math.inf
    chain, local, pivots, total = model.chain[0], state.local, state.pivots, 0.0
    count = chain.changed + chain.wider - chain.width
    for part in range(len(state.swept)):
        if chain.wider > chain.width:
            _border(chain, state, parts, sums, part)
        swept, unit = state.swept[part], parts.units[part]
        for row in range(count):
            own = swept[pivots[row]] if row < chain.changed else state.panel[part, row]
            for column in range(row + 1):
                local[row * count + column] = own[pivots[column]]
        for last in range(count - 1, 0, -1):
            pivot, variance = local[last * count + last], (unit * state.scales[pivots[last]]) ** 2
            if last < chain.changed:
                after = (unit * state.next_scales[last]) ** 2
                if after == variance:  # the place only goes to another term
                    state.pivot_values[part, last] = math.inf
                    continue
                pivot -= variance * after / (variance - after)
                total -= 0.5 * math.log(pivot * (after - variance) / variance**2)
            else:
                total -= 0.5 * math.log(pivot * variance)
            state.pivot_values[part, last] = pivot
            for row in range(last):
                times = local[last * count + row] / pivot
                for column in range(row + 1):
                    local[row * count + column] -= times * local[last * count + column]
        if parts.freedom[part] > 0:
            total -= 0.5 * parts.freedom[part] * math.log(local[0] / swept[0, 0])
        else:
            total -= 0.5 * (local[0] - swept[0, 0])
    return total if math.isfinite(total) else -math.inf


@subroutine
def _sweep(chain: Any, state: State, part: int) -> None:
    """Sweep all the pivots, last first: in the panel, and then in one pass over the matrix.

    A new place's row starts at zero, and gets its values from the -1 that stands for its pivot.
    """
    swept, panel, factors = state.swept[part], state.panel[part], state.factors
    count, width = chain.changed + chain.wider - chain.width, padded(chain.wider)
    for last in range(count - 1, 0, -1):
        place, is_new = state.pivots[last], last >= chain.changed
        known = place + 1 if is_new else chain.width
        for other in range(known):
            if is_new:
                swept[place, other] = swept[other, place] = 0
            else:
                panel[last, other] = entry_of(swept, place, other)
        for other in range(known, width):
            panel[last, other] = 0
        for earlier in range(last + 1, count):
            add_multiple(panel, last, factors[earlier, place], earlier, width)
            if is_new:
                panel[earlier, place] = factors[earlier, place] = 0
        if is_new:
            panel[last, place] = -1
        times = -1 / state.pivot_values[part, last]
        for other in range(width):
            factors[last, other] = times * panel[last, other]
    add_outer(swept, width, factors, panel, range(1, count))


@inlined
def _move_place(state: State, last: int, place: int) -> None:
    for part in range(len(state.swept)):
        swept = state.swept[part]
        for other in range(last):
            swept[place, other] = swept[other, place] = swept[last, other]
        swept[place, place] = swept[last, last]
    state.owners[place], state.scales[place] = state.owners[last], state.scales[last]
    state.sources[place] = state.sources[last]
    state.slots[place], state.slots[last] = state.slots[last], state.slots[place]
    for factor in range(DEGREES):
        state.features[place, factor] = state.features[last, factor]


@inlined
def _note_uses(model: Model, owner: int, change: int) -> None:
    for field in range(FEATURE, TERM):
        if model.terms[owner, field] != NONE:
            model.uses[model.terms[owner, field] // FORMS] += change


@subroutine
def accept(model: Model, state: State) -> None:
    """Carry out the proposal that `log_ratio` last judged."""
    chain = model.chain[0]
    for part in range(len(state.swept)):
        _sweep(chain, state, part)
    width, terms = chain.wider, chain.terms + chain.added
    for pivot in range(chain.changed - 1, 0, -1):
        place = state.pivots[pivot]
        state.owners[place], state.scales[place] = (
            state.next_owners[pivot],
            state.next_scales[pivot],
        )
        if state.scales[place] == 0:
            width -= 1
            _move_place(state, width, place)
    for owner in range(chain.terms, terms):
        _note_uses(model, owner, 1)
    for owner in range(chain.terms - 1, -1, -1):
        if model.terms[owner, DROPPED]:
            _note_uses(model, owner, -1)
            terms -= 1
            model.terms[owner, DROPPED] = 0
            for field in range(TERM):
                model.terms[owner, field] = model.terms[terms, field]
            for place in range(1, width):
                if state.owners[place] == terms:
                    state.owners[place] = owner
    chain.terms, chain.added, chain.dropped, chain.width = terms, 0, 0, width


@inlined
def reject(model: Model) -> None:
    chain = model.chain[0]
    for each in range(chain.dropped):
        model.terms[model.dropped[each], DROPPED] = 0
    chain.added = chain.dropped = 0
