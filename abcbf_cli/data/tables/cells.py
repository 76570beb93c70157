"""Interpret a frame's cells as numbers, dates or labels, and refuse what could be read two ways."""

import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Literal, TypeVar

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.tables.dates import ORDERS, lacks_century, parse_date
from abcbf_cli.data.tables.frame import Frame, Text, tidy, warn
from abcbf_cli.data.tables.numbers import (
    label,
    parse_number,
    plain_numbers,
    resembles_number,
    split_unit,
)
from abcbf_cli.data.tables.options import DateOrder, ReadOptions
from abcbf_cli.errors import InputError

Kind = Literal["number", "date", "category"]
Way = TypeVar("Way")

MISSING = frozenset(
    ("", ".", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "nat", "null", "\\n")
)
"""What is missing in any column, in any letter case."""
MISSING_AMONG_NUMBERS = frozenset(
    ("none", "missing", "unknown", "nil", "?", "-", "--", "---", "..", "...", "\u2013", "\u2014")
)
"""What is missing among numbers and dates, and a level like any other among words."""

_FEW_CODES = 10
_MANY_WORDS = 20
_WHOLE = re.compile(r"-?\d+\.0+")


@dataclass(frozen=True, eq=False)
class Quantities:
    """A column of numbers, or of dates in days. NaN is a missing value."""

    values: Floats
    kind: Kind = "number"
    unit: str = ""
    order: DateOrder | None = None


Labels = list[str]
"""A column of categories. The empty string is a missing value."""


