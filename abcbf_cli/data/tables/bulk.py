"""Let Arrow read a large text file that is regular, with the same result as `delimited`.

Columns of plain numbers go straight into one block. Every other column arrives as text, for the
same interpreter as ever. A file with an irregular layout is left to `delimited`.
"""

import codecs
import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.tables._ticked import rise_throughout
from abcbf_cli.data.tables.cells import Interpreter
from abcbf_cli.data.tables.columns import Cells, CodedText, Text
from abcbf_cli.data.tables.content import Content
from abcbf_cli.data.tables.delimited import choose_delimiter, split_rows
from abcbf_cli.data.tables.frame import Frame, check_size, fold
from abcbf_cli.data.tables.gaps import is_gap
from abcbf_cli.data.tables.header import HEAD_ROWS, Heading, Row, read_heading, take_head
from abcbf_cli.data.tables.layout import has_words, with_named_columns
from abcbf_cli.data.tables.numbers import mark_of, plain_numbers
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.data.tables.pieces import IrregularError, Piece
from abcbf_cli.data.tables.typed import indices_of
from abcbf_cli.errors import InputError

_PIECE = 1 << 19
_FEWEST_LINES = 8
"""So that a piece fills whole lines of the processor's cache in each column of the block."""
_LONGEST_LINE = 1 << 26
_COLUMNS_FOR_MARK = 100


