"""Score tests that suggest columns and extra terms to the chains, which then judge them."""

import itertools
from collections.abc import Sequence

import numpy as np

from abcbf_cli.arrays import Bools, Bytes, Floats, Ints
from abcbf_cli.selection.calibrated.basis import Candidates, feature_values
from abcbf_cli.selection.calibrated.coding import slices
from abcbf_cli.selection.calibrated.kernel import scans
from abcbf_cli.selection.calibrated.kernel.layout import (
    CUTS,
    DEGREES,
    FORMS,
    LINE,
    NONE,
    RAW,
    STEPS,
    VEES,
    feature_keys,
)

EFFECT = 0.3
"""The size of effect that the quick evidence expects, in units of the noise."""
HINTS = 25
"""How many extra terms of each kind are suggested."""
PAIRED = 1000
"""Products of two lines are sought among this many columns."""
LEADERS = 20
"""Products of steps, and of three lines, are sought among this many of the likeliest columns."""
RICH_ROWS = 30_000
"""That search reads at most this many rows."""
_QUARTILES = CUTS * np.arange(1, 4) // 4
_RICH_FORMS = np.array([LINE, *STEPS + _QUARTILES, VEES + CUTS // 2])


def scan(codes: Bytes, rows: Floats) -> Floats:
    """Return each column's score statistics, for a line, a curve, a step and its levels."""
    scores = np.zeros((len(codes), scans.SCORES))
    scans.scan_columns(codes, rows, None, scores)
    return scores


def log_evidence(by_part: Sequence[Floats], unordered: Bools, rows: int) -> Floats:
    """Return per column a rough log Bayes factor, for a line, a curve or a step."""
    line, curve, step, _, levels, count = np.sum(by_part, axis=0).T
    parts, information = len(by_part), rows * EFFECT**2

    def factor(score: Floats, freedom: Floats | int, each: Floats | float) -> Floats:
        return np.asarray((score * each / (1 + each) - freedom * np.log1p(each)) / 2)

    shapes = [
        factor(line, parts, information),
        factor(line + curve, 3 * parts, information / 3),
        factor(step, parts, information) - 2,
    ]
    by_level = factor(levels, count, information * parts / np.maximum(count, 1))
    return np.where(unordered, by_level, np.logaddexp.reduce(shapes) - np.log(len(shapes)))


def best(scores: Floats, count: int) -> Ints:
    """Return the places of the highest scores, highest first."""
    top = np.argpartition(-scores, count)[:count] if count < len(scores) else np.arange(len(scores))
    return top[np.lexsort((top, -scores[top]))]


def hinted_terms(
    candidates: Candidates, rows: Sequence[Floats], scanned: Sequence[Floats], leaders: Ints
) -> Ints:
    """Return the keys of the extra terms that the residuals most ask for.

    They are steps in any column, products of any two lines, and richer products of the `leaders`.
    Each must improve the Bayesian information criterion: its score exceeds the log of the rows.
    """
    count, length = candidates.basis.codes.shape
    leaders, features = leaders[:LEADERS], []
    for scores in scanned:
        steps = best(scores[:, scans.STEP_SCORE], HINTS // 2)
        columns = np.union1d(steps[scores[steps, scans.STEP_SCORE] > np.log(length)], leaders)
        cuts = (scores[columns, scans.STEP_SHARE] * CUTS - 0.5).astype(int).clip(0, CUTS - 1)
        features.append(_padded(columns * FORMS + STEPS + cuts))
    features.append(_padded(leaders * FORMS + RAW))

    paired = np.concatenate([leaders, np.setdiff1d(np.arange(count), leaders)])[:PAIRED]
    features += _pairs(candidates, paired * FORMS, rows, length)
    rich = (leaders[:, np.newaxis] * FORMS + _RICH_FORMS).ravel()
    features += _pairs(candidates, rich, rows, min(length, RICH_ROWS))
    pairs = np.array(list(itertools.combinations(leaders * FORMS, 2)), int).reshape(-1, 2)
    lines = _padded(leaders * FORMS)
    features.append(_products(candidates, _padded(pairs), lines, rows, min(length, RICH_ROWS)))
    return np.unique(feature_keys(np.concatenate(features)))


def _padded(factors: Ints) -> Ints:
    factors = factors[:, np.newaxis] if factors.ndim == 1 else factors
    return np.pad(factors, ((0, 0), (0, DEGREES - factors.shape[1])), constant_values=NONE)


def _pairs(candidates: Candidates, factors: Ints, rows: Sequence[Floats], used: int) -> list[Ints]:
    """Return the best products of two of the factors, block by block to save memory."""
    blocks = slices(len(factors), 1, 256)
    features = _padded(factors)
    return [_products(candidates, features[b], features[b.start :], rows, used) for b in blocks]


def _products(
    candidates: Candidates, left: Ints, right: Ints, rows: Sequence[Floats], used: int
) -> Ints:
    """Return the products of a left feature and a later right factor that score highest."""
    sums = np.zeros((len(rows), 2, len(left), len(right)), np.float32)
    for piece in slices(used, len(left) + len(right)):
        second = feature_values(candidates.basis, right, piece)
        shared = np.array_equal(left, right[: len(left)])
        first = second[: len(left)] if shared else feature_values(candidates.basis, left, piece)
        for part, own in enumerate(rows):
            weighted = first * own[piece, 0]
            sums[part, 0] += weighted @ second.T
            # Each sum has its own standard error, or rare values would win by chance.
            sums[part, 1] += np.square(weighted) @ np.square(second).T
    scores = (np.square(sums[:, 0]) / (sums[:, 1] + 1e-6)).sum(axis=0)
    for factor in left.T:
        scores[factor[:, np.newaxis] // FORMS == right[:, 0] // FORMS] = -1
    top = best(scores.ravel(), 2 * HINTS)
    one, other = np.divmod(top[scores.ravel()[top] > np.log(used)], max(len(right), 1))
    factors = np.column_stack([left[one, :-1], right[other, 0]])
    last = np.iinfo(np.int32).max
    factors = np.sort(np.where(factors == NONE, last, factors), axis=1)
    return np.where(factors == last, NONE, factors)
