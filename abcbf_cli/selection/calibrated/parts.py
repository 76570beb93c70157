"""Working responses and weights as independent regressions with noise of equal variance.

A response gives one regression. With groups of rows it gives two: one within the groups, which
their shared levels cannot touch, and one of the groups' means. A column that is constant within
groups shows in the second alone, and so is judged on the number of groups.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.selection.calibrated.kernel.layout import Parts

BLOCK = 4096
"""The most cells that share an intercept, so that a long table can be summed piece by piece."""
FEWEST_GROUPS = 3


@dataclass(frozen=True, eq=False)
class Regressions:
    parts: Parts
    responses: Floats
    """Parts by rows."""
    sources: Ints
    """Per part, the working response that it comes from."""

    @classmethod
    def of(
        cls,
        responses: Floats,
        weights: Floats,
        known_variance: bool,
        group_edges: Ints,
        level_variances: Floats,
    ) -> Self:
        """`weights` are inverse variances. Long tables must have their rows in a random order."""
        starts, sizes, rows = group_edges[:-1], np.diff(group_edges), int(group_edges[-1])
        made = []
        for source, weight in enumerate(weights):
            used = int(np.count_nonzero(weight))
            edges = _blocks(group_edges)
            freedom = used - int(np.count_nonzero(np.add.reduceat(weight, edges[:-1])))
            if freedom > 0 or len(starts) < FEWEST_GROUPS:
                freedom = 0 if known_variance else max(freedom, 1)
                unit = np.sqrt(used / weight.sum())
                made.append((source, np.sqrt(weight), weight, False, edges, freedom, unit))
            if len(starts) >= FEWEST_GROUPS:
                totals = np.add.reduceat(weight, starts)
                precision = totals / (1 + totals * level_variances[source])
                by_row = weight * np.repeat(np.sqrt(precision) / np.maximum(totals, 1e-300), sizes)
                edges, used = _blocks(np.array([0, len(starts)])), int(np.count_nonzero(totals))
                freedom, unit = max(used - len(edges) + 1, 1), np.sqrt(used / precision.sum())
                made.append((source, by_row, precision, True, edges, freedom, unit))
        sources, by_row, precisions, pooled, edges_by_part, freedoms, units = zip(
            *made, strict=True
        )
        intercepts = np.zeros((len(made), rows), np.float32)
        block_edges = np.zeros((len(made), max(map(len, edges_by_part))), np.int64)
        for part, (precision, edges) in enumerate(zip(precisions, edges_by_part, strict=True)):
            totals = np.repeat(np.add.reduceat(precision, edges[:-1]), np.diff(edges))
            intercepts[part, : edges[-1]] = np.sqrt(precision / np.maximum(totals, 1e-300))
            block_edges[part] = np.pad(edges, (0, block_edges.shape[1] - len(edges)), "edge")
        parts = Parts(
            np.array(by_row, np.float32),
            intercepts,
            np.array(pooled, np.uint8),
            group_edges.astype(np.int64),
            block_edges,
            np.array(freedoms, float),
            np.array(units, float),
        )
        return cls(parts, responses[list(sources)].astype(np.float32), np.array(sources))

    def cells(self, part: int, values: Floats) -> Floats:
        """Return what the kernel makes of one value for each row."""
        parts = self.parts
        cells = parts.weights[part] * values
        if parts.pooled[part]:
            cells = np.add.reduceat(cells, parts.group_edges[:-1])
        edges, intercept = np.unique(parts.block_edges[part]), parts.intercepts[part, : len(cells)]
        levels = np.repeat(np.add.reduceat(intercept * cells, edges[:-1]), np.diff(edges))
        return np.asarray(cells - levels * intercept)

    def residual_rows(self, part: int, fitted: Floats) -> Floats:
        """Return rows by two: a column's score is its sum with the first, of variance about its
        sum of squares with the second."""
        parts, cells = self.parts, self.cells(part, self.responses[part] - fitted)
        if parts.freedom[part]:
            cells /= np.sqrt(cells @ cells / parts.freedom[part]) + 1e-30
        weights = totals = parts.weights[part]
        if parts.pooled[part]:
            sizes = np.diff(parts.group_edges)
            cells = np.repeat(cells, sizes)
            totals = np.repeat(np.add.reduceat(weights, parts.group_edges[:-1]), sizes)
        return np.column_stack([weights * cells, weights * totals]).astype(np.float32)


def _blocks(edges: Ints) -> Ints:
    """Cut each run between these edges into equal blocks of at most BLOCK."""
    sizes = np.diff(edges)
    pieces = -(-sizes // BLOCK)
    run = np.repeat(np.arange(len(sizes)), pieces)
    piece = np.arange(len(run)) - (pieces.cumsum() - pieces)[run]
    return np.append(edges[run] + piece * sizes[run] // pieces[run], edges[-1])
