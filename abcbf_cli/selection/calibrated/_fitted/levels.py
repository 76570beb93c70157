"""Random intercepts for groups of rows. Several groupings may be nested or crossed."""

from collections.abc import Callable, Sequence

import numpy as np

from abcbf_cli.arrays import Floats, Ints

Solver = Callable[[Floats], Floats]


class Levels:
    """The groups of all groupings, one after another. There may be none."""

    def __init__(self, groupings: Sequence[Ints], rows: int) -> None:
        sizes = np.array([each.max() + 1 for each in groupings], int)
        self.grouping = np.repeat(np.arange(len(sizes)), sizes)
        """The grouping that each group belongs to."""
        starts = sizes.cumsum() - sizes
        self.codes = np.array(groupings, int).reshape(-1, rows) + starts[:, np.newaxis]
        """Groupings by rows."""
        if len(sizes):
            from scipy import sparse

            ends = np.arange(rows + 1) * len(sizes)
            ones = np.ones(self.codes.size, np.float32)
            self._members = sparse.csr_array((ones, self.codes.T.ravel(), ends))
            self._largest = self.grouping == sizes.argmax()

    def __len__(self) -> int:
        return len(self.grouping)

    def at_rows(self, levels: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """Add up each row's levels. The groups are along the first axis."""
        return np.asarray(levels[self.codes[:, rows]].sum(axis=0))

    def add_totals(self, totals: Floats, values: Floats, rows: slice = slice(None)) -> None:
        """Add the values of some rows, which are along the first axis, to their groups' totals."""
        if len(self):
            members = self._members[rows]
            used = np.unique(members.indices)
            totals[used] += members[:, used].T @ values

    def solver(self, weights: Floats, variances: Floats) -> tuple[Solver, Floats]:
        """Return the product with the levels' covariance given the coefficients, and its diagonal.

        The groups of one grouping are independent given the others, so only the smaller groupings
        need a dense matrix.
        """
        if not len(self):
            return lambda pulls: pulls, np.empty(0)
        large, prior = self._largest, 1 / variances[self.grouping]
        own = 1 / (self._members.T @ weights + prior)
        if large.all():
            return lambda pulls: (own * pulls.T).T, own
        products = (self._members.T @ self._members.multiply(weights[:, np.newaxis])).tocsr()
        across = products[~large][:, large]
        scaled = across.multiply(own[large]).tocsr()
        rest = (products[~large][:, ~large] - scaled @ across.T).toarray()
        inverse = np.linalg.inv(rest + np.diag(prior[~large]))

        def solve(pulls: Floats) -> Floats:
            solved = (own * pulls.T).T
            solved[~large] = inverse @ (pulls[~large] - scaled @ pulls[large])
            solved[large] -= scaled.T @ solved[~large]
            return np.asarray(solved)

        diagonal = own.copy()
        diagonal[~large] = inverse.diagonal()
        diagonal[large] += np.ravel(scaled.T.multiply(scaled.T @ inverse).sum(axis=1))
        return solve, diagonal
