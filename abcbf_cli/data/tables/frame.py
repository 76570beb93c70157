"""A table as it was read: named columns whose cells are not interpreted yet."""

import re
import sys
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.tables.capacity import check_memory
from abcbf_cli.data.tables.columns import Cells as Cells
from abcbf_cli.data.tables.columns import OnDemand, take
from abcbf_cli.data.tables.columns import Text as Text
from abcbf_cli.errors import AbcbfWarning, InputError
from abcbf_cli.settings import suggest

MAX_BYTES = MAX_CELLS = MAX_COLUMNS = sys.maxsize - 1
"""Memory alone limits a table, unless a program lowers one of these."""

_INVISIBLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u200b\ufeff]")
_NOTES: ContextVar[list[str]] = ContextVar("notes")


@dataclass(frozen=True, eq=False)
class Frame:
    """Columns of one length, at least 1, and where each row came from."""

    source: str
    columns: Mapping[str, Cells]
    lines: Ints
    line_word: str = "row"
    point_is_decimal: bool = True
    """False where the format gives no reason to read 1.234 as a little more than one."""
    row_names: bool = False
    """Whether an unnamed first column of row names was left out."""
    notes: tuple[str, ...] = ()
    """The warnings that reading it gave."""
    row_labels: Text | None = None
    """Those row names, if they are text."""
    block: Floats | None = None
    """The matrix, with a place for every column in order, of which numeric columns are views."""
    spelling: Callable[[str], Cells] | None = None
    """Gives the text of a column that was turned into numbers as it was read: 007, not 7."""
    marks: frozenset[str] = frozenset()
    """The decimal mark that such columns left no doubt about."""
    sparse: bool = False
    """Whether the columns are mostly zeros, and would not all fit in memory with them."""
    value_labels: Mapping[str, Mapping[float, str]] = field(default_factory=dict)
    """For each labelled column of numbers, what the file calls its values."""

    def place(self, name: str, row: int) -> str:
        """Return the start of a message about one cell."""
        return f"{self.source}, {self.line_word} {self.lines[row]}, column '{name}'"

    def take(self, rows: Bools) -> "Frame":
        if rows.all():
            return self
        rows, columns, spelling = rows.copy(), self.columns, self.spelling
        return replace(
            self,
            columns=OnDemand(columns, lambda name: take(columns[name], rows)),
            lines=self.lines[rows],
            row_labels=self.row_labels and self.row_labels.take(rows),
            spelling=spelling and (lambda name: take(spelling(name), rows)),
        )

    def with_columns(self, more: Mapping[str, Cells]) -> "Frame":
        """Return the frame with more columns at its end."""
        own, names = self.columns, dict.fromkeys([*self.columns, *more])
        columns = OnDemand(names, lambda name: more[name] if name in more else own[name])
        return replace(self, columns=columns, block=None, spelling=None)

    def as_written(self, name: str) -> Cells:
        """Return a column as text, if that is what the file holds."""
        cells = self.columns[name]
        return cells if isinstance(cells, Text) or not self.spelling else self.spelling(name)

    def count_filled(self, rows: Bools) -> int:
        """Return how many of some rows hold anything at all."""
        filled = np.zeros(rows.sum(), bool)
        for name in self.columns:
            if filled.all():
                break
            cells = take(self.columns[name], rows)
            if not isinstance(cells, Text) and self.spelling is None:
                return len(filled)
            if isinstance(cells, Text):
                filled |= [bool(cell.strip()) for cell in cells.cells()]
            else:
                filled |= ~np.isnan(cells)
        return int(filled.sum())

    def matches(self, name: str) -> list[str]:
        """Return the column of this very name or, failing that, those spelled nearly like it.

        A number stands for the unnamed column in that place.
        """
        if name in self.columns:
            return [name]
        nearly = self._by_folded_name
        return nearly.get(fold(name)) or nearly.get(f"column_{name}" * name.isdigit(), [])

    def find(self, name: str) -> str:
        """Return the name of the one column that the user means."""
        found = self.matches(name)
        if not found:
            raise InputError(f"{self.source} has no column '{name}'; {suggest(name, self.columns)}")
        if len(found) > 1:
            raise InputError(f"{self.source}: '{name}' could be any of {listing(found)}")
        return found[0]

    @cached_property
    def _by_folded_name(self) -> dict[str, list[str]]:
        index: dict[str, list[str]] = {}
        for name in self.columns:
            index.setdefault(fold(name), []).append(name)
        return index


def tidy(text: str) -> str:
    """Return text without the differences that nobody can see."""
    if text.isascii() and text.isalnum():
        return text
    text = " ".join(unicodedata.normalize("NFC", text).split())
    return text if text.isprintable() else _INVISIBLE.sub("", text).strip()


def fold(name: str) -> str:
    """Return what is left of a name without letter case, and with `_` for a space."""
    if name.isascii() and name.replace("_", "").isalnum():
        return name.lower()
    return unicodedata.normalize("NFKC", tidy(name)).casefold().replace(" ", "_")


def column_names(header: Sequence[str], source: str, wanted: Sequence[str] = ()) -> list[str]:
    """Return a distinct name for every column. A `wanted` one must be distinct already."""
    names = [tidy(name) or f"column {place}" for place, name in enumerate(header, 1)]
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if not repeated:
        return names
    if unclear := [name for name in repeated if fold(name) in map(fold, wanted)]:
        raise InputError(f"{source} has several columns named '{unclear[0]}'; rename all but one")
    warn(f"{source}: several columns are named {listing(repeated)}; the later ones are numbered")
    taken, seen = set(names), Counter[str]()
    for place, name in enumerate(names):
        seen[name] += 1
        if seen[name] > 1:
            while f"{name} ({seen[name]})" in taken:
                seen[name] += 1
            names[place] = f"{name} ({seen[name]})"
    return names


def check_size(source: str, rows: int = 0, columns: int = 0, size: int = 0) -> None:
    """Refuse a table that is past a limit. `size` counts the bytes held besides its numbers."""
    for amount, limit, unit in (
        (size, MAX_BYTES, "bytes, uncompressed"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if amount > limit:
            raise InputError(f"{source} is too large: the limit for a table is {limit:,} {unit}")
    check_memory(source, rows, columns, size)


def choose_part(
    names: Sequence[str], fitting: Sequence[str], asked: str | None, source: str, word: str
) -> str | None:
    """Return the sheet, file or object that was asked for, or else the first that fits."""
    if asked is not None:
        for name in names:
            if fold(asked) in (fold(name), fold(name.rpartition("/")[2])):
                return name
        raise InputError(f"{source} has no {word} '{asked}'; {suggest(asked, names)}")
    if len(fitting) > 1:
        warn(
            f"{source}: of the {word}s {listing(fitting)} the first is read; --sheet picks another"
        )
    return fitting[0] if fitting else None


def listing(words: Iterable[str], most: int = 6) -> str:
    """Return the first few words in quotes, for a message."""
    quoted = [f"'{word if len(word) <= 60 else word[:57] + '...'}'" for word in words]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


@contextmanager
def noting() -> Iterator[list[str]]:
    """Keep a copy of each warning, for the report."""
    notes: list[str] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)


def warn(message: str) -> None:
    _NOTES.get([]).append(message)
    warnings.warn(message, AbcbfWarning, stacklevel=3)
