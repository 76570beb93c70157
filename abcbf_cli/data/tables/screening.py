"""Recognise the columns that cannot be predictors: empty, constant and identifier columns."""

import re

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.tables.cells import Labels, Quantities

_LEAF_ROWS = 5
_IDENTIFIER_WORDS = {"id", "uid", "uuid", "key", "rowid", "rownames", "idx", "unnamed"}
_IDENTIFIER_NAMES = {"index", "row", "obs", "no", "nr", "number", "case", "subject", "patient"}
_MEASURE_WORDS = {
    *("t", "time", "second", "minute", "hour", "day", "week", "month", "quarter", "year"),
    *("date", "period", "age", "dose", "rank", "step", "trend", "cycle", "depth", "distance"),
}


def is_identifier(name: str, column: Quantities | Labels, lines: Ints | None = None) -> bool:
    """Whether a column only tells rows apart.

    Words do if nearly all are distinct. Distinct numbers are usually measurements, so they must
    be whole, and either be named like an identifier or be the row numbers themselves, which skip
    the `lines` that were dropped.
    """
    if not isinstance(column, Quantities):
        present = list(filter(None, column))
        return len(present) > _LEAF_ROWS and len(set(present)) > 0.9 * len(present)
    values = column.values
    are_whole = np.isfinite(values).all() and np.array_equal(values, np.round(values))
    if column.kind == "date" or column.unit or not are_whole:
        return False
    words = name_words(name)
    if _IDENTIFIER_WORDS.intersection(words) or "".join(words) in _IDENTIFIER_NAMES:
        return len(np.unique(values)) == len(values)
    counts_rows = values[0] in (0, 1) and bool((np.diff(values) == 1).all())
    if lines is not None and 0 <= lines[0] - values[0] <= 2:
        counts_rows |= bool((lines - values == lines[0] - values[0]).all())
    return counts_rows and _MEASURE_WORDS.isdisjoint(word.removesuffix("s") for word in words)


def name_words(name: str) -> list[str]:
    """Return the words of `patient_id`, `PatientID` or `patient.id`, in lower case."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)]


def is_tick(values: Floats) -> bool:
    """Whether a column has one value and gaps, with enough of both to fill a leaf."""
    gaps = int(np.isnan(values).sum())
    return min(gaps, len(values) - gaps) >= _LEAF_ROWS and fault(values) == "constant"


def fault(values: Floats) -> str | None:
    """Return why no tree could split on these values, if that is so."""
    present = values[~np.isnan(values)]
    if not len(present):
        return "empty"
    return "constant" if present.min() == present.max() else None
