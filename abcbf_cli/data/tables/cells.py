"""Interpret a frame's cells as numbers, dates or labels, and refuse what could be read two ways."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeVar

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.tables import _limits
from abcbf_cli.data.tables._ticked import separator_of
from abcbf_cli.data.tables.columns import CodedText
from abcbf_cli.data.tables.dates import ORDERS, is_impossible, iso_days, lacks_century, parse_date
from abcbf_cli.data.tables.frame import Frame, Text, tidy, warn
from abcbf_cli.data.tables.gaps import MISSING as MISSING
from abcbf_cli.data.tables.gaps import MISSING_AMONG_NUMBERS as MISSING_AMONG_NUMBERS
from abcbf_cli.data.tables.gaps import Gaps, gaps_by_column, is_gap
from abcbf_cli.data.tables.levels import labels_of, merged, plain_level
from abcbf_cli.data.tables.notation import Clock, all_signed, clock_of, clock_scale, signed
from abcbf_cli.data.tables.numbers import (
    is_number,
    mark_of,
    parse_number,
    plain_numbers,
    resembles_number,
    split_unit,
)
from abcbf_cli.data.tables.options import DateOrder, ReadOptions
from abcbf_cli.errors import InputError

Kind = Literal["number", "date", "category"]
Way = TypeVar("Way")

_FEW_CODES = 10
_MANY_WORDS = 20
_SAMPLE = 500
_MOST_LISTS = 5000


@dataclass(frozen=True, eq=False)
class Quantities:
    """A column of numbers, or of dates in days. NaN is a missing value."""

    values: Floats
    kind: Kind = "number"
    unit: str = ""
    order: DateOrder | None = None
    clock: Clock | None = None
    substitutes: tuple[tuple[str, float], ...] = ()
    """The number that stands for each cell such as <0.5."""


Labels = list[str]
"""A column of categories. The empty string is a missing value."""


class Interpreter:
    """Reads the columns of one frame. The others help to settle a column's decimal mark."""

    def __init__(self, frame: Frame, options: ReadOptions) -> None:
        self.frame, self._options = frame, options
        self._gaps = Gaps.of(options.missing, options.decimal)
        self._own_gaps = gaps_by_column(frame, options)

    def gaps(self, name: str) -> Gaps:
        return self._own_gaps.get(name, self._gaps)

    def infer(self, name: str) -> Quantities | Labels:
        """Read a column as whatever most of its distinct values are."""
        cells = self.frame.columns[name]
        if not isinstance(cells, Text):
            return self.dates(name) if cells.dtype.kind == "M" else self.numbers(name)
        if cells.categorical:
            return self.labels(name)
        if (plain := self._plain(name, cells)) is not None:
            return plain
        distinct = cells.distinct()
        if len(distinct) > _SAMPLE and all(map(_is_word, distinct[:: len(distinct) // _SAMPLE])):
            return self.labels(name)
        words = set(self._words(name).values())
        if words and iso_days(list(words)):
            return self.dates(name)
        if self.list_separator(name):
            return self.labels(name)
        words = _limits.as_amounts(words)
        if len(words) > _FEW_CODES or any(map(is_number, words)):  # (1) and (2) alone are codes
            words = set(all_signed(words).values())
        others = {word for word in words if not is_number(word)}
        dates = sum(any(parse_date(word, order) is not None for order in ORDERS) for word in others)
        if 2 * dates > len(words):
            return self.dates(name)
        if words and (not others or (len(words) > _FEW_CODES and _shared_unit(words))):
            return self.measurements(name)
        if self._are_numbers_with_strays(name, words, others):
            return self.measurements(name)
        return self.labels(name)

    def list_separator(self, name: str) -> str | None:
        """Return what parts the options, if a column's cells list those that were ticked."""
        cells = self.frame.columns[name]
        if not isinstance(cells, Text) or not any(each in cells.packed for each in ";|, "):
            return None
        words = [cell for cell in cells.distinct()[:_MOST_LISTS] if not is_gap(cell)]
        if not separator_of(words, self._options.decimal or "."):
            return None
        return separator_of(words, self._options.decimal or "." * ("." in self.marks_in_use))

    def labels(self, name: str) -> Labels:
        """Read a column as categories, spelled the same whatever the file's format."""
        cells, gaps = self.frame.as_written(name), self.gaps(name)
        if isinstance(cells, CodedText) and cells.numbers is not None and gaps.codes:
            levels = [*cells.distinct(), ""]
            codes = np.where(np.isin(cells.numbers, gaps.codes), -1, cells.codes.astype(np.intp))
            cells = CodedText.from_codes(levels, codes % len(levels), cells.categorical)
        return labels_of(cells, gaps.words)

    def declared_order(self, name: str) -> tuple[str, ...]:
        """Return a column's levels from lowest to highest, if the file says that they are ordered.

        R's ordered factors, ordered categoricals of pandas and Arrow, polars' enums and SPSS's
        ordinal variables do. The levels are those that occur, spelled as `labels` spells them.
        """
        cells = self.frame.columns[name]
        return self._in_order(name, cells.order) if isinstance(cells, CodedText) else ()

    def coded_order(self, name: str) -> tuple[str, ...]:
        """Return the declared order or, failing that, value labels in the order of their codes."""
        cells = self.frame.columns[name]
        if isinstance(cells, CodedText) and cells.numbers is not None:
            return self._in_order(name, cells.distinct())
        return self.declared_order(name)

    def _in_order(self, name: str, levels: Sequence[str]) -> tuple[str, ...]:
        if not levels:
            return ()
        present = set(self.labels(name)) - {""}
        spelled = labels_of(Text.of(levels), self.gaps(name).words)
        return tuple(level for level in dict.fromkeys(spelled) if level in present)

    def one_spelling(self, name: str, labels: Labels, quietly: bool = False) -> Labels:
        """Merge the levels that differ only by letter case or spaces."""
        place = None if quietly else f"{self.frame.source}, column '{name}'"
        return labels if self._options.as_is else merged(labels, place)

    def measurements(self, name: str) -> Quantities:
        """Read a column as numbers, of which some may lie beyond a limit, and say so if they do."""
        column = self.numbers(name, known=())
        if column.substitutes:
            _limits.warn_of_substitutes(self.frame.source, name, column.substitutes)
        return column

    def numbers(
        self,
        name: str,
        unit: str | None = None,
        clock: Clock | None = None,
        known: Iterable[tuple[str, float]] | None = None,
    ) -> Quantities:
        """Read a column as numbers. Cells may carry `unit` or, if that is None, any one unit.

        Cells such as <0.5 are refused unless `known` is given, with any substitutes to be kept.
        """
        cells, gaps = self.frame.columns[name], self.gaps(name)
        if not isinstance(cells, Text):
            if cells.dtype.kind == "M":
                raise InputError(f"{self.frame.source}: column '{name}' holds dates, not numbers")
            return Quantities(gaps.blanked(np.asarray(cells, np.float64)))
        if isinstance(cells, CodedText) and cells.numbers is not None:
            answered = cells.spread(dict.fromkeys(self._words(name, gaps.words), 1))
            return Quantities(gaps.blanked(cells.numbers * answered))
        if (plain := self._plain(name, cells)) is not None:
            return plain
        words = self._words(name)
        words, beyond = (words, {}) if known is None else _limits.split(words)
        signs = all_signed(words.values())
        words = {cell: signs[word] for cell, word in words.items()}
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
        values = gaps.blanked(cells.spread(readings[fitting[0]]))
        if ":" in cells.packed:
            found = clock_of(words.values())
            clock = clock or found
            values *= cells.spread({cell: clock_scale(words[cell], clock, found) for cell in words})
        if not beyond:
            return Quantities(values, unit=unit, clock=clock)
        limits = {word: readings[fitting[0]].get(cell) for cell, word in beyond.items()}
        used = _limits.substitutes(limits, values) | dict(known or ())
        replaced = cells.spread({cell: used[word] for cell, word in beyond.items()})
        values = np.where(np.isnan(replaced), values, replaced)
        return Quantities(values, unit=unit, clock=clock, substitutes=tuple(used.items()))

    def dates(self, name: str, usual_order: DateOrder | None = None) -> Quantities:
        """Read a column as dates. `usual_order` settles those that could be read in two ways."""
        cells = self.frame.as_written(name)
        if not isinstance(cells, Text) and cells.dtype.kind == "M":
            values = (cells - np.datetime64(0, "D")) / np.timedelta64(1, "D")  # type: ignore[operator]
            if len(rows := np.flatnonzero(is_impossible(values))):
                more = f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""
                place = self.frame.place(name, rows[0])
                warn(f"{place}: a date outside the years 1 to 9999{more} is read as missing")
                values[rows] = np.nan
            return Quantities(values, "date")
        if not isinstance(cells, Text):
            if not np.isnan(cells).all():
                raise InputError(f"{self.frame.source}: column '{name}' holds numbers, not dates")
            return Quantities(np.full(len(cells), np.nan), "date")
        words = self._words(name)
        if days := iso_days(list(words.values())):
            values = cells.spread(dict(zip(words, days, strict=True)))
            return Quantities(values, "date", order=self._options.dates)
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
        return Quantities(cells.spread(readings[order]), "date", order=settled)

    def _plain(self, name: str, cells: Text) -> Quantities | None:
        if "_" in cells.packed or self._options.decimal == ",":
            return None
        raw = cells.distinct() if isinstance(cells, CodedText) else cells.cells()
        values = plain_numbers([cell if cell not in ("", "NA") else "nan" for cell in raw])
        if values is None:
            return None
        if "." in cells.packed and not self._options.decimal and mark_of(raw) != ".":
            return None
        values = self.gaps(name).blanked(values)
        return Quantities(values[cells.codes] if isinstance(cells, CodedText) else values)

    def _words(self, name: str, gaps: frozenset[str] | None = None) -> dict[str, str]:
        """Return the distinct cells that hold a value, in order, each with its tidy form."""
        cells = self.frame.columns[name]
        assert isinstance(cells, Text)
        gaps = gaps or self.gaps(name).words | MISSING_AMONG_NUMBERS
        words = ((cell, tidy(cell)) for cell in cells.distinct())
        return {cell: word for cell, word in words if word.casefold() not in gaps}

    def _are_numbers_with_strays(self, name: str, words: set[str], others: set[str]) -> bool:
        """Tell measurements with a few stray words from codes such as 4, 6, 8 and 'rotary'."""
        numbers = words - others
        unlike = {word for word in others if not resembles_number(word)}
        if 2 * len(unlike) >= len(words) or (not numbers and len(words) <= _MANY_WORDS):
            return False
        are_codes = len(words) <= _FEW_CODES and all(map(str.isdigit, map(plain_level, numbers)))
        if not are_codes and len(unlike) <= _MANY_WORDS:
            return True
        cell = next(
            cell for cell, word in self._words(name).items() if {word, signed(word)} & others
        )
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
                + _limits.advice(fewest)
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
        if len(self.marks_in_use) == 1:
            return next(iter(self.marks_in_use))
        if self.frame.point_is_decimal and "," not in cell:
            return "."
        raise InputError(
            f"{self._cite(name, cell)} is {readings['.'][cell]:g} with --decimal . "
            f"and {readings[','][cell]:g} with --decimal , so give one of the two"
        )

    @cached_property
    def marks_in_use(self) -> set[str]:
        """Return the decimal marks that the columns of numbers leave no doubt about."""
        marks = set(self.frame.marks)
        for name, cells in self.frame.columns.items():
            if isinstance(cells, Text) and ("." in cells.packed or "," in cells.packed):
                first = (tidy(cell) for cell in cells.distinct()[:_SAMPLE])
                gaps = self.gaps(name).words | MISSING_AMONG_NUMBERS
                words = [split_unit(signed(w))[0] for w in first if w.casefold() not in gaps]
                if all(map(is_number, words)) and not separator_of(set(words), "."):
                    marks.add(mark_of(words))
        return marks - {""}

    def _cite(self, name: str, cell: str) -> str:
        cells = self.frame.columns[name]
        assert isinstance(cells, Text)
        return f"{self.frame.place(name, cells.cells().index(cell))}: '{tidy(cell)[:60]}'"


def _is_word(cell: str) -> bool:
    """Whether a cell is like no number and no date."""
    word = tidy(cell)
    return word[:1].isalpha() and parse_date(word, "mdy") is None and not split_unit(word)[1]


def _shared_unit(words: Iterable[str]) -> str:
    units = {split_unit(word)[1] for word in words}
    return units.pop() if len(units) == 1 else ""


def _missing_flag(cell: str) -> str:
    return f"--missing {shlex.quote(tidy(cell)[:60])}"
