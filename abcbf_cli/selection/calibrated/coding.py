"""Binning: each value becomes a one-byte *code*, the number of its quantile bin or its level."""

from collections.abc import Iterator
from concurrent.futures import Executor

import numpy as np

from abcbf_cli.arrays import Bytes, Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.calibrated.kernel.layout import MISSING
from abcbf_cli.selection.calibrated.kernel.scans import code_columns

CELLS_AT_ONCE = 1_000_000
_QUANTILES = (1 - np.cos(np.pi * np.arange(1, MISSING) / MISSING)) / 2
"""The edges of the bins. They are closer together in the tails, where values are further apart."""


def slices(count: int, each: int, cells: int = CELLS_AT_ONCE) -> Iterator[slice]:
    """Cut `count` items of `each` cells into runs of about `cells`."""
    step = max(1, cells // max(1, each))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def code_table(data: Dataset, threads: Executor) -> Bytes:
    """Return the codes of all columns, as an array of columns by rows."""
    codes = np.empty((data.p, data.n), np.uint8)

    def fill(columns: slice) -> None:
        codes[columns] = code_numbers(data.x[:, columns].T)

    list(threads.map(fill, slices(data.p, data.n)))
    for column in data.categorical:
        values = data.x[:, column : column + 1][:, 0]
        levels = np.unique(values[~np.isnan(values)])
        ranks = np.searchsorted(levels, values).clip(max=MISSING - 1)
        codes[column] = np.where(np.isnan(values), MISSING, ranks)
    return codes


def code_numbers(values: Floats) -> Bytes:
    """Return the codes of numeric values, which are given as columns by rows."""
    values = np.require(values, np.float64, ["C", "W"])
    present = np.count_nonzero(~np.isnan(values), axis=1)
    places = (present[:, np.newaxis] * _QUANTILES).astype(np.intp)
    edges = np.full((len(values), MISSING), np.inf)
    edges[:, :-1] = np.take_along_axis(np.sort(values, axis=1), places, axis=1)
    codes = np.empty(values.shape, np.uint8)
    code_columns(values, edges, codes)
    return codes
