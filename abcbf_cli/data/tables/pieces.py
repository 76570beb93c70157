"""Parse some lines of a regular text file with Arrow, at a cost per cell alone.

Arrow pays for each column of each piece, in time and in memory, which a wide table cannot
afford. So it is given all the numbers of a piece as one long column, and all the text as another.
"""

import re
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.tables.gaps import MISSING, MISSING_AMONG_NUMBERS
from abcbf_cli.data.tables.typed import indices_of

GAPS = frozenset(
    form
    for word in MISSING | MISSING_AMONG_NUMBERS
    for form in (word, word.upper(), word.capitalize(), "NaN")
)

_NEWLINE, _QUOTE = ord("\n"), ord('"')
_TEXT = pa.dictionary(pa.int32(), pa.string())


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
        text = np.frombuffer(lines, np.uint8)
        breaks = text == _NEWLINE
        self.rows = int(np.count_nonzero(breaks))
        ends = np.flatnonzero(breaks | (text == ord(delimiter)))
        if b'"' in lines:
            quotes = np.flatnonzero(text == _QUOTE)
            beside = np.concatenate([text[quotes[::2] - 1], text[quotes[1::2] + 1]])
            if len(quotes) % 2 or not np.isin(beside, [_QUOTE, _NEWLINE, ord(delimiter)]).all():
                raise IrregularError
            ends = ends[np.cumsum(np.bincount(ends.searchsorted(quotes), None, len(ends))) % 2 == 0]
        if len(ends) != self.rows * width or not breaks[ends[width - 1 :: width]].all():
            raise IrregularError
        self._ends, self._text = ends, text.copy()
        self._text[ends] = _NEWLINE

    def numbers(self, columns: Bools, mark: str) -> Floats | None:
        """Return some columns as rows of numbers, or None if one holds a word."""
        try:
            array = self._parse(columns, pa.float64(), mark)
        except pa.ArrowInvalid:
            return None
        tensor = pa.RecordBatch.from_arrays([array], ["cell"]).to_tensor(null_to_nan=True)
        return np.asarray(tensor.to_numpy()).reshape(self.rows, -1)

    def words(self, columns: Bools) -> tuple[list[str], Ints]:
        """Return the distinct cells of some columns, and rows of places among them."""
        array = self._parse(columns, _TEXT)
        return array.dictionary.to_pylist(), indices_of(array.indices).reshape(self.rows, -1)

    def holding_words(self, columns: Bools, mark: str) -> Ints:
        """Return which of some columns hold more than plain numbers and gaps."""
        plain = re.compile(rf" *[+-]?(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:[eE][+-]?\d+)? *", re.ASCII)
        cells, places = self.words(columns)
        is_word = np.array([cell not in GAPS and not plain.fullmatch(cell) for cell in cells])
        return np.flatnonzero(columns)[is_word[places].any(axis=0)]

    def _parse(self, columns: Bools, kind: Any, mark: str = ".") -> Any:
        text = self._text
        if not columns.all():
            edges = np.flatnonzero(np.diff(columns, append=not columns[-1]))
            stops = self._ends.reshape(self.rows, -1)[:, edges].ravel()
            text = text[np.tile(columns[edges], self.rows).repeat(np.diff(stops, prepend=-1))]
        table = csv.read_csv(
            pa.BufferReader(pa.py_buffer(text)),
            csv.ReadOptions(use_threads=False, block_size=len(text) + 1, column_names=["cell"]),
            csv.ParseOptions(delimiter="\x1a", ignore_empty_lines=False),
            csv.ConvertOptions(column_types={"cell": kind}, null_values=GAPS, decimal_point=mark),
        )
        if table.column(0).num_chunks != 1 or len(table) != self.rows * columns.sum():
            raise IrregularError
        return table.column(0).chunk(0)
