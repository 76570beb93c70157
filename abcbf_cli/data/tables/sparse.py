"""A sparse matrix in the place of a data set's `x`, made dense only a few columns at a time."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from scipy.sparse import csc_array

from abcbf_cli.arrays import Floats, Ints


def dense_column(matrix: Any, place: int) -> Floats:
    """Return a column of a matrix that is compressed by columns."""
    part = slice(*matrix.indptr[place : place + 2])
    values = np.bincount(matrix.indices[part], matrix.data[part], matrix.shape[0])
    return values.astype(np.float64, copy=False)


class SparseColumns:
    """`x[:, columns]` and `x[rows, columns]` are dense arrays; `x[rows]` stays sparse."""

    ndim = 2
    dtype = np.dtype(np.float64)

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix
        self.shape: tuple[int, int] = matrix.shape

    @classmethod
    def of(cls, rows: int, columns: Sequence[tuple[Ints, Floats]]) -> Self:
        """Join columns, each given as the places and the values of all but its zeros."""
        places, values = zip(*columns, strict=True)
        starts = np.cumsum([0, *map(len, places)])
        parts = (np.concatenate(values), np.concatenate(places), starts)
        return cls(csc_array(parts, shape=(rows, len(columns))))

    @property
    def T(self) -> Iterator[Floats]:  # noqa: N802
        """The columns, one at a time."""
        return (dense_column(self._matrix, place) for place in range(self.shape[1]))

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, tuple):
            if isinstance(key, int | np.integer):
                return self._matrix[[key]].toarray()[0]
            return type(self)(self._matrix[key])
        rows, columns = key
        if isinstance(columns, int | np.integer):
            return dense_column(self._matrix, range(self.shape[1])[columns])[rows]
        if np.ndim(rows) == 2:  # from np.ix_
            rows, columns = rows.ravel(), np.ravel(columns)
        part = self._matrix[:, columns]
        return part.toarray("F")[rows] if np.ndim(rows) == 0 else part[rows].toarray("F")

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.asarray(self._matrix.toarray("F"), dtype)
