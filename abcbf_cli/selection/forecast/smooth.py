"""The part of a score that is linear in its coefficients: smooth terms and the groups' levels.

A term's coefficients are normal, with a variance of the term's own. The variances of one kind of
term are inverse gamma around a common scale, so most terms can vanish while a few are large.
"""

from collections.abc import Callable

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.selection.forecast.basis import CONSTANT, LEVELS, LINE, Basis

DEGREES = 1.0
_FIRST_VARIANCES = np.array([1.0, 0.1, 0.03, 0.03, 0.3, 100.0])
"""By kind of term. The constant keeps its own."""
_FEW_TERMS = 5
"""More terms of one kind start with the total variance of this many."""
_LARGEST_VARIANCE = 100.0
_LEAST_FREEDOM = 0.15
"""A term with fewer effective parameters is dropped before sampling, unless it is a main one."""
_LARGEST_STEP = 4.0
_ROWS_AT_ONCE = 2048


class Groups:
    """Sums over the rows of each group, which lie together. There may be no groups."""

    def __init__(self, clusters: Ints | None) -> None:
        codes = np.empty(0, int) if clusters is None else clusters
        self.codes, self._starts, self.sizes = np.unique(
            codes, return_index=True, return_counts=True
        )

    def __len__(self) -> int:
        return len(self.codes)

    def total(self, values: Floats) -> Floats:
        if not len(self):
            return np.empty((*values.shape[:-1], 0))
        return np.add.reduceat(values, self._starts, axis=-1).astype(float)

    def varying(self, columns: Floats) -> Bools:
        """Return which columns vary within some group; without groups, all."""
        if not len(self):
            return np.ones(len(columns), bool)
        firsts = np.repeat(self._starts, self.sizes)
        return np.asarray((columns != columns[:, firsts]).any(axis=1))

    def spread(self, levels: Floats) -> Floats | float:
        return np.repeat(levels, self.sizes) if len(self) else 0.0