@dataclass(frozen=True)
class _Body:
    """The rows of data, as a stretch of a file with one row on each line."""

    content: Content
    start: int
    delimiter: str
    width: int

    def stretches(self) -> Iterator[bytes]:
        """Yield whole lines, but for the empty ones at the end."""
        with self.content.open() as file:
            tail = file.seek(max(self.start, self.content.size - 4096))
            end = tail + len(file.read().rstrip(b"\r\n"))
            file.seek(self.start)
            size = max(_PIECE, _FEWEST_LINES * len(file.readline()))
            position = file.seek(self.start)
            while position < end:
                file.seek(position + size)
                file.readline()
                stop = min(file.tell(), end)
                if stop - position > size + _LONGEST_LINE:
                    raise IrregularError
                file.seek(position)
                yield file.read(stop - position) + b"\n" * (stop == end)
                position = stop

    def pieces(self) -> Iterator[Piece]:
        return (Piece(lines, self.delimiter, self.width) for lines in self.stretches())

    def count_rows(self) -> int:
        """Count the lines. A file that is far too large is refused on an estimate."""
        rows, source = 0, self.content.source
        for lines in self.stretches():
            first = not rows
            rows += int(np.count_nonzero(np.frombuffer(lines, np.uint8) == ord("\n")))
            if first and (expected := rows * self.content.size // len(lines)) > 100 * rows:
                check_size(source, int(float(f"{expected:.2g}")), self.width)
        check_size(source, rows, self.width)
        return rows

    def texts(self, places: Sequence[int]) -> dict[int, Text]:
        words = _Words(np.isin(np.arange(self.width), places))
        for piece in self.pieces() if len(places) else ():
            words.add(piece)
        return words.columns()


class _Words:
    """Gathers columns of text, piece by piece."""

    def __init__(self, columns: Bools) -> None:
        self._columns = columns
        self._cells: list[Any] = []
        self._places: list[Ints] = []

    def add(self, piece: Piece) -> None:
        if self._columns.any():
            cells, places = piece.words(self._columns)
            self._cells.append(cells)
            self._places.append(places.astype(np.min_scalar_type(len(cells))))

    def columns(self) -> dict[int, Text]:
        if not self._cells:
            return {}
        joined = pa.concat_arrays([each.cast(pa.large_string()) for each in self._cells])
        encoded = joined.dictionary_encode()
        levels = np.array(encoded.dictionary.to_pylist(), object)
        codes = indices_of(encoded.indices).astype(np.min_scalar_type(len(levels)))
        by_piece = np.split(codes, np.cumsum(list(map(len, self._cells)))[:-1])
        rows = np.concatenate([own[at] for own, at in zip(by_piece, self._places, strict=True)])
        places = np.flatnonzero(self._columns).tolist()
        return {place: _text(levels, each) for place, each in zip(places, rows.T, strict=True)}


def _text(levels: NDArray[np.object_], codes: Ints) -> Text:
    """Return a column with its own cells alone, in the order in which they come."""
    used, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    order = first.argsort()
    packed = "\0".join(levels[used[order]].tolist()).replace('""', '"')
    return CodedText(packed, codes=order.argsort().astype(codes.dtype)[inverse])


def read_bulk(content: Content, options: ReadOptions, wanted: Sequence[str]) -> Frame | None:
    """Return the frame, or None for a file that needs the careful reader."""
    with contextlib.suppress(IrregularError, pa.ArrowInvalid, UnicodeDecodeError):
        return _read(content, options, wanted)
    return None


def _read(content: Content, options: ReadOptions, wanted: Sequence[str]) -> Frame:
    body, heading, sample = _survey(content, options, wanted)
    marks = _marks([cells for _, cells in sample])
    mark = options.decimal or "".join(marks) or "."
    block = np.empty((body.count_rows(), body.width), order="F")
    numeric = _start_numeric(sample[0][1], heading.names, mark, options)
    if mark == ",":
        numeric &= list(map(_shows_decimals, zip(*(cells for _, cells in sample), strict=True)))
    texts = _fill(block, body, numeric, mark)
    lines = sample[0][0] + np.arange(len(block))
    named = {str(place): text for place, text in texts.items()}
    frame = Frame(content.source, named, lines, "line", body.delimiter == ",", block=block)
    unsure = not options.decimal and _mark_in_doubt(frame, body, marks, options)
    if unsure or (has_words(heading.names) and _repeats(heading.names, texts)):
        raise IrregularError
    cells: list[Cells] = [texts.get(place) or each for place, each in enumerate(block.T)]
    frame = with_named_columns(frame, heading, cells, wanted)
    by_identity = {id(each): place for place, each in enumerate(cells)}
    places = {name: by_identity[id(each)] for name, each in frame.columns.items()}
    spelling = cache(lambda name: body.texts([places[name]])[places[name]])
    return replace(frame, spelling=spelling, marks=marks)


def _survey(
    content: Content, options: ReadOptions, wanted: Sequence[str]
) -> tuple[_Body, Heading, list[Row]]:
    """Read the first lines with care: return the body, the heading and the first rows of data."""
    with content.open() as file:
        lines = list(islice(iter(lambda: file.readline(_LONGEST_LINE), b""), HEAD_ROWS + 20))
    data = b"".join(lines).removeprefix(codecs.BOM_UTF8)
    if (
        max(map(len, lines)) == _LONGEST_LINE
        or b"\0" in data
        or (b"\r" in data and data.count(b"\r") > data.count(b"\r\n"))
    ):
        raise IrregularError
    if not data.isascii():
        data.decode()
    try:
        delimiter = choose_delimiter(data, content.source, options, wanted)
        head = take_head(split_rows(data, delimiter, content.source))
        heading = read_heading(head, content.source, "line", options, wanted)
    except InputError:
        raise IrregularError from None
    rows, width = head[heading.rows :], len(heading.names)
    even = bool(rows) and all(len(cells) == width for _, cells in rows)
    if not even or width < 2 or delimiter == " " or not delimiter.isascii():
        raise IrregularError
    start = sum(map(len, lines[: rows[0][0] - 1])) or 3 * content.start.startswith(codecs.BOM_UTF8)
    return _Body(content, start, delimiter, width), heading, rows


def _marks(rows: list[list[str]]) -> frozenset[str]:
    """Return the decimal mark, if the first rows' plain numbers leave no doubt of it."""
    columns = islice(zip(*rows, strict=True), _COLUMNS_FOR_MARK)
    plain = (cell for cells in columns if _are_plain(cells, ",") for cell in cells)
    return frozenset(mark_of(cell for cell in plain if "." in cell or "," in cell))


def _start_numeric(row: list[str], names: list[str], mark: str, options: ReadOptions) -> Bools:
    """Return the columns that begin with a number, unless their spelling is sure to be needed."""
    words = [*getattr(options, "categorical", ()), getattr(options, "group", None)]
    labels = {fold(name) for word in filter(None, words) for name in (word, *word.split(","))}
    numeric = np.array([bool(name.strip()) for name in names])
    if labels:
        numeric &= [fold(name) not in labels for name in names]
    if not _are_plain(row, mark):
        numeric &= [_are_plain([cell], mark) for cell in row]
    return numeric


def _shows_decimals(cells: Iterable[str]) -> bool:
    """Whether a column's first cells rule out that 1,4 is a list of two ticked options."""
    pairs = [cell.split(",") for cell in cells if "," in cell]
    are_codes = all(each.isdecimal() and len(each) < 3 for pair in pairs for each in pair)
    return not (len(set(map(tuple, pairs))) > 1 and are_codes and rise_throughout(pairs))


def _are_plain(cells: Iterable[str], mark: str) -> bool:
    present = [cell.replace(mark, ".") for cell in cells if not is_gap(cell)]
    return plain_numbers(present) is not None


def _fill(block: Floats, body: _Body, numeric: Bools, mark: str) -> dict[int, Text]:
    """Write the numeric columns into the block, and return the others."""
    words, late, start = _Words(~numeric), [], 0
    for piece in body.pieces():
        words.add(piece)
        while numeric.any() and (numbers := piece.numbers(numeric, mark)) is None:
            if not len(wordy := piece.holding_words(numeric, mark)):
                raise IrregularError
            numeric[wordy] = False
            late.extend(wordy.tolist())
        if numeric.any():
            block[start : start + piece.rows, slice(None) if numeric.all() else numeric] = numbers
        start += piece.rows
    # A column of nothing but "None" and gaps is one of words.
    unsure = np.flatnonzero(numeric & np.isnan(block[0])).tolist()
    late.extend(place for place in unsure if np.isnan(block[:, place]).all())
    return words.columns() | body.texts(late)


def _mark_in_doubt(texts: Frame, body: _Body, marks: frozenset[str], options: ReadOptions) -> bool:
    """Whether the careful reader might take another decimal mark for a column like 1.234."""
    if Interpreter(texts, options).marks_in_use - (marks or {"."}):
        return True
    if marks:
        return False
    commas = any(isinstance(each, Text) and "," in each.packed for each in texts.columns.values())
    return commas or (not texts.point_is_decimal and any(b"." in each for each in body.stretches()))


def _repeats(names: Sequence[str], texts: dict[int, Text]) -> bool:
    """Whether the header may stand again among the rows."""
    named = ((names[place].strip(), text) for place, text in texts.items())
    found = (
        name in text.packed and name in map(str.strip, text.distinct()) for name, text in named
    )
    return bool(texts) and all(found)
