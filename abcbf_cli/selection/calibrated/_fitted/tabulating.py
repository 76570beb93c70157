"""The candidates' factors as tables of the user's own values, so that new rows can have them."""

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.selection.calibrated._fitted.columns import Column
from abcbf_cli.selection.calibrated._fitted.design import factor_tables
from abcbf_cli.selection.calibrated._fitted.posterior import FittedPosterior
from abcbf_cli.selection.calibrated.gaps import GAPS, IMPUTERS
from abcbf_cli.selection.calibrated.kernel.layout import CODES, FORMS, LINE, MISSING, NONE, RAW
from abcbf_cli.selection.forecast._factors import Factors

_ROWS = 3000
_REDUNDANT = 0.9
"""The share of a column's variance that its neighbours must explain to overrule a far value."""
_WATCHED = 0.1
"""The inclusion from which a column's far values are worth a warning."""


class Tabulation:
    """The factors of some `features`, and of the `required` candidates, column by column."""

    def __init__(self, posterior: FittedPosterior, features: Ints, required: Ints) -> None:
        self._posterior, basis = posterior, posterior.candidates.basis
        used = np.unique(features[features != NONE])
        self.columns = np.union1d(used // FORMS, required).astype(int)
        """The candidates."""
        self.required = np.isin(self.columns, required)
        # A key is twice a factor; the odd one after a column's line stands for the knot's number.
        lines = 2 * (self.columns * FORMS + LINE)
        keys = np.union1d(2 * used, np.r_[lines, lines + 1]).astype(int)
        self.features = np.where(features == NONE, NONE, np.searchsorted(keys, 2 * features))
        self.first = np.append(np.searchsorted(keys, lines), len(keys))
        self.owners = np.repeat(np.arange(len(self.columns)), np.diff(self.first))
        self.by_code = factor_tables(basis, keys // 2)
        self._raw = factor_tables(basis, self.columns * FORMS + RAW)
        self._knots = np.zeros((len(self.columns), CODES + 2))
        self._counts = np.ones(len(self.columns), int)
        self._tables, self._in_gaps = (
            np.zeros((len(keys), CODES + 2), np.float32),
            np.zeros(len(keys)),
        )
        self._straight = np.isin(keys % (2 * FORMS), [2 * LINE, 2 * RAW])
        self._usual: list[Floats] = [np.empty((0, 3))]
        self.categorical = np.isin(
            posterior.candidates.columns[self.columns], posterior.data.categorical
        )
        for place, candidate in enumerate(self.columns.tolist()):
            self._tabulate(place, posterior.column(candidate), basis.shares[candidate])

    def values(self, factors: Ints, rows: Ints) -> Floats:
        """Return some factors by some of the training rows."""
        codes = self._posterior.candidates.basis.codes
        codes = codes[np.ix_(self.columns[self.owners[factors]], rows)]
        return np.take_along_axis(self.by_code[factors], codes, axis=1).astype(float)

    def factors(self, coefficients: Floats) -> tuple[Factors, Floats]:
        """Also return, given the features' coefficients, the variance lost with each column."""
        rows = self._posterior.laplace.sample.some_rows(_ROWS)
        values = np.nan_to_num(self.values(np.arange(len(self.owners)), rows))
        neighbours, imputers, redundant = self._imputers(values[self.first[:-1]])
        # The knots' numbers are no predictors: a category's is missing in a gap.
        known = np.vstack([values[self.required[self.owners]], np.ones(len(rows))])
        usable = np.append(
            ~np.isin(np.arange(len(values)), self.first + 1)[self.required[self.owners]], True
        )
        stand_ins, own = np.zeros((len(values), len(known))), known[usable]
        ridge = np.diag(np.append(np.full(len(own) - 1, np.sqrt(len(own))), 0))
        stand_ins[:, usable] = np.linalg.solve(own @ own.T + ridge, own @ values.T).T
        made = Factors(
            self._knots[:, : self._counts.max(initial=1)],
            self._counts,
            self.categorical,
            self.first,
            self._tables[:, : self._counts.max(initial=1)].copy(),
            self._in_gaps,
            neighbours,
            imputers,
            redundant,
            self.required,
            stand_ins.astype(np.float32),
            np.vstack(self._usual),
        )
        single = np.flatnonzero((self.features != NONE).sum(axis=1) == 1)
        factors, lost = self.features[single, 0], np.zeros((len(self.columns), len(rows)))
        missed = values[factors] - stand_ins[factors] @ known
        np.add.at(lost, self.owners[factors], coefficients[single, np.newaxis] * missed)
        return made, lost.var(axis=1)

    def _tabulate(self, place: int, column: Column, shares: Floats) -> None:
        own, count = slice(self.first[place], self.first[place + 1]), len(column.knots)
        if not count:
            return
        by_code, numbers = self.by_code[own], np.arange(count)
        gaps = np.setdiff1d(np.flatnonzero(shares), column.codes)
        by_code[1] = np.interp(self._raw[place], self._raw[place, column.codes], numbers)
        by_code[1, column.codes] = numbers
        knots, tables = column.knots, by_code[:, column.codes]
        if count > 2 and not column.categorical:
            knots, tables = _extended(knots, tables, self._straight[own])
        self._knots[place], self._counts[place] = knots[-1], len(knots)
        self._knots[place, : len(knots)], self._tables[own, : len(knots)] = knots, tables
        if column.categorical:
            self._in_gaps[own] = by_code[:, MISSING] if len(gaps) else 0
            by_code[1, gaps] = np.nan
            return
        if len(gaps := gaps[gaps >= GAPS]):
            filled = [
                np.interp(by_code[1, gaps], numbers, each) for each in by_code[:, column.codes]
            ]
            self._in_gaps[own] = np.average(by_code[:, gaps] - filled, axis=1, weights=shares[gaps])
        if self.required[place] or self._posterior.design.inclusion[self.columns[place]] > _WATCHED:
            ends = _usual_values(column.values)
            self._usual.append(np.column_stack([np.full(len(ends), place), ends]))

    def _imputers(self, lines: Floats) -> tuple[Ints, Floats, Bools]:
        """Regress each column's line on those of the neighbours that filled its training gaps."""
        candidates = self._posterior.candidates
        places = np.full(len(candidates.columns), NONE)
        places[self.columns] = np.arange(len(self.columns))
        neighbours = places[candidates.neighbours[self.columns, :IMPUTERS]]
        usable = (neighbours != NONE) & (candidates.basis.unordered[self.columns][neighbours] == 0)
        neighbours, products = neighbours.clip(0), lines @ lines.T
        normal = products[neighbours[:, :, np.newaxis], neighbours[:, np.newaxis]]
        normal = normal * usable[:, :, np.newaxis] * usable[:, np.newaxis] + np.eye(usable.shape[1])
        pulls = np.take_along_axis(products, neighbours, axis=1) * usable
        imputers = np.linalg.solve(normal, pulls[..., np.newaxis])[..., 0]
        return (
            neighbours,
            imputers,
            (imputers * pulls).sum(axis=1) > _REDUNDANT * products.diagonal(),
        )


def _extended(knots: Floats, tables: Floats, straight: Bools) -> tuple[Floats, Floats]:
    """Add a knot one range past each end, up to which the `straight` factors go on as they were."""
    ends, inner = [0, -1], [1, -2]
    reach = knots[ends] - knots[ends[::-1]]
    slopes = (tables[:, ends] - tables[:, inner]) / (knots[ends] - knots[inner])
    low, high = (tables[:, ends] + straight[:, np.newaxis] * slopes * reach).T
    return np.r_[knots[0] + reach[0], knots, knots[-1] + reach[1]], np.c_[low, tables, high]


def _usual_values(values: Floats) -> Floats:
    """Return the stretches that lie within one span of some value, as rows of two ends.

    The span is that of the middle 98% of the values, or of all if those are equal.
    """
    values = np.sort(values[~np.isnan(values)])
    span = np.ptp(np.quantile(values, [0.01, 0.99], method="nearest")) or np.ptp(values)
    breaks = np.flatnonzero(np.diff(values) / 2 > span)
    return np.column_stack([values[np.r_[0, breaks + 1]] - span, values[np.r_[breaks, -1]] + span])
