"""A feature's values at the rows, and at the cells of a part."""

import math
from typing import Any

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.forest.compiler import entry, inlined, subroutine
from abcbf_cli.selection.calibrated.kernel._algebra import (
    add_product,
    broadcast,
    load,
    store,
    total,
)
from abcbf_cli.selection.calibrated.kernel.layout import (
    CODES,
    CUTS,
    DEGREES,
    FACTOR_BITS,
    FORMS,
    LINE,
    NONE,
    RAW,
    STEPS,
    VECTOR,
    VEES,
    Basis,
    Parts,
)

vectorised = subroutine(fastmath={"reassoc", "contract"})
"""Not used: sums are written out in vectors, so that the compiler cannot reorder them."""


@subroutine
def dot(left: Floats, right: Floats) -> Any:
    """Return the inner product of single-precision arrays, over the length of the first."""
    whole = len(left) & -VECTOR
    sum0 = sum1 = sum2 = sum3 = broadcast(np.float32(0))
    for at in range(0, whole, VECTOR):
        sum0 = add_product(sum0, load(left, at), load(right, at))
        sum1 = add_product(sum1, load(left, at + 8), load(right, at + 8))
        sum2 = add_product(sum2, load(left, at + 16), load(right, at + 16))
        sum3 = add_product(sum3, load(left, at + 24), load(right, at + 24))
    result = total((sum0 + sum1) + (sum2 + sum3))
    for at in range(whole, len(left)):
        result += left[at] * right[at]
    return result


@inlined
def key_of(feature: Ints) -> int:
    key = 0
    for place in range(DEGREES):
        key += (feature[place] + 1) << (FACTOR_BITS * place)
    return key


@subroutine
def at_or_below(rising: Any, value: Any) -> int:
    """Return the last place whose entry is at most `value`, or 0."""
    place, left = 0, len(rising)
    while left > 1:
        half = left >> 1
        place += half if rising[place + half] <= value else 0
        left -= half
    return place


@inlined
def place_of(keys: Ints, feature: Ints) -> int:
    key = key_of(feature)
    place = at_or_below(keys, key)
    return place if len(keys) > 0 and keys[place] == key else NONE


@inlined
def _standardise(table: Floats, shares: Floats) -> None:
    mean, squares = dot(table, shares), broadcast(np.float32(0))
    for code in range(0, CODES, 8):
        values = load(table, code) - mean
        squares = add_product(squares, values * values, load(shares, code))
    scale = np.float32(1 / math.sqrt(total(squares) + 1e-9))
    for code in range(0, CODES, 8):
        store(table, code, (load(table, code) - mean) * scale)


@inlined
def _tabulate(basis: Basis, column: int, form: int, room: Floats) -> None:
    """Write a factor's value for each code. A category's steps and vees mark one level."""
    first = basis.first[column]
    if form < STEPS:
        for code in range(CODES):
            room[code] = basis.tables[first + form, code]
        return
    cut = basis.cuts[column, (form - STEPS) % CUTS]
    line, raw = basis.tables[first + LINE], basis.tables[first + RAW]
    if basis.unordered[column]:
        for code in range(CODES):
            room[code] = code == cut
    else:
        corner = np.float32(-np.inf)
        for code in range(CODES):
            room[code] = raw[code] > cut
        if form >= VEES:
            for code in range(CODES):
                corner = max(corner, line[code] - np.float32(1e9) * room[code])
            for code in range(CODES):
                room[code] = abs(line[code] - corner)
    _standardise(room, basis.shares[column])


@subroutine
def fill_rows(basis: Basis, feature: Ints, start: int, room: Floats, values: Floats) -> None:
    """Set `values` to the feature at as many rows, from `start`."""
    for place in range(DEGREES):
        if feature[place] != NONE:
            column = feature[place] // FORMS
            _tabulate(basis, column, feature[place] % FORMS, room)
            codes = basis.codes[column, start:]
            if place == 0:
                for row in range(len(values)):
                    values[row] = room[codes[row]]
            else:
                for row in range(len(values)):
                    values[row] *= room[codes[row]]


@subroutine
def whiten(parts: Parts, part: int, first: int, last: int, values: Floats, cells: Floats) -> None:
    """Turn the values at the rows of the blocks from `first` up to `last` into their cells."""
    edges = parts.block_edges[part]
    start, stop = edges[first], edges[last]
    if parts.pooled[part]:
        offset = parts.group_edges[start]
        for group in range(start, stop):
            low, high = parts.group_edges[group], parts.group_edges[group + 1]
            cells[group - start] = dot(parts.weights[part, low:high], values[low - offset :])
    else:
        weights = parts.weights[part, start:stop]
        for row in range(len(weights)):
            cells[row] = weights[row] * values[row]
    for block in range(first, last):
        intercept = parts.intercepts[part, edges[block] : edges[block + 1]]
        own = cells[edges[block] - start :]
        level = dot(intercept, own)
        for cell in range(len(intercept)):
            own[cell] -= level * intercept[cell]


@entry
def fill_cells(
    basis: Basis,
    parts: Parts,
    part: int,
    first: int,
    last: int,
    response: Floats,
    features: Ints,
    room: Floats,
    values: Floats,
    cells: Floats,
) -> None:
    """Fill a row of `cells` for the response, then one for each feature, in some blocks."""
    start = parts.block_edges[part, first]
    start = parts.group_edges[start] if parts.pooled[part] else start
    whiten(parts, part, first, last, response[start:], cells[0])
    for place in range(len(features)):
        fill_rows(basis, features[place], start, room, values)
        whiten(parts, part, first, last, values, cells[place + 1])


@entry
def fill_features(basis: Basis, features: Ints, start: int, room: Floats, values: Floats) -> None:
    """Fill a row of `values` for each feature, from the table's row `start`."""
    for place in range(len(features)):
        fill_rows(basis, features[place], start, room, values[place])
