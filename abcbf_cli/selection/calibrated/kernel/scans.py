"""Passes over whole columns: binning them, and score tests of each against the residuals."""

import math

import numpy as np

from abcbf_cli.arrays import Bytes, Floats
from abcbf_cli.forest.compiler import entry, inlined
from abcbf_cli.selection.calibrated.kernel._algebra import broadcast, if_above, load, store
from abcbf_cli.selection.calibrated.kernel.layout import CODES, MISSING

LINE_SCORE, CURVE_SCORE, STEP_SCORE, STEP_SHARE, LEVELS_SCORE, LEVELS, SCORES = range(7)
"""What `scan_columns` gives. Scores are chi-squares, on 1, 2, 1 and `LEVELS` degrees of freedom."""
_AT_ONCE = 4
"""The doubles in a vector."""


@inlined
def _below(edges: Floats, value: float) -> int:
    code = 0
    for power in range(7, -1, -1):
        code += (edges[code + (1 << power) - 1] < value) << power
    return code


@entry
def code_columns(values: Floats, edges: Floats, codes: Bytes) -> None:
    """Code each value as the number of edges below it, plus half of those equal to it.

    Each column's edges rise, and end with infinity.
    """
    for column in range(len(values)):
        own = edges[column]
        for row in range(values.shape[1]):
            value = values[column, row]
            code = _below(own, value)
            if own[min(code + 1, MISSING - 1)] == value:
                code = (code + _below(own, math.nextafter(value, math.inf))) >> 1
            codes[column, row] = MISSING if math.isnan(value) else code


def scan_columns(codes: Bytes, rows: Floats, room: Floats | None, scores: Floats) -> None:
    """Score each column. `rows` has each row's residual, times its weight, and that weight.

    `room` is not used.
    """
    found = np.empty((SCORES, -(-len(codes) // _AT_ONCE) * _AT_ONCE))
    _scan(codes, rows, np.empty((CODES, 2, _AT_ONCE)), found)
    scores[:] = found[:, : len(codes)].T


@entry
def _scan(codes: Bytes, rows: Floats, sums: Floats, scores: Floats) -> None:
    """Sum the rows by code and score the sums, for four columns at a time."""
    zero, last = broadcast(0.0), len(codes) - 1
    for first in range(0, len(codes), _AT_ONCE):
        for code in range(CODES):
            store(sums, (code, 0, 0), zero)
            store(sums, (code, 1, 0), zero)
        for row in range(codes.shape[1]):
            residual, weight = rows[row, 0], rows[row, 1]
            for lane in range(_AT_ONCE):
                own = codes[min(first + lane, last), row]
                sums[own, 0, lane] += residual
                sums[own, 1, lane] += weight
        _score(sums, scores, first)


@inlined
def _score(sums: Floats, scores: Floats, first: int) -> None:
    """Regress on the first three powers of the rank, on the best step, and on the codes."""
    zero, one = broadcast(0.0), broadcast(1.0)
    total = weight = broadcast(1e-30)
    for code in range(CODES):
        total, weight = total + load(sums, (code, 0, 0)), weight + load(sums, (code, 1, 0))
    mean, unit = total / weight, one / weight
    low = below = line = bowl = wave = line_norm = bowl_norm = wave_norm = zero
    by_level = levels = best_step = best_share = zero
    for code in range(CODES):
        own = load(sums, (code, 1, 0))
        share, residual = (
            own * unit,
            if_above(own, zero, load(sums, (code, 0, 0)) - mean * own, zero),
        )
        rank = low * 2 + share - 1
        square = rank * rank
        cubic = rank * (square - 0.6)
        line, line_norm = line + rank * residual, line_norm + share * square
        bowl, bowl_norm = bowl + square * residual, bowl_norm + share * square * square
        wave, wave_norm = wave + cubic * residual, wave_norm + share * cubic * cubic
        by_level = by_level + if_above(own, zero, residual * residual / own, zero)
        levels = levels + if_above(own * low, zero, one, zero)
        low, below = low + share, below + residual
        step = below * below / (weight * low * (one - low) + 1e-3)
        best_share = if_above(step, best_step, low, best_share)
        best_step = if_above(step, best_step, step, best_step)
    curve = bowl * bowl / (weight * (bowl_norm - line_norm * line_norm) + 1e-3)
    curve = curve + wave * wave / (weight * wave_norm + 1e-3)
    store(scores, (LINE_SCORE, first), line * line / (weight * line_norm + 1e-3))
    store(scores, (CURVE_SCORE, first), if_above(levels, one, curve, zero))
    store(scores, (STEP_SCORE, first), best_step)
    store(scores, (STEP_SHARE, first), best_share)
    store(scores, (LEVELS_SCORE, first), by_level)
    store(scores, (LEVELS, first), levels)
