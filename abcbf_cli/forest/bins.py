"""Predictors as the sampler sees them: columns of one-byte bins.

A split sends a row right if its bin is above the cut. A variable has one column, or several that
order its values in different ways. A split picks the variable first and then one of its columns,
so that no variable gains from having many:

- a variable with missing values has two columns, with the missing ones lowest and highest;
- a categorical variable has a column per way of ordering its levels, missing being a level.
"""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from abcbf_cli.arrays import Bytes, Floats, Ints

WIDTH = 64
"""The kernel takes this many rows at a time."""
CUT_POINTS = 100
MAX_LEVELS = 255
ORDERINGS = 32
"""Random orderings of a categorical variable that has too many levels to list every partition."""


def padded(rows: int) -> int:
    """Return the length of an array that holds `rows` values in whole vectors."""
    return -(-rows // WIDTH) * WIDTH


class Bins(NamedTuple):
    """Binned predictors."""

    columns: Bytes
    """Columns by rows, padded to whole vectors."""
    cuts: Ints
    """Per column, how many cuts it has: they are 0, ..., cuts - 1."""
    first_column: Ints
    """Variable j owns the columns from `first_column[j]` up to `first_column[j + 1]`."""

    @property
    def variables(self) -> int:
        return len(self.first_column) - 1

    def owners(self) -> Ints:
        """Return the variable that each column belongs to."""
        return np.repeat(np.arange(self.variables), np.diff(self.first_column))


@dataclass(frozen=True, eq=False)
class Binning:
    """The rule by which one variable's values become columns of bins."""

    cut_points: Floats
    """A value's rank is the number of cut points at or below it; a missing value ranks last."""
    orderings: Bytes
    """Columns by ranks: the bin that each column gives to each rank."""

    def apply(self, values: Floats) -> Bytes:
        ranks = np.searchsorted(self.cut_points, values, side="right")
        ranks[np.isnan(values)] = len(self.cut_points) + 1
        return self.orderings[:, ranks]


def learn_binnings(
    x: Floats, categorical: Collection[int] = (), spacing: Literal["even", "quantile"] = "even"
) -> list[Binning]:
    """Choose the cut points and orderings of every column of `x`."""
    unordered = set(categorical)
    return [
        _categories(values) if variable in unordered else _numbers(values, spacing)
        for variable, values in enumerate(x.T)
    ]


def apply_binnings(binnings: Sequence[Binning], x: Floats) -> Bins:
    """Bin the rows of `x`, which may be other rows than the binnings were learned from."""
    first = np.cumsum([0, *(len(binning.orderings) for binning in binnings)], dtype=np.int32)
    columns = np.zeros((first[-1], padded(len(x))), np.uint8)
    cuts = np.zeros(first[-1], np.int32)
    for binning, values, (start, stop) in zip(
        binnings, x.T, itertools.pairwise(first), strict=True
    ):
        columns[start:stop, : len(x)] = binning.apply(values)
        cuts[start:stop] = binning.orderings.max(axis=1)
    return Bins(columns, cuts, first)


def _numbers(values: Floats, spacing: str) -> Binning:
    present = np.sort(values)[: np.count_nonzero(~np.isnan(values))]
    steps = np.flatnonzero(present[1:] != present[:-1])
    if len(steps) + 1 < CUT_POINTS:
        cut_points = _between(present[steps], present[steps + 1])
    elif spacing == "even":
        shares = np.arange(1, CUT_POINTS + 1) / (CUT_POINTS + 1)
        cut_points = present[0] * (1 - shares) + present[-1] * shares
    else:
        wanted = np.arange(1, CUT_POINTS + 1) * len(present) / (CUT_POINTS + 1) - 1
        steps = np.unique(steps[np.minimum(np.searchsorted(steps, wanted), len(steps) - 1)])
        cut_points = _between(present[steps], present[steps + 1])
    ranks = np.arange(len(cut_points) + 2, dtype=np.uint8)
    if len(present) < len(values):
        return Binning(cut_points, np.stack([ranks, np.roll(ranks, -1)]))
    # Nothing was missing here, so a value that is missing in new rows goes with the median.
    ranks[-1] = np.searchsorted(cut_points, present[len(present) // 2], side="right")
    return Binning(cut_points, ranks[np.newaxis])


def _between(lower: Floats, upper: Floats) -> Floats:
    """Return midpoints that separate each pair, also where the two are adjacent floats."""
    middle = lower / 2 + upper / 2
    return np.where(middle > lower, middle, upper)


def _categories(codes: Floats) -> Binning:
    missing = np.isnan(codes)
    levels, sizes = np.unique(codes[~missing], return_counts=True)
    if len(levels) > MAX_LEVELS:
        raise ValueError(f"a categorical variable has more than {MAX_LEVELS} levels")
    if len(levels) == 0:
        return _numbers(codes, "even")
    orderings = _orderings(len(levels) + int(missing.any()))
    if not missing.any():  # a level that is missing in new rows goes with the commonest
        orderings = np.column_stack([orderings, orderings[:, sizes.argmax()]])
    return Binning(_between(levels[:-1], levels[1:]), orderings)


def _orderings(levels: int) -> Bytes:
    """Return every partition of a few levels; of many, each against the rest, and random orders."""
    if levels <= 6:
        partitions = np.arange(1, max(2, 2 ** (levels - 1)))
        return (partitions[:, np.newaxis] >> np.arange(levels) & (levels > 1)).astype(np.uint8)
    keys = np.random.Generator(np.random.PCG64(levels)).random((ORDERINGS, levels))
    return np.vstack([np.eye(levels), keys.argsort(axis=1)]).astype(np.uint8)
