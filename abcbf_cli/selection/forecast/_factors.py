"""The calibrated method's factors (lines, curves, steps, levels) at the values of new rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints

ABSENT = np.inf
"""Stands in `x` for a column that the new table lacks. A gap is NaN."""
_PASSES = 6


@dataclass(frozen=True, eq=False)
class Factors:
    """Each factor is a table with a value at each knot of its column, and is level past the ends.

    A column's factors stand together. The first is its line, and the second the knot's number.
    """

    knots: Floats
    """Columns by knots, padded with the last. For a category they are its levels."""
    counts: Ints
    categorical: Bools
    first: Ints
    """Column c owns the factors from `first[c]` up to `first[c + 1]`."""
    tables: Floats
    """Factors by knots."""
    in_gaps: Floats
    """Per factor, what a gap adds to it; for a category, its value in a gap."""
    neighbours: Ints
    imputers: Floats
    """Columns by neighbours: the regression of each column's line on theirs, which fills gaps."""
    redundant: Bools
    """Whether that regression all but determines the column."""
    required: Bools
    stand_ins: Floats
    """Factors by the required columns' factors and a constant: regressions for absent columns."""
    usual: Floats
    """For the columns that matter, rows of a column and the ends of a stretch of usual values."""

    def far_out(self, x: Floats) -> Bools:
        """Return rows by columns: which values lie far from all those of the training rows."""
        far = np.zeros(x.shape, bool)
        for column in np.unique(self.usual[:, 0]).astype(int):
            ends = self.usual[self.usual[:, 0] == column, 1:].ravel()
            far[:, column] = np.isfinite(x[:, column]) & (ends.searchsorted(x[:, column]) % 2 == 0)
        return far

    def overruled(self, x: Floats) -> Bools:
        """Return the far values that the columns which determine them contradict, as in a typo."""
        far = self.far_out(x)
        overruled = far & self.redundant
        for column in np.flatnonzero(overruled.any(axis=0)):
            others = self.neighbours[column][self.imputers[column] != 0]
            overruled[:, column] &= (np.isfinite(x[:, others]) & ~far[:, others]).all(axis=1)
        return overruled

    def at(self, x: Floats) -> Floats:
        """Return factors by rows. A row's values do not depend on the other rows."""
        absent, gaps = (x == ABSENT).T, np.isnan(x).T
        positions = np.array([self._positions(*each) for each in enumerate(x.T)])
        positions = positions.reshape(x.T.shape)
        positions[absent | self.overruled(x).T] = np.nan
        unknown = np.isnan(positions)
        self._impute(positions, unknown & ~absent & ~self.categorical[:, np.newaxis])
        values = self._interpolate(slice(None), positions)
        shifted = np.where(self.categorical[:, np.newaxis], unknown, gaps)
        values += self.in_gaps[:, np.newaxis] * shifted[self.owners]
        if absent.any():
            known = np.vstack([values[self.required[self.owners]], np.ones(len(x))])
            values = np.where(absent[self.owners], self.stand_ins @ known, values)
        numbers = self.first[:-1][self.categorical] + 1
        values[numbers] = np.where(unknown[self.categorical], np.nan, values[numbers])
        return values

    @cached_property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self.counts)), np.diff(self.first))

    def _positions(self, column: int, values: Floats) -> Floats:
        knots = self.knots[column, : self.counts[column]]
        positions = np.interp(values, knots, np.arange(len(knots)))
        known = np.isin(values, knots) if self.categorical[column] else ~np.isnan(values)
        return np.where(known, positions, np.nan)

    def _interpolate(self, factors: Ints | slice, positions: Floats) -> Floats:
        """An unknown position gives 0, which is each factor's mean."""
        rows, owners = np.arange(len(self.tables))[factors, np.newaxis], self.owners[factors]
        unknown = np.isnan(positions)
        shares, low = np.modf(np.where(unknown, 0, positions))
        cells = low.astype(int)[owners] + rows * self.tables.shape[1]
        below, above = (self.tables.take(cells + step, mode="clip") for step in (0, 1))
        return np.where(unknown[owners], 0, below + shares[owners] * (above - below))

    def _impute(self, positions: Floats, gaps: Bools) -> None:
        """Fill the gaps by chained regressions, as those of the training rows were."""
        columns, rows = np.nonzero(gaps)
        if not len(rows):
            return
        lines = self._interpolate(self.first[:-1], positions)
        for _ in range(_PASSES):  # half steps, since all columns move at once
            others = lines[self.neighbours[columns], rows[:, np.newaxis]]
            lines[columns, rows] += (self.imputers[columns] * others).sum(axis=1)
            lines[columns, rows] /= 2
        lines[columns, rows] /= 1 - 0.5**_PASSES
        for column in np.unique(columns):
            own = self.tables[self.first[column], : self.counts[column]]
            filled = lines[column, gaps[column]]
            positions[column, gaps[column]] = np.interp(filled, own, np.arange(len(own)))
