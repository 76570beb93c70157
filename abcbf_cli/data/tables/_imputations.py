"""Stacked imputations, which are turned back into the table with gaps that they were made of."""

import re
from dataclasses import replace

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.tables._group_values import group_codes
from abcbf_cli.data.tables.cells import Interpreter
from abcbf_cli.data.tables.columns import Cells, CodedText, Text
from abcbf_cli.data.tables.frame import Frame, warn
from abcbf_cli.data.tables.options import TableOptions

_VERSION = re.compile(
    r"x?[._]*(?:imp|imputation|impute|mi|mi_m|mj)[._ ]*(?:n|no|nr|num|number|id)?", re.IGNORECASE
)
"""As in mice (.imp), SAS (_Imputation_), SPSS (Imputation_) and Stata (_mi_m)."""
_PERSON = re.compile(r"x?[._]+id|_mi_id|_mi|id", re.IGNORECASE)


def agreement(first: Floats, second: Floats) -> float:
    """Return Cohen's kappa: 1 if pairs of cells are always equal, and 0 if as often as any two."""
    codes = np.unique(np.concatenate([first, second]), return_inverse=True)[1].reshape(2, -1)
    by_chance = np.sum((np.bincount(codes.ravel()) / codes.size) ** 2)
    return float((np.mean(codes[0] == codes[1]) - by_chance) / (1 - by_chance or np.inf))


def unstacked(frame: Frame, options: TableOptions) -> Frame:
    """Return one row for each case, with a gap wherever its imputations differ."""
    named = () if options.as_is else filter(_VERSION.fullmatch, frame.columns)
    for name in named:
        if (rows := _aligned(Interpreter(frame, options), name)) is None:
            continue
        target = _comparable(frame.columns[frame.find(options.target)])
        if agreement(target[rows[-1]], target[rows[-2]]) < 1 / 4:
            continue
        warn(
            f"{frame.source}: '{name}' numbers {len(rows)} stacked imputations, which would count "
            f"as separate evidence. They are read as the {rows.shape[1]:,} rows that they were "
            "made from, with a missing value wherever they differ; --as-is keeps every row"
        )
        return _with_gaps(frame, rows)
    return frame


def _aligned(interpreter: Interpreter, name: str) -> Ints | None:
    """Return the rows as versions by cases, or None unless every version has as many."""
    versions = group_codes(interpreter, name)
    sizes = np.bincount(versions + 1)[1:]
    if len(sizes) < 2 or versions.min() < 0 or np.ptp(sizes) or sizes[0] < 2:
        return None
    person = next(filter(_PERSON.fullmatch, interpreter.frame.columns), None)
    keys = [versions] if person is None else [group_codes(interpreter, person), versions]
    return np.lexsort(keys).reshape(len(sizes), -1)


def _with_gaps(frame: Frame, rows: Ints) -> Frame:
    kept = np.isin(np.arange(len(frame.lines)), rows[0])
    rows = rows[:, np.argsort(rows[0])]
    first = frame.take(kept)
    spelling = first.spelling

    def observed(name: str, cells: Cells) -> Cells:
        values = _comparable(frame.columns[name])[rows]
        return _blanked(cells, (values != values[0]).any(axis=0))

    columns = {name: observed(name, cells) for name, cells in first.columns.items()}
    return replace(
        first,
        columns=columns,
        block=None,
        spelling=spelling and (lambda name: observed(name, spelling(name))),
    )


def _comparable(cells: Cells) -> Floats:
    if isinstance(cells, Text):
        return cells.spread({cell: code for code, cell in enumerate(cells.distinct())})
    return np.asarray(cells, np.float64)


def _blanked(cells: Cells, gaps: Bools) -> Cells:
    if isinstance(cells, CodedText):
        levels = [*cells.distinct(), ""]
        codes = np.where(gaps, len(levels) - 1, cells.codes.astype(np.intp))
        numbers = None if cells.numbers is None else np.where(gaps, np.nan, cells.numbers)
        return cells.from_codes(levels, codes, cells.categorical, numbers, cells.order)
    if isinstance(cells, Text):
        return Text.of(np.where(gaps, "", np.array(cells.cells(), object)), cells.categorical)
    return np.where(
        gaps, np.array("NaT", cells.dtype) if cells.dtype.kind == "M" else np.nan, cells
    )
