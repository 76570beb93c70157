"""Copies of whole rows that chance cannot explain.

Columns with few values make equal rows by chance, and those are real observations. But chance
makes far more rows that are nearly equal than rows that are equal. So equal rows are taken for
copies if they outnumber the rows that agree in only half of the predictors, and if equal predictors
nearly always come with an equal response. A table that was stacked on itself is recognised too,
since each of its rows occurs a multiple of the same number of times.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from abcbf_cli.analysis.words import count
from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.dataset import MIN_ROWS, Dataset
from abcbf_cli.data.tables.prepare import PreparedTable

Keys = NDArray[np.uint64]
"""A hash for each row."""

_CELLS_AT_ONCE = 2_000_000
_RARE = 0.1
"""The largest share of the distinct rows that a rare value has."""


def without_copies(table: PreparedTable) -> tuple[PreparedTable, list[str]]:
    """Return the table with each copied row counted once, and the warning that says so."""
    if table.data.weights is not None:
        return table, []
    original = originals(table.data)
    kept = original == np.arange(table.data.n)
    if kept.all():
        return table, []
    copies, first = int((~kept).sum()), int(kept.argmin())
    found = f"{table.source} repeats {count(copies, 'whole row')}, which chance cannot explain"
    if table.lines is not None:
        found += f" (line {table.lines[first]} is a copy of line {table.lines[original[first]]})"
    if kept.sum() < MIN_ROWS:
        return table, [f"{found}. Too few others are left to drop them, so no error rate holds"]
    thinned = replace(
        table,
        data=table.data.take(kept),
        identifiers={name: codes[kept] for name, codes in table.identifiers.items()},
        lines=None if table.lines is None else table.lines[kept],
    )
    done = f"Copies count once, which leaves {count(thinned.data.n, 'row')}"
    return thinned, [f"{found}. {done}; if they are separate observations, give --keep-copies"]


def originals(data: Dataset) -> Ints:
    """Return for each row the first row that it is a copy of, or else its own position."""
    rows = np.arange(data.n)
    known = [each for each in (data.y, data.event, data.exposure) if each is not None]
    response = _hashed(np.array(known, np.float64).T, seed=0)
    if not _any_equal_rows(data, response):
        return rows
    left, right = _hashed_columns(data, 0, data.p // 2), _hashed_columns(data, data.p // 2, data.p)
    predictors = left + right
    if data.clusters is not None:
        predictors += _hashed(data.clusters[:, np.newaxis], seed=data.p + 1)
    _, first, kind, sizes = np.unique_all(predictors + response)
    allowed = sizes // np.gcd.reduce(sizes) if len(sizes) >= MIN_ROWS else sizes.copy()
    if _response_follows(predictors, response, sizes):
        busy = predictors[first] != 0  # nothing but zeros is a state, which many can be in
        allowed[_beyond_chance(left[first], right[first], (sizes > 1) & busy)] = 1
    order = np.argsort(kind, kind="stable")
    turn = np.empty_like(rows)
    turn[order] = rows - (sizes.cumsum() - sizes)[kind[order]]
    return np.where(turn < allowed[kind], rows, first[kind])


def _any_equal_rows(data: Dataset, response: Keys) -> bool:
    """Read columns until all rows differ, which most tables do after a few."""
    keys, start = response, 0
    while np.diff(np.sort(keys)).min(initial=1) == 0:
        if start == data.p:
            return True
        stop = min(data.p, 4 * start + 2)
        keys, start = keys + _hashed_columns(data, start, stop), stop
    return False


def _response_follows(predictors: Keys, response: Keys, sizes: Ints) -> bool:
    """Whether rows with equal predictors hardly ever differ in the response, unlike replicates."""
    alike = _pairs(np.unique_counts(predictors).counts)
    agreeing = _pairs(np.unique_counts(response).counts) / _pairs(np.array([len(response)]))
    return alike - _pairs(sizes) <= _RARE * alike * (1 - agreeing)


def _beyond_chance(left: Keys, right: Keys, repeated: Bools) -> Bools:
    """Mark the distinct rows whose repeats are copies, given the halves of their predictors."""
    in_left, in_right = _frequency(left), _frequency(right)
    rare = np.maximum(in_left, in_right) <= _RARE * len(left)
    copied = repeated & rare & (np.minimum(in_left, in_right) == 1)
    nearly_equal = min(np.count_nonzero(in_left > 1), np.count_nonzero(in_right > 1))
    return np.asarray(copied & (2 * copied.sum() > max(repeated.sum(), nearly_equal)))


def _frequency(keys: Keys) -> Ints:
    _, kind, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    return sizes[kind]


def _pairs(sizes: Ints) -> float:
    return float(sizes @ (sizes - 1.0)) / 2


def _hashed_columns(data: Dataset, start: int, stop: int) -> Keys:
    keys, width = np.zeros(data.n, np.uint64), max(1, _CELLS_AT_ONCE // data.n)
    for first in range(start, stop, width):
        keys += _hashed(data.x[:, first : min(first + width, stop)], seed=first + 1)
    return keys


def _hashed(block: Floats | Ints, seed: int) -> Keys:
    """Hash each row; a row of zeros gives 0. Hashes under different seeds can be added."""
    values = np.add(block, 0.0, dtype=np.float64)  # which also makes -0 into 0
    values[np.isnan(values)] = np.nan  # of which there are many spellings
    bits = values.view(np.uint64)
    bits ^= bits >> 32
    bits *= np.uint64(0x9E3779B97F4A7C15)
    bits ^= bits >> 29
    bits *= np.random.default_rng(seed).integers(0, 2**64, bits.shape[1], np.uint64) | 1
    return np.asarray(bits.sum(axis=1))
