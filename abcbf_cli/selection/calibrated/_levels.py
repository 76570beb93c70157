"""The intercept, the strata's fixed levels and the groups' random ones: a linear mixed model.

The levels are integrated out, so that terms are fitted by generalised least squares. The factor
with the most levels has its rows together, in *blocks*, and is dealt with one block at a time.
Any other factor, nested or crossed, is a correction of low rank (Henderson's equations).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import InputError

BLOCK = 4096
"""The most rows in a block, so that a long table can be summed piece by piece."""
MOST_LEVELS = 2000
"""Of all factors but the finest. The work grows with the cube of their number."""
_FIXED = -1
_FLAT = 1e4
"""A fixed level is a random one with this many times the variance of all else."""
_ROUNDS, _SETTLED = 20, 0.02


def finest_factor(data: Dataset) -> Ints | None:
    """Return the strata or grouping with the most levels, if there is any."""
    factors = [*([] if data.strata is None else [data.strata]), *groupings_of(data)]
    return max(factors, key=np.max, default=None)


def groupings_of(data: Dataset) -> list[Ints]:
    """Return the groupings, and their combinations too if these hold several rows each.

    Classrooms that are numbered from 1 in every school look crossed with the schools. It is their
    combinations that have levels, and a column of classrooms must be judged on those.
    """
    groupings = data.groupings
    counts = [int(codes.max()) + 1 for codes in groupings]
    if len(groupings) < 2 or sum(counts) >= MOST_LEVELS:
        return groupings
    cells = np.unique(np.column_stack(groupings), axis=0, return_inverse=True)[1].ravel()
    return [*groupings, cells] if max(counts) <= cells.max() < 0.75 * data.n else groupings


@dataclass(frozen=True, eq=False)
class Layout:
    """Which rows share a level. A level's *owner* is the number of its grouping, or `_FIXED`."""

    edges: Ints
    """Block b is the rows from `edges[b]` up to `edges[b + 1]`."""
    owner: int
    """Of the blocks."""
    groupings: list[Ints]
    design: Any
    """A sparse matrix of rows by the other levels, or None without groups."""
    owners: Ints

    @classmethod
    def of(cls, rows: int, finest: Ints | None, groupings: list[Ints], strata: Ints | None) -> Self:
        """`finest` has the codes of the strata or of a grouping, with equal codes together."""
        finest = np.zeros(rows, int) if finest is None else finest
        runs = np.flatnonzero(np.diff(finest, prepend=-1, append=-1))
        sizes = np.diff(runs)
        assert len(sizes) <= finest.max() + 1, "the rows must stand as `row_order` puts them"
        pieces = -(-sizes // BLOCK)
        run = np.repeat(np.arange(len(sizes)), pieces)
        piece = np.arange(len(run)) - (pieces.cumsum() - pieces)[run]
        edges = np.append(runs[run] + piece * sizes[run] // pieces[run], rows)
        if not groupings:
            return cls(edges, _FIXED, [], None, np.empty(0, int))
        from scipy import sparse

        factors = [(_FIXED, np.zeros(rows, int) if strata is None else strata)]
        factors += enumerate(groupings)
        owner, _ = factors.pop([np.array_equal(each, finest) for _, each in factors].index(True))
        ones, places = np.ones(rows), np.arange(rows)
        columns = [(own, sparse.csr_array((ones, (places, codes)))) for own, codes in factors]
        if owner != _FIXED and pieces.max() > 1:
            # The k blocks of a large group have a level each. Their mean has 1 / k of the group's
            # variance, and a further level that they share has the rest.
            loads = np.repeat(np.sqrt(1 - 1 / pieces), sizes)
            shared = sparse.csr_array((loads, (places, np.repeat(np.arange(len(sizes)), sizes))))
            columns.append((owner, shared[:, np.flatnonzero(pieces > 1)]))
        owners = np.concatenate([np.full(each.shape[1], own) for own, each in columns])
        if len(owners) > MOST_LEVELS:
            raise InputError(
                f"besides the column with the most values, --group and --strata name "
                f"{len(owners) - 1:,} groups, and the limit is {MOST_LEVELS:,}; leave a column out"
            )
        design = sparse.hstack([each for _, each in columns], format="csr")
        return cls(edges, owner, groupings, design, owners)

    def totals(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.edges[:-1])

    def spread(self, by_block: Floats) -> Floats:
        return np.repeat(by_block, np.diff(self.edges))


@dataclass(frozen=True, eq=False)
class Levels:
    """The mixed model of one regression, whose rows' noise has the variances 1 / `weights`."""

    layout: Layout
    weights: Floats
    variances: Floats
    """Of each grouping's levels."""

    @property
    def fixed(self) -> int:
        """The number of fixed levels."""
        blocks = np.count_nonzero(self._totals) if self.layout.owner == _FIXED else 0
        return int(blocks + np.count_nonzero(self.layout.owners == _FIXED))

    def fitted(self, values: Floats) -> Floats:
        """Return the levels' part of each row's value: the best linear unbiased prediction."""
        return self._at_rows(*self._solve(values))

    def estimated(self, residuals: Floats, terms: Floats, rows: float | None) -> Self:
        """Return the model with the variances that suit the residuals from some fitted terms.

        This is the iteration of restricted maximum likelihood (Harville, 1977), with the penalty
        of Chung and others (2013) against a variance of 0. If the noise has an unknown scale,
        `rows` is their number, and the variances are relative to that scale.
        """
        model, count = self, len(self.variances)
        for _ in range(_ROUNDS if count else 0):
            levels, of_terms = model._solve(residuals), model._solve(terms)
            squares, freedom = model._by_owner(levels, levels), model._freedom()
            # Terms that were fitted to the levels' noise have taken this much from its squares.
            squares += model._by_owner(levels, of_terms).clip(0, squares)
            if rows is not None:
                left = self.weights @ (residuals - model._at_rows(*levels)) ** 2
                squares /= left / max(rows - freedom.sum() - self.fixed, 1) + 1e-300
            last = model.variances
            variances = np.minimum((squares + last) / np.maximum(freedom, 1e-9), 1e6 * self._noise)
            model = type(self)(self.layout, self.weights, variances)
            if np.abs(variances / last - 1).max() < _SETTLED:
                break
        return model

    @cached_property
    def intercepts(self) -> Floats:
        """The vector u by which a block's weighted values v become independent, as v - u (u'v)."""
        lengths = np.ones(len(self._totals))
        if self.layout.owner != _FIXED:
            lengths -= (1 + self.variances[self.layout.owner] * self._totals) ** -0.5
        return np.sqrt(self.weights * self.layout.spread(lengths / (self._totals + 1e-300)))

    @property
    def lengths(self) -> Floats:
        """The squared lengths of the `directions`."""
        return np.asarray(1 - (1 + self._spectrum[0]) ** -0.5)

    def directions(self, first: int, last: int) -> Floats:
        """Return orthogonal vectors that then do the same for the other levels, in some blocks."""
        edges = self.layout.edges[first : last + 1]
        rows, starts = slice(edges[0], edges[-1]), edges[:-1] - edges[0]
        if self.layout.design is None:
            return np.empty((0, edges[-1] - edges[0]))
        cells = (self.layout.design[rows] @ self._spectrum[1]).T * np.sqrt(self.weights[rows])
        along = np.add.reduceat(cells * self.intercepts[rows], starts, axis=1)
        return np.asarray(cells - self.intercepts[rows] * np.repeat(along, np.diff(edges), axis=1))

    def _solve(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the blocks' levels and the others."""
        sums = self.layout.totals(self.weights * values)
        if self.layout.design is None:
            return self._unsure * sums, np.empty(0)
        pull = self.layout.design.T @ (self.weights * values) - self._crossed.T @ (
            self._unsure * sums
        )
        others = self._covariance @ pull
        return self._unsure * (sums - self._crossed @ others), others

    def _at_rows(self, blocks: Floats, others: Floats) -> Floats:
        return np.asarray(
            self.layout.spread(blocks) + (len(others) and self.layout.design @ others)
        )

    def _by_owner(self, one: tuple[Floats, Floats], other: tuple[Floats, Floats]) -> Floats:
        return self._summed(one[0] @ other[0], one[1] * other[1])

    def _freedom(self) -> Floats:
        """Return each grouping's effective number of levels."""
        blocks = 0.0
        if self.layout.owner != _FIXED:
            unsure = self._unsure.sum() + np.sum(self._covariance * self._products(self._unsure**2))
            blocks = len(self._unsure) - unsure / self.variances[self.layout.owner]
        return self._summed(blocks, 1 - self._covariance.diagonal() / self._prior)

    def _summed(self, of_blocks: float | Floats, of_others: Floats) -> Floats:
        owners = np.append(self.layout.owners, self.layout.owner) - _FIXED
        sums = np.bincount(owners, np.append(of_others, of_blocks), len(self.variances) + 1)
        return np.asarray(sums[1:], float)

    @cached_property
    def _noise(self) -> float:
        return float(np.count_nonzero(self.weights) / (self.weights.sum() + 1e-300))

    @cached_property
    def _totals(self) -> Floats:
        return self.layout.totals(self.weights)

    @cached_property
    def _unsure(self) -> Floats:
        """The variance of each block's level, given the data and the other levels."""
        prior = 1e300 if self.layout.owner == _FIXED else self.variances[self.layout.owner]
        return np.asarray(1 / (self._totals + 1 / prior))

    @cached_property
    def _prior(self) -> Floats:
        flat = _FLAT * (self.variances.sum() + self._noise)
        return np.asarray(np.append(self.variances, flat)[self.layout.owners])

    @cached_property
    def _crossed(self) -> Any:
        """Blocks by other levels: the weight of the rows that they share."""
        from scipy import sparse

        rows = np.arange(len(self.weights))
        return sparse.csr_array((self.weights, rows, self.layout.edges)) @ self.layout.design

    def _products(self, by_block: Floats) -> Floats:
        return np.asarray((self._crossed.T @ (self._crossed * by_block[:, np.newaxis])).toarray())

    @cached_property
    def _information(self) -> Floats:
        """On the other levels, once the blocks' are integrated out, in units of their prior."""
        design, scales = self.layout.design, np.sqrt(self._prior)
        own = (design.T @ (design * self.weights[:, np.newaxis])).toarray()
        return np.asarray((own - self._products(self._unsure)) * np.outer(scales, scales))

    @cached_property
    def _covariance(self) -> Floats:
        scales = np.sqrt(self._prior)
        inverse = np.linalg.inv(self._information + np.eye(len(scales)))
        return np.asarray(inverse * np.outer(scales, scales))

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        """The information's eigenvalues, and what turns the other levels into `directions`."""
        if self.layout.design is None:
            return np.empty(0), np.empty((0, 0))
        values, vectors = np.linalg.eigh(self._information)
        roots = np.sqrt(1 + (values := np.maximum(values, 0)))
        return values, np.sqrt(self._prior)[:, np.newaxis] * vectors / np.sqrt(roots * (1 + roots))
