"""What stands for a missing value, and the numbers that look as if they did."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.data.tables.frame import Frame, listing, tidy, warn
from abcbf_cli.data.tables.numbers import label, parse_number
from abcbf_cli.data.tables.options import ReadOptions

MISSING = frozenset(
    ("", ".", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "nat", "null", "\\n")
) | {"#null!"}
"""What is missing in any column, in any letter case."""
MISSING_AMONG_NUMBERS = frozenset(
    ("none", "missing", "unknown", "nil", "?", "-", "--", "---", "..", "...", "\u2013", "\u2014")
) | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}
"""What is missing among numbers and dates, and a level like any other among words."""

_NINES = ["9" * digits for digits in range(1, 10)]
_POSITIVE = [float(nines + end) for nines in _NINES for end in ("", "8", "7", ".9", ".99")]
_POSITIVE += [float(digit * length) for digit in "78" for length in range(2, 7)]
_CODES = np.sort([*_POSITIVE, *(-code for code in _POSITIVE), -1, -7, -8, -999.25, -32768])
_APART = 3
"""The gap to a suspected code is this many times any gap between the values nearest to it."""


def is_gap(cell: str) -> bool:
    """Whether a cell would be missing among numbers."""
    word = cell.strip().casefold()
    return word in MISSING or word in MISSING_AMONG_NUMBERS


@dataclass(frozen=True)
class Gaps:
    """The words and the numbers that are missing in a column."""

    words: frozenset[str]
    codes: tuple[float, ...]

    @classmethod
    def of(cls, given: Sequence[str], decimal: str | None) -> "Gaps":
        def number(word: str) -> float | None:
            readings = (parse_number(word, mark) for mark in decimal or ".,")
            return next((each for each in readings if each is not None), None)

        codes = tuple(code for code in map(number, given) if code is not None)
        return cls(MISSING | {tidy(word).casefold() for word in given}, codes)

    def blanked(self, values: Floats) -> Floats:
        return np.where(np.isin(values, self.codes), np.nan, values) if self.codes else values


def gaps_by_column(frame: Frame, options: ReadOptions) -> dict[str, Gaps]:
    """Return the gaps of the columns that have their own, from `--missing COLUMN=VALUE`."""
    given: dict[str, list[str]] = {}
    for word in options.missing:
        column, _, value = word.rpartition("=")
        if not frame.matches(column):  # the value may hold the sign too, as <=0.5 does
            column, _, value = word.partition("=")
        column = column if "=" in word else ""
        for name in frame.matches(column) if column else ():
            given.setdefault(name, list(options.missing)).append(value)
    return {name: Gaps.of(words, options.decimal) for name, words in given.items()}


def may_end_in_code(low: Floats, high: Floats) -> Bools:
    """For columns with these extremes, whether `suspected_codes` could find anything."""
    has_room = (high > low + _APART) | (high != np.floor(high))
    return np.asarray((_is_code(low) | _is_code(high)) & has_room)


def _is_code(values: Floats) -> Bools:
    return np.asarray(_CODES.take(_CODES.searchsorted(values), mode="clip") == values)


def suspected_codes(values: Floats) -> list[float]:
    """Return the values such as -999 or 99 that stand apart at either end of a column."""
    if not may_end_in_code(np.fmin.reduce(values), np.fmax.reduce(values)):
        return []
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    is_code = _is_code(distinct)
    found: list[float] = []
    for step in (1, -1):
        inward, coded = distinct[::step], is_code[::step] & (step * distinct[::step] < 0)
        for end in range(int(coded.argmin()), 0, -1):
            rest = inward[end:][~np.isin(inward[end:], found)]
            if _stands_apart(inward[end - 1], int(counts[::step][:end].max()), rest):
                found.extend(inward[:end].tolist())
                break
    return found


def _stands_apart(code: float, rows: int, rest: Floats) -> bool:
    """`rest` holds the column's other values, from the nearest to the furthest."""
    if len(rest) < 2:
        return False
    gap, glaring = abs(rest[0] - code), code <= -99 or code >= 999
    if glaring and (gap > abs(rest[-1] - rest[0]) or code < 0 <= rest[0]):
        return True
    if code <= -7 and rest[0] >= 0 and rows > 1:
        return True
    return rows > 2 - (abs(code) > 9) and bool(gap > _APART * np.abs(np.diff(rest[:6])).max())


def warn_of_codes(source: str, columns_by_code: Mapping[float, Sequence[str]]) -> None:
    for code, names in columns_by_code.items():
        # A small number may be real in another column.
        words = [label(code)] if code <= -7 or code >= 999 else [f"{names[0]}={label(code)}"]
        warn(
            f"{source}: {label(code)} stands apart from the other values of {listing(names)}, and "
            f"is read as a number; if it marks a missing value, give --missing {shlex.join(words)}"
        )