class Smooth:
    """`approach` finds the mode and the variances' scales; after `settle`, `draw` samples."""

    def __init__(self, basis: Basis, columns: Floats, groups: Groups, start: float) -> None:
        self._columns, self._groups, self._owners = columns, groups, basis.owners
        self._kinds = np.array([term.kind for term in basis.terms])
        crowding = np.maximum(np.bincount(self._kinds) / _FEW_TERMS, 1)[self._kinds]
        self._variances = _FIRST_VARIANCES[self._kinds] / crowding
        self._scales = self._variances.copy()
        self._start = start
        self.used = np.arange(len(columns))
        """The basis's columns that have not been dropped."""
        self.coefficients, self.levels = np.zeros(len(columns)), np.zeros(len(groups))
        self.level_variance = 0.5
        self.fitted = self._evaluate(self.coefficients, self.levels)

    def approach(
        self, gradient: Floats, information: Floats, random: np.random.Generator
    ) -> Floats:
        """Take a Newton step, then MacKay's step for the variances; return a draw near the mode."""
        gram, sums = self._moments(information)
        totals = self._groups.total(information)
        precision, shrunk = self._precision(gram, sums, totals)
        covariance = np.linalg.inv(precision)
        step, level_step = self._step(gradient, sums, shrunk, covariance.__matmul__)
        change = self._evaluate(step, level_step) - self._start
        damping = _LARGEST_STEP / max(np.abs(change).max(), _LARGEST_STEP)
        self.coefficients += damping * step
        self.levels += damping * level_step
        self.fitted = self.fitted + damping * change

        noise = covariance @ (np.linalg.cholesky(precision) @ random.standard_normal(len(step)))
        level_noise = random.normal(-shrunk * (noise @ sums), np.sqrt(shrunk))
        self._freedom = self._by_term(1 - np.diag(covariance) / self._variances[self._owners])
        if damping == 1:
            self._estimate_variances()
            if len(self._groups):
                unsure = shrunk + shrunk**2 * np.sum(sums * (covariance @ sums), axis=0)
                freedom = np.sum(1 - unsure / self.level_variance)
                self.level_variance = self._level_variance(freedom + 1)
        return self._evaluate(self.coefficients + noise, self.levels + level_noise)

    def prune(self) -> None:
        """Drop the terms that the data have all but switched off."""
        main = np.isin(self._kinds, (CONSTANT, LINE, LEVELS))
        kept = (main | (self._freedom >= _LEAST_FREEDOM))[self._owners]
        if not kept.all():
            self._columns, self._owners = self._columns[kept], self._owners[kept]
            self.used, self.coefficients = self.used[kept], self.coefficients[kept]
            self.fitted = self._evaluate(self.coefficients, self.levels)

    def settle(self) -> None:
        self._gram, self._sums = self._moments(np.ones(len(self.fitted)))

    def draw(self, residual: Floats, weight: float, random: np.random.Generator) -> None:
        """Draw all from their posterior, given the residuals of rows that have one precision."""
        sums = weight * self._sums
        precision, shrunk = self._precision(weight * self._gram, sums, weight * self._groups.sizes)
        noise = np.linalg.cholesky(precision) @ random.standard_normal(len(precision))
        step, level_step = self._step(
            weight * residual, sums, shrunk, lambda pull: np.linalg.solve(precision, pull + noise)
        )
        self.coefficients = self.coefficients + step
        self.levels = self.levels + level_step + np.sqrt(shrunk) * random.normal(size=len(shrunk))
        self.fitted = self._evaluate(self.coefficients, self.levels)
        degrees = DEGREES + self._by_term(np.ones(len(step)))
        self._set_variances(random.chisquare(degrees))
        if len(self._groups):
            self.level_variance = self._level_variance(random.chisquare(len(shrunk) + 1))

    def _evaluate(self, coefficients: Floats, levels: Floats) -> Floats:
        terms = (coefficients.astype(np.float32) @ self._columns).astype(float)
        return np.asarray(self._start + terms + self._groups.spread(levels))

    def _moments(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return the weighted products of the columns, and their weighted sums in each group."""
        gram = np.zeros((len(self._columns),) * 2)
        for start in range(0, len(weights), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            weighted = self._columns[:, rows] * np.sqrt(weights[rows])
            gram += weighted @ weighted.T
        if not len(self._groups):
            return gram, np.empty((len(gram), 0))
        return gram, np.array([self._groups.total(each * weights) for each in self._columns])

    def _precision(self, gram: Floats, sums: Floats, totals: Floats) -> tuple[Floats, Floats]:
        """Integrate the levels out. Also return their variances given the coefficients."""
        shrunk = 1 / (totals + 1 / self.level_variance)
        precision = gram - (sums * shrunk) @ sums.T if len(shrunk) else gram.copy()
        precision.flat[:: len(gram) + 1] += (
            1 / self._variances[self._owners] + 1e-10 * gram.diagonal()
        )
        return precision, shrunk

    def _step(
        self, gradient: Floats, sums: Floats, shrunk: Floats, solve: Callable[[Floats], Floats]
    ) -> tuple[Floats, Floats]:
        """Return Newton's step for the coefficients, and that for the levels given it."""
        on_levels = self._groups.total(gradient) - self.levels / self.level_variance
        pull = self._columns @ gradient.astype(np.float32) - sums @ (shrunk * on_levels)
        step = solve(pull - self.coefficients / self._variances[self._owners])
        return step, shrunk * (on_levels - step @ sums)

    def _by_term(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._owners, values, len(self._kinds)), float)

    def _estimate_variances(self) -> None:
        self._set_variances(DEGREES + self._freedom)
        counts, inverses = np.bincount(self._kinds), np.bincount(self._kinds, 1 / self._variances)
        self._scales = counts[self._kinds] / inverses[self._kinds]

    def _set_variances(self, divisors: Floats) -> None:
        squares = DEGREES * self._scales + self._by_term(self.coefficients**2)
        self._variances[1:] = np.clip(squares / divisors, 1e-12, _LARGEST_VARIANCE)[1:]

    def _level_variance(self, divisor: float) -> float:
        return min((0.01 + float(self.levels @ self.levels)) / divisor, _LARGEST_VARIANCE)
