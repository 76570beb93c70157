"""The part of a table that the checks look at, whose size has a bound."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.tables.prepare import PreparedTable

MOST_ROWS = 50_000
_RUN = 100
"""Rows are sampled in runs, so that neighbours stay neighbours."""
_MOST_FITTED = 30
_KNOTS = 8
_MOST_LEVELS = 20
_MOST_DEVIATIONS = 4


@dataclass(frozen=True, eq=False)
class View:
    """Some rows of a table, and what a selector made of it."""

    table: PreparedTable
    found: tuple[int, ...]
    """The variables that are selected or in a finding, the likeliest first."""
    given_residuals: Floats | None = None
    """Of all rows. Without them, an additive fit to the found variables stands in."""
    _columns: dict[int, Floats] = field(default_factory=dict)

    @cached_property
    def rows(self) -> Ints:
        n = self.table.data.n
        if n <= MOST_ROWS:
            return np.arange(n)
        runs = np.random.default_rng(0).choice(n // _RUN, MOST_ROWS // _RUN, replace=False)
        return np.add.outer(np.sort(runs) * _RUN, np.arange(_RUN)).ravel()

    @cached_property
    def y(self) -> Floats:
        return self.table.data.y[self.rows]

    def column(self, position: int) -> Floats:
        if position not in self._columns:
            values = self.table.data.x[:, position : position + 1][self.rows, 0]
            self._columns[position] = np.asarray(values, np.float64)
        return self._columns[position]

    @cached_property
    def residuals(self) -> Floats:
        """Centred, and with outliers pulled in."""
        given = self.given_residuals
        values = np.subtract(*self.additive_fit(_KNOTS)) if given is None else given[self.rows]
        values = values - values.mean()
        limit = _MOST_DEVIATIONS * values.std()
        values = values.clip(-limit, limit)
        return np.asarray(values - values.mean())

    def additive_fit(self, knots: int) -> tuple[Floats, Floats]:
        """Return the response, rescaled, and its fit by broken lines in the found variables."""
        y = self.y - np.median(self.y)
        y = y / (np.abs(y).max() or 1)
        terms = [self._terms(each, knots) for each in self.found[:_MOST_FITTED]]
        design = np.column_stack([np.ones(len(y)), *terms])
        weights = np.linalg.lstsq(design.T @ design, design.T @ y)[0]
        return y, design @ weights

    def _terms(self, position: int, count: int) -> Floats:
        """Return indicators of the commonest levels, or the pieces of a broken line."""
        values = self.column(position)
        gaps = np.isnan(values)
        levels, sizes = np.unique_counts(values[~gaps])
        if position in self.table.data.categorical or len(levels) <= count:
            common = levels[np.argsort(-sizes, kind="stable")[:_MOST_LEVELS]]
            return np.column_stack([gaps, np.equal.outer(values, common)]).astype(np.float64)
        knots = np.unique(np.quantile(levels, np.linspace(0, 1, count), method="nearest"))
        pieces = [np.interp(values, knots, peak) for peak in np.eye(len(knots))]
        return np.column_stack([gaps, *np.nan_to_num(pieces)])


def centred_within(values: Floats, groups: Ints) -> Floats:
    """Subtract each group's mean. The code -1 is a group like any other."""
    sizes = np.bincount(groups + 1).clip(1)
    return np.asarray(values - (np.bincount(groups + 1, values) / sizes)[groups + 1])
