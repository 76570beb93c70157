"""Read text files whose cells are parted by commas, semicolons, tabs, bars or spaces."""

import contextlib
import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from abcbf_cli.data.tables.charset import to_utf8
from abcbf_cli.data.tables.frame import Frame
from abcbf_cli.data.tables.header import HEAD_ROWS, Row, find_header
from abcbf_cli.data.tables.numbers import is_number
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.data.tables.transposed import frame_either_way
from abcbf_cli.errors import InputError

_DELIMITERS = ",;\t| "
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SAMPLE_BYTES = 1_000_000
_SAMPLE_CELLS = 20_000


def read_delimited(data: bytes, source: str, options: ReadOptions, wanted: Sequence[str]) -> Frame:
    data = to_utf8(data, source, options.encoding, wanted)
    delimiter = choose_delimiter(data, source, options, wanted)
    rows = split_rows(data, delimiter, source)
    return frame_either_way(rows, source, options, wanted, "line", delimiter in ", ")


def choose_delimiter(data: bytes, source: str, options: ReadOptions, wanted: Sequence[str]) -> str:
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
            raise InputError(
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
