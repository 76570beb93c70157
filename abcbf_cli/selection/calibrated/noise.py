"""Make real noise about normal: bound its outliers (Huber, 1964) and learn its unequal spread.

`repeats` are frequency weights.
"""

import numpy as np

from abcbf_cli.arrays import Bools, Bytes, Floats
from abcbf_cli.selection.calibrated.coding import code_numbers
from abcbf_cli.selection.calibrated.kernel.layout import CODES
from abcbf_cli.selection.calibrated.screening import log_evidence, scan

HUBER = 2.5
"""A residual counts for at most this many standard deviations."""
_ONE_SIDED = 0.2
"""Rows beyond the bound each lose about two standard deviations. So if those on one side outnumber
the others by this many times the root of the rows, the mean moves by 0.4 standard errors."""
SPREAD_FACTORS = 4
SPREAD_EVIDENCE = 3
"""The log odds, beyond the log of the number of columns, at which the spread follows one."""
BANDWIDTH = 0.1
"""In ranks, for smoothing the spread along a column."""
SPREAD_ROWS = 10
"""The spread at each value is drawn toward the mean spread, with the weight of this many rows."""
_LEAST_SPREAD = 0.2
"""As a share of the mean spread. Without a floor, each round could weight more heavily the rows
where the signal is flat, until nothing was left to explain."""


def least_bound(deviations: Floats) -> float:
    """Keep a response that is mostly one value from having all its others taken for outliers."""
    others = np.abs(deviations[deviations != 0])
    tied = 1 - len(others) / deviations.size
    return float(HUBER * tied * np.median(others)) if len(others) else 0.0


def bounded(
    residuals: Floats, least: float = 0, repeats: Floats | None = None
) -> tuple[Floats, float]:
    """Return Huber's pseudo-residuals, which have the slope 1, and their variance."""
    bound = max(HUBER * _robust_deviation(residuals, repeats), least)
    clipped = residuals.clip(-bound, bound) / _mean(np.abs(residuals) <= bound, repeats)
    return clipped, _mean(clipped**2, repeats) + 1e-300


def tamed(
    residuals: Floats, scales: Floats, least: float, repeats: Floats
) -> tuple[Floats, Floats]:
    """Return the pseudo-residuals of rows whose spreads are in the ratios of `scales`.

    Bounding skewed noise shifts its mean in proportion to its spread. That is harmless if all rows
    have one spread, but a column that changes the spread alone would seem to move the mean. So the
    bound widens until the rows beyond it are so few, or so evenly parted between the two sides,
    that this shift stays well within a standard error. It stops where a single row would move
    the mean by a quarter of a standard error.

    Also return each row's relative curvature. It grows beyond the usual bound, so that a term
    gains no more than before by fitting a few outliers.
    """
    standard, root = residuals / scales, np.sqrt(repeats.sum())
    deviation = _robust_deviation(standard, repeats)
    usual = bound = max(HUBER * deviation, least) + 1e-300
    beyond = np.flatnonzero(np.abs(standard) > usual)
    beyond = beyond[np.argsort(-np.abs(standard[beyond]))]
    one_sided = np.abs(np.cumsum(np.sign(standard[beyond]) * repeats[beyond]))
    if len(too_many := beyond[one_sided * np.std(scales) / np.mean(scales) > _ONE_SIDED * root]):
        bound = max(usual, min(abs(standard[too_many[0]]), deviation * root / 4))
    clipped = standard.clip(-bound, bound)
    curvatures = np.maximum(np.abs(clipped) / usual, 1) ** 2
    inside = _mean(np.abs(standard) <= bound, repeats)
    return clipped * scales / inside, curvatures / _mean(curvatures, repeats)


def _robust_deviation(residuals: Floats, repeats: Floats | None) -> float:
    squares = np.square(residuals)
    variance = _mean(squares, repeats)
    for _ in range(12):
        variance = _mean(np.minimum(squares, HUBER**2 * variance), repeats)
    return float(np.sqrt(variance))


def _mean(values: Floats | Bools, repeats: Floats | None) -> float:
    return float(values.mean() if repeats is None else repeats @ values / repeats.sum())


def spread(
    residuals: Floats, fitted: Floats, codes: Bytes, unordered: Bools, repeats: Floats | None = None
) -> Floats:
    """Return each row's relative spread: a smooth factor for the fit or each column it follows."""
    sizes, scales = np.abs(residuals), np.ones(len(residuals))
    repeats = np.ones(len(sizes)) if repeats is None else repeats
    level, count = code_numbers(fitted[np.newaxis]), round(repeats.sum())
    for _ in range(SPREAD_FACTORS):
        relative = np.abs(bounded(sizes / scales, 0, repeats)[0])
        relative /= _mean(relative, repeats) + 1e-300
        rows = unit_rows(relative, repeats)
        by_level = log_evidence([scan(level, rows)], np.zeros(1, bool), count)[0]
        by_column = log_evidence([scan(codes, rows)], unordered, count) - np.log(len(codes))
        best = int(by_column.argmax())
        if max(by_level, by_column[best]) < SPREAD_EVIDENCE:
            break
        if by_level >= by_column[best]:
            scales *= _smooth(relative, level[0], False, repeats)
        else:
            scales *= _smooth(relative, codes[best], unordered[best], repeats)
    return np.maximum(scales, _LEAST_SPREAD * _mean(scales, repeats))


def unit_rows(values: Floats, repeats: Floats | None = None) -> Floats:
    """Return values of equal precision as `scan` takes them."""
    centred = values - _mean(values, repeats)
    standard = centred / (np.sqrt(_mean(centred**2, repeats)) + 1e-300)
    weights = np.ones(len(values)) if repeats is None else repeats
    return np.column_stack([weights * standard, weights]).astype(np.float32)


def _smooth(values: Floats, codes: Bytes, unordered: bool, repeats: Floats) -> Floats:
    counts = np.bincount(codes, repeats, CODES)
    ranks = (counts.cumsum() - counts / 2) / counts.sum()
    near = np.exp(-0.5 * (np.subtract.outer(ranks, ranks) / BANDWIDTH) ** 2)
    near = np.eye(CODES) if unordered else near
    totals = near @ np.bincount(codes, repeats * values, CODES)
    return np.asarray((totals + SPREAD_ROWS) / (near @ counts + SPREAD_ROWS))[codes]
