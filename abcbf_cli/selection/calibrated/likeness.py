"""Rank correlations between the candidate columns, and the most correlated ones of each."""

import numpy as np

from abcbf_cli.arrays import Bools, Bytes, Floats, Ints
from abcbf_cli.selection.calibrated.coding import slices
from abcbf_cli.selection.calibrated.grouping import KINSHIP
from abcbf_cli.selection.calibrated.kernel.layout import CODES, MISSING

NEIGHBOURS = 64
ROWS = 3000
"""Correlations are taken on this many rows, evenly spread."""


def _some_rows(codes: Bytes) -> Bytes:
    return codes[..., :: -(-codes.shape[-1] // ROWS)]


def rank_scores(codes: Bytes, unordered: Bools) -> Floats:
    """Return each column's ranks, scaled so that the product of two columns is their correlation.

    A gap gets the mean rank. A category's levels are numbered as they first appear, so that the
    same category under other labels has a correlation of 1.
    """
    scores = _some_rows(codes).astype(np.float32)
    for column in np.flatnonzero(unordered):
        _, first, level = np.unique(scores[column], return_index=True, return_inverse=True)
        scores[column] = first.argsort().argsort()[level]
    present = scores != MISSING
    scores *= present
    scores -= present * (scores.sum(axis=1) / np.maximum(present.sum(axis=1), 1))[:, np.newaxis]
    scores /= np.sqrt(np.einsum("ij,ij->i", scores, scores) + 1e-9)[:, np.newaxis]
    return scores


def nearest(scores: Floats) -> tuple[Ints, Floats]:
    """Return each column's most correlated columns, the strongest first, and the correlations."""
    count = min(NEIGHBOURS, len(scores) - 1)
    neighbours = np.zeros((len(scores), count), np.int32)
    correlations = np.zeros((len(scores), count))
    for block in slices(len(scores), len(scores), 64 * len(scores)):
        products = scores[block] @ scores.T
        distance = -np.abs(products)
        np.fill_diagonal(distance[:, block], 1)
        neighbours[block] = distance.argsort(axis=1)[:, :count]
        correlations[block] = np.take_along_axis(products, neighbours[block], axis=1)
    return neighbours, correlations.clip(-1, 1)


def order_levels(codes: Bytes, scores: Floats, unordered: Bools) -> dict[int, Floats]:
    """Give numeric values to the levels of each category that is strongly tied to another column.

    A level's value is the other column's mean in it, and `scores` are updated to match. Otherwise
    the category would need a coefficient for every level where the other column needs one slope,
    and the marginal likelihood would favour the other column even if the category is what matters.
    """
    ordered: dict[int, Floats] = {}
    for column in np.flatnonzero(unordered).tolist():
        levels, level, counts = np.unique(
            _some_rows(codes[column]), return_inverse=True, return_counts=True
        )
        members = (np.arange(len(levels))[:, np.newaxis] == level).astype(np.float32)
        means = scores @ members.T / counts
        explained = means**2 @ counts
        explained[column] = 0
        twin, by_chance = explained.argmax(), len(levels) / len(level)
        if explained[twin] > by_chance + (1 - by_chance) * KINSHIP**2:
            scores[column] = means[twin, level] / np.sqrt(explained[twin])
            ordered[column] = np.zeros(CODES)
            ordered[column][levels] = means[twin]
    return ordered
