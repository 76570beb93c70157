"""Read text files whose cells are parted by commas, semicolons, tabs, bars or spaces."""

import contextlib
import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from abcbf_cli.data.tables.charset import to_utf8
from abcbf_cli.data.tables.frame import Frame, check_size
from abcbf_cli.data.tables.header import HEAD_ROWS, Row, find_header
from abcbf_cli.data.tables.numbers import is_number
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.data.tables.transposed import frame_either_way
from abcbf_cli.errors import InputError

_DELIMITERS = ",;\t| "
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SAMPLE_BYTES = 1_000_000
_SAMPLE_CELLS = 20_000
_LONG_LINE, _LONGEST_LINE = 1_000_000, 64_000_000
_ESCAPE_WITHIN_CELL = re.compile(rb'\\"(?![,;\t|\r\n]| ["\d-]|$)')


class _QuotationError(InputError):
    """A quotation mark is misplaced or not closed."""


def read_delimited(data: bytes, source: str, options: ReadOptions, wanted: Sequence[str]) -> Frame:
    data = to_utf8(data, source, options.encoding, wanted)
    try:
        return _read(data, source, options, wanted)
    except InputError:
        if b'\\"' in data:
            with contextlib.suppress(_QuotationError):
                return _read(_with_doubled_quotes(data), source, options, wanted)
        raise


def _with_doubled_quotes(data: bytes) -> bytes:
    """Respell the \\" of R's `write.table` as the usual two marks.

    R leaves a backslash itself as it is, so one may also stand last in a cell.
    """

    def respelled(line: bytes) -> bytes:
        doubled = line.replace(b'\\"', b'""')
        return _ESCAPE_WITHIN_CELL.sub(b'""', line) if doubled.count(b'"') % 2 else doubled

    return b"".join(map(respelled, data.splitlines(keepends=True)))


def _check_lines(data: bytes, source: str) -> None:
    """Refuse at once a line that would take long to split, and could not be a row."""
    end, start = b"\n" if b"\n" in data else b"\r", 0
    while start + _LONG_LINE < len(data):
        if (last := data.rfind(end, start, start + _LONG_LINE)) >= 0:
            start = last + 1
            continue
        stop = data.find(end, start) % (len(data) + 1)
        if stop - start > _LONGEST_LINE:
            line = 1 + data.count(end, 0, start)
            raise InputError(
                f"{source}, line {line} is too long: the limit is {_LONGEST_LINE // 10**6} MB for "
                f"a line, and {csv.field_size_limit():,} characters for a cell"
            )
        if stop - start >= len(data) - 2:
            raise InputError(f"{source} is one long line; a table needs a line for each row")
        cells = max(data.count(each.encode(), start, stop) for each in _DELIMITERS.strip(" "))
        check_size(source, columns=cells)
        start = stop + 1


def _read(data: bytes, source: str, options: ReadOptions, wanted: Sequence[str]) -> Frame:
    delimiter = choose_delimiter(data, source, options, wanted)
    rows = split_rows(data, delimiter, source)
    return frame_either_way(rows, source, options, wanted, "line", delimiter in ", ")


def choose_delimiter(data: bytes, source: str, options: ReadOptions, wanted: Sequence[str]) -> str:
    _check_lines(data, source)
    return _named_delimiter(options.delimiter) or _detect(data, source, wanted)


def _named_delimiter(word: str | None) -> str | None:
    if word is None:
        return None
    delimiter = _DELIMITER_NAMES.get(word.lower(), word)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"--delimiter takes one character, 'tab' or 'space', not '{word}'")
    return delimiter


def split_rows(data: bytes, delimiter: str, source: str) -> Iterator[Row]:
    """Yield every row but blank lines and Excel's `sep=` line."""
    padding = re.compile(f'(?<=") +(?={re.escape(delimiter)}|$)')
    with io.TextIOWrapper(io.BytesIO(data), "utf-8") as text:
        lines = (line.rstrip(" \x1a\n") + "\n" for line in text)
        unpadded = (padding.sub("", line) if '" ' in line else line for line in lines)
        reader = csv.reader(
            lines if delimiter == " " else unpadded,
            delimiter=delimiter,
            skipinitialspace=True,
            strict=True,
        )
        line = 1
        try:
            for cells in reader:
                if cells and not (line == 1 and cells[0].lower().startswith("sep=")):
                    yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            if "field limit" in str(error) and reader.line_num == line:
                raise InputError(
                    f"{source}, line {line}: a cell is longer than the limit of "
                    f"{csv.field_size_limit():,} characters"
                ) from None
            raise _QuotationError(
                f"{source}, line {line}: a quotation mark is misplaced or not closed ({error})"
            ) from None


def _detect(data: bytes, source: str, wanted: Sequence[str]) -> str:
    """Choose the delimiter that shows a wanted name and rows as long as their header."""

    def merit(delimiter: str) -> tuple[bool, bool, float]:
        head: list[Row] = []
        with contextlib.suppress(InputError):
            for row in islice(split_rows(data, delimiter, source), HEAD_ROWS):
                head.append(row)
                if len(head) > 10 and len(head) * len(row[1]) > _SAMPLE_CELLS:
                    break
        if not head:
            return False, False, 0
        start, found = find_header(head, wanted)
        width = len(head[start][1])
        even = sum(len(cells) == width for _, cells in head[start:]) / len(head)
        if delimiter == " ":  # names hold spaces, so a name alone is no evidence for them
            alike = len({len(cells) for _, cells in head[start + 1 :]}) == 1
            bare = even == 1 and all(map(is_number, head[-1][1][1:]))  # with no header to go by
            return found and alike, bare and width > 1, 0
        return found, width > 1, even

    present = [each for each in _DELIMITERS if data.find(each.encode(), 0, _SAMPLE_BYTES) >= 0]
    if present in ([], [","]):
        return ","
    return max(dict.fromkeys([",", *present]), key=merit)
