"""From a pilot fit to a working response and weights, under which the noise is about normal."""

import numpy as np

from abcbf_cli.arrays import Bools, Bytes, Floats
from abcbf_cli.selection.calibrated.coding import code_numbers
from abcbf_cli.selection.calibrated.kernel.layout import CODES
from abcbf_cli.selection.calibrated.screening import log_evidence, scan

HUBER = 2.5
"""A residual counts for at most this many standard deviations."""
SPREAD_FACTORS = 4
SPREAD_EVIDENCE = 3
"""The log odds, beyond the log of the number of columns, at which the spread follows one."""
BANDWIDTH = 0.1
"""In ranks, for smoothing the spread along a column."""
SPREAD_ROWS = 10
"""The spread at each value is drawn toward the mean spread, with the weight of this many rows."""


def least_bound(deviations: Floats) -> float:
    """Keep a response that is mostly one value from having all its others taken for outliers."""
    others = np.abs(deviations[deviations != 0])
    tied = 1 - len(others) / deviations.size
    return float(HUBER * tied * np.median(others)) if len(others) else 0.0


def bounded(residuals: Floats, least: float = 0) -> tuple[Floats, float]:
    """Return Huber's pseudo-residuals, which have the slope 1, and their variance."""
    squares = np.square(residuals)
    variance = squares.mean()
    for _ in range(12):
        variance = np.minimum(squares, HUBER**2 * variance).mean()
    bound = HUBER * np.sqrt(variance)
    if bound < least:
        bound, variance = least, np.minimum(squares, least**2).mean()
    inside = np.mean(squares <= bound**2)
    return residuals.clip(-bound, bound) / inside, float(variance / inside**2) + 1e-300


def spread(residuals: Floats, fitted: Floats, codes: Bytes, unordered: Bools) -> Floats:
    """Return each row's relative spread: a smooth factor for the fit or each column it follows."""
    sizes, scales = np.abs(residuals), np.ones(len(residuals))
    level = code_numbers(fitted[np.newaxis])
    for _ in range(SPREAD_FACTORS):
        relative = np.abs(bounded(sizes / scales)[0])
        relative /= relative.mean() + 1e-300
        rows = unit_rows(relative)
        by_level = log_evidence([scan(level, rows)], np.zeros(1, bool), len(sizes))[0]
        by_column = log_evidence([scan(codes, rows)], unordered, len(sizes)) - np.log(len(codes))
        best = int(by_column.argmax())
        if max(by_level, by_column[best]) < SPREAD_EVIDENCE:
            break
        if by_level >= by_column[best]:
            scales *= _smooth(relative, level[0], False)
        else:
            scales *= _smooth(relative, codes[best], unordered[best])
    return scales


def unit_rows(values: Floats) -> Floats:
    """Return values as `scan` takes them, with equal weights."""
    standard = (values - values.mean()) / (values.std() + 1e-300)
    return np.column_stack([standard, np.ones(len(values))]).astype(np.float32)


def _smooth(values: Floats, codes: Bytes, unordered: bool) -> Floats:
    counts = np.bincount(codes, minlength=CODES)
    ranks = (counts.cumsum() - counts / 2) / len(codes)
    near = np.exp(-0.5 * (np.subtract.outer(ranks, ranks) / BANDWIDTH) ** 2)
    near = np.eye(CODES) if unordered else near
    totals = near @ np.bincount(codes, values, CODES)
    return np.asarray((totals + SPREAD_ROWS) / (near @ counts + SPREAD_ROWS))[codes]
