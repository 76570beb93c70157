"""Keep a strong effect from passing for the variance of a few groups' levels.

That variance is estimated from what the current fit leaves. If a treatment parts six clinics into
two distant threes, the estimate takes in the distance, and beside it the treatment looks too weak
ever to enter the fit. So the estimate leaves out any such effect that an F test finds beyond doubt.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from abcbf_cli.arrays import Bools, Bytes, Floats, Ints

FEW = 50
"""With more groups, a column that explains much of their levels enters the fit unaided."""
_SIGNIFICANCE = 0.02
"""After Bonferroni's correction for the number of columns."""


@dataclass(frozen=True, eq=False)
class GroupColumns:
    """The columns that are constant within the groups of one grouping."""

    groups: Ints
    vectors: Floats
    """By groups: each column's line, or its levels' contrasts, centred and orthonormal."""
    owners: Ints

    @classmethod
    def of(cls, groups: Ints, codes: Bytes, unordered: Bools) -> Self:
        firsts, vectors, owners = np.unique(groups, return_index=True)[1], [], list[int]()
        some = slice(None, None, len(groups) // 200 + 1)  # rules out most columns at little cost
        alike = (codes[:, some] == codes[:, firsts[groups[some]]]).all(axis=1)
        for column in np.flatnonzero(alike):
            own = codes[column, firsts]
            if own.min() < own.max() and np.array_equal(own[groups], codes[column]):
                values = own == np.unique(own)[1:, None] if unordered[column] else own[None]
                vectors.append(np.linalg.qr((values - values.mean(axis=1, keepdims=True)).T)[0].T)
                owners += [len(vectors) - 1] * len(values)
        return cls(groups, np.vstack([np.empty((0, len(firsts))), *vectors]), np.array(owners, int))

    def evident(self, residuals: Floats, weights: Floats) -> Floats | float:
        """Return by row the effect of the column that best explains the groups' means, or 0."""
        if not len(self.owners):
            return 0.0
        from scipy.special import betainc

        totals = np.bincount(self.groups, weights) + 1e-300
        means = np.bincount(self.groups, weights * residuals) / totals
        slopes, used = self.vectors @ means, np.bincount(self.owners)
        left = 1 - np.bincount(self.owners, slopes**2) / (len(means) * means.var() + 1e-300)
        freedom = len(means) - 1 - used
        tails = betainc(np.maximum(freedom, 1) / 2, used / 2, left.clip(0, 1))
        tails[freedom < 1] = 1
        if tails.min() * len(tails) > _SIGNIFICANCE:
            return 0.0
        return np.asarray((slopes * (self.owners == tails.argmin()) @ self.vectors)[self.groups])
