"""Find the table among rows of cells: below a title, beside row names, above a total."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from abcbf_cli.data.tables.frame import Cells, Frame, Text, check_size, column_names, fold, warn
from abcbf_cli.errors import InputError

Row = tuple[int, list[str]]
"""A line number and the cells on that line."""

HEAD_ROWS = 60
"""The header is looked for among this many rows."""

_BLOCK_CELLS = 500_000
_TOTALS = {"total", "totals", "grand total", "sum", "subtotal", "gesamt", "summe"}


def find_header(head: Sequence[Row], wanted: Sequence[str]) -> tuple[int, bool]:
    """Return the header's position, and whether it holds a `wanted` name.

    Of the rows too full for a title, it is the wordiest with such a name, or else the first.
    """
    names = set(map(fold, wanted))
    filled = [_filled(cells) for _, cells in head]
    usual = sorted(filled)[len(filled) // 2]
    full = [place for place, count in enumerate(filled) if 2 * count > usual]
    if fitting := [place for place in full if not names.isdisjoint(map(fold, head[place][1]))]:
        return max(fitting, key=lambda place: _words(head[place][1])), True
    return next((place for place in full if not _is_comment(head[place][1])), 0), False


def frame_from_rows(
    rows: Iterator[Row], source: str, wanted: Sequence[str], line_word: str, point_is_decimal: bool
) -> Frame:
    head = list(islice(rows, HEAD_ROWS))
    if not any(_filled(cells) for _, cells in head):
        raise InputError(f"{source} is empty")
    start, _ = find_header(head, wanted)
    header, first_rows = head[start][1], head[start + 1 :]
    if _omits_row_names(header, first_rows):
        header = ["", *header]
    check_size(source, columns=len(header))
    place = f"{source}, {line_word}"
    body = _rectangular(_without_footer(chain(first_rows, rows), header, place), header, place)
    lines, texts = _transpose(body, len(header), source)
    if len(header) == 1 and lines[-1] - lines[0] >= len(lines):
        warn(f"{source}: empty lines are skipped; in a single column, write NA for a missing value")
    columns = [
        (name, text)
        for name, text in zip(header, texts, strict=True)
        if name.strip() or text.packed.strip("\0 ")
    ]
    if not columns:
        raise InputError(f"{source} has no header in its first {HEAD_ROWS} rows")
    row_names = _are_row_names(*columns[0])
    columns = columns[row_names:]
    names = column_names([name for name, _ in columns], source, wanted)
    named: dict[str, Cells] = dict(zip(names, (text for _, text in columns), strict=True))
    return Frame(source, named, np.array(lines), line_word, point_is_decimal, row_names)


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, map(str.strip, cells)))


def _words(cells: Sequence[str]) -> int:
    return sum(cell.lstrip()[:1].isalpha() for cell in cells)


def _label(cells: Sequence[str]) -> str:
    """Return the first cell that holds anything, in a plain spelling."""
    return next((cell for cell in map(str.strip, cells) if cell), "").lower().removesuffix(":")


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith("#")


def _omits_row_names(header: list[str], rows: Sequence[Row]) -> bool:
    """R's write.table gives the header one cell fewer than the rows."""
    longer = all(len(cells) == len(header) + 1 for _, cells in rows)
    labels = {cells[0] for _, cells in rows}
    return longer and len(labels) == len(rows) and any(cells[-1].strip() for _, cells in rows)


def _are_row_names(name: str, text: Text) -> bool:
    return not name.strip() and len(set(cells := list(filter(None, text.cells())))) == len(cells)


def _without_footer(rows: Iterable[Row], header: list[str], place: str) -> Iterator[Row]:
    """Leave out the notes and totals that end a table."""
    held: list[Row] = []
    totals, any_data = set(_TOTALS), False
    for row in rows:
        cells = row[1]
        if len(cells) < len(header) and _is_comment(cells):
            continue
        label = _label(cells)
        if not label or label in totals or (len(cells) == 1 and len(header) > 2):
            held.append(row)
            continue
        totals -= {_label(cells) for _, cells in held}  # amid data, "Total" is a level
        yield from held
        yield row
        held, any_data = [], True
    for line, cells in held:
        if any_data and _label(cells):
            warn(f"{place} {line} is left out as a total or a note below the table")
        else:
            yield line, cells


def _rectangular(rows: Iterable[Row], header: list[str], place: str) -> Iterator[Row]:
    width = len(header)
    named = max((count for count, name in enumerate(header, 1) if name.strip()), default=0)
    for line, cells in rows:
        if len(cells) != width:
            if _filled(cells[width:]) or (len(cells) < named and _filled(cells)):
                raise InputError(
                    f"{place} {line} has {len(cells)} cells where the header has {width}; correct "
                    "it, quote values that hold the delimiter, or name that with --delimiter"
                )
            cells = (cells + [""] * width)[:width]
        if cells != header or not _words(header):  # files that were joined repeat their header
            yield line, cells


def _transpose(rows: Iterator[Row], width: int, source: str) -> tuple[list[int], list[Text]]:
    lines: list[int] = []
    parts: list[list[Text]] = [[] for _ in range(width)]
    while block := list(islice(rows, _BLOCK_CELLS // width)):
        lines.extend(line for line, _ in block)
        check_size(source, len(lines), width)
        for part, column in zip(parts, zip(*(row for _, row in block), strict=True), strict=True):
            part.append(Text.of(column))
    if not lines:
        raise InputError(f"{source} has no rows below its header")
    parts.reverse()
    return lines, [Text.joined(parts.pop()) for _ in range(width)]
