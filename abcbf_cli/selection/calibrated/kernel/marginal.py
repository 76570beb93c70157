"""The marginal likelihood of a model, with its coefficients and the noise integrated out.

With F the features times their prior standard deviations, A = F'F + I and b = F'y, it is
|A|^(-1/2) g(y'y - b'A^(-1) b), where g(s) is exp(-s / 2) if the variance is 1, and s^(-freedom / 2)
if it is unknown. The state keeps [[y'y, b'], [b, A]] swept on A (Goodnight, 1979), so its first row
has that sum of squares and the posterior mean, and the rest is minus the inverse of A. Sweeping a
further place adds it to the model, and sweeping one again removes it; the pivots multiply to the
ratio of the determinants. So a proposal is judged on the few places that it touches.
"""

import math

from abcbf_cli.arrays import Floats
from abcbf_cli.forest.compiler import inlined, subroutine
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


@inlined(fastmath={"contract"})
def _subtract(target: Floats, times: float, source: Floats) -> None:
    for place in range(len(target)):
        target[place] -= times * source[place]


@inlined(fastmath={"contract"})
def _subtract_rows(target: Floats, times: Floats, rows: Floats) -> None:
    """Subtract multiples of all rows but the first, four at a time."""
    whole = len(target) - (len(target) - 1) % 4
    for row in range(1, whole, 4):
        first, second, third, fourth = rows[row], rows[row + 1], rows[row + 2], rows[row + 3]
        a, b, c, d = times[row], times[row + 1], times[row + 2], times[row + 3]
        for at in range(len(target)):
            target[at] -= a * first[at] + b * second[at] + c * third[at] + d * fourth[at]
    for row in range(whole, len(target)):
        _subtract(target, times[row], rows[row])


@inlined
def clear(model: Model, state: State, sums: Sums) -> None:
    """Make the model empty."""
    chain = model.chain[0]
    chain.terms, chain.added, chain.width = 0, 0, 1
    for part in range(len(state.swept)):
        state.swept[part, 0, 0] = sums.products[part, 0, 0] * (1 + NOISE_FLOOR)


@inlined
def _lay_out(model: Model, state: State, basis: Basis, prior: Prior) -> bool:
    """Give places to the added terms' coefficients, and say whether there is room."""
    chain = model.chain[0]
    place = chain.width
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
        for form in range(1 + curves):
            share = others if form > 1 else leading if form else line
            if share == 0:
                continue
            if place == len(state.owners):
                return False
            for factor in range(DEGREES):
                state.features[place, factor] = term[FEATURE + factor]
            state.features[place, 0] += CURVES - 1 + form if form else 0
            state.scales[place] = prior.sizes[term[SIZE]] * share
            state.owners[place] = owner
            place += 1
    chain.wider = place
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
                    _subtract(cells, dot(direction, cells), direction)
    return True


@inlined
def _border(model: Model, state: State, parts: Parts, sums: Sums, part: int) -> None:
    """Give each added place its row of the swept matrix, up to the diagonal."""
    chain, swept, cross = model.chain[0], state.swept[part], state.cross
    width, unit, count = (
        chain.width,
        parts.units[part],
        -(-parts.block_edges[part, -1] // VECTOR) * VECTOR,
    )
    computed, kept = state.cells[part], sums.cells[part]
    for new in range(width, chain.wider):
        source = state.sources[new]
        own = computed[state.slots[new], :count] if source == NONE else kept[source, :count]
        for old in range(new + 1):
            if state.sources[old] == NONE:
                product = dot(own, computed[state.slots[old]])
            elif source == NONE:
                product = dot(own, kept[state.sources[old]])
            else:
                product = sums.products[part, state.sources[old], source]
            cross[old] = (
                product * unit * state.scales[new] * (unit * state.scales[old] if old else 1)
            )
        row = swept[new, :width]
        for old in range(width):
            row[old] = 0
        row[0] = cross[0]
        _subtract_rows(row, cross, swept)
        cross[new] += 1
        for other in range(width, new + 1):
            swept[new, other] = cross[other] - dot(cross[1:width], swept[other, 1:])


@inlined
def _touched(model: Model, state: State) -> int:
    """List the response, the dropped places and the added ones in `pivots`; return how many."""
    chain, count = model.chain[0], 1
    for place in range(1, chain.wider):
        if place >= chain.width or model.terms[state.owners[place], DROPPED]:
            state.pivots[count] = place
            count += 1
    return count


@subroutine
def log_ratio(
    model: Model, state: State, basis: Basis, parts: Parts, sums: Sums, prior: Prior
) -> float:
    """Return the log Bayes factor of the pending proposal; minus infinity if it cannot be had."""
    if not (_lay_out(model, state, basis, prior) and _locate(model, state, basis, parts, sums)):
        return -math.inf
    count, local, pivots, total = _touched(model, state), state.local, state.pivots, 0.0
    for part in range(len(state.swept)):
        _border(model, state, parts, sums, part)
        swept = state.swept[part]
        for row in range(count):
            for column in range(row + 1):
                local[row * count + column] = swept[pivots[row], pivots[column]]
        for last in range(count - 1, 0, -1):
            pivot, others = local[last * count + last], local[last * count :]
            total -= 0.5 * math.log(pivot if pivots[last] >= model.chain[0].width else -pivot)
            for row in range(last):
                times = others[row] / pivot
                for column in range(row + 1):
                    local[row * count + column] -= times * others[column]
        if parts.freedom[part] > 0:
            total -= 0.5 * parts.freedom[part] * math.log(local[0] / swept[0, 0])
        else:
            total -= 0.5 * (local[0] - swept[0, 0])
    return total if math.isfinite(total) else -math.inf


@subroutine
def _sweep(swept: Floats, width: int, place: int, room: Floats) -> None:
    """Sweep one place. Its own row and column are right only if that adds it to the model."""
    pivot = swept[place, place]
    for other in range(width):
        room[other] = swept[place, other] / math.sqrt(abs(pivot))
    for other in range(width):
        _subtract(swept[other, :width], room[other] if pivot > 0 else -room[other], room)
    for other in range(width):
        swept[place, other] = swept[other, place] = room[other] / math.sqrt(abs(pivot))
    swept[place, place] = -1 / pivot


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


@subroutine
def accept(model: Model, state: State) -> None:
    """Carry out the proposal that `log_ratio` last judged."""
    chain = model.chain[0]
    width, count = chain.wider, _touched(model, state)
    for part in range(len(state.swept)):
        swept = state.swept[part]
        for new in range(chain.width, width):
            for other in range(new):
                swept[other, new] = swept[new, other]
        for touched in range(count - 1, 0, -1):
            _sweep(swept, width, state.pivots[touched], state.cross)
    for touched in range(count - 1, 0, -1):
        if state.pivots[touched] < chain.width:
            width -= 1
            _move_place(state, width, state.pivots[touched])
    terms = chain.terms + chain.added
    for owner in range(chain.terms - 1, -1, -1):
        if model.terms[owner, DROPPED]:
            terms -= 1
            model.terms[owner, DROPPED] = 0
            for field in range(TERM):
                model.terms[owner, field] = model.terms[terms, field]
            for place in range(1, width):
                if state.owners[place] == terms:
                    state.owners[place] = owner
    chain.terms, chain.added, chain.width = terms, 0, width


@inlined
def reject(model: Model) -> None:
    chain = model.chain[0]
    chain.added = 0
    for owner in range(chain.terms):
        model.terms[owner, DROPPED] = 0
