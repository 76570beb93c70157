"""Parse some lines of a regular text file with Arrow, at a cost per cell alone.

Arrow's CSV reader pays for each column of each piece, in time and in memory, which a wide table
cannot afford. So the cells are shown to Arrow where they lie, as one long array of strings.
"""

import re
from typing import Any

import numpy as np
import pyarrow as pa

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.tables.gaps import is_gap
from abcbf_cli.data.tables.typed import indices_of

_NEWLINE, _QUOTE, _SPACE, _ZERO = b'\n" 0'
_SWAP_MARKS = bytes.maketrans(b".,", b",.")


class IrregularError(Exception):
    """The careful reader must take this file."""


class Piece:
    """Whole lines, each with the same number of cells, which quotation marks enclose whole."""

    def __init__(self, lines: bytes, delimiter: str, width: int) -> None:
        if b"\r" in lines:
            lines = lines.replace(b"\r\n", b"\n")
        if b"\0" in lines or b"\x1a" in lines or b"\r" in lines:
            raise IrregularError
        if not lines.isascii():
            lines.decode()
        self._lines, self._text = lines, (text := np.frombuffer(lines, np.uint8))
        breaks = text == _NEWLINE
        self.rows = int(np.count_nonzero(breaks))
        breaks |= text == ord(delimiter)
        ends: Ints = np.flatnonzero(breaks)
        if quoted := b'"' in lines:
            ends = _outside_quotes(ends, text, delimiter)
        if len(ends) != self.rows * width or (text[ends[width - 1 :: width]] != _NEWLINE).any():
            raise IrregularError
        bounds = np.zeros((len(ends), 2), np.int32)
        bounds[1:, 0], bounds[:, 1] = ends[:-1] + 1, ends
        if b" " in lines:
            bounds[:, 0] += text[bounds[:, 0]] == _SPACE
        if quoted:
            bounds[text[bounds[:, 0]] == _QUOTE] += np.array([1, -1], np.int32)
        self._bounds = bounds.reshape(self.rows, width, 2)

    def numbers(self, columns: Bools, mark: str) -> Floats | None:
        """Return some columns as rows of numbers, or None if one holds a word."""
        bounds = self._of(columns)
        gaps = self._text.take(bounds[:, 1] - 1) - np.uint8(_ZERO) > 9
        if any_gaps := gaps.any():
            cells, places = self._distinct(bounds[gaps])
            gaps[gaps] = np.array(list(map(is_gap, cells.to_pylist())))[places]
        lines = self._lines if mark == "." else self._lines.translate(_SWAP_MARKS)
        try:
            array = _strings(lines, bounds, ~gaps if any_gaps else None).cast(pa.float64())
        except pa.ArrowInvalid:
            return None
        numbers = np.frombuffer(array.buffers()[1], np.float64, len(array))[::2]
        return (np.where(gaps, np.nan, numbers) if any_gaps else numbers).reshape(self.rows, -1)

    def words(self, columns: Bools) -> tuple[Any, Ints]:
        """Return an array of the distinct cells of some columns, and rows of places in it."""
        cells, places = self._distinct(self._of(columns))
        return cells, places.reshape(self.rows, -1)

    def holding_words(self, columns: Bools, mark: str) -> Ints:
        """Return which of some columns hold more than plain numbers and gaps."""
        plain = re.compile(rf"[+-]?(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)
        cells, places = self.words(columns)
        is_word = np.array(
            [not plain.fullmatch(cell) and not is_gap(cell) for cell in cells.to_pylist()]
        )
        return np.flatnonzero(columns)[is_word[places].any(axis=0)]

    def _of(self, columns: Bools) -> Ints:
        return (self._bounds if columns.all() else self._bounds.compress(columns, 1)).reshape(-1, 2)

    def _distinct(self, bounds: Ints) -> tuple[Any, Ints]:
        array = _strings(self._lines, bounds, None).dictionary_encode()
        return array.dictionary, indices_of(array.indices)[::2]


def _outside_quotes(ends: Ints, text: Ints, delimiter: str) -> Ints:
    quotes = np.flatnonzero(text == _QUOTE)
    beside = np.concatenate([text[quotes[::2] - 1], text[quotes[1::2] + 1]])
    if len(quotes) % 2 or not np.isin(beside, [_QUOTE, _NEWLINE, ord(delimiter)]).all():
        raise IrregularError
    before = np.cumsum(np.bincount(ends.searchsorted(quotes), minlength=len(ends)))
    return ends.compress(before & 1 == 0)


def _strings(lines: bytes, bounds: Ints, present: Bools | None) -> Any:
    """Return an array whose even entries are the cells; what lies between them is null."""
    if present is None:
        valid = np.full(len(bounds) // 4 + 1, 0b01010101, np.uint8)
    else:
        valid = np.packbits(present.astype("<u2").view(np.uint8), bitorder="little")
    buffers = list(map(pa.py_buffer, (valid, np.ascontiguousarray(bounds), lines)))
    return pa.Array.from_buffers(pa.string(), 2 * len(bounds) - 1, buffers)
