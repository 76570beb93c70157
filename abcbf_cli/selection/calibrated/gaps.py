"""Imputation of a numeric column's missing values from the columns most correlated with it.

Without it, a model would need a correlated column to predict the rows with gaps, and that column
would be found though it does not matter. The method is chained equations (van Buuren, 2018), with
one imputation at the conditional mean.
"""

import numpy as np

from abcbf_cli.arrays import Bools, Bytes, Floats, Ints
from abcbf_cli.selection.calibrated.kernel.layout import CODES, MISSING
from abcbf_cli.selection.calibrated.scales import clipped

IMPUTERS = 6
PASSES = 6
"""The neighbours have gaps too, so each pass uses what the last one put in them."""
SETTLED = 0.02
"""A column is left alone once a pass moves its filled values by less, in standard deviations."""
GAPS = CODES // 2
"""In a column with gaps, the codes from this one up are those of filled gaps."""


def fill_gaps(
    codes: Bytes, counts: Floats, values: Floats, gaps: Bools, neighbours: Ints, blind: Bools
) -> None:
    """Impute the columns that have `gaps`, and update their codes, counts and values in place.

    Observed values move to the lower half of the codes and imputed ones get the upper half, so that
    being missing can have an effect of its own. The `blind` columns, which are unordered
    categories, are not used as predictors.
    """
    seen = counts * ((np.arange(CODES) != MISSING) | ~gaps[:, np.newaxis])
    lines = clipped(values, seen / np.maximum(seen.sum(axis=1, keepdims=True), 1))
    lines[blind] = 0
    columns = np.flatnonzero(gaps & seen.any(axis=1)).tolist()
    for column, filled in _chained_fits(codes, lines, columns, neighbours[:, :IMPUTERS]).items():
        absent, used = codes[column] == MISSING, np.flatnonzero(seen[column])
        places = np.arange(len(used))
        nearest = np.interp(filled, lines[column, used], places)
        cells = values[column, codes[column]]
        cells[absent] = np.interp(nearest, places, values[column, used])
        codes[column] //= 2
        codes[column, absent] = GAPS + np.interp(nearest, places, used) // 2
        counts[column] = np.bincount(codes[column], minlength=CODES)
        values[column] = np.bincount(codes[column], cells, CODES) / np.maximum(counts[column], 1)


def _chained_fits(
    codes: Bytes, lines: Floats, columns: list[int], neighbours: Ints
) -> dict[int, Floats]:
    """Return each column's line at its gaps, by ridge regression on its neighbours' lines."""
    absent = {column: np.flatnonzero(codes[column] == MISSING) for column in columns}
    filled: dict[int, Floats] = {column: np.zeros(len(rows)) for column, rows in absent.items()}
    for _ in range(PASSES):
        moving = []
        for column in columns:
            others = neighbours[column]
            design = np.take_along_axis(lines[others], codes[others], axis=1)
            for place, other in enumerate(others):
                if other in filled:
                    design[place, absent[other]] = filled[other]
            unknown = design[:, absent[column]]
            normal = design @ design.T - unknown @ unknown.T + np.eye(len(others))
            before = filled[column]
            filled[column] = (
                np.linalg.solve(normal, design @ lines[column, codes[column]]) @ unknown
            )
            if np.mean((filled[column] - before) ** 2) > SETTLED**2:
                moving.append(column)
        columns = moving
    return filled
