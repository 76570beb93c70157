"""The log likelihood of some rows to second order in the coefficients, with the groups' levels
integrated out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.calibrated._fitted.design import design_values
from abcbf_cli.selection.calibrated._fitted.levels import Levels
from abcbf_cli.selection.calibrated.kernel.layout import Basis
from abcbf_cli.selection.outcomes.registry import OUTCOMES

_ROWS_AT_ONCE = 4096
_KEPT_CELLS = 20_000_000
_RUN = 50
"""A sample takes runs of this many neighbouring rows, so that small groups stay whole."""
_ROUNDING = 1e-10
"""This share is added to the diagonal, since some features are sums of others."""


@dataclass(frozen=True, eq=False)
class Expansion:
    """For one score: the log likelihood of coefficients b is about pulls'b - b'gram b / 2."""

    gram: Floats
    pulls: Floats
    levels: Floats
    carried: Floats
    """Groups by places. The levels' mean is `levels - carried @ b`."""
    level_errors: Floats
    """Their variances given the coefficients."""


class Sample:
    """Some of a table's rows, with their likelihood, groups and features."""

    def __init__(self, data: Dataset, basis: Basis, features: Ints, width: int) -> None:
        self.data, self.basis, self.features, self.width = data, basis, features, width
        self.likelihood = OUTCOMES[data.outcome].likelihood(data, width)
        self.levels = Levels(data.groupings, data.n)
        self._kept: dict[int, list[tuple[slice, Floats]]] = {}

    def some_rows(self, most: int) -> Ints:
        rows = self.data.n
        if rows <= most:
            return np.arange(rows)
        starts = np.linspace(0, rows - _RUN, most // _RUN).astype(int)
        return np.unique(starts[:, np.newaxis] + np.arange(_RUN))

    def thinned(self, most: int) -> Self:
        if self.data.n <= most:
            return self
        rows = self.some_rows(most)
        some = type(self)(self.data.take(rows), self.at(rows), self.features, self.width)
        if not self.likelihood.known_variance:  # the unit of its scores depends on the rows
            nothing = np.zeros((self.width, self.data.n))
            some.likelihood.resume(self.likelihood.redraw(nothing, np.random.default_rng(0)))
        return some

    def at(self, rows: Ints) -> Basis:
        return self.basis._replace(codes=self.basis.codes.take(rows, axis=1))

    def pieces(self, count: int) -> Iterator[tuple[slice, Floats]]:
        """Yield runs of rows, with the first `count` features' values there."""
        runs = (slice(at, at + _ROWS_AT_ONCE) for at in range(0, self.data.n, _ROWS_AT_ONCE))
        made = ((run, design_values(self.basis, self.features[:count], run)) for run in runs)
        if count * self.data.n > _KEPT_CELLS:
            return made
        if count not in self._kept:
            self._kept[count] = list(made)
        return iter(self._kept[count])

    def terms(self, coefficients: Floats) -> Floats:
        """Return the sum of the terms at each row, for each row of coefficients."""
        slopes = coefficients[:, 1:].astype(np.float32)
        sums = [slopes @ values[1:] for _, values in self.pieces(coefficients.shape[1])]
        return np.asarray(np.hstack(sums) + coefficients[:, :1])

    def expand(
        self,
        count: int,
        gradient: Floats,
        information: Floats,
        at: tuple[Floats, Floats, Floats],
        correction: Floats | None = None,
    ) -> Expansion:
        """Expand in the first `count` features, `at` coefficients, levels and their variances."""
        coefficients, levels, variances = at
        gram, pulls = np.zeros((count, count)), np.zeros(count)
        sums, totals = np.zeros((len(levels), count)), np.zeros(len(levels))
        roots = np.sqrt(information)
        for run, values in self.pieces(count):
            weighted = values.astype(float)
            pulls += weighted @ gradient[run]
            weighted *= roots[run]
            gram += weighted @ weighted.T
            if len(levels):
                self.levels.add_totals(sums, (weighted * roots[run]).T, run)
        gram.flat[:: count + 1] += _ROUNDING * (gram.diagonal() + information.mean()) + 1e-100
        self.levels.add_totals(totals, gradient)
        solve, errors = self.levels.solver(information, variances)
        carried, own_step = solve(sums), solve(totals - levels / variances[self.levels.grouping])
        if len(levels):
            gram -= sums.T @ carried
        if correction is not None:
            least = min(np.linalg.eigvalsh(gram)[0], 0)  # rounding, if features are collinear
            root = np.linalg.cholesky(gram - 2 * least * np.eye(count)) @ correction
            gram = root @ root.T
        known = len(coefficients)
        pulls += gram[:, :known] @ coefficients - own_step @ sums
        levels = levels + own_step + carried[:, :known] @ coefficients
        return Expansion(gram, pulls, levels, carried, errors)

    def correction(self, count: int, scores: Floats) -> Floats | None:
        """Return what turns the curvature of independent rows into the likelihood's own.

        In a partial or conditional likelihood, one row's score moves the gradients of the others.
        The true curvature is then found by finite differences. It is returned as the root of its
        ratio to the other, which holds for a longer table too.
        """
        slopes, step = self.likelihood.slopes, 1e-5
        gradient, information = slopes(scores, 0)
        moved = np.arange(self.data.n) % 2 == 0
        if self.width > 1 or np.array_equal(slopes(scores + moved, 0)[0][~moved], gradient[~moved]):
            return None
        gradient, information = slopes(scores, 0)
        values = np.hstack([each for _, each in self.pieces(count)], dtype=float)
        changes = np.array([gradient - slopes(scores + step * each, 0)[0] for each in values])
        plain, exact = (values * information) @ values.T, values @ changes.T / step
        ridge = np.diag(1e-3 * plain.diagonal() + 1e-9)
        inverse = np.linalg.inv(np.linalg.cholesky(plain + ridge))
        ratio = np.eye(count) + inverse @ ((exact + exact.T) / 2 - plain) @ inverse.T
        ratio[0, :] = ratio[:, 0] = 0
        ratio[0, 0] = 1  # such a likelihood ignores the intercept, which must not wander
        sizes, directions = np.linalg.eigh(ratio)
        return np.asarray(directions * np.sqrt(sizes.clip(1e-4, 4)))


def without_columns(data: Dataset, order: Ints | None) -> Dataset:
    bare = replace(data, x=np.empty((data.n, 0)))
    return bare if order is None else bare.take(order)
