"""The basis functions of the candidate columns: a line, smooth curves, and a category's levels.

Every column is binned (see `coding`), so a basis function is a table with a value for each bin.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from abcbf_cli.arrays import Bools, Bytes, Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.calibrated.coding import slices
from abcbf_cli.selection.calibrated.gaps import GAPS, fill_gaps
from abcbf_cli.selection.calibrated.kernel.features import fill_features
from abcbf_cli.selection.calibrated.kernel.layout import CODES, CURVES, CUTS, MISSING, STEPS, Basis
from abcbf_cli.selection.calibrated.likeness import nearest, order_levels, rank_scores
from abcbf_cli.selection.calibrated.scales import clipped, standardised

MOST_WAVES = 24
ROWS_PER_LEVEL = 8
"""A category has a coefficient for its commonest levels, at most one for this many rows."""


@dataclass(frozen=True, eq=False)
class Candidates:
    columns: Ints
    """Their positions in the table."""
    basis: Basis
    scores: Floats
    """Each candidate's scaled ranks on some rows. The product of two is their correlation."""
    neighbours: Ints
    correlations: Floats
    """Per candidate, with each of its neighbours, strongest first."""

    @classmethod
    def of(cls, data: Dataset, table: Bytes, columns: Ints, order: Ints | None) -> Self:
        """`table` has the codes of all columns, with the data's rows in `order`."""
        codes = table[columns]
        categorical = np.isin(columns, data.categorical)
        counts, values = _code_means(data, codes, columns, order)
        scores, unordered = rank_scores(codes, categorical), categorical.copy()
        for column, by_level in order_levels(codes, scores, categorical).items():
            values[column], unordered[column] = by_level, False
        neighbours, correlations = nearest(scores)
        gaps = (counts[:, MISSING] > 0) & ~categorical
        if gaps.any():
            fill_gaps(codes, counts, values, gaps, neighbours, unordered)
        basis = _basis(codes, counts / data.n, values, gaps, categorical, unordered)
        return cls(columns, basis, scores, neighbours, correlations)

    def at_rows(self, rows: Ints) -> Self:
        return replace(self, basis=self.basis._replace(codes=self.basis.codes.take(rows, axis=1)))


def feature_values(basis: Basis, features: Ints, rows: slice) -> Floats:
    """Return features by rows."""
    values = np.empty((len(features), rows.stop - rows.start), np.float32)
    features = np.ascontiguousarray(features, np.int32)
    fill_features(basis, features, rows.start, np.empty(CODES, np.float32), values)
    return values


def _code_means(
    data: Dataset, codes: Bytes, columns: Ints, order: Ints | None
) -> tuple[Floats, Floats]:
    """Return columns by codes: the count of rows, and their mean value on a scale of about 1."""
    counts, totals = np.zeros((2, len(columns), CODES))
    codes = codes if order is None else codes.take(order.argsort(), axis=1)
    for block in slices(len(columns), data.n):
        values = data.x[:, columns[block]].T
        values = values if np.isfinite(values).all() else np.nan_to_num(values)
        values = values / np.maximum(np.abs(values).max(axis=1, keepdims=True), 1e-300)
        cells = (codes[block] + CODES * np.arange(len(values))[:, np.newaxis]).ravel()
        counts[block] = np.bincount(cells, minlength=CODES * len(values)).reshape(-1, CODES)
        totals[block] = np.bincount(cells, values.ravel(), CODES * len(values)).reshape(-1, CODES)
    return counts, totals / np.maximum(counts, 1)


def _basis(
    codes: Bytes, shares: Floats, values: Floats, gaps: Bools, categorical: Bools, unordered: Bools
) -> Basis:
    rows = codes.shape[1]
    values[unordered] = shares[unordered].argmax(axis=1)[:, np.newaxis] == np.arange(CODES)
    raw, line = standardised(values, shares), clipped(values, shares)
    raw, line = (
        np.where(shares > 0, each, each.min(axis=1)[:, np.newaxis]) for each in (raw, line)
    )
    keys = np.where(unordered[:, np.newaxis], np.arange(CODES), raw)
    order = keys.argsort(axis=1, kind="stable")
    rising = np.take_along_axis(shares, order, axis=1).cumsum(axis=1)
    ranks = np.take_along_axis(rising, order.argsort(axis=1), axis=1) - shares / 2
    # Each column's shares are lifted by its number, so that one search serves them all.
    lift = np.arange(len(codes))[:, np.newaxis]
    places = np.searchsorted((rising + lift).ravel(), (np.arange(CUTS) + 0.5) / CUTS + lift)
    cuts = np.take_along_axis(keys, order, axis=1).ravel()[places]
    below_top = np.where(raw < raw.max(axis=1, keepdims=True), raw, -np.inf).max(axis=1)
    cuts = np.minimum(cuts, np.where(unordered, np.inf, below_top)[:, np.newaxis])
    curves = _curves(line, ranks, shares, gaps, rows)
    for column in np.flatnonzero(categorical):
        smooth = curves[column][: 0 if unordered[column] else None]
        curves[column] = np.vstack([smooth, _levels(shares[column], rows)])[: STEPS - CURVES]
    tables = [each for own in zip(line[:, None], raw[:, None], curves, strict=True) for each in own]
    return Basis(
        codes,
        np.concatenate(tables, dtype=np.float32),
        np.cumsum([0, *(2 + len(each) for each in curves)], dtype=np.int32),
        shares.astype(np.float32),
        cuts.astype(np.float32),
        unordered.astype(np.uint8),
    )


def _curves(line: Floats, ranks: Floats, shares: Floats, gaps: Bools, rows: int) -> list[Floats]:
    """Return per column the principal components of a random smooth curve, less its line.

    The curve is a sum of cosines of falling size, on a scale halfway between rank and value. A
    column with few values has few components. The largest comes first.
    """
    count = int(np.clip(round(0.75 * rows ** (1 / 3)), 5, MOST_WAVES))
    low, span = line.min(axis=1, keepdims=True), np.ptp(line, axis=1, keepdims=True) + 1e-9
    position = ((ranks + (line - low) / span) / 2).astype(np.float32)
    numbers = np.arange(count + 1, dtype=np.float32)[:, np.newaxis]
    sizes = np.sqrt(2, dtype=np.float32) * (2 / np.maximum(numbers, 2)) ** 1.5
    waves = sizes * np.cos(np.pi * numbers * position[:, np.newaxis])
    waves[:, 0] = 2 * gaps[:, np.newaxis] * (np.arange(CODES) >= GAPS)
    weights = shares.astype(np.float32)[:, np.newaxis]
    for known in (np.ones((1, 1, CODES), np.float32), line.astype(np.float32)[:, np.newaxis]):
        waves -= (waves @ (weights * known).mT) * known
    variances, directions = np.linalg.eigh((waves * weights) @ waves.mT)
    components = directions.mT @ waves
    return [
        own[large][::-1]
        for own, large in zip(components, variances > min(12 / rows, 0.03), strict=True)
    ]


def _levels(shares: Floats, rows: int) -> Floats:
    """Return an indicator for each of the commonest levels, scaled to a total variance of 1."""
    most = min(np.count_nonzero(shares), max(rows // ROWS_PER_LEVEL, 12))
    common = np.argsort(-shares, kind="stable")[:most, np.newaxis]
    scale = np.sqrt(max(1 - float(shares @ shares), 1e-9))
    return np.asarray(((common == np.arange(CODES)) - shares[common]) / scale)