class Interpreter:
    """Reads the columns of one frame, each in the light of the others."""

    def __init__(self, frame: Frame, options: ReadOptions) -> None:
        self.frame, self._options = frame, options
        self._missing = MISSING | {tidy(word).casefold() for word in options.missing}
        codes = (parse_number(word, options.decimal or ".") for word in options.missing)
        self._missing_codes = [code for code in codes if code is not None]

    def infer(self, name: str) -> Quantities | Labels:
        """Read a column as whatever most of its distinct values are."""
        cells = self.frame.columns[name]
        if not isinstance(cells, Text):
            return self.dates(name) if cells.dtype.kind == "M" else self.numbers(name)
        if cells.categorical:
            return self.labels(name)
        if (plain := self._plain(cells)) is not None:
            return plain
        words = set(self._words(name).values())
        others = {word for word in words if not _is_number(word)}
        dates = sum(any(parse_date(word, order) is not None for order in ORDERS) for word in others)
        if 2 * dates > len(words):
            return self.dates(name)
        if words and (not others or (len(words) > _FEW_CODES and _shared_unit(words))):
            return self.numbers(name)
        if self._are_numbers_with_strays(name, words, others):
            return self.numbers(name)
        return self.labels(name)

    def labels(self, name: str) -> Labels:
        """Read a column as categories, spelled the same whatever the file's format."""
        cells = self.frame.columns[name]
        if isinstance(cells, Text):
            raw = cells.cells()
        elif cells.dtype.kind == "M":
            raw = [str(moment) for moment in np.datetime_as_string(cells.astype("M8[us]"), "auto")]
        else:
            raw = [label(number) for number in cells.tolist()]
        levels = {cell: _level(tidy(cell)) for cell in set(raw)}
        gaps = {cell for cell, level in levels.items() if level.casefold() in self._missing}
        return ["" if cell in gaps else levels[cell] for cell in raw]

    def numbers(self, name: str, unit: str | None = None) -> Quantities:
        """Read a column as numbers. Cells may carry `unit` or, if that is None, any one unit."""
        cells = self.frame.columns[name]
        if not isinstance(cells, Text):
            if cells.dtype.kind == "M":
                raise InputError(f"{self.frame.source}: column '{name}' holds dates, not numbers")
            return self._without_codes(cells.astype(np.float64))
        if (plain := self._plain(cells)) is not None:
            return plain
        words = self._words(name)
        unit = _shared_unit(words.values()) if unit is None else unit
        if unit:
            parts = {cell: split_unit(word) for cell, word in words.items()}
            words = {cell: parts[cell][0] if parts[cell][1] == unit else cell for cell in words}
        marks = self._options.decimal or ".,"
        readings = {
            mark: {cell: parse_number(word, mark) for cell, word in words.items()} for mark in marks
        }
        fitting = self._fitting(name, readings, "a number")
        if len(fitting) > 1 and readings["."] != readings[","]:
            fitting = [self._settle_mark(name, readings)]
        return self._without_codes(_spread(cells, readings[fitting[0]]), unit)

    def dates(self, name: str, usual_order: DateOrder | None = None) -> Quantities:
        """Read a column as dates. `usual_order` settles those that could be read in two ways."""
        cells = self.frame.columns[name]
        if not isinstance(cells, Text) and cells.dtype.kind == "M":
            return Quantities((cells - np.datetime64(0, "D")) / np.timedelta64(1, "D"), "date")  # type: ignore[operator]
        if not isinstance(cells, Text):
            if not np.isnan(cells).all():
                raise InputError(f"{self.frame.source}: column '{name}' holds numbers, not dates")
            return Quantities(np.full(len(cells), np.nan), "date")
        words = self._words(name)
        readings = {
            order: {cell: parse_date(word, order) for cell, word in words.items()}
            for order in ([self._options.dates] if self._options.dates else ORDERS)
        }
        fitting = self._fitting(name, readings, "a date")
        order = usual_order if usual_order in fitting else fitting[0]
        assert order is not None
        unclear = [c for c in words if any(readings[o][c] != readings[order][c] for o in fitting)]
        if unclear and order != usual_order:
            flags = " or ".join(f"--dates {each}" for each in fitting)
            raise InputError(
                f"{self._cite(name, unclear[0])} leaves the order of day, month and year open; "
                f"give {flags}{self._other_remedies(name)}"
            )
        if short := next((cell for cell, word in words.items() if lacks_century(word)), None):
            warn(f"{self._cite(name, short)} has no century; such years are read as 1969 to 2068")
        settled = order if len(fitting) == 1 else None
        return Quantities(_spread(cells, readings[order]), "date", order=settled)

    def _plain(self, cells: Text) -> Quantities | None:
        if "_" in cells.packed or self._options.decimal == ",":
            return None
        raw = cells.cells()
        values = plain_numbers([cell if cell not in ("", "NA") else "nan" for cell in raw])
        if values is None:
            return None
        if "." in cells.packed and not self._options.decimal and _mark_of(raw) != ".":
            return None
        return self._without_codes(values)

    def _without_codes(self, values: Floats, unit: str = "") -> Quantities:
        if self._missing_codes:
            values = np.where(np.isin(values, self._missing_codes), np.nan, values)
        return Quantities(values, unit=unit)

    def _words(self, name: str) -> dict[str, str]:
        """Return the distinct cells that hold a value, in order, each with its tidy form."""
        cells = self.frame.columns[name]
        assert isinstance(cells, Text)
        gaps = self._missing | MISSING_AMONG_NUMBERS
        words = ((cell, tidy(cell)) for cell in dict.fromkeys(cells.cells()))
        return {cell: word for cell, word in words if word.casefold() not in gaps}

    def _are_numbers_with_strays(self, name: str, words: set[str], others: set[str]) -> bool:
        """Tell spoiled measurements from codes such as 4, 6, 8 and 'rotary'."""
        numbers = words - others
        unlike = {word for word in others if not resembles_number(word)}
        if 2 * len(unlike) >= len(words) or (not numbers and len(words) <= _MANY_WORDS):
            return False
        are_codes = len(words) <= _FEW_CODES and all(map(str.isdigit, map(_level, numbers)))
        if not are_codes and len(unlike) <= _MANY_WORDS:
            return True
        cell = next(cell for cell, word in self._words(name).items() if word in others)
        warn(
            f"{self._cite(name, cell)} is not a number, so the column is read as categories; "
            f"if it stands for a missing value, give {_missing_flag(cell)}"
        )
        return False

    def _fitting(
        self, name: str, readings: Mapping[Way, Mapping[str, float | None]], what: str
    ) -> list[Way]:
        """Return the ways of reading that suit every cell, or name a cell that suits none."""
        failures = {
            way: [cell for cell, value in reading.items() if value is None]
            for way, reading in readings.items()
        }
        if fewest := min(failures.values(), key=len):
            others = f" (nor are {len(fewest) - 1} other values)" if len(fewest) > 1 else ""
            raise InputError(
                f"{self._cite(name, fewest[0])} is not {what} like the rest{others}; correct it, "
                f"or give {_missing_flag(fewest[0])} if it stands for a missing value"
                + self._other_remedies(name)
            )
        return [way for way in readings if not failures[way]]

    def _other_remedies(self, name: str) -> str:
        target = getattr(self._options, "target", None)
        if target is None or name in self.frame.matches(target):
            return ""
        return f", --categorical {shlex.quote(name)} or --exclude {shlex.quote(name)}"

    def _settle_mark(self, name: str, readings: Mapping[str, Mapping[str, float | None]]) -> str:
        """Choose the decimal mark for a column in which every value is like 1,234 or 1.234."""
        cell = next(cell for cell, value in readings["."].items() if value != readings[","][cell])
        if len(self._marks_in_use) == 1:
            return next(iter(self._marks_in_use))
        if self.frame.point_is_decimal and "," not in cell:
            return "."
        raise InputError(
            f"{self._cite(name, cell)} is {readings['.'][cell]:g} with --decimal . "
            f"and {readings[','][cell]:g} with --decimal , so give one of the two"
        )

    @cached_property
    def _marks_in_use(self) -> set[str]:
        """Return the decimal marks that the columns of numbers leave no doubt about."""
        marks = set()
        for name, cells in self.frame.columns.items():
            if isinstance(cells, Text) and ("." in cells.packed or "," in cells.packed):
                words = [split_unit(word)[0] for word in islice(self._words(name).values(), 500)]
                if all(map(_is_number, words)):
                    marks.add(_mark_of(words))
        return marks - {""}

    def _cite(self, name: str, cell: str) -> str:
        cells = self.frame.columns[name]
        assert isinstance(cells, Text)
        return f"{self.frame.place(name, cells.cells().index(cell))}: '{tidy(cell)[:60]}'"


def _is_number(word: str) -> bool:
    return parse_number(word, ".") is not None or parse_number(word, ",") is not None


def _mark_of(cells: Iterable[str]) -> str:
    """Return the decimal mark of the first number that allows only one."""
    for cell in cells:
        marks = [mark for mark in ".," if parse_number(cell.strip(), mark) is not None]
        if len(marks) == 1:
            return marks[0]
    return ""


def _shared_unit(words: Iterable[str]) -> str:
    units = {split_unit(word)[1] for word in words}
    return units.pop() if len(units) == 1 else ""


def _level(word: str) -> str:
    if word.lower() in ("true", "false"):
        return word.lower()
    return word.partition(".")[0] if _WHOLE.fullmatch(word) else word


def _spread(cells: Text, reading: Mapping[str, float | None]) -> Floats:
    return np.array([reading.get(cell, np.nan) for cell in cells.cells()], np.float64)


def _missing_flag(cell: str) -> str:
    return f"--missing {shlex.quote(tidy(cell)[:60])}"
