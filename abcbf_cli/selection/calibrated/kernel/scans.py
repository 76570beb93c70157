"""Passes over whole columns: coding them, and a quick look at what each explains."""

import math

from abcbf_cli.arrays import Bytes, Floats
from abcbf_cli.forest.compiler import entry, inlined
from abcbf_cli.selection.calibrated.kernel.layout import CODES, MISSING

LINE_SCORE, CURVE_SCORE, STEP_SCORE, STEP_SHARE, LEVELS_SCORE, LEVELS, SCORES = range(7)
"""What `scan_columns` gives. Scores are chi-squares, on 1, 2, 1 and `LEVELS` degrees of freedom."""


@inlined
def _below(edges: Floats, value: float) -> int:
    code = 0
    for power in range(7, -1, -1):
        code += (edges[code + (1 << power) - 1] < value) << power
    return code


@entry
def code_columns(values: Floats, edges: Floats, codes: Bytes) -> None:
    """Count the edges below each value, and half of those equal to it. The last is infinite."""
    for column in range(len(values)):
        own = edges[column]
        for row in range(values.shape[1]):
            value = values[column, row]
            code = _below(own, value)
            if own[min(code + 1, MISSING - 1)] == value:
                code = (code + _below(own, math.nextafter(value, math.inf))) >> 1
            codes[column, row] = MISSING if math.isnan(value) else code


@entry
def scan_columns(codes: Bytes, rows: Floats, room: Floats, scores: Floats) -> None:
    """Score each column. `rows` has each row's residual, times its weight, and that weight."""
    for column in range(len(codes)):
        for code in range(CODES):
            room[code, 0] = room[code, 1] = 0
        for row in range(codes.shape[1]):
            room[codes[column, row], 0] += rows[row, 0]
            room[codes[column, row], 1] += rows[row, 1]
        total = weight = 1e-30
        for code in range(CODES):
            total += room[code, 0]
            weight += room[code, 1]
        own, mean = scores[column], total / weight
        low = below = line = bowl = wave = line_norm = bowl_mean = bowl_norm = wave_norm = 0.0
        for code in range(CODES):
            share = room[code, 1] / weight
            if share > 0:
                residual = room[code, 0] - mean * room[code, 1]
                rank = 2 * low + share - 1
                cubic = rank * (rank * rank - 0.6)
                line, line_norm = line + rank * residual, line_norm + share * rank**2
                bowl, bowl_norm = bowl + rank**2 * residual, bowl_norm + share * rank**4
                wave, wave_norm = wave + cubic * residual, wave_norm + share * cubic**2
                bowl_mean += share * rank**2
                own[LEVELS_SCORE] += residual**2 / room[code, 1]
                own[LEVELS] += low > 0
                low, below = low + share, below + residual
                step = below**2 / (weight * low * (1 - low) + 1e-3)
                if step > own[STEP_SCORE]:
                    own[STEP_SCORE], own[STEP_SHARE] = step, low
        own[LINE_SCORE] = line**2 / (weight * line_norm + 1e-3)
        if own[LEVELS] > 1:
            own[CURVE_SCORE] = bowl**2 / (weight * (bowl_norm - bowl_mean**2) + 1e-3)
            own[CURVE_SCORE] += wave**2 / (weight * wave_norm + 1e-3)
