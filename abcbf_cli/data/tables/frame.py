"""A table as it was read: named columns whose cells are not interpreted yet."""

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.errors import AbcbfWarning, InputError
from abcbf_cli.settings import suggest

MAX_BYTES = 10**9
MAX_CELLS = 50_000_000
MAX_COLUMNS = 100_000

_INVISIBLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u200b\ufeff]")
_NOTES: ContextVar[list[str]] = ContextVar("notes")


@dataclass(frozen=True)
class Text:
    """A column of text, packed into one string: a list of cells takes four times the memory."""

    packed: str
    categorical: bool = False
    """Whether the file itself declares the cells to be categories."""

    @classmethod
    def of(cls, cells: Iterable[str], categorical: bool = False) -> "Text":
        return cls("\0".join(cells), categorical)

    @classmethod
    def joined(cls, parts: Iterable["Text"]) -> "Text":
        return cls.of(part.packed for part in parts)

    def cells(self) -> list[str]:
        return self.packed.split("\0")


Cells = Text | Floats | NDArray[np.datetime64]


@dataclass(frozen=True, eq=False)
class Frame:
    """Columns of one length, at least 1, and where each row came from."""

    source: str
    columns: dict[str, Cells]
    lines: Ints
    line_word: str = "row"
    point_is_decimal: bool = True
    """False where the format gives no reason to read 1.234 as a little more than one."""
    row_names: bool = False
    """Whether an unnamed first column of row names was left out."""
    notes: tuple[str, ...] = ()
    """The warnings that reading it gave."""

    def place(self, name: str, row: int) -> str:
        """Return the start of a message about one cell."""
        return f"{self.source}, {self.line_word} {self.lines[row]}, column '{name}'"

    def take(self, rows: Bools) -> "Frame":
        if rows.all():
            return self
        columns = {name: _take(cells, rows) for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def count_filled(self, rows: Bools) -> int:
        """Return how many of some rows hold anything at all."""
        filled = np.zeros(rows.sum(), bool)
        for cells in self.columns.values():
            if filled.all() or not isinstance(cells, Text):
                return len(filled)
            filled |= [bool(cell.strip()) for cell in compress(cells.cells(), rows.tolist())]
        return int(filled.sum())

    def matches(self, name: str) -> list[str]:
        """Return the column of this very name or, failing that, those spelled nearly like it."""
        return [name] if name in self.columns else self._by_folded_name.get(fold(name), [])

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


def _take(cells: Cells, rows: Bools) -> Cells:
    if isinstance(cells, Text):
        return Text.of(compress(cells.cells(), rows.tolist()), cells.categorical)
    return cells[rows]


def tidy(text: str) -> str:
    """Return text without the differences that nobody can see."""
    text = " ".join(unicodedata.normalize("NFC", text).split())
    return text if text.isprintable() else _INVISIBLE.sub("", text).strip()


def fold(name: str) -> str:
    """Return what is left of a name without letter case, and with `_` for a space."""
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
    """Refuse a table that is past a limit."""
    for amount, limit, unit in (
        (size, MAX_BYTES, "bytes, uncompressed"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if amount > limit:
            raise InputError(f"{source} is too large: the limit for a table is {limit:,} {unit}")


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
