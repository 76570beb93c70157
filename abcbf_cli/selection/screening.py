"""Marginal screening: how strongly single variables and pairs are related to the response."""

import math

import numpy as np

from abcbf_cli.arrays import Bytes, Floats, Ints
from abcbf_cli.forest.bins import Bins

GROUPS = 8
"""A column's bins are merged into at most this many groups of neighbours."""
FEWEST_ROWS = 5
TREND_ALLOWANCE = 0.8
"""About how far the largest of a noise column's contrasts exceeds a single one."""
LEADERS = 3
PAIRED_VARIABLES = 2000
PAIRED_CELLS = 4_000_000_000
CELLS_AT_ONCE = 4_000_000


def contrasts(bins: Bins, responses: Floats) -> Floats:
    """Return the largest z statistic for each variable (rows) and response (columns).

    A statistic compares the mean response within an interval of the variable with that outside it,
    or tests for a linear trend over the variable's bins. `responses` has a column for each.
    """
    n, count = responses.shape
    scaled = _standardised(responses)
    first, last = np.triu_indices(GROUPS, 1)  # a run that reaches the top is another's complement
    step = max(1, CELLS_AT_ONCE // max(GROUPS * n, len(first) * count))
    largest = []
    for start in range(0, len(bins.cuts), step):
        columns = slice(start, start + step)
        groups = bins.columns[columns, :n].astype(np.int32) * GROUPS
        groups //= bins.cuts[columns, np.newaxis] + 1
        below = groups[:, np.newaxis] < np.arange(GROUPS)[:, np.newaxis]
        rows = below.sum(axis=2)
        sums = (below.reshape(-1, n).astype(np.float32) @ scaled).reshape(-1, GROUPS, count)
        rows, sums = rows[:, last] - rows[:, first], sums[:, last] - sums[:, first]
        variance = np.where(np.minimum(rows, n - rows) < FEWEST_ROWS, np.inf, rows * (n - rows) / n)
        runs = (np.abs(sums) / np.sqrt(variance)[..., np.newaxis]).max(axis=1)
        trends = np.abs(_standardised(bins.columns[columns, :n].T).T @ scaled) / np.sqrt(n)
        largest.append(np.maximum(runs, (trends + TREND_ALLOWANCE) * (runs > 0)))
    return np.maximum.reduceat(np.concatenate(largest), bins.first_column[:-1])


def strongest_pairs(bins: Bins, y: Floats, candidates: Ints, pairs: int) -> Ints:
    """Return the variables of the pairs whose product is most correlated with the response.

    To bound the time, only the first `candidates` are tried: fewer, the longer the table.
    """
    n = len(y)
    candidates = candidates[: min(PAIRED_VARIABLES, math.isqrt(PAIRED_CELLS // n))]
    x = _standardised(bins.columns[bins.first_column[candidates], :n].T)
    weighted = x * _standardised(y)[:, np.newaxis]
    # Each sum is divided by its own standard error, or rare values would win by chance.
    scale = np.sqrt(np.square(weighted).T @ np.square(x)) + 1e-6
    strength = np.triu(np.abs(weighted.T @ x) / scale, 1).ravel()
    best = np.argpartition(strength, -min(pairs, len(strength)))[-pairs:]
    return np.asarray(candidates[np.concatenate(np.divmod(best, len(candidates)))])


def any_effect_p_value(bins: Bins, y: Floats, seed: int, shuffles: int = 199) -> float:
    """Return a permutation p-value for no effect at all, from the three largest contrasts."""
    shuffled = np.random.default_rng(seed).permuted(np.tile(y, (shuffles, 1)), axis=1)
    squares = np.square(contrasts(bins, np.vstack([y, shuffled]).T))
    largest = np.sort(squares, axis=0)[-LEADERS:].sum(axis=0)
    return float(np.mean(largest >= largest[0] * (1 - 1e-5)))  # ties count, rounding aside


def _standardised(columns: Floats | Bytes) -> Floats:
    centred = columns - columns.mean(axis=0)
    return np.asarray(centred / np.maximum(centred.std(axis=0), np.finfo(float).tiny), np.float32)
