"""The way back from a candidate's codes to the values in the user's table."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from abcbf_cli.arrays import Bytes, Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection._sizes import Between
from abcbf_cli.selection.calibrated.kernel.layout import CODES


@dataclass(frozen=True, eq=False)
class Column:
    values: Floats
    """Those of the rows, in the order of the codes' rows."""
    categorical: bool
    codes: Ints
    """The codes that values have, rising. Gaps have others."""
    knots: Floats
    """The mean value of each."""
    gaps: Floats
    """Per code, its share of the gaps."""

    @classmethod
    def of(cls, data: Dataset, order: Ints | None, variable: int, codes: Bytes) -> Self:
        values = np.asarray(data.x[:, variable : variable + 1][:, 0], float)
        values = values if order is None else values[order]
        present = ~np.isnan(values)
        counts = np.bincount(codes[present], minlength=CODES)
        # Means are taken around one of each code's values, so that a single value stays exact.
        anchors = np.zeros(CODES)
        anchors[codes[present]] = values[present]
        own = codes[present]
        knots = anchors + np.bincount(own, (values[present] - anchors[own]) / counts[own], CODES)
        used = np.flatnonzero(counts)
        gaps = np.bincount(codes[~present], minlength=CODES) / max(np.sum(~present), 1)
        return cls(values, variable in data.categorical, used, knots[used], gaps)

    def at(self, tables: Floats, settings: Floats) -> Floats:
        """Return tables by settings. Between two knots, a table is interpolated."""
        known = [np.interp(settings, self.knots, each) for each in tables[:, self.codes]]
        return np.where(np.isnan(settings), (tables @ self.gaps)[:, np.newaxis], known)

    def comparisons(self, weights: Floats, most: int) -> tuple[float, Floats, Between]:
        """Return the value that a size starts from, those that it goes to, and what they are.

        They are the quartiles of a number, and for a category the commonest level and the others.
        """
        present = ~np.isnan(self.values)
        values, weights = self.values[present], weights[present]
        if len(self.knots) < 2:
            return np.nan, np.empty(0), "values"
        if self.categorical:
            levels, level = np.unique(values, return_inverse=True)
            common = levels[np.argsort(-np.bincount(level, weights), kind="stable")]
            return float(common[0]), np.sort(common[1:most]), "levels"
        low, high = _quantiles(values, weights, [0.25, 0.75])
        between: Between = "quartiles" if low < high and len(self.knots) > 2 else "values"
        if low == high:  # one value fills the middle half: compare the others on its fuller side
            above, below = values > low, values < low
            side = above if weights @ above >= weights @ below else below
            low, high = sorted([low, *_quantiles(values[side], weights[side], [0.5])])
        return float(low), np.array([high]), between


def _quantiles(values: Floats, weights: Floats, shares: list[float]) -> Floats:
    if not np.ptp(weights):
        return np.quantile(values, shares, method="inverted_cdf")
    return np.quantile(values, shares, method="inverted_cdf", weights=weights)
