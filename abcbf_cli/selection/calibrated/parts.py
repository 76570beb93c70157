"""Working responses and their weights as independent regressions with noise of equal variance.

Each response gives one regression, a *part*. Its *cells* are its rows, transformed so that the
intercept and the levels of strata and groups are integrated out. A column that is constant within
groups is thereby judged on the number of groups.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.selection.calibrated._levels import BLOCK, Layout, Levels
from abcbf_cli.selection.calibrated.kernel.layout import Parts

__all__ = ["BLOCK", "FEWEST_GROUPS", "Regressions"]

FEWEST_GROUPS = 3
"""With fewer, a column that is constant within groups cannot be told from their levels."""
_PRECISE_INFORMATION = 5e4
"""Above this, an inner product's rounding error nears the precision of the widest prior."""
_LARGEST_UNIT = 2.0
"""On the scale of a link, the noise of an even binary outcome. Rare events make the noise larger,
but not the effects that are to be expected."""


@dataclass(frozen=True, eq=False)
class Regressions:
    parts: Parts
    responses: Floats
    """Parts by rows."""
    sources: Ints
    """Per part, the working response that it comes from."""
    levels: Sequence[Levels] = ()
    """Per part, its mixed model."""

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
        groups = np.repeat(np.arange(len(group_edges) - 1), np.diff(group_edges))
        groupings: list[Ints] = [groups] if groups.any() else []
        layout = Layout.of(len(groups), groups, groupings, None)
        levels = [
            Levels(layout, own, np.full(len(groupings), variance))
            for own, variance in zip(weights, level_variances, strict=True)
        ]
        known = np.full(len(weights), known_variance)
        return cls.mixed(responses, levels, known, np.count_nonzero(weights, axis=1))

    @classmethod
    def mixed(cls, responses: Floats, levels: Sequence[Levels], known: Bools, rows: Floats) -> Self:
        """For each part, `rows` is its sample size, and `known` says whether its variance is."""
        weights, count = np.array([each.weights for each in levels]), len(levels)
        noise = rows / (weights.sum(axis=1) + 1e-300)
        # Effects may be of the size of the rows' noise or of the groups', so a term's prior is
        # scaled to the geometric mean of the first and of their sum.
        total = noise + [each.variances.sum() for each in levels]
        units = np.where(known, np.minimum(np.sqrt(noise), _LARGEST_UNIT), np.sqrt(noise))
        parts = Parts(
            np.sqrt(weights).astype(np.float32),
            np.array([each.intercepts for each in levels], np.float32),
            np.zeros(count, np.uint8),
            np.array([0, weights.shape[1]], np.int64),
            np.tile(levels[0].layout.edges.astype(np.int64), (count, 1)),
            np.where(known, 0.0, np.maximum(rows - [each.fixed for each in levels], 1)),
            units * (total / (noise + 1e-300)) ** 0.25,
        )
        return cls(parts, responses.astype(np.float32), np.arange(count), levels)

    @property
    def _has_heavy_rows(self) -> bool:
        """Whether few rows carry so much information that rounding to single precision shows.

        That is so in a cross-table of large counts. Over many rows the errors average out.
        """
        weights = self.parts.weights
        information = float(np.einsum("ij,ij->i", weights, weights).max())
        return information > max(_PRECISE_INFORMATION, 10 * weights.shape[1])

    def cells(self, part: int, values: Floats) -> Floats:
        """Weight one value for each row, and project out the intercept and the groups' levels."""
        layout, intercepts = self.levels[part].layout, self.parts.intercepts[part]
        cells = self.parts.weights[part] * values
        cells = cells - intercepts * layout.spread(layout.totals(intercepts * cells))
        directions = self.levels[part].directions(0, len(layout.edges) - 1)
        return np.asarray(cells - directions @ cells @ directions)

    def residual_rows(self, part: int, fitted: Floats) -> Floats:
        """Return two numbers for each row: its weighted residual, and its weight.

        A column's score statistic is its inner product with the first. The variance of that
        statistic is at most the inner product of its square with the second.
        """
        levels, residuals = self.levels[part], self.responses[part] - fitted
        scores = levels.weights * (residuals - levels.fitted(residuals))
        if freedom := self.parts.freedom[part]:
            scores /= np.sqrt(abs(scores @ (residuals - residuals.mean())) / freedom) + 1e-30
        return np.column_stack([scores, levels.weights]).astype(np.float32)

    def group_rows(self, by_part: Sequence[Floats]) -> list[Floats]:
        """Return the parts' `residual_rows` again for each grouping, spread evenly in its groups.

        A column that is constant within groups has a far smaller variance than those rows allow.
        """
        made = []
        for levels, rows in zip(self.levels, by_part, strict=True):
            for codes in levels.layout.groupings:
                sizes, scores = np.bincount(codes), np.bincount(codes, rows[:, 0])
                variance = np.full(len(sizes), np.mean(scores**2) + 1e-30)
                made.append((np.array([scores, variance]) / sizes).T[codes].astype(np.float32))
        return made
